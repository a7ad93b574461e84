"""`plant-sim trial` and `tune` with the real controller, and bad input to every command."""

import json
import os

import pytest
from distributed import Client, LocalCluster

from fslp_rt.wire.ports import free_ports
from plant_sim.cli.main import main
from tests.plant_sim.support import plant_sim
from tests.processes import wait_for

# Short and on a short rope, so that a trial costs little.
HOP = "[move]\nstart = [0.0, -0.3]\ntarget = [0.05, -0.3]\n"


@pytest.fixture
def scene(tmp_path):
    path = tmp_path / "scene.toml"
    path.write_text(HOP)
    return str(path)


@pytest.fixture(autouse=True)
def own_environment(monkeypatch):
    monkeypatch.setattr(os, "environ", os.environ.copy())


def loopback_cluster(**options):
    return LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None, **options)


def test_a_trial_prints_its_result_as_json(scene, capsys):
    assert main(["trial", scene, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["arrived"]
    assert 0.2 < result["arrival_time"] < result["duration"]
    assert result["periods"] >= result["answers"] >= result["solves"] > 0


def test_a_trial_that_ends_before_arrival_fails(scene, capsys):
    assert main(["trial", scene, "--duration", "0.1"]) == 1
    assert "(0.05, -0.3): not reached" in capsys.readouterr().out


def test_tune_gives_a_table_a_plot_and_a_recommendation(scene, tmp_path):
    result = plant_sim("tune", scene, "--deadlines", "10,5", "--trials", "1", cwd=tmp_path)
    assert result.returncode == 0, result.stdout + result.stderr
    lines = result.stdout.splitlines()
    assert [line.split()[:3] for line in lines[1:3]] == [["5", "ms", "1/1"], ["10", "ms", "1/1"]]
    assert lines[4].removeprefix("Recommended: controller.deadline_ms = ") in ("5", "10")
    assert lines[5].startswith("Rule: ")
    assert (tmp_path / "tuning.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.long
def test_tune_runs_on_a_dask_cluster(scene, capsys):
    with loopback_cluster(threads_per_worker=1) as cluster:
        options = ["--deadlines", "10", "--trials", "2", "--scheduler", cluster.scheduler_address]
        assert main(["tune", scene, "--json", *options]) == 0
        assert cluster.scheduler.n_tasks == 2
    result = json.loads(capsys.readouterr().out)
    assert result["recommended_deadline_ms"] == 10
    assert [(row["deadline_ms"], row["arrived"]) for row in result["rows"]] == [(10, 2)]


def test_dask_workers_with_several_threads_are_refused(scene, capsys):
    with loopback_cluster(threads_per_worker=2, processes=False, protocol="tcp") as cluster:
        assert main(["tune", scene, "--json", "--scheduler", cluster.scheduler_address]) == 2
    assert "--nthreads 1" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run --set plant.message_loss=2", "plant.message_loss"),
        ("run --set move.target=[9,-0.3]", "cart_range"),
        ("run --timeout nan", "--timeout"),
        ("run --status-endpoint nonsense", "status endpoint"),
        ("trial --set plant.sede=1", "plant.seed"),
        ("tune --deadlines 2,x", "'x'"),
        ("tune --deadlines 25", "controller.period_ms"),
        ("tune --trials 0", "--trials"),
        ("tune --workers 9999", "physical cores"),
        ("tune --plot plot.txt", ".png"),
        ("tune --plot nowhere/plot.png", "nowhere"),
    ],
)
def test_bad_input_gives_status_2_and_names_the_cause(scene, capsys, arguments, cause):
    command, *options = arguments.split()
    try:
        status = main([command, scene, *options])
    except SystemExit as exit:
        status = exit.code
    assert status == 2
    assert cause in capsys.readouterr().err


def test_tune_needs_a_move(tmp_path, capsys):
    (tmp_path / "hold.toml").touch()
    assert main(["tune", str(tmp_path / "hold.toml")]) == 2
    assert "move.target" in capsys.readouterr().err


@pytest.mark.long
def test_43_a_sweep_whose_scheduler_dies_gives_a_message_and_the_rows_so_far(site):
    (port,) = free_ports(1)
    address, local = f"tcp://127.0.0.1:{port}", ["--host", "127.0.0.1", "--no-dashboard"]
    local += ["--dashboard-address", "127.0.0.1:0"]
    scheduler = site.start("-m", "distributed.cli.dask_scheduler", "--port", port, *local)
    site.start("-m", "distributed.cli.dask_worker", address, "--nthreads=1", "--no-nanny", *local)
    scheduler.wait_for_log("Starting worker compute stream")
    words = ["--scheduler", address, "--deadlines=10", "--trials=2000", "--json"]
    tune = site.start("-m", "plant_sim", "tune", site.path, *words)

    def executed(dask_worker):
        return dask_worker.state.executed_count

    with Client(address, set_as_default=False) as client:
        wait_for(lambda: max(client.run(executed).values()) > 5)
    scheduler.kill()
    assert tune.finish() == 1
    assert f"the Dask cluster at {address} was lost" in tune.log and "Traceback" not in tune.log
    findings = json.loads(tune.output)
    assert findings["recommended_deadline_ms"] is None and 0 < findings["rows"][0]["trials"] < 2000
