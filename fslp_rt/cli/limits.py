"""`fslp-rt limits`: shows the narrowed limits, or changes them."""

import argparse
from collections.abc import Mapping
from typing import Any

from fslp_rt.cli.options import DONE, add_connection, allow_negative_numbers, finite
from fslp_rt.cli.remote import Remote
from fslp_rt.config.axis_keys import templates
from fslp_rt.config.kinds import SLEWING
from fslp_rt.config.limits import KEYS, LimitsChange, limit_fields, other_keys, read_limits


def add_arguments(parser: argparse.ArgumentParser) -> None:
    allow_negative_numbers(parser)
    for name in (*KEYS, *templates(LimitsChange, SLEWING)):
        flag = f"--{name.replace('_', '-')}"
        if name.endswith("_range"):
            parser.add_argument(flag, type=finite, nargs=2, metavar=("LOW", "HIGH"))
        elif name != "restore":
            parser.add_argument(flag, type=finite, metavar="SPEED")
    parser.add_argument(
        "--restore", nargs="+", metavar="KEY", help="go back to the config's, as for cart_range"
    )
    parser.add_argument(
        "others",
        type=_limit,
        nargs="*",
        metavar="KEY=VALUE",
        help="for an axis of your own machine, as in luff_range=0.4,1.1",
    )
    add_connection(parser)


def run(arguments: argparse.Namespace) -> int:
    remote = Remote(arguments)
    if fields := limit_fields(read_limits(vars(arguments) | dict(arguments.others))):
        remote.limits(**fields)
    print(describe(remote.status().get("limits")) or "the config's limits are in force")
    return DONE


def _limit(text: str) -> tuple[str, float | list[float]]:
    name, _, value = text.partition("=")
    if name not in KEYS[:-1] and not other_keys([name]):
        raise argparse.ArgumentTypeError(
            f"{text!r} is neither AXIS_range=LOW,HIGH nor max_AXIS_vel=SPEED"
        )
    return name, list(map(finite, value.split(","))) if name.endswith("_range") else finite(value)


def describe(narrowed: Mapping[str, Any] | None) -> str:
    return ", ".join(f"{name} = {value}" for name, value in (narrowed or {}).items())
