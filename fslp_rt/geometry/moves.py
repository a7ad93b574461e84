"""Refuses a move that cannot be made, with the name of what is wrong."""

import math
from itertools import pairwise

from fslp_rt.config import Config
from fslp_rt.config.control import MoveConfig
from fslp_rt.config.kinds import in_words
from fslp_rt.config.move import MoveOptions
from fslp_rt.geometry.ground import check_landing, raised, rests, shaft_over
from fslp_rt.geometry.scene import Scene
from fslp_rt.kinematics.interface import Place, Point
from fslp_rt.values import RefusedError

RESTING = "the load rests on an obstacle"
NEEDS_LIFT = f"{RESTING}, so a move must begin with a lift"


def named_points(
    start: Point | None, target: Point, options: MoveOptions, name: str
) -> dict[str, Point]:
    """Those that the load must be able to reach. The target has `name`."""
    points = {name: target} | {f"via[{k}]": each.point for k, each in enumerate(options.via)}
    if options.land:
        points["the point from which to land,"] = raised(target, options.land)
    if options.lift and start is not None:
        points["the point to which to lift,"] = raised(start, options.lift)
    return points


def check_reach(scene: Scene, points: dict[str, Point], options: MoveOptions) -> None:
    """What no change of scene can mend."""
    for name, point in points.items():
        if allowed := scene.beyond_reach(point):
            raise RefusedError(f"{name} {in_words(point)} is out of range: {allowed}")
    for index, waypoint in enumerate(options.via):
        if waypoint.within and waypoint.within < scene.rest.distance:
            raise RefusedError(
                f"via[{index}].within must be at least {scene.rest.distance:.3g} m "
                f"(arrival.distance), not {waypoint.within:g}"
            )


def check_places(scene: Scene, target: Point, options: MoveOptions, name: str) -> None:
    """The load must be able to hang at each waypoint, and to hang or land at the target."""
    if options.land:
        check_landing(scene, shaft_over(scene, target, options.land, 0.0, 0.0), name)
    else:
        scene.check_point(target, name)
    for index, waypoint in enumerate(options.via):
        scene.check_point(waypoint.point, f"via[{index}]")


def check_ways(
    scene: Scene, start: Point, target: Point, options: MoveOptions, near: Place | None = None
) -> list[Place]:
    """The axes at each waypoint and at the target, for a crane that starts `near` that place."""
    places = []
    first, last = raised(start, options.lift), raised(target, options.land)
    for leg in pairwise([first, *(each.point for each in options.via), last]):
        places.append(near := scene.check_way(*leg, near))
    return places


def check_target(config: Config) -> None:
    """Raise `RefusedError` if the load cannot get to the configured target from anywhere."""
    if config.move.target is not None:
        _check_end(Scene(config), config.move.target, config.move, "move.target")


def check_move(config: Config) -> None:
    """Raise `RefusedError` if the configured move is impossible."""
    check_move_in(Scene(config), config.move, "move.start", "move.target")


def check_move_in(scene: Scene, move: MoveConfig, start_name: str, target_name: str) -> None:
    start, target = move.start, move.target
    if target is not None:
        _check_end(scene, target, move, target_name)
    # A start inside an obstacle's margin is a fact to recover from, but it must be a state at all.
    if math.isnan(rope := scene.machine.axes_over(start)[-1]):
        raise RefusedError(f"{start_name} {in_words(start)}: {scene.beyond_reach(start)}")
    if rope <= 0:
        up, height = "xyz"[len(start) - 1], start[-1] + rope
        raise RefusedError(
            f"{start_name} must hang below the rail ({up} < {height:zg}), "
            f"not at {up} = {start[-1]:g}"
        )
    if target is None:
        return
    if not move.lift and rests(scene, start):
        raise RefusedError(f"at {start_name} {NEEDS_LIFT}")
    check_reach(scene, named_points(start, target, move, target_name), move)
    try:
        if not move.wait_clear:
            check_ways(scene, start, target, move)
    except RefusedError as error:
        raise RefusedError(f"{target_name} cannot be reached from {start_name}: {error}") from None


def _check_end(scene: Scene, target: Point, options: MoveOptions, name: str) -> None:
    check_reach(scene, named_points(None, target, options, name), options)
    if not options.wait_clear:
        check_places(scene, target, options, name)
