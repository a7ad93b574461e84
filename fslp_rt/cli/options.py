"""Arguments and exit statuses that the commands share."""

import argparse
import math
import re

DONE, FAILED, BAD_INPUT = 0, 1, 2


def add_overrides(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        dest="overrides",
        metavar="KEY=VALUE",
        help="override a config key, as in controller.deadline_ms=5; may be repeated",
    )


def add_scene(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "config", nargs="?", metavar="CONFIG", help="a TOML file (default: the packaged scene)"
    )
    add_overrides(parser)


def add_network(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", help="a TOML file whose [network] leads to the controller")
    add_overrides(parser)


def add_connection(parser: argparse.ArgumentParser, timeout: float | None = 5.0) -> None:
    add_network(parser)
    parser.add_argument(
        "--timeout",
        type=positive,
        default=timeout,
        metavar="SECONDS",
        help=f"how long to wait for the controller (default: {timeout or 'for ever'})",
    )


def allow_negative_numbers(parser: argparse.ArgumentParser) -> None:
    # Before Python 3.14 argparse takes -1e-1 and -1. for options, and offers no public switch.
    parser._negative_number_matcher = re.compile(r"-\.?\d")


def add_point(parser: argparse.ArgumentParser, prefix: str, up: str, unit: str) -> None:
    """Two numbers for a planar crane, and three for any other. `point_in` reads them."""
    allow_negative_numbers(parser)
    second = f"on a planar crane, {up}; on any other, along y"
    parser.add_argument("x", type=finite, metavar=f"{prefix}X", help=f"along x, in {unit}")
    parser.add_argument("y", type=finite, metavar=f"{prefix}Y", help=second)
    parser.add_argument(
        "z", type=finite, metavar=f"{prefix}Z", nargs="?", help=f"on a crane with three axes, {up}"
    )


def point_in(arguments: argparse.Namespace) -> list[float]:
    return [each for each in (arguments.x, arguments.y, arguments.z) if each is not None]


def finite(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        cause = "; write decimals with a point" if "," in text else ""
        raise argparse.ArgumentTypeError(f"{text!r} is not a finite number{cause}")
    return value


def positive(text: str) -> float:
    value = finite(text)
    if not 0 < value <= 1e6:
        raise argparse.ArgumentTypeError(f"{text!r} is not above 0 and at most 1e6")
    return value


def port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65_535:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 0 to 65535")
    return int(text)


def count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1")
    return int(text)
