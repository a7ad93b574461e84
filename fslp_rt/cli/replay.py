"""`fslp-rt replay`: a recording through the controller again."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fslp_rt.cli.options import DONE, FAILED, add_overrides
from fslp_rt.cli.reading import reading
from fslp_rt.config import ConfigError
from fslp_rt.config.kinds import in_words
from fslp_rt.wire import protocol

if TYPE_CHECKING:
    from fslp_rt.observers.replay import Session


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a recording")
    add_overrides(parser)
    parser.add_argument(
        "--import-machine",
        type=Path,
        metavar="FOLDER",
        help="import the module of the machine that the recording names, which runs its code",
    )
    parser.add_argument(
        "--json",
        action="store_true",
        help="print each replayed trajectory message; the summary goes to standard error",
    )


def run(arguments: argparse.Namespace) -> int:
    overrides, folder = arguments.overrides, arguments.import_machine
    with reading(arguments.file) as recording:
        from fslp_rt.observers.replay import EARLY_ANSWERS, replay_recording

        sessions = replay_recording(
            recording,
            overrides,
            _print_json if arguments.json else None,
            folder and folder.absolute(),
        )
    if not any(session.steps for session in sessions):
        causes = [session.obstacle for session in sessions if session.obstacle]
        cause = causes[0] if causes else "it holds no answered state"
        raise ConfigError(f"{arguments.file} cannot be replayed: {cause}")

    lines = []
    for number, session in enumerate(sessions, 1):
        if len(sessions) > 1:
            lines.append(f"controller start {number} of {len(sessions)}")
        lines += _findings(session, bool(overrides))
        if overrides and session.moves:
            lines.append(f"\nthe shortest plan in each move's first {EARLY_ANSWERS} answers")
            lines += _planned_times(session)
    print("\n".join(lines), file=sys.stderr if arguments.json else sys.stdout)
    incomplete = recording.damage or any(session.obstacle for session in sessions)
    differs = not overrides and any(session.differing for session in sessions)
    return FAILED if incomplete or differs else DONE


def _print_json(trajectory: dict[str, Any]) -> None:
    print(json.dumps({"v": protocol.VERSION, **trajectory}))


def _findings(session: Session, adjusted: bool) -> Iterator[str]:
    runs = f", over {session.plant_runs} plant runs" if session.plant_runs > 1 else ""
    if session.differing and (adjusted or session.is_older):
        yield f"{session.differing:,} of {session.steps:,} trajectories differ{runs}"
    elif session.differing:
        yield f"{session.steps - 1:,} trajectories are identical{runs}, then one differs"
    elif session.steps:
        yield f"all {session.steps:,} replayed trajectories are identical{runs}"
    elif not session.obstacle:
        yield "no state was answered"
    if session.differing and session.is_older:
        yield "an earlier release made this recording, and planned differently"
    yield from (f"tripped at t = {t:.2f} s: {text}" for t, text in session.trips)
    if session.first_difference:
        yield f"first difference: {session.first_difference}"
    if session.obstacle:
        yield f"cannot be replayed{' further' if session.steps else ''}: {session.obstacle}"


def _planned_times(session: Session) -> Iterator[str]:
    width = max(20, *(len(in_words(move.target)) for move in session.moves))
    yield f"{'t (s)':>9}  {'target':<{width}}{'recorded':>10}{'replayed':>10}"
    for move in session.moves:
        times = ("none" if t is None else f"{t:.3f} s" for t in (move.recorded, move.replayed))
        yield f"{move.t:9.2f}  {in_words(move.target):<{width}}" + "".join(
            f"{text:>10}" for text in times
        )
