"""The commented configs that `fslp-rt init` writes."""

from pathlib import Path
from string import Template

_PLANAR = ("lab", "workshop", "yard", "ship-to-shore")
_IN_SPACE = {"hall": "starter_gantry.txt", "tower": "starter_tower.txt"}
CRANES = (*_PLANAR, *_IN_SPACE)
_COMMENT_COLUMN = 28


def _block(left: float, right: float, floor: float, top: float) -> list[list[float]]:
    return [[left, floor], [right, floor], [right, top], [left, top]]


# A value for each of `_PLANAR`.
_VALUES: dict[str, tuple[object, object, object, object]] = {
    "about": (
        "A laboratory crane carries its load over a wall.",
        "A workshop crane carries its load over a machine.",
        "A yard crane carries a container over a stack.",
        "A quay crane carries a container over its sill beam.",
    ),
    "cart_range": ([-0.1, 0.6], [0.0, 18.0], [0.0, 40.0], [-30.0, 50.0]),
    "rope_range": ([0.01, 2.0], [2.5, 9.0], [3.0, 25.0], [5.0, 65.0]),
    "max_cart_vel": (0.4, 0.67, 2.0, 4.0),
    "max_cart_acc": (5.0, 0.3, 0.5, 0.8),
    "max_rope_vel": (0.25, 0.2, 1.0, 1.5),
    "max_rope_acc": (5.0, 0.2, 0.5, 0.75),
    "max_angle": (0.75, 0.1, 0.15, 0.2),
    "load_radius": (0.08, 0.6, 1.8, 1.25),
    "vertices": (
        _block(0.1, 0.2, -2.0, -0.7),
        _block(6.0, 8.5, -9.5, -6.4),
        _block(12.0, 19.0, -26.0, -15.6),
        _block(-4.0, 4.0, -52.0, -36.0),
    ),
    "start": ([-0.02, -0.9], [2.0, -7.0], [3.0, -23.0], [35.0, -38.0]),
    "target": ([0.5, -0.9], [12.0, -7.5], [35.0, -18.5], [-18.0, -48.0]),
    "period_ms": (20, 50, 100, 100),
    "deadline_ms": (10, 20, 30, 30),
    "clearance_reserve": (0.005, 0.1, 0.2, 0.3),
    "drive_lag_ms": (10, 50, 100, 200),
}


def starter_text(crane: str) -> str:
    file = Path(__file__).with_name(_IN_SPACE.get(crane, "starter.txt"))
    text = file.read_text(encoding="utf-8")
    if crane in _PLANAR:
        column = _PLANAR.index(crane)
        text = Template(text).substitute({name: each[column] for name, each in _VALUES.items()})
    parts = (line.partition(" # ") for line in text.splitlines())
    return "".join(
        f"{code:<{_COMMENT_COLUMN - 1}} # {comment}\n" if comment else f"{code}\n"
        for code, _, comment in parts
    )
