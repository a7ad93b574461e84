"""What the page must know of a crane and its obstacles to draw them."""

from typing import Any

import numpy as np

from fslp_rt.config import Config
from fslp_rt.config.control import CraneConfig, limit_keys
from fslp_rt.config.convert import plain_values
from fslp_rt.config.schema import keys_of
from fslp_rt.kinematics.tracing import traced


def outline_of(config: Config) -> dict[str, Any]:
    crane, machine = config.crane, config.crane.machine
    names = [entry.name for entry in keys_of(CraneConfig)]
    names += [name for axis in crane.axes for name in limit_keys(axis)]
    speeds = machine.arms * [axis.max_vel for axis in machine.axes]
    formulas = None
    if not machine.is_straight:
        speeds[:-1] = speeds[:-1].min()
        pivot, frame = traced(machine.pivot, (3, 1)), traced(machine.frame, (3, 3))
        formulas = {"pivot": pivot.fields(), "frame": frame.fields()}
    return {name: plain_values(crane.get(name)) for name in names} | {
        "obstacles": [obstacle.vertices for obstacle in config.obstacles],
        "axes": crane.geometry.axes,
        "units": [axis.unit for axis in machine.axes],
        "rope_offset": config.estimator.rope_offset,
        "formulas": formulas,
        "ceiling": machine.ceiling,
        "jog_speeds": speeds.tolist(),
        **reach_of(crane, {}),
    }


def reach_of(crane: CraneConfig, limits: dict[str, Any]) -> dict[str, Any]:
    """Where the load can hang within narrowed `limits`: the lowest and the highest of each
    coordinate, and in space the edges of that in the plan."""
    machine = crane.machine
    ranges = [limits.get(f"{axis.name}_range", axis.range) for axis in machine.axes]
    (shortest, longest), area = ranges[-1], []
    if len(ranges) == 2:
        reach = [list(ranges[0]), [-longest, -shortest]]
    else:
        area = machine.area(ranges)
        ends = np.column_stack([np.vstack(area).min(axis=0), np.vstack(area).max(axis=0)])
        reach = (ends - [[0, 0], [0, 0], [longest, shortest]]).tolist()
    return {"reach": reach, "area": [loop[:, :2].round(4).tolist() for loop in area]}
