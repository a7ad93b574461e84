"""What a crane's sensors say at one moment."""

import math
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from fslp_rt.config.kinds import KINDS, PLANAR, Kind
from fslp_rt.machine.kinds import layout_of

_ALL_NAMES = tuple(dict.fromkeys(name for kind in KINDS.values() for name in layout_of(kind).names))


@dataclass(frozen=True)
class Reading:
    """In metres, radians and seconds. A speed or an angle that has no sensor is None."""

    cart: float | None = None
    rope: float | None = None
    angle: float | None = None
    cart_vel: float | None = None
    rope_vel: float | None = None
    angle_vel: float | None = None
    _: KW_ONLY
    enabled: bool = True
    """All drives follow: they are on, with no fault and no emergency stop."""
    off_reason: str = ""
    """Why they do not, for the controller's log, status and page."""
    age: float = 0.0
    """How long before `read` returned the sensors were sampled."""
    gantry: float | None = None
    """This and the next three are a gantry crane's."""
    side_angle: float | None = None
    gantry_vel: float | None = None
    side_angle_vel: float | None = None
    slew: float | None = None
    """This and the next are a slewing crane's, which has the side angle too."""
    slew_vel: float | None = None
    others: Mapping[str, float | None] | None = None
    """The further axes of your own machine and their speeds, by name."""

    @classmethod
    def named(cls, values: Mapping[str, float | None], **flags: Any) -> "Reading":
        """From the entries of a state."""
        own: dict[str, Any] = {name: values[name] for name in values if name in _ALL_NAMES}
        others = {name: values[name] for name in values if name not in own}
        return cls(**own, **flags, others=others or None)

    @classmethod
    def of(
        cls,
        returned: "Reading | Sequence[float | None]",
        kind: Kind = PLANAR,
        has_angles: bool = True,
    ) -> "Reading":
        """From what a user's `read` gave back. A TypeError if that is not meant for this `kind`."""
        if isinstance(returned, Reading):
            returned._check_kind(kind)
            return returned
        layout = layout_of(kind)
        sizes = len(layout.coordinates), layout.size, *[layout.axis_count] * (not has_angles)
        if not hasattr(returned, "__len__") or len(returned) not in sizes or _is_map(returned):
            raise TypeError(
                f"on a {kind.name} crane read must return a Reading, or "
                f"[{', '.join(layout.coordinates)}] with or without their speeds, "
                f"not {reprlib.repr(returned)}"
            )
        return cls.named(dict(zip(layout.names, returned, strict=False)))

    @property
    def x(self) -> tuple[float | None, ...]:
        """The state of the simplest kind of crane that has all the sensors which are given."""
        given = set(self._given()) - set(self.others or ())
        return self.state(next(k for k in KINDS.values() if given <= set(layout_of(k).names)))

    def state(self, kind: Kind) -> tuple[float | None, ...]:
        values = map(self._given().get, layout_of(kind).names)
        return tuple(None if value is None else float(value) for value in values)

    def flaw(self, timeout: float, kind: Kind = PLANAR, has_angles: bool = True) -> str:
        """Why it cannot be used, or ""."""
        needed = (*kind.axes, *kind.sway * has_angles)
        for name, value in zip(layout_of(kind).names, self.state(kind), strict=True):
            if name in needed if value is None else not math.isfinite(value):
                return f"{name} reads {value}"
        if self.enabled != self.enabled:  # NaN would count as true.
            return f"enabled reads {self.enabled}"
        if float(self.rope or 0.0) <= 0:
            return "rope does not read above 0"
        if not self.age <= timeout:
            return f"the readings are stale: none is newer than {1e3 * timeout:g} ms"
        return ""

    def _given(self) -> dict[str, float]:
        values = {name: getattr(self, name) for name in _ALL_NAMES} | dict(self.others or {})
        return {name: value for name, value in values.items() if value is not None}

    def _check_kind(self, kind: Kind) -> None:
        layout, given = layout_of(kind), self._given()
        if foreign := [name for name in given if name not in layout.names]:
            raise TypeError(
                f"a Reading has no {' and no '.join(foreign)} on a {kind.name} crane; "
                "check crane.kind in the config"
            )
        # Any other None is a sensor that could not be read, which `flaw` reports.
        positions = {name for name in given if not name.endswith("_vel")}
        if any(positions == {*k.axes, *k.sway} for k in KINDS.values() if k.axes != kind.axes):
            missing = (name for name in layout.coordinates if name not in positions)
            raise TypeError(f"a Reading needs {' and '.join(missing)} on a {kind.name} crane")


def _is_map(value: object) -> bool:
    return hasattr(value, "keys")
