import numpy as np
import pytest

from fslp_rt.config import ConfigError
from fslp_rt.config.move import MoveOptions, Waypoint
from fslp_rt.values import RefusedError
from tests.control.lifts.support import GANTRY, TracedRig, point
from tests.control.rig import scene

PLAYS = {"adapter": "speed"}


def passes(rig, points, within):
    """The period at which the load is nearest to each point, on its first way through the ball."""
    periods = [0]
    for each in points:
        distances = np.linalg.norm(rig.path[periods[-1] :] - each, axis=1)
        assert distances.min() <= within
        periods.append(periods[-1] + int(np.argmax(distances <= within)))
    return periods[1:]


@pytest.mark.parametrize("dimensions", [2, pytest.param(3, marks=pytest.mark.long)])
def test_waypoints_are_passed_in_order_with_no_stop_and_sooner_than_by_single_moves(dimensions):
    start, *points, target = (
        point(x, height, dimensions)
        for x, height in ((0.0, -0.9), (0.15, -0.7), (0.35, -0.85), (0.55, -0.75))
    )
    config = scene(start, None, [], plant=PLAYS, crane=GANTRY if dimensions == 3 else {})
    rig, halting = TracedRig(config), TracedRig(config)
    rig.controller.move(target, MoveOptions(via=tuple(Waypoint(each, 0.03) for each in points)))
    first, last = passes(rig.until_arrived(), points, 0.03)
    assert rig.speeds[first:last].min() > 0.1
    assert all(each.trajectory.feasible for each in rig.answers) and not rig.broken_promises(5)
    for each in (*points, target):
        halting.move(each)
        halting.run(0.1).until_arrived()
    assert rig.plant.t < 0.7 * halting.plant.t


def test_thirty_two_lead_round_a_loop_and_back_to_the_start():
    turns = np.linspace(0, 2 * np.pi, 34)[1:-1]
    points = np.column_stack([0.25 - 0.25 * np.cos(turns), -0.9 + 0.2 * np.sin(turns)]).tolist()
    rig = TracedRig(scene(target=None, obstacles=[], plant=PLAYS))
    rig.controller.move((0.0, -0.9), MoveOptions(via=tuple(Waypoint((*p,), 0.03) for p in points)))
    periods = passes(rig.run(0.2).until_arrived(), points, 0.03)
    assert rig.speeds[periods[1] : periods[-1]].min() > 0.03
    assert all(each.trajectory.feasible for each in rig.answers)
    with pytest.raises(ConfigError, match="at most 32"):
        MoveOptions(via=(Waypoint((0.0, -0.9)),) * 33)


@pytest.mark.parametrize(
    ("waypoint", "cause"),
    [
        (Waypoint((0.15, -0.9)), r"via\[0\].* inside obstacle 1"),
        (Waypoint((9.0, -0.9)), r"via\[0\].* out of range"),
        (Waypoint((0.3, -0.5), 1e-4), r"via\[0\].within must be at least"),
    ],
)
def test_a_bad_one_is_refused_by_its_name(waypoint, cause):
    rig = TracedRig(scene())
    with pytest.raises(RefusedError, match=cause):
        rig.controller.move((0.4, -0.8), MoveOptions(via=(waypoint,)))
    assert rig.controller.target == (0.5, -0.9)
