"""The controller, unchanged, drives machines with three axes in lockstep.

The plant here is a point mass in Cartesian coordinates, so it shares no equation with the model.
"""

import math
from dataclasses import replace

import numpy as np
import pytest

from fslp_rt.config.control import MoveConfig, ObstacleConfig
from fslp_rt.control.controller import Controller
from fslp_rt.values import Measurement, RefusedError
from tests.control.rig import box, lasting
from tests.machine.cranes import small_crane

# Each machine has its own code, which takes half a minute to compile.
pytestmark = pytest.mark.long
PERIOD, STEPS = 0.04, 20


class Lockstep:
    def __init__(self, name, start, target, obstacles=()):
        config = small_crane(name, controller={"period_ms": 1e3 * PERIOD})
        solids = tuple(ObstacleConfig(tuple(map(tuple, each))) for each in obstacles)
        config = replace(config, obstacles=solids, move=MoveConfig(start, target))
        self.machine, self.controller = config.crane.machine, Controller(config)
        self.q, self.speeds = np.array(self.machine.axes_over(start)), np.zeros(3)
        self.load = self.before = np.array(start)
        self.path, self.answers = [], []

    def run(self, seconds):
        for _ in range(round(seconds / PERIOD)):
            seq, playing = len(self.answers), self.answers[-1].trajectory if self.answers else None
            x = (*self.q, *self.angles(), *[None] * 5)
            state = Measurement("run", seq, seq * PERIOD, x, seq, enabled=True)
            self.answers.append(self.controller.step(state, lasting(80)))
            for t in (seq + np.arange(1, STEPS + 1) / STEPS) * PERIOD if playing else ():
                self.advance([np.interp(t, playing.t, axis) for axis in playing.speed.T])
        return self.answers[-1]

    def advance(self, speeds, dt=PERIOD / STEPS):
        """A Verlet step, with as much pull along the rope as keeps its length."""
        along = self.load - self.machine.pivot(self.q)
        self.q, self.speeds = self.q + dt * (self.speeds + speeds) / 2, np.array(speeds)
        free = 2 * self.load - self.before - [0, 0, 9.81 * dt**2]
        rope = free - self.machine.pivot(self.q)
        pull = np.roots([along @ along, -2 * along @ rope, rope @ rope - self.q[2] ** 2]).min()
        self.before, self.load = self.load, free - pull * along
        self.path.append(self.load)

    def angles(self):
        x, y, z = (self.load - self.machine.pivot(self.q)) @ np.array(self.machine.frame(self.q))
        return math.atan2(x, -z), math.asin(y / self.q[2])

    def assert_rests_at(self, target):
        assert math.dist(self.load, target) < 0.005 and not self.speeds.any()
        assert np.ptp(self.path[-round(1 / PERIOD) * STEPS :], axis=0).max() < 0.008
        assert not any(each.trip for each in self.answers)


def test_a_gantry_carries_its_load_over_a_wall_and_along_the_hall():
    start, target = (0.0, -0.2, -0.9), (0.5, 0.3, -0.8)
    crane = Lockstep("gantry", start, target, [box((0.15, -2, -2), (0.25, 2, -0.7))])
    assert crane.run(4.4).arrived
    crane.assert_rests_at(target)
    first = crane.answers[2]
    assert first.source == "optimised" and first.trajectory.reaches_target
    assert first.trajectory.t[-1] < 3.2 and first.trajectory.x.shape[1] == 10
    x, _, z = np.transpose(crane.path)
    assert np.hypot(np.maximum(np.abs(x - 0.2) - 0.05, 0), np.maximum(z + 0.7, 0)).min() >= 0.08
    for answer in crane.answers:
        assert (
            answer.trajectory.feasible
            and (np.abs(answer.trajectory.speed) <= [0.4, 0.3, 0.25]).all()
        )


def test_a_jib_slews_to_its_target_then_jogs_and_stops():
    start, target = (1.2, 0.0, -0.9), (0.7, 0.6, -0.6)
    crane = Lockstep("jib", start, target)
    assert crane.run(5.0).arrived and crane.answers[2].source == "optimised"
    crane.assert_rests_at(target)
    with pytest.raises(RefusedError, match=r"the cart must be from 0\.3 to 2"):
        crane.controller.move((2.0, 2.0, -1.0))
    for _ in range(15):
        crane.controller.jog((0.0, 0.1, 0.0))
        crane.run(0.2)
    velocity = (crane.load - crane.before) / (PERIOD / STEPS)
    assert velocity == pytest.approx([0, 0.1, 0], abs=0.01)
    assert crane.run(5.0).at_rest
    crane.assert_rests_at(crane.load)
