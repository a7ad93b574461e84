"""A box on a floor, beside a wall, for a planar crane and for a gantry crane."""

import numpy as np

from fslp_rt.config import config_from_dict
from plant_sim.state import load_position
from tests.control.rig import Rig, box, wall

FLOOR, SIDE, DROP, GAP = -1.2, 0.1, 0.08, 0.02
DOWN = FLOOR + DROP + SIDE / 2
"""The height of the load's point when the box stands on the floor."""
WALL = (0.2, 0.3, -0.95)
CREEP = 0.2 * 0.25
GANTRY = {
    "kind": "gantry",
    "gantry_range": [-0.3, 0.3],
    "max_gantry_vel": 0.4,
    "max_gantry_acc": 2.0,
}


def point(x, height, dimensions=2):
    return (x, height) if dimensions == 2 else (x, 0.4 * x - 0.1, height)


def floor_scene(dimensions=2, move=None, crane=(), **sections):
    if dimensions == 2:
        obstacles = [wall(-1, 2, FLOOR), wall(*WALL, FLOOR)]
    else:
        obstacles = [
            box((-1, -1, -2), (2, 1, FLOOR)),
            box((WALL[0], -1, FLOOR), (WALL[1], 1, WALL[2])),
        ]
    load = {"load_size": [SIDE] * dimensions, "load_drop": DROP, "load_radius": GAP}
    start, target = (list(point(x, DOWN, dimensions)) for x in (0.0, 0.5))
    whole = {"target": target, "lift": 0.05, "land": 0.05}
    return config_from_dict(
        {
            "move": {"start": start} | (whole if move is None else move),
            "crane": load | (GANTRY if dimensions == 3 else {}) | dict(crane),
            "obstacles": [{"vertices": each} for each in obstacles],
            "plant": {"adapter": "speed"},
        }
        | sections
    )


class TracedRig(Rig):
    """Keeps the true load's point at each period."""

    def __init__(self, config):
        super().__init__(config)
        self._points = []

    @property
    def path(self):
        return np.array(self._points)

    @property
    def speeds(self):
        return np.linalg.norm(np.diff(self.path, axis=0), axis=1) / self.period

    def step(self, *arguments, **options):
        answer = super().step(*arguments, **options)
        self._points.append(load_position(self.state))
        return answer

    def until(self, condition, seconds=20.0):
        end = self.plant.t + seconds
        while not condition(self.step()):
            assert self.plant.t < end, self.answers[-1]
        return self

    def until_arrived(self, seconds=20.0):
        return self.until(lambda answer: answer.arrived, seconds)

    def until_at_rest(self):
        return self.run(0.2).until(lambda answer: answer.at_rest)

    def stands(self, seconds=1.0):
        """No drive is asked for more than round-off in that time."""
        self.run(2 * self.period)
        asked = [
            [*self.run(self.period).plant.adapter.setpoints]
            for _ in range(round(seconds / self.period) - 2)
        ]
        return bool(np.abs(asked).max() < 1e-9)
