"""`fslp_rt.Client`, the commands that use it and the example, against real processes."""

import itertools
import json
import math
import subprocess
import sys
from pathlib import Path

import pytest

import fslp_rt
from fslp_rt.wire.ports import private_network
from tests.cli.fixtures import fslp_rt as command  # noqa: F401
from tests.control.rig import wall
from tests.observers.support import of_topic, read
from tests.processes import PATIENCE, set_options, wait_for

ROOT = Path(__file__).parents[2]
PACE = ["controller.period_ms=50", "move.target=none", "plant.adapter=speed"]


def test_it_loads_no_solver():
    code = "import sys; from fslp_rt import Client; Client(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "zmq" in loaded and not {"casadi", "highspy"} & set(loaded)


def test_no_controller_is_a_timeout():
    client = fslp_rt.Client(overrides=private_network(), timeout=0.05)
    with pytest.raises(TimeoutError, match="is the controller running"):
        client.stop()
    with pytest.raises(TimeoutError, match="no trajectory message"):
        next(client.trajectories(timeout=0.05))


@pytest.mark.long
def test_a_working_day_is_obeyed_judged_recorded_and_replayed(site, command, tmp_path):  # noqa: F811
    site.overrides += PACE
    recording, client = (
        tmp_path / "run.mcap",
        fslp_rt.Client(overrides=site.overrides[:3], timeout=PATIENCE),
    )
    recorder = site.client("record", recording)
    site.controller()
    with pytest.raises(fslp_rt.RefusedError, match="no plant is heard"):
        client.jog(0.1, 0.0)
    wait_for(recording.exists)
    plant = site.plant("--json")
    next(status for status in client.statuses(PATIENCE) if status["link"] == "live")

    def run(*words):
        return command(*site.client_words(*words))

    with pytest.raises(fslp_rt.RefusedError, match=r"obstacle 2 .* is concave"):
        client.scene(
            [wall(0.3, 0.4, -0.8), [[0, -2], [1, -2], [0.5, -1.9], [1, -1], [0, -1]]], 0.05
        )
    assert client.config()["crane"]["load_radius"] == 0.08 and client.status()["scene_seq"] == 0
    assert "millimetres" in client.scene([wall(100, 200, -700, -2000)])["warning"]

    client.move(0.5, -0.9)
    assert "inside obstacle 1" in client.scene([wall(0.4, 0.6, -0.8)])["refusal"]
    with pytest.raises(fslp_rt.MoveError, match="the scene has changed"):
        client.wait_for_arrival()
    client.wait_for_rest(PATIENCE)

    assert (
        run("scene", "--obstacles", json.dumps([wall(0.25, 0.3, -0.75)]), "--load-radius", 0.05)[0]
        == 0
    )
    assert run("speed", "70%")[1] == "keeping to 70 % of the speed limits\n"
    client.move(0.5, -0.9)
    with pytest.raises(TimeoutError, match="did not arrive"):
        client.wait_for_arrival(timeout=0)
    for message in itertools.islice(client.trajectories(PATIENCE), 5):
        assert message.scene_seq == 3 and abs(message.trajectory.speed[:, 0]).max() < 0.7 * 0.405
    assert client.wait_for_arrival(timeout=PATIENCE)["speed_share"] == 0.7

    # A reload replaces only what was edited in the file.
    site.edit("[solver]\nmax_iterations = 50")
    assert client.reload()["changed"] == ["solver.max_iterations"]
    (tmp_path / "scene.toml").write_text(shown := run("scene")[1])
    assert "load_radius = 0.05" in shown and "-0.75" in shown
    assert run("scene", tmp_path / "scene.toml")[1] == "scene 3 is in force\n"
    site.edit("[crane]\nload_radius = 0.04")
    assert client.reload()["scene_seq"] == 4 and "-0.75" in run("scene")[1]

    assert run("jog", 0, 0.2, "--seconds", 0.4, "--wait")[1] == "stopping\nat rest\n"
    assert 0.6 < client.status()["estimate"][1] < 0.87
    text = run("status")[1]
    assert "70% of the limits" in text and "cart drive   gain " in text

    plant.terminate()
    plant.finish()
    verdict = json.loads(plant.output)
    # In the scene of the plant's own file, this path would have gone through the wall.
    assert not verdict["collided"] and 0.05 <= verdict["min_clearance"] < 0.08
    recorder.terminate()
    assert recorder.finish() == 0
    assert {"scene", "speed", "jog"} <= {
        each["call"] for each in of_topic(read(recording), "journal")
    }
    status, output, _ = command("replay", recording)
    assert status == 0 and "are identical" in output
    page, rows = tmp_path / "run.html", tmp_path / "moves.csv"
    assert command("report", recording, "--output", page, "--moves-csv", rows)[0] == 0
    for words in ("the scene was changed", "speed set to 70 %", "jogging began", "cart drive"):
        assert words in page.read_text()
    assert 0.049 < float(rows.read_text().splitlines()[-1].split(",")[-5]) < 0.08


@pytest.mark.long
def test_the_example_unloads_a_model_yard_with_no_breach(site):
    scale = 0.03
    site.path.write_text((ROOT / "configs" / "container-row.toml").read_text())
    config, network = site.config(), list(site.overrides)
    model = {"move.start": [scale * each for each in config.move.start], "controller.period_ms": 30}
    model |= {
        f"crane.{name}_range": [scale * each for each in getattr(config.crane, f"{name}_range")]
        for name in ("cart", "rope")
    }
    model |= {"crane.max_cart_vel": 2 * math.sqrt(scale), "crane.max_rope_vel": math.sqrt(scale)}
    model |= {"crane.load_radius": 1.25 * scale, "controller.clearance_reserve": 0.1 * scale}
    model |= {"plant.drive_lag_ms": 15, "plant.position_noise": 1e-4, "arrival.distance": 0.004}
    site.overrides += [f"{name}={value}" for name, value in model.items()]
    controller, plant = site.controller().ready(), site.plant("--json")
    example = site.start(
        ROOT / "examples" / "unload_containers.py", "--scale", scale, *set_options(network)
    )
    assert example.finish() == 0, example.log
    assert example.output.count("carried a container") == 3
    status = site.ask("status")
    assert status["scene_seq"] == 7 and controller.log.count("ready: ") == 1
    plant.terminate()
    plant.finish()
    verdict = json.loads(plant.output)
    assert len(verdict["moves"]) == 7 and verdict["min_clearance"] < 2 * scale
    assert not verdict["collided"] and not verdict["trip"]
