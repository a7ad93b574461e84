"""`fslp-rt identify`: a crane's numbers from a log of its motion."""

import argparse
import json
import sys
from pathlib import Path

from fslp_rt.cli.checks import check_destination
from fslp_rt.cli.options import DONE, FAILED, positive
from fslp_rt.cli.reading import reading
from fslp_rt.config import ConfigError
from fslp_rt.extras import CHARTS, require
from fslp_rt.identify import report
from fslp_rt.identify.findings import identify
from fslp_rt.identify.log import Log, LogError
from fslp_rt.identify.table import read_table
from fslp_rt.waiting import slow_step

_COLUMNS = {
    "time": "the time: seconds, or a time of day",
    "cart": "the cart's position",
    "rope": "the rope's length",
    "angle": "the rope's angle, in any usual unit; without it, only the drives are fitted",
    "cart_setpoint": "the cart drive's speed setpoint, in any unit; optional",
    "rope_setpoint": "the hoist's speed setpoint; optional",
    "gantry": "on a gantry crane: the gantry's position",
    "side_angle": "on a gantry crane: the rope's angle along the gantry's travel",
    "gantry_setpoint": "the gantry drive's speed setpoint; optional",
}
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "days": 86_400.0}
_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
_MCAP = b"\x89MCAP"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="a recording, or a CSV, Excel or MATLAB log"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--plot", type=Path, metavar="PICTURE", help="a .png, .svg or .pdf file")
    table = parser.add_argument_group("the columns of a log, by name or by number from 1")
    for signal, meaning in _COLUMNS.items():
        table.add_argument(f"--{signal.replace('_', '-')}", metavar="COLUMN", help=meaning)
    table.add_argument("--time-unit", choices=_SECONDS, help="default: s, or ms for TwinCAT Scope")
    table.add_argument("--length-unit", choices=_METRES, help="default: m")
    table.add_argument(
        "--rope-length", type=positive, metavar="METRES", help="of a rope that has no column"
    )
    table.add_argument(
        "--angle-unit",
        type=positive,
        metavar="RADIANS",
        help="of one count, if it is no usual unit",
    )


def run(arguments: argparse.Namespace) -> int:
    path, picture = arguments.file, arguments.plot
    if picture:
        check_destination(picture, [".png", ".svg", ".pdf"])
        require("--plot", CHARTS)
    try:
        log = _read(path, arguments)
        log.angle_unit = arguments.angle_unit
        with slow_step("fitting the model"):
            found = identify(log)
    except LogError as error:
        raise ConfigError(f"cannot use {path}: {error}") from None
    print(json.dumps(report.as_plain(found)) if arguments.json else report.as_toml(found))
    if picture:
        from fslp_rt.identify.plot import draw

        with slow_step(f"drawing {picture}"):
            draw(found, picture)
    for misfit in found.misfits:
        print(f"fslp-rt identify: the fit is doubtful: {misfit}", file=sys.stderr)
    return FAILED if found.misfits else DONE


def _read(path: Path, arguments: argparse.Namespace) -> Log:
    given = {signal: getattr(arguments, signal) for signal in _COLUMNS}
    columns = {signal: name for signal, name in given.items() if name is not None}
    try:
        if path.exists() and not path.is_file():
            raise LogError("it is not a regular file")
        with path.open("rb") as file:
            is_recording = file.read(len(_MCAP)) == _MCAP
    except OSError as error:
        raise ConfigError(f"cannot read {path}: {error.strerror}") from None
    if not is_recording:
        if "rope" in columns and arguments.rope_length:
            raise ConfigError("give --rope or --rope-length, not both")
        units = _SECONDS.get(arguments.time_unit), _METRES[arguments.length_unit or "m"]
        with slow_step(f"working through {path}"):
            return read_table(path, columns, *units, arguments.rope_length)
    if columns or arguments.time_unit or arguments.length_unit or arguments.rope_length:
        raise LogError("it is a recording, which takes no flags for columns and units")
    with reading(path) as recording:
        from fslp_rt.identify.recorded import read_recording

        return read_recording(recording)
