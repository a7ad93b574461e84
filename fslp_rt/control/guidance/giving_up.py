"""The reasons for which a move that has a plan is given up."""

import math

from fslp_rt.control.guidance.goals import Goals
from fslp_rt.control.guidance.initial_condition import InitialCondition
from fslp_rt.control.guidance.settler import Settler
from fslp_rt.control.guidance.stall import StallWatch
from fslp_rt.values import Array

# A target is given up if the wind puts it this share of the arrival distance beyond the range.
_WIND_SHORTFALL = 0.5


def why_give_up(
    goals: Goals, settler: Settler, stall: StallWatch, at: InitialCondition, estimate: Array
) -> str:
    """Or "". Ask in every period."""
    scene, task, place = goals.scene, goals.task, goals.current.target
    distance = scene.rest.distance
    if settler.gives_up():
        bounds = f"{distance:.3g} m (arrival.distance) in {settler.patience:.3g} s"
        return f"the load did not settle within {bounds}; the drives stand until the next move"
    is_direct = task.way_out is None and task.landing is None and task.sees_the_end
    if settler.is_standing and task.target and place and is_direct:
        short = math.dist(scene.hangs_at(place), task.target)
        if short > _WIND_SHORTFALL * distance:
            return f"at the end of the crane's range, the wind holds the load {short:.3g} m off"
    is_slowed = (task.speed_share < 1 or task.top_speeds) and task.target is not None
    too_slow = stall.reason(at, estimate, goals.current.limits.max_vel) if is_slowed else ""
    return too_slow or stall.unseen_way(at, estimate)
