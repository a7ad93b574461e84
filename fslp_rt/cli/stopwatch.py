"""`fslp-rt stopwatch`: the pendulum's length from the time of a few swings."""

import argparse
import math

from fslp_rt.cli.options import DONE, positive
from fslp_rt.config import ConfigError
from fslp_rt.values import GRAVITY

# Seconds by which a person may press late or early, at both ends together.
_REACTION = 0.3
# No rigging makes a pendulum so many times as long as its rope, or as short. Counting each pass
# as a swing makes it a quarter as long.
_MOST_RATIO = 2.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "seconds", type=positive, metavar="SECONDS", help="what the stopwatch shows"
    )
    parser.add_argument(
        "--swings", type=positive, default=10, metavar="N", help="each there and back (default: 10)"
    )
    parser.add_argument(
        "--rope-length",
        type=positive,
        required=True,
        metavar="METRES",
        help="what the rope read meanwhile, as `fslp-rt status` shows it",
    )


def run(arguments: argparse.Namespace) -> int:
    rope, period = arguments.rope_length, arguments.seconds / arguments.swings
    length = GRAVITY * (period / math.tau) * (period / math.tau)
    if not rope / _MOST_RATIO < length < _MOST_RATIO * rope:
        expected = arguments.swings * math.tau * math.sqrt(rope / GRAVITY)
        raise ConfigError(
            f"{arguments.swings:g} swings on a rope of {rope:g} m take about {expected:.3g} s, not "
            f"{arguments.seconds:g}; a swing is there and back, and the rope is in metres"
        )
    doubt = 2 * length * _REACTION / arguments.seconds
    print(f"# The pendulum swings as {length:.3f} m, ± {doubt:.3f} for {_REACTION:g} s of timing.")
    print(f"[estimator]\nrope_offset = {length - rope:z.3f}")
    return DONE
