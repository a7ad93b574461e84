"""`fslp-rt report`: a recording as a page, and as CSV."""

import argparse
import logging
import math
import os
from pathlib import Path

from fslp_rt.cli.checks import check_destination
from fslp_rt.cli.options import DONE, finite
from fslp_rt.cli.reading import reading
from fslp_rt.config import ConfigError
from fslp_rt.extras import CHARTS, RECORD, require
from fslp_rt.waiting import slow_step

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a recording")
    parser.add_argument("--output", type=Path, metavar="PAGE", help="write an HTML page")
    parser.add_argument("--csv", type=Path, metavar="CSV", help="write a row for each answer")
    parser.add_argument("--moves-csv", type=Path, metavar="CSV", help="write a row for each move")
    parser.add_argument(
        "--between",
        type=finite,
        nargs=2,
        default=(0, math.inf),
        metavar=("START", "END"),
        help="only this part, in seconds from the first answer",
    )


def run(arguments: argparse.Namespace) -> int:
    page, answers, moves = arguments.output, arguments.csv, arguments.moves_csv
    outputs = [path for path in (page, answers, moves) if path]
    if not outputs:
        raise ConfigError("say what to write: --output PAGE, --csv CSV or --moves-csv CSV")
    if len({os.path.realpath(path) for path in (arguments.file, *outputs)}) <= len(outputs):
        raise ConfigError("the recording and each output must be different files")
    for path in outputs:
        check_destination(path, [".html", ".htm"] if path is page else [".csv"])
    require("this report", RECORD | (CHARTS if page else {}))

    with reading(arguments.file) as recording:
        from fslp_rt.observers.report import tables
        from fslp_rt.observers.report.run import read_run

        digest = read_run(recording).between(*arguments.between)
    if digest.left_out:
        log.warning("%s", digest.left_out)
    if page:
        from fslp_rt.observers.report.page import write_page

        with slow_step(f"drawing {page}"):
            write_page(digest, recording, page)
    if answers:
        with slow_step(f"writing {answers}"):
            tables.write_answers(digest, answers)
    if moves:
        tables.write_moves(digest, moves)
    print(f"{arguments.file}: {digest.losses.describe(recording.is_whole)}")
    print(f"wrote {', '.join(map(str, outputs))}")
    return DONE
