"""`fslp-rt init`: a first config."""

import argparse
import shlex
from pathlib import Path

from fslp_rt.cli.checks import check_new_file
from fslp_rt.cli.options import DONE
from fslp_rt.config.starter import CRANES, starter_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a new file, ending in .toml")
    parser.add_argument(
        "--crane",
        choices=CRANES,
        default="workshop",
        help="a rail of 0.7, 18, 40 or 80 m, a hall crane or a tower crane (default: workshop)",
    )
    parser.add_argument("--force", action="store_true", help="replace FILE if it exists")


def run(arguments: argparse.Namespace) -> int:
    path: Path = arguments.file
    check_new_file(path, ".toml", arguments.force)
    with path.open("w" if arguments.force else "x", encoding="utf-8") as file:
        file.write(starter_text(arguments.crane))
    name = shlex.quote(f"./{path}" if str(path).startswith("-") else str(path))
    print(f"Wrote a {arguments.crane} crane to {path}. Put in your own numbers, and then try:")
    print(f"  fslp-rt plan {name}\n  plant-sim trial {name}\n  fslp-rt demo {name} --view")
    return DONE
