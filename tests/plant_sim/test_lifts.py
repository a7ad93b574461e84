"""The simulator's contact, its judge of a box, and its script for a lift."""

import math

import numpy as np
import pytest

from benchmarks.common import ticking_clock
from plant_sim.follower import Schedule
from plant_sim.plant import Plant
from plant_sim.sling import SlungCrane
from plant_sim.state import load_position
from plant_sim.trial import run_trial
from tests.control.lifts.support import DOWN, GAP, SIDE, WALL, floor_scene, point
from tests.control.rig import scene


def play(plant, seconds, speeds):
    """Those `speeds`, between ramps of 0.1 s."""
    measurement, still = plant.measure(), [0.0] * len(speeds)
    t, speed = plant.t + np.array([0, 0.1, seconds, seconds + 0.1]), [still, speeds, speeds, still]
    u = np.diff(speed, axis=0) / np.diff(t)[:, None]
    seq = measurement.seq
    plant.send(Schedule(plant.run, seq, seq + 1, t.tolist(), u.tolist(), speed), plant.t)
    plant.advance(t[-1] + 0.1)
    return load_position(np.array(plant.crane.state))


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_box_stands_on_the_floor_while_the_rope_is_slack_and_rises_once_it_is_taut(dimensions):
    start, level = point(0.0, DOWN + 0.05, dimensions), [0.0] * (dimensions - 1)
    settings = {"adapter": "speed", "slack_angle": 0.1}
    plant = Plant(floor_scene(dimensions, {"start": list(start)}, plant=settings))
    assert play(plant, 1.0, [*level, 0.08])[-1] == pytest.approx(DOWN, abs=1e-4)
    reading = plant.measure().x
    assert reading[dimensions - 1] == pytest.approx(-DOWN + 0.03) and reading[dimensions] == 0.1
    assert plant.verdict().touchdown_speed == pytest.approx(0.08)
    assert play(plant, 1.0, [*level, -0.02])[-1] == pytest.approx(DOWN, abs=1e-4)
    assert play(plant, 1.0, [*level, -0.04])[-1] == pytest.approx(DOWN + 0.03, abs=1e-4)


@pytest.mark.parametrize(("spare", "collides"), [(0.002, False), (-0.002, True)])
def test_the_judge_measures_from_the_boxs_side_and_not_from_its_point(spare, collides):
    start = [WALL[0] - SIDE / 2 - GAP - spare, -0.95]
    plant = Plant(floor_scene(move={"start": start}))
    plant.advance(0.1)
    assert plant.verdict().collided == collides
    assert plant.verdict().min_clearance == pytest.approx(GAP + spare)


def test_the_script_rigs_a_load_narrows_a_limit_and_pauses_a_lift():
    script = {
        "adapter": "speed",
        "scenes": [{"time": 0.1, "load_size": [0.1, 0.1], "load_drop": 0.05, "sling": 0.05}],
        "targets": [{"time": 0.2, "target": [0.4, -0.9], "lift": 0.02, "land": 0.02}],
        "commands": [
            {"time": 0.1, "max_cart_vel": 0.2},
            {"time": 1.0, "op": "pause"},
            {"time": 6.0, "op": "resume"},
        ],
    }
    plant = Plant(config := scene(target=None, obstacles=[], plant=script), once=True)
    result = run_trial(config, clock=ticking_clock(), plant=plant)
    assert isinstance(plant.crane, SlungCrane) and not result.refusals
    assert 6.0 < result.arrival_time < math.inf
    assert result.drift <= config.arrival_bounds.distance
