"""Small cranes with three axes, with the laboratory crane's limits."""

from dataclasses import replace
from pathlib import Path

from fslp_rt.config import config_from_dict

EXAMPLES = Path(__file__).parents[2] / "examples"
_HOIST = {"rope_range": [0.2, 1.5], "max_rope_vel": 0.25, "max_rope_acc": 2.0}
_CART = {"max_cart_vel": 0.4, "max_cart_acc": 2.0} | _HOIST
_GANTRY = {"gantry_range": [-1, 1], "max_gantry_vel": 0.3, "max_gantry_acc": 1.0}
_SLEW = {"slew_range": [-3, 3], "max_slew_vel": 0.3, "max_slew_acc": 0.8}
CRANES = {
    "gantry": {"kind": "gantry", "cart_range": [-0.1, 0.8]} | _GANTRY | _CART,
    "jib": {"kind": "slewing", "cart_range": [0.3, 2.0]} | _SLEW | _CART,
    "boom": {"kind": "boom_crane:BoomCrane"},
}
_STARTS = {"gantry": [0.5, 0.0, -0.9], "jib": [0.5, 0.0, -0.9], "boom": [20.0, 0.0, 0.0]}


def small_crane(name, **sections):
    """With no obstacle. Any other name gives the planar crane."""
    own = {"crane": CRANES[name], "move": {"start": _STARTS[name]}} if name in CRANES else {}
    return replace(config_from_dict(own | sections, EXAMPLES), obstacles=())
