"""Each `move_id` ends in one outcome, and a restart keeps those and the orders for a lift."""

from dataclasses import replace

import pytest

import fslp_rt
from benchmarks.campaigns.lockstep_client import LockstepClient
from fslp_rt.config.plant import FailureConfig
from tests.control.lifts.support import DOWN, floor_scene
from tests.control.rig import B, scene, wall


@pytest.fixture
def connect(tmp_path):
    clients = []

    def start(config=None):
        config = config or scene(target=None, plant={"adapter": "speed"})
        clients.append(LockstepClient(config, tmp_path / "state.json"))
        return clients[-1]

    yield start
    for client in clients:
        client.site.kill()


@pytest.mark.parametrize(
    ("outcome", "event"),
    [
        ("arrived", lambda crane: None),
        ("arrived", lambda crane: (crane.pause(), crane.wait_for_rest(), crane.resume())),
        ("replaced", lambda crane: crane.move(0.0, -0.5)),
        ("replaced", lambda crane: crane.jog(0.0, 0.1)),
        ("stopped", lambda crane: crane.stop()),
        ("stopped", lambda crane: crane.park()),
        ("given_up", lambda crane: crane.scene([wall(0.4, 0.6, -0.7)])),
        ("given_up", lambda crane: crane.limits(cart_range=(-0.1, 0.3))),
        ("restarted", lambda crane: crane.restart(0.2)),
    ],
)
def test_a_move_ends_in_exactly_one_outcome(connect, outcome, event):
    crane = connect()
    move_id = crane.move(*B)["move_id"]
    crane.site.run(0.4)
    event(crane)
    assert crane.wait_for_outcome(move_id) == outcome
    crane.stop()
    crane.restart(0.1)
    told = [each["outcome"] for each in crane.status()["outcomes"] if each["move_id"] == move_id]
    assert told == [outcome]


def test_a_trip_ends_it_too(connect):
    config = scene(target=None, plant={"adapter": "speed"})
    failure = FailureConfig(time=1.0, part="rope", kind="frozen")
    crane = connect(replace(config, plant=replace(config.plant, failures=(failure,))))
    assert crane.wait_for_outcome(crane.move(*B)["move_id"]) == "tripped"
    with pytest.raises(fslp_rt.MoveError, match="knows no move"):
        crane.wait_for_outcome("another")


@pytest.mark.parametrize(
    ("op", "fields", "name"),
    [
        ("move", {"target": B, "lift": -1}, "lift"),
        ("move", {"target": B, "land": "far"}, "land"),
        ("move", {"target": B, "creep": 0}, "creep"),
        ("move", {"target": B, "wait_clear": float("nan")}, "wait_clear"),
        ("move", {"target": B, "via": [{"point": [0, 1, 2]}]}, "via[0].point"),
        ("move", {"target": B, "via": [{"within": 1}]}, "point"),
        ("scene", {"load_size": [0.1]}, "load_size"),
        ("scene", {"load_drop": -1}, "load_drop"),
        ("scene", {"rope_offset": -5}, "rope_offset"),
        ("limits", {"cart_range": [0.5, 0.1]}, "cart_range"),
        ("limits", {"max_rope_vel": 5}, "max_rope_vel"),
        ("limits", {"max_rope_speed": 0.1}, "max_rope_speed"),
    ],
)
def test_a_bad_value_is_refused_by_its_name_and_the_move_goes_on(connect, op, fields, name):
    crane = connect()
    move_id = crane.move(0.4, -0.8)["move_id"]
    reply, status = crane.site.ask(op, **fields), crane.status()
    assert not reply["ok"] and name in reply["error"]
    assert (status["move_id"], status["target"], status["outcomes"]) == (move_id, [0.4, -0.8], [])


def test_the_rigging_the_limits_and_a_pause_outlast_a_restart(connect):
    crane = connect()
    crane.scene(load_size=(0.02, 0.04), load_drop=0.03, rope_offset=0.03)
    crane.limits(max_rope_vel=0.1, cart_range=(-0.05, 0.5))
    crane.pause()
    crane.restart(0.1)
    status, config = crane.status(), crane.config()
    assert status["limits"] == {"max_rope_vel": 0.1, "cart_range": [-0.05, 0.5]}
    assert status["paused"] and config["crane"]["load_size"] == [0.02, 0.04]
    assert config["crane"]["load_drop"] == config["estimator"]["rope_offset"] == 0.03


def test_a_restart_does_not_lift_a_load_that_has_been_set_down(connect):
    crane = connect(floor_scene(move={}))
    assert crane.wait_for_outcome(crane.move(0.5, DOWN, lift=0.05, land=0.05)["move_id"])
    crane.restart(0.5)
    restarted_at = crane.site.plant.t
    crane.site.run(4.0)
    assert crane.status()["resting"] and crane.site.plant.verdict().driven_until < restarted_at
