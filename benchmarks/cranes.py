"""Four cranes, from a laboratory's to a quay's, and seeded moves on them."""

import argparse
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from benchmarks.drawn_cranes import drawn_gantry_move, drawn_move, drawn_tower_move
from fslp_rt.config import Config, config_from_dict
from fslp_rt.config.axis_keys import AxisKeys
from fslp_rt.config.control import MoveConfig
from fslp_rt.config.plant import drive_keys
from plant_sim.physics import pendulum_period

Section = TypeVar("Section", bound=AxisKeys)


def _crane(
    ranges: tuple, cart: tuple, hoist: tuple, max_angle: float, radius: float, period_ms: float
) -> dict:
    crane = {"cart_range": ranges[0], "rope_range": ranges[1], "max_angle": max_angle}
    crane |= {"max_cart_vel": cart[0], "max_cart_acc": cart[1], "load_radius": radius}
    crane |= {"max_rope_vel": hoist[0], "max_rope_acc": hoist[1]}
    return {"crane": crane, "controller": {"period_ms": period_ms, "deadline_ms": period_ms / 2}}


CRANES = {
    "lab": _crane(((-0.1, 0.6), (0.01, 2)), (0.4, 5), (0.25, 5), 0.75, 0.08, 20),
    "workshop": _crane(((0, 18), (2.5, 9)), (0.67, 0.3), (0.2, 0.2), 0.1, 0.6, 50),
    "yard": _crane(((0, 40), (3, 25)), (2, 0.5), (1, 0.5), 0.15, 1.8, 100),
    "ship to shore": _crane(((-30, 50), (5, 65)), (4, 0.8), (1.5, 0.75), 0.2, 1.25, 100),
}
DRAWN, GANTRY, TOWER = "drawn", "drawn gantry", "drawn tower"
"""In place of a name: another crane for each move."""
# The x of one end of a move and of the other, their depths, and the left, right and top of a wall.
_PLACES = {
    "lab": ((-0.08, 0.0), (0.32, 0.58), (0.7, 1.1), (0.1, 0.2, -0.7)),
    "workshop": ((1, 4), (10, 16), (6, 8), (6, 8.5, -6.4)),
    "yard": ((2, 6), (24, 38), (16, 23), (12, 19, -15.6)),
    "ship to shore": ((-28, -12), (15, 47), (30, 50), (-4, 4, -30)),
}
NOISE = {"position_noise": 5e-4, "angle_noise": 1e-3, "velocity_noise": 3e-3}
NOISE |= {"angle_vel_noise": 6e-3}
PLACED_WITHIN = {"lab": 0.005, "workshop": 0.03, "yard": 0.05, "ship to shore": 0.1}
_OPTIONS = {
    DRAWN: ("--drawn", "draw a planar crane and its sensors for each move"),
    GANTRY: ("--gantry", "draw a gantry crane, its sensors and its obstacles for each move"),
    TOWER: ("--tower", "draw a tower crane, its sensors and its obstacles for each move"),
}
_DRAWS = {DRAWN: drawn_move, GANTRY: drawn_gantry_move, TOWER: drawn_tower_move}


def add_crane_option(
    parser: argparse.ArgumentParser,
    others: Sequence[str] = (DRAWN, GANTRY, TOWER),
    default: Sequence[str] = tuple(CRANES),
) -> None:
    """`cranes` is then the names that a campaign takes in turn."""
    options = parser.add_mutually_exclusive_group()
    for name in others:
        flag, text = _OPTIONS[name]
        options.add_argument(flag, dest="cranes", action="store_const", const=(name,), help=text)
    parser.set_defaults(cranes=default)


def random_move(name: str, rng: np.random.Generator, **plant: object) -> Config:
    """A noisy move past obstacles, either way. `plant` has further keys for the simulator."""
    if name in _DRAWS:
        return _DRAWS[name](rng, **plant)
    *ends, depths, (left, right, top) = _PLACES[name]
    floor = -CRANES[name]["crane"]["rope_range"][1]
    wall = {"vertices": [[left, floor], [right, floor], [right, top], [left, top]]}
    plant = {**NOISE, "seed": int(rng.integers(2**31)), **plant}
    config = config_from_dict(CRANES[name] | {"obstacles": [wall], "plant": plant})
    places = [(rng.uniform(*end), -rng.uniform(*depths)) for end in ends]
    return replace(config, move=MoveConfig(*places[:: rng.choice((1, -1))]))


def with_keys(section: Section, **keys: object) -> Section:
    """Like `replace`, and also for the keys of an axis that have no field."""
    own = {name: keys.pop(name) for name in list(keys) if name in vars(section)}
    return replace(section, **own, others=tuple((dict(section.others) | keys).items()))


def up_to(rng: np.random.Generator, most: float, signed: bool = False) -> float:
    """A flaw's size: absent in a quarter of the draws, at its largest in another, else between."""
    return float(most * np.clip(rng.uniform(-0.5, 1.5), 0, 1) * rng.choice([1, 1 - 2 * signed]))


def ordinary_flaws(config: Config, rng: np.random.Generator) -> dict[str, object]:
    """Keys for the simulator: a random mix of the flaws that need not be declared."""
    swing = pendulum_period(-config.move.start[-1])
    depths = config.move.start[-1], config.move.target[-1], config.obstacles[0].vertices[-1][-1]
    sling = up_to(rng, 0.2)
    flaws = {
        "positions_only": True,
        "angle_offset": up_to(rng, math.radians(1), signed=True),
        "sling": -max(depths) * sling if sling > 0.01 else 0.0,
    }
    for gain, band, lag, dead_time in map(drive_keys, config.crane.axes):
        flaws |= {gain: 1 + up_to(rng, 0.1, signed=True), band: up_to(rng, 0.03)}
        flaws |= {lag: up_to(rng, 50 * swing), dead_time: up_to(rng, 20 * swing)}
    if "side_angle" in config.crane.geometry.sway:
        flaws["side_angle_offset"] = up_to(rng, math.radians(1), signed=True)
    return flaws
