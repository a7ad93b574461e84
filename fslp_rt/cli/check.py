"""`fslp-rt check`: tests a machine's kinematics, and a few moves, before it is trusted."""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from fslp_rt.cli.options import DONE, FAILED, add_overrides
from fslp_rt.config import Config
from fslp_rt.config.control import MoveConfig
from fslp_rt.config.kinds import in_words
from fslp_rt.config.loader import load_untested
from fslp_rt.control.offline import plan_move
from fslp_rt.kinematics import faults
from fslp_rt.values import RefusedError
from fslp_rt.waiting import slow_step

# Places along each travel axis. It is odd, so that the middle of a range is one of them.
_PLACES = 61
# The moves begin and end this share of each range from its ends.
_INSET = 0.2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", type=Path, metavar="CONFIG", help="names the machine")
    add_overrides(parser)


def run(arguments: argparse.Namespace) -> int:
    config = load_untested(arguments.config, arguments.overrides)
    for name, fault, remark in _results(config):
        print(f"{name:<20}{'FAILED' if fault else 'ok'}  {remark}".rstrip(), flush=True)
        if fault:
            print(f"fslp-rt check: {fault}", file=sys.stderr)
            return FAILED
    return DONE


def _results(config: Config) -> Iterator[tuple[str, str, str]]:
    """Each test's name, its fault or "", and a remark. Each relies on those before."""
    machine = config.crane.machine
    # A class of the wrong sizes does not load.
    yield "sizes", "", ", ".join(f"{axis.name} in {axis.unit}" for axis in machine.axes)
    if not machine.is_straight:
        for name, test in faults.TESTS.items():
            yield name, faults.first_fault(machine, _PLACES, [test]), ""
    low, high = (machine.spans @ [[1 - _INSET, _INSET], [_INSET, 1 - _INSET]]).T
    ends = dict(zip(config.crane.axes, np.where(np.eye(len(low)), high, low), strict=True))
    for name, end in (ends | {"all axes": high}).items():
        move = MoveConfig(machine.point_under(low.tolist()), machine.point_under(end.tolist()))
        yield f"move {name}", *_planned(replace(config, move=move, obstacles=()))
    if config.move.target is not None:
        yield "the config's move", *_planned(config)


def _planned(config: Config) -> tuple[str, str]:
    """The fault, and a remark."""
    move = f"the move from {in_words(config.move.start)} to {in_words(config.move.target or ())}"
    try:
        with slow_step("planning"):
            trajectory = plan_move(config).trajectory
    except RefusedError as error:
        return f"{move} is refused: {error}", ""
    if not trajectory.feasible:
        return f"{move} breaches {trajectory.violated} by {trajectory.violation:.3g}", ""
    if not trajectory.reaches_target:
        return f"{move} is not found: see how pivot bends on the way, and the limits", ""
    return "", f"{trajectory.t[-1]:.1f} s"
