"""`fslp-rt limits`: shows the narrowed limits, or changes them."""

import argparse
from collections.abc import Mapping
from typing import Any

from fslp_rt.cli.options import DONE, add_connection, allow_negative_numbers, finite
from fslp_rt.cli.remote import Remote
from fslp_rt.config.limits import KEYS, limit_fields, read_limits


def add_arguments(parser: argparse.ArgumentParser) -> None:
    allow_negative_numbers(parser)
    for name in KEYS:
        flag = f"--{name.replace('_', '-')}"
        if name.endswith("_range"):
            parser.add_argument(flag, type=finite, nargs=2, metavar=("LOW", "HIGH"))
        elif name != "restore":
            parser.add_argument(flag, type=finite, metavar="SPEED")
    parser.add_argument(
        "--restore", nargs="+", metavar="KEY", help="go back to the config's, as for cart_range"
    )
    add_connection(parser)


def run(arguments: argparse.Namespace) -> int:
    remote = Remote(arguments)
    if fields := limit_fields(read_limits(vars(arguments))):
        remote.limits(**fields)
    print(describe(remote.status().get("limits")) or "the config's limits are in force")
    return DONE


def describe(narrowed: Mapping[str, Any] | None) -> str:
    return ", ".join(f"{name} = {value}" for name, value in (narrowed or {}).items())
