import json
import os
import tomllib
from importlib.metadata import version
from pathlib import Path

import numpy as np
import psutil
import pytest
from PIL import Image

from fslp_rt.cli.main import COMMANDS
from fslp_rt.wire import protocol
from tests.processes import ask_view, wait_for

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help_and_is_in_the_manual(fslp_rt, command):
    status, output, _ = fslp_rt(command, "--help")
    assert status == 0 and f"usage: fslp-rt {command}" in output
    assert f"| `{command}" in (ROOT / "docs/reference/commands.md").read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "COMMAND"),
        (["plan", "missing.toml"], "cannot read missing.toml"),
        (["plan", "--set", "crane.max_angel=1"], "did you mean crane.max_angle"),
        (["plan", "--set", "move.target=0.15,-1"], "move.target"),
        (["demo", "--set", "move.start=0,1"], "move.start"),
        (["demo", "--set", "move.target=none"], "no move to show"),
        (["demo", "--picture", "move.doc"], "must end in one of .png"),
        (["demo", "--picture", "no/such/folder.png"], "cannot write"),
        (["demo", "--timeout", "0"], "not above 0"),
        (["demo", "--view", "--picture", "move.png"], "not allowed with"),
        (["demo", "--record", "run.toml"], "must end in .mcap"),
        (["plan", "--plot", "plan.gif"], "must end in one of .png"),
        (["view", "--port", "70000"], "not a port"),
        (["view", "--host", ""], "--host is empty"),
        (["record", "no/such/folder.mcap"], "cannot write"),
        (["report", "missing.mcap"], "say what to write"),
        (["report", "missing.mcap", "--output", "page.html"], "cannot read missing.mcap"),
        (["report", "run.mcap", "--output", "other.mcap"], "must end in one of .html"),
        (["report", "run.mcap", "--csv", "a.csv", "--moves-csv", "./a.csv"], "different files"),
        (["replay", __file__], "not an MCAP file"),
        (["move", "nan", "-1"], "not a finite number"),
        (["echo", "traj"], "invalid choice"),
    ],
)
def test_bad_input_exits_with_2_and_the_cause(fslp_rt, words, message):
    status, output, errors = fslp_rt(*words)
    assert (status, output) == (2, "")
    assert message in errors


def test_the_version_is_the_packages(fslp_rt):
    assert fslp_rt("--version")[:2] == (0, f"fslp-rt {version('fslp-rt')}\n")


def test_the_controller_refuses_an_impossible_target(site):
    controller = site.controller("move.target=0.15,-1")
    assert controller.finish() == 2
    assert "move.target" in controller.log and "Traceback" not in controller.log


def test_plan_prints_a_trajectory_message_or_a_summary_and_draws_it(fslp_rt, tmp_path):
    status, output, _ = fslp_rt("plan", ROOT / "configs" / "crane.toml", "--json")
    trajectory = protocol.decode_trajectory(protocol.pack(json.loads(output))).trajectory
    assert status == 0 and trajectory.feasible and trajectory.reaches_target
    assert trajectory.t[0] == 0
    np.testing.assert_allclose(trajectory.x[[0, -1], :2], [[0, 0.9], [0.5, 0.9]], atol=0.005)
    status, output, _ = fslp_rt("plan", "--plot", tmp_path / "plan.svg")
    assert status == 0 and f"{trajectory.t[-1]:.3f} s" in output
    drawing = (tmp_path / "plan.svg").read_text()
    assert f"The plan: {trajectory.t[-1]:.3f} s" in drawing and "The iterates" in drawing


def test_keygen_prints_the_public_key_and_never_overwrites(fslp_rt, tmp_path):
    path = tmp_path / "client.key"
    status, public, _ = fslp_rt("keygen", path)
    assert status == 0 and len(public.strip()) == 40 and public != path.read_text()
    status, _, errors = fslp_rt("keygen", path)
    assert status == 2 and "File exists" in errors
    assert fslp_rt("keygen", path, "--show")[1] == public


@pytest.mark.parametrize("command", ["status", "stop", "reload", "echo"])
def test_a_client_with_no_controller_fails(fslp_rt, site, command):
    status, _, errors = fslp_rt(*site.client_words(command, "--timeout", 0.05))
    assert status == 1 and "0.05 s" in errors


def test_the_clients_drive_a_running_crane(fslp_rt, site):
    def client(command, *words):
        return fslp_rt(*site.client_words(command, "--timeout", 60, *words))

    site.controller("move.target=none").ready()
    status, output, _ = client("status")
    assert status == 0 and "waiting" in output
    assert client("status", "--require-plant")[0] == 1
    status, _, errors = client("move", 0, -0.8, "--wait")
    assert status == 1 and "hears no plant" in errors
    assert client("stop")[0] == 0

    site.plant("--set=plant.adapter=speed")  # On a busy host, one that integrates u may trip.
    example = site.start(ROOT / "examples" / "subscribe.py", site.config().network.trajectory)
    # A plant that has missed the first trajectories is taken over, which is called a stop.
    wait_for(lambda: (now := site.ask("status"))["mode"] == "hold" and now["seq"] > 10)
    lines = [json.loads(line) for line in client("echo", "--count", 2)[1].splitlines()]
    assert [(line["topic"], line["mode"]) for line in lines] == [("trajectory", "hold")] * 2
    status, _, errors = client("move", 0.15, -1)
    assert status == 2 and "refused" in errors
    assert client("move", "-2e-2", "-.88", "--wait")[:2] == (
        0,
        "moving to (-0.02, -0.88)\narrived\n",
    )
    assert json.loads(client("status", "--json")[1])["target"] == [-0.02, -0.88]
    status, output, _ = client("status", "--require-plant")
    assert status == 0 and "live" in output
    site.edit("[solver]\nmax_iterations = 50")
    assert client("reload")[:2] == (0, "reloaded: solver.max_iterations changed\n")
    site.edit("[solver]\nmax_iterations = -1")
    status, _, errors = client("reload")
    assert status == 2 and "refused: solver.max_iterations must be" in errors
    assert client("stop")[0] == 0
    wait_for(lambda: "feasible: True" in example.output)


def test_the_demo_carries_the_load_over_the_wall_from_any_folder(fslp_rt, site, tmp_path):
    # A long period leaves room for a loaded machine to answer in time.
    pace = ["--set", "controller.period_ms=100", "--set", "controller.deadline_ms=20"]
    files = ["--picture", "move.gif", "--record", "move.mcap"]
    demo = site.start("-m", "fslp_rt", "demo", *files, *pace, cwd=tmp_path)
    assert demo.finish() == 0, demo.output + demo.log
    assert "arrived in" in demo.output and "smallest clearance" in demo.output
    assert "load (" in demo.log
    with Image.open(tmp_path / "move.gif") as animation:
        first = np.asarray(animation.convert("L"), float)
        animation.seek(animation.n_frames - 1)
        changed = np.abs(np.asarray(animation.convert("L")) - first) > 50
        assert animation.n_frames > 20 and changed.sum() > 2000
    assert "none lost" in demo.log and fslp_rt("replay", tmp_path / "move.mcap")[0] == 0


def test_a_demo_that_does_not_arrive_exits_with_1_and_is_still_drawn(fslp_rt, tmp_path):
    status, output, _ = fslp_rt("demo", "--timeout", 1.5, "--picture", tmp_path / "move.png")
    assert status == 1 and "did not arrive" in output
    with Image.open(tmp_path / "move.png") as picture:
        assert np.asarray(picture.convert("L")).std() > 10


def test_an_interrupted_demo_leaves_no_process(site):
    demo = site.start("-m", "fslp_rt", "demo").wait_for_log("load (")
    children = psutil.Process(demo.pid).children()
    demo.terminate()
    assert demo.finish() == 130 and "Traceback" not in demo.log
    assert len(children) == 2 and not any(child.is_running() for child in children)


def test_a_demo_with_a_view_opens_a_browser_and_runs_until_it_is_ended(site, tmp_path):
    opened = tmp_path / "opened"
    browser = f"sh -c 'echo $0 > {opened}' %s"
    words = ["demo", "--view", "--set", "move.target=none"]
    demo = site.start("-m", "fslp_rt", *words, env=os.environ | {"BROWSER": browser})
    url = wait_for(lambda: opened.exists() and opened.read_text().strip())
    assert url.startswith("http://127.0.0.1:") and url in demo.output
    wait_for(lambda: ask_view(url, "/news")[1]["samples"])
    children = psutil.Process(demo.pid).children()
    demo.terminate()
    assert demo.finish() == 0 and "Traceback" not in demo.log
    assert len(children) == 2 and not any(child.is_running() for child in children)


def test_a_stopwatch_gives_the_rope_offset(fslp_rt):
    status, output, _ = fslp_rt("stopwatch", 20.06, "--swings", 5, "--rope-length", 3.5)
    assert status == 0
    assert tomllib.loads(output) == {"estimator": {"rope_offset": pytest.approx(0.5, abs=0.002)}}
    status, _, errors = fslp_rt("stopwatch", 20.06, "--rope-length", 3.5)
    assert status == 2 and "there and back" in errors
