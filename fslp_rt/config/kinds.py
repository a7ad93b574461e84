"""The kinds of crane, as far as a config or a message needs to know them."""

from collections.abc import Iterable
from typing import NamedTuple

from fslp_rt.kinematics.cartesian import Cartesian
from fslp_rt.kinematics.interface import Machine
from fslp_rt.kinematics.own import OwnMachine
from fslp_rt.kinematics.slewing import Slewing


class Kind(NamedTuple):
    name: str
    axes: tuple[str, ...]
    """The travel axes, and then the hoist. Each has its keys under `[crane]`."""
    sway: tuple[str, ...]
    most_obstacles: int
    most_vertices: int
    kinematics: Machine = Cartesian()
    in_radians: tuple[str, ...] = ()
    """The axes that are not in metres."""
    wrapping: tuple[str, ...] = ()

    def unit(self, part: str) -> str:
        """Of an axis or an angle."""
        return "rad" if part in (*self.in_radians, *self.sway) else "m"

    @property
    def is_straight(self) -> bool:
        """The travel axes run along x and y."""
        return isinstance(self.kinematics, Cartesian)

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
SLEWING = GANTRY._replace(
    name="slewing",
    axes=("cart", "slew", "rope"),
    kinematics=Slewing(),
    in_radians=("slew",),
    wrapping=("slew",),
)
KINDS = {kind.name: kind for kind in (PLANAR, GANTRY, SLEWING)}
MOST_OBSTACLES = max(kind.most_obstacles for kind in KINDS.values())


def kind_of_machine(machine: OwnMachine) -> Kind:
    each = list(zip(machine.names, machine.units, machine.wraps, strict=True))
    return GANTRY._replace(
        name=machine.name,
        axes=machine.names,
        kinematics=machine,
        in_radians=tuple(name for name, unit, _ in each if unit == "rad"),
        wrapping=tuple(name for name, _, wraps in each if wraps),
    )


def kind_of_axes(axes: Iterable[str]) -> Kind:
    """For a reader that has only the names. Unless we ship such a crane, it is good for no more."""
    axes = tuple(axes)
    unknown = GANTRY._replace(name="-".join(axes), axes=axes)
    return next((kind for kind in KINDS.values() if kind.axes == axes), unknown)


def kind_of_point(point: object) -> Kind:
    """For a reader that has no config. Whatever is no point in space is judged as a planar one."""
    in_space = isinstance(point, list | tuple) and len(point) == GANTRY.dimensions
    return GANTRY if in_space else PLANAR


def in_words(point: Iterable[float]) -> str:
    return f"({', '.join(f'{number:g}' for number in point)})"
