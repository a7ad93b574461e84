"""Redraw the FSLP paper's figures, and print the tables of docs/explanation/paper.md.

    python -m benchmarks paper [--published FILE] [--only 2,4,5,6,7,ties]

Without --published it draws 100 moves of its own, and keeps all four corners of the obstacle clear.
"""

import argparse
import os
from pathlib import Path

PARTS = ("2", "4", "5", "6", "7", "ties")
TIMED_MOVES = 10


def main(argv: list[str] | None = None) -> None:
    parser = _parser()
    args = parser.parse_args(argv)
    chosen = args.only.split(",")
    if unknown := [part for part in chosen if part not in PARTS]:
        parser.error(f"unknown part {unknown[0]!r}; valid are {', '.join(PARTS)}")
    if args.moves is not None and args.moves < 1:
        parser.error("--moves must be at least 1")

    # Before NumPy and Ipopt load: the spinning of idle threads would count as CPU time.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ[variable] = "1"
    try:
        from benchmarks.paper import comparisons, instances, single_solves
    except ModuleNotFoundError as error:
        parser.error(f"{error}; run it from the repository, after: pip install -e '.[plot]'")
    try:
        every = instances.read_published(args.published) if args.published else instances.draw()
        args.output.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        parser.error(str(error))

    makers = (
        *(single_solves.figure_2, single_solves.figure_4, single_solves.figure_5),
        *(comparisons.figure_6, comparisons.figure_7, comparisons.tie_breaks),
    )
    for part, make in zip(PARTS, makers, strict=True):
        if part in chosen:
            print(f"## {part}: {make.__doc__}\n", flush=True)
            count = args.moves or (TIMED_MOVES if part == "7" else len(every.moves))
            make(every.spread(count), args.output)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--published", type=Path, metavar="FILE", help="the authors' moves and results, as CSV")
    add("--only", default=",".join(PARTS), metavar="PARTS", help="default: %(default)s")
    add("--moves", type=int, metavar="N", help=f"default: all, but {TIMED_MOVES} for figure 7")
    add("--output", type=Path, default=Path("build/paper"), help="default: %(default)s")
    return parser
