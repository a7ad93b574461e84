"""Scenes, clocks and stand-ins that the plant's tests share."""

import itertools
import subprocess
import sys
from pathlib import Path

import numpy as np

from fslp_rt.config import config_from_dict
from fslp_rt.values import Answer, RefusedError, Trajectory
from plant_sim.follower import Schedule

ROOT = Path(__file__).parents[2]
CONFIGS = ROOT / "configs"
WALL = {"vertices": [[0.1, -2.0], [0.2, -2.0], [0.2, -0.7], [0.1, -0.7]]}


def configured(**sections):
    return config_from_dict(sections)


GANTRY = {"kind": "gantry", "gantry_range": [-1.0, 1.0], "max_gantry_vel": 0.5}
GANTRY |= {"max_gantry_acc": 2.0}


def in_space(crane=(), move=(), **sections):
    """The paper's crane on a gantry, with the load at rest at (0, 0, -0.9)."""
    move = {"start": [0.0, 0.0, -0.9], **dict(move)}
    return configured(crane=GANTRY | dict(crane), move=move, **sections)


def ticking_clock(step):
    """Advances by `step` at each reading, so that a run is the same on any machine."""
    readings = itertools.count()
    return lambda: next(readings) * step


def hand_over(plant, t, u, seq=0):
    """Answer a fresh measurement with these controls."""
    plant.send(Schedule(plant.run, plant.measure().seq, seq, t, u), plant.t)


class IdleController:
    """Commands nothing, takes `step_time` on its own clock, and refuses targets left of zero."""

    def __init__(self, step_time=0.0, stop_reason="idle", feasible=True):
        self.target = None
        self.now = 0.0
        self.seen = []
        self.prepared = 0
        self._step_time, self._stop_reason, self._feasible = step_time, stop_reason, feasible

    def clock(self):
        return self.now

    def move(self, target, options=None):
        if target[0] < 0:
            raise RefusedError("too far left")
        self.target = target

    def step(self, measurement, budget):
        self.now += self._step_time
        self.seen.append(measurement)
        t = measurement.t + np.array([0.02, 1.0])
        trajectory = Trajectory(t, np.zeros((2, 6)), np.zeros((1, 2)), self._feasible)
        seq = len(self.seen)
        return Answer(
            seq, trajectory, "hold", self.target, np.zeros(6), False, 0, self._stop_reason
        )

    def prepare(self, budget):
        self.prepared += 1


def plant_sim(*arguments, **options):
    command = [sys.executable, "-m", "plant_sim", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
