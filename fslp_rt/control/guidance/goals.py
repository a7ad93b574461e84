"""Turns the task into the goal of a plan, with what has been learnt of the crane."""

from dataclasses import dataclass, replace

import numpy as np

from fslp_rt.control.estimation.parameters import PlantParameters
from fslp_rt.control.guidance.back_off import LEAST_SHARE, BackOff
from fslp_rt.control.guidance.smoother import Smoother
from fslp_rt.control.task import Task
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.interface import Place
from fslp_rt.machine.limits import Limits
from fslp_rt.planning.goal import Goal
from fslp_rt.planning.slowdown import Slowdown
from fslp_rt.values import Array

# The share of the jerk limits that plans use when the drives' gains must be blended in as well.
_ROOM_TO_BLEND = 0.8
# The share of its length that a move keeps from a range's end, if it starts there.
_OF_A_SHORT_MOVE = 0.02


@dataclass(frozen=True, slots=True)
class Departure:
    """When and from which state a first guess was made."""

    time: float
    x: Array
    rested_at: Place | None
    """Where the move began, if the load was calm."""


def goal_for(
    task: Task,
    scene: Scene,
    back_off: BackOff,
    drives: Limits,
    departure: Departure | None,
) -> Goal:
    """`drives` is all that they can do. The move's ends may lie within the back-off."""
    target, ends = task.way_out, []
    if target is None:
        ends = [departure.rested_at] if departure and departure.rested_at else []
        if task.target is not None:
            target = scene.upright().off_limits(scene.place_for(task.target))
            ends.append(target)
    lowest, highest = _ranges(scene, back_off.distance, target, ends)
    wanted, usable = back_off.distance + back_off.gust_room, 1 - back_off.share
    rooms = [(point[0], scene.clearance(point)) for point in map(scene.hangs_at, ends)]
    goal = Goal(
        target=target,
        limits=Limits(task.speed_share * usable * drives.max_vel, usable * drives.max_acc),
        steering=Limits((1 + usable) / 2 * drives.max_vel, (1 - LEAST_SHARE) * drives.max_acc),
        lowest=lowest,
        highest=highest,
        max_angle=usable * scene.max_angle,
        clearance=back_off.distance,
        gust_room=back_off.gust_room,
        tight_places=tuple((x, max(room, 0)) for x, room in rooms if -1e-6 < room < wanted),
        speed_share=task.speed_share,
        drifts=task.drifted_from is not None,
        is_way_out=task.way_out is not None,
    )
    if departure is None or goal.is_way_out:
        return goal
    if target is not None:
        # A longer rope can save a little time, but nobody expects the load to dip on its way.
        rope, speed = departure.x[[scene.layout.rope, scene.layout.rope_vel]]
        braked = rope + max(speed, 0.0) ** 2 / (2 * goal.limits.max_acc[-1])
        highest[-1] = min(highest[-1], max(braked, target[-1]))
    if task.speed_share == 1:
        return goal
    slowdown = Slowdown.starting(scene, departure.time, departure.x, goal.limits, task.speed_share)
    return replace(goal, slowdown=slowdown)


def drive_limits(scene: Scene, smoother: Smoother, parameters: PlantParameters) -> Limits:
    """All that the drives can do, while their setpoints and their true speeds keep the limits."""
    able = np.minimum(parameters.gains, 1.0)
    room = _ROOM_TO_BLEND if smoother.window and set(parameters.gains) != {1.0} else 1.0
    return Limits(able * scene.max_vel, able * room * smoother.max_acc)


def _ranges(
    scene: Scene, distance: float, target: Place | None, ends: list[Place]
) -> tuple[Array, Array]:
    metres = scene.metres(scene.state_at(scene.highest))
    inset = np.minimum(distance / metres, (scene.highest - scene.lowest) / 4)
    lowest, highest = scene.lowest + inset, scene.highest - inset
    if target is not None:
        lowest, highest = np.minimum(lowest, target), np.maximum(highest, target)
    if len(ends) == 2:
        # To cancel its sway, a short move takes the crane back almost to where it started.
        spare = _OF_A_SHORT_MOVE * scene.apart(*ends) / metres
        lowest = np.minimum(lowest, np.maximum(ends[0], scene.lowest + spare))
        highest = np.maximum(highest, np.minimum(ends[0], scene.highest - spare))
    return lowest, highest
