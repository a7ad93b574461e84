"""Keys that are named after an axis.

The cart, the gantry and the rope have fields of their own. Any other axis has the keys that the
gantry has, under its own name and in its own unit: `slew_range`, `max_slew_vel` and so on.
"""

from dataclasses import dataclass, field
from typing import Any

from fslp_rt.config.kinds import GANTRY, Kind
from fslp_rt.config.schema import keys_of

TEMPLATE = "gantry"
NO_KEY = {"is_no_key": True}


@dataclass(frozen=True, kw_only=True)
class AxisKeys:
    """A section that has such keys."""

    others: tuple[tuple[str, Any], ...] = field(default=(), metadata=NO_KEY)
    """The keys that have no field, with their values, if those are set."""
    crane_kind: Kind | None = field(default=None, compare=False, repr=False, metadata=NO_KEY)

    def get(self, name: str) -> Any:
        """The value of any key, or None."""
        return vars(self)[name] if name in vars(self) else dict(self.others).get(name)


def templates(section: Any, kind: Kind) -> dict[str, tuple[str, str]]:
    """For each further key of the section on that kind of crane: the gantry's, and the axis."""
    if not issubclass(section, AxisKeys):
        return {}
    names = [entry.name for entry in keys_of(section) if TEMPLATE in entry.name.split("_")]
    axes = [axis for axis in kind.axes if axis not in GANTRY.axes]
    return {name.replace(TEMPLATE, axis): (name, axis) for axis in axes for name in names}
