"""A controller that is killed, and started again from its state file. Real processes."""

import json
import math
import threading

import jsonschema
import pytest

import fslp_rt
from benchmarks.campaigns.restarts import run_restart
from fslp_rt.observers.recording.format import SCHEMAS
from tests.observers.support import of_topic, read
from tests.processes import PATIENCE, Site, wait_for
from tests.service.manual_plant import PERIOD

WALL = [[0.1, -2.0], [0.2, -2.0], [0.2, -0.7], [0.1, -0.7]]
TARGET = [0.5, -0.9]


def killed(controller):
    controller.kill()
    controller.wait()


def run_until_answered(plant):
    """Returns the plant's seconds that this took."""
    began = plant.t
    wait_for(lambda: plant.cycle(patience=0.005), "an answer")
    return plant.t - began


def assert_replays(site, recorder, path):
    recorder.terminate()
    assert recorder.finish() == 0
    messages = read(path)
    assert "restore" in {each["call"] for each in of_topic(messages, "journal")}
    for topic, fields, _ in messages[:40]:
        jsonschema.validate(fields, SCHEMAS[topic])
    replay = site.start("-m", "fslp_rt", "replay", path)
    assert replay.finish() == 0 and "are identical" in replay.output


@pytest.mark.long
def test_54_the_scene_and_the_override_outlast_a_kill_and_the_plant_finishes_its_move(
    site, new_plant, tmp_path
):
    site.overrides += ["obstacles=[]", "crane.load_radius=0.02", "move.target=none"]
    site.overrides.append("service.plant_timeout_ms=60000")
    first, plant = site.controller(), new_plant()
    plant.join()
    assert site.ask("scene", obstacles=[WALL], load_radius=0.08)["ok"]
    assert site.ask("speed", share=0.8)["ok"] and site.ask("move", target=TARGET)["ok"]
    while plant.payload()[0] < 0.05:
        assert plant.cycle(PATIENCE)
    killed(first)

    recorder, last = site.client("record", tmp_path / "run.mcap"), plant.received[-1]
    site.controller().ready()
    status, config = site.ask("status"), site.ask("config")["config"]
    assert (status["speed_share"], status["target"]) == (0.8, None)
    assert config["obstacles"] == [{"vertices": WALL}] and config["crane"]["load_radius"] == 0.08
    assert status["restarted"] and status["restored"] == ["obstacles", "load_radius", "speed_share"]
    wait_for(lambda: "recording to" in recorder.output, "the recorder")
    run_until_answered(plant)
    assert plant.t > last["t"][-1] and math.dist(plant.payload(), TARGET) < 0.005
    assert site.ask("move", target=[0.0, -0.9])["ok"]
    plant.drive_to((0.0, -0.9))
    assert plant.min_clearance >= 0.08

    assert_replays(site, recorder, tmp_path / "run.mcap")


def test_54_a_trip_outlasts_a_kill_until_its_cause_is_gone_or_fresh_discards_it(
    site, new_plant, tmp_path
):
    def in_millimetres():
        plant.seq, plant.t = plant.seq + 1, plant.t + PERIOD
        plant.outbox.send_multipart(plant.state(x=[0.0, 900.0, 0.0, 0.0, 0.0, 0.0]))
        return site.ask("status")

    first, plant = site.controller().ready(), new_plant()
    trip = wait_for(lambda: in_millimetres()["trip"], "a trip")
    assert site.ask("speed", share=0.5)["ok"]  # Its reply shows that the trip is on disk too.
    killed(first)

    recorder, second = site.client("record", tmp_path / "run.mcap"), site.controller().ready()
    wait_for(lambda: "recording to" in recorder.output, "the recorder")
    assert (site.ask("status")["trip"], site.ask("status")["target"]) == (trip, None)
    assert "needs a reset" in site.ask("move", target=TARGET)["error"]
    assert "too few readings" in site.ask("reset")["error"]
    wait_for(lambda: in_millimetres()["seq"], "an answer")
    assert "millimetres" in site.ask("reset")["error"]
    status = site.client("status")
    assert status.finish() == 1 and "restored speed_share, trip" in status.output
    assert_replays(site, recorder, tmp_path / "run.mcap")
    killed(second)

    site.start(*second.args[1:], "--fresh").ready()
    status = site.ask("status")
    assert (status["trip"], status["speed_share"], status["target"]) == ("", 1, TARGET)
    assert not status["restarted"]


def test_55_a_wait_for_the_arrival_says_that_the_controller_restarted(site, new_plant):
    site.overrides += ["move.target=none", "service.plant_timeout_ms=60000"]
    first, plant, errors = site.controller(), new_plant(), []
    client = fslp_rt.Client(overrides=site.overrides[:3], timeout=5.0)
    plant.join()
    client.move(*TARGET)

    def wait():
        try:
            client.wait_for_arrival(TARGET, timeout=PATIENCE)
        except (fslp_rt.MoveError, TimeoutError) as error:
            errors.append(str(error))

    waiter = threading.Thread(target=wait)
    waiter.start()
    killed(first)
    site.controller()
    waiter.join()
    assert errors == ["the controller restarted, and does not go on with the move"]
    with pytest.raises(fslp_rt.MoveError, match="restarted"):
        fslp_rt.Client(overrides=site.overrides[:3]).wait_for_arrival(TARGET)


def test_two_controllers_do_not_share_a_state_file(site, tmp_path):
    path = tmp_path / "shared.json"
    site.controller(f"service.state_file={path}").ready()
    assert site.ask("speed", share=0.5)["ok"]
    (tmp_path / "other").mkdir()
    with Site(tmp_path / "other") as other:
        second = other.controller(f"service.state_file={path}")
        assert second.finish() == 2 and "another controller is using" in second.log
    assert json.loads(path.read_text())["state"]["speed_share"] == 0.5


@pytest.mark.parametrize("seed", [1, 12, 20])
@pytest.mark.long
def test_a_restart_in_a_campaign_move_is_no_worse_than_staying_dead(seed, monkeypatch):
    monkeypatch.setattr("logging.disable", lambda: None)
    assert not run_restart(False, seed).failed
