"""A whole lift from the command line, against real processes; recorded, replayed and reported."""

import json

import pytest

import fslp_rt
from tests.cli.fixtures import fslp_rt as command  # noqa: F401
from tests.control.lifts.support import DOWN, DROP, FLOOR, GAP, SIDE
from tests.observers.support import of_topic, read
from tests.processes import PATIENCE, wait_for


@pytest.mark.long
def test_a_lift_is_commanded_judged_recorded_and_replayed(site, command, tmp_path):  # noqa: F811
    site.overrides += ["controller.period_ms=50", "move.target=none", "plant.adapter=speed"]
    site.overrides += [f"move.start=0,{DOWN}", f"obstacles=[{{box=[[-1,-2],[2,{FLOOR}]]}}]"]
    client = fslp_rt.Client(overrides=site.overrides[:3], timeout=PATIENCE)
    recorder = site.client("record", recording := tmp_path / "run.mcap")
    site.controller()
    wait_for(recording.exists)
    plant = site.plant("--json")
    next(status for status in client.statuses(PATIENCE) if status["link"] == "live")

    def run(*words):
        status, output, errors = command(*site.client_words(*words))
        assert status == 0, errors
        return output

    run("scene", "--load-size", SIDE, SIDE, "--load-drop", DROP, "--load-radius", GAP)
    assert f"load_size = [{SIDE}, {SIDE}]" in run("scene")
    assert run("limits", "--cart-range", -0.05, 0.4) == "cart_range = [-0.05, 0.4]\n"
    assert "at rest" in run("pause", "--wait")
    run("move", 0.2, DOWN, "--lift", 0.02, "--land", 0.02, "--creep", 0.3, "--via", 0.1, -1, 0.03)
    text = run("status")
    assert "paused" in text and "(0.1, -1)" in text and "under way" in text
    assert "arrived" in run("resume", "--wait")
    assert client.wait_for_outcome(client.status()["move_id"]) == "arrived"
    run("park")
    assert "config's limits" in run("limits", "--restore", "cart_range")

    plant.terminate()
    plant.finish()
    verdict = json.loads(plant.output)
    assert verdict["arrived"] and not verdict["collided"] and not verdict["missed_waypoints"]
    recorder.terminate()
    assert recorder.finish() == 0
    messages = read(recording)
    calls = {each["call"] for each in of_topic(messages, "journal")}
    assert {"scene", "limits", "pause", "move", "resume", "park"} <= calls
    assert of_topic(messages, "status")[-1]["outcomes"][0]["outcome"] == "arrived"
    assert "are identical" in command("replay", recording)[1]
    assert command("report", recording, "--output", page := tmp_path / "run.html")[0] == 0
    assert "pause commanded" in page.read_text()
