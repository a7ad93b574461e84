"""The kinds of crane, as far as a config or a message needs to know them."""

from collections.abc import Iterable
from typing import NamedTuple


class Kind(NamedTuple):
    name: str
    axes: tuple[str, ...]
    """The travel axes, and then the hoist. Each has its keys under `[crane]`."""
    sway: tuple[str, ...]
    most_obstacles: int
    most_vertices: int

    @property
    def dimensions(self) -> int:
        """How many numbers a point has. The last is its height."""
        return len(self.axes)

    @property
    def point(self) -> str:
        """What a point looks like, for a message."""
        return f"[{', '.join('xyz'[: self.dimensions])}] on a {self.name} crane"


PLANAR = Kind("planar", ("cart", "rope"), ("angle",), 32, 32)
GANTRY = Kind("gantry", ("cart", "gantry", "rope"), ("angle", "side_angle"), 256, 64)
KINDS = {kind.name: kind for kind in (PLANAR, GANTRY)}
MOST_OBSTACLES = max(kind.most_obstacles for kind in KINDS.values())


def kind_of_point(point: object) -> Kind:
    """For a reader that has no config. Whatever is no point in space is judged as a planar one."""
    in_space = isinstance(point, list | tuple) and len(point) == GANTRY.dimensions
    return GANTRY if in_space else PLANAR


def in_words(point: Iterable[float]) -> str:
    return f"({', '.join(f'{number:g}' for number in point)})"
