"""`fslp-rt plan`: one move, solved to convergence."""

import argparse
import json
import sys
import time
from pathlib import Path

import numpy as np

from fslp_rt.cli.checks import check_destination
from fslp_rt.cli.options import DONE, FAILED, add_scene
from fslp_rt.config import Config, doubts, load_config
from fslp_rt.config.loader import warn
from fslp_rt.control.offline import PlannedMove, make_planner, plan_with
from fslp_rt.extras import PLOT, require
from fslp_rt.geometry.moves import check_move
from fslp_rt.machine.kinds import layout_of
from fslp_rt.machine.motion import Motion
from fslp_rt.observers import picture
from fslp_rt.waiting import slow_step
from fslp_rt.wire import protocol

_SECTIONS = ("move", "crane", "obstacles", "controller", "solver", "estimator", "arrival")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scene(parser)
    parser.add_argument("--json", action="store_true", help="print the trajectory message")
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw the path and the iterates (PNG, SVG or PDF)"
    )


def run(arguments: argparse.Namespace) -> int:
    config = load_config(arguments.config, arguments.overrides)
    check_move(config)
    warn([*doubts.about_start(config), *doubts.about_overrides(arguments.overrides, _SECTIONS)])
    if arguments.plot:
        require("--plot", PLOT)
        check_destination(arguments.plot, picture.FORMATS)
    iterates: list[Motion] = []
    planner, began = make_planner(config), time.perf_counter()
    with slow_step("solving"):
        planned = plan_with(planner, config, iterates.append if arguments.plot else None)
    solve_ms = 1e3 * (time.perf_counter() - began)
    print((_as_json if arguments.json else _summary)(config, planned, solve_ms))

    trajectory = planned.trajectory
    if arguments.plot:
        with slow_step(f"drawing {arguments.plot}"):
            picture.save_plan(arguments.plot, config, iterates, trajectory)
    if not trajectory.feasible:
        failure = f"the trajectory breaches {trajectory.violated} by {trajectory.violation:.3g}"
    elif config.move.target is not None and not trajectory.reaches_target:
        failure = "the trajectory does not reach the target"
    else:
        return DONE
    print(f"fslp-rt plan: {failure}", file=sys.stderr)
    return FAILED


def _as_json(config: Config, planned: PlannedMove, solve_ms: float) -> str:
    mode = "hold" if config.move.target is None else "move"
    message = protocol.TrajectoryMessage(
        "plan", 0, 0, mode, planned.trajectory, source=planned.source
    )
    solve = {
        "iterations": planned.iterations,
        "stop_reason": planned.stop_reason,
        "solve_ms": solve_ms,
    }
    return json.dumps({"v": protocol.VERSION, **protocol.trajectory_fields(message), **solve})


def _summary(config: Config, planned: PlannedMove, solve_ms: float) -> str:
    trajectory, crane, move = planned.trajectory, config.crane, config.move
    layout = layout_of(crane.geometry)
    speeds = zip(crane.axes.items(), np.abs(trajectory.x[:, layout.axis_vel]).max(0), strict=True)
    angle = np.arccos(np.cos(trajectory.x[:, layout.angles]).prod(axis=1).min())
    rows = {
        "move": f"{move.start} to {move.target}" if move.target else f"hold at {move.start}",
        "duration": f"{trajectory.t[-1]:.3f} s in {len(trajectory.u)} intervals",
        "source": planned.source,
        "feasible": "yes" if trajectory.feasible else "no",
        "reaches target": "yes" if trajectory.reaches_target else "no",
        **{
            f"peak {n} speed": f"{v:.3f} of {axis.max_vel:g} {axis.unit}/s"
            for (n, axis), v in speeds
        },
        "peak node angle": f"{angle:.3f} of {crane.max_angle:g} rad",
        "solve": f"{planned.iterations} iterations in {solve_ms:.0f} ms ({planned.stop_reason})",
    }
    width = max(map(len, rows)) + 2
    return "\n".join(f"{name:<{width}}{value}" for name, value in rows.items())
