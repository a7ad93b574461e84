"""What a crane's sensors say at one moment."""

import math
import reprlib
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from fslp_rt.machine.planar import ROPE, STATE_NAMES


@dataclass(frozen=True)
class Reading:
    """In metres, radians and seconds. A speed that has no sensor is None."""

    cart: float
    rope: float
    angle: float
    cart_vel: float | None = None
    rope_vel: float | None = None
    angle_vel: float | None = None
    _: KW_ONLY
    enabled: bool = True
    """Both drives follow: they are on, with no fault and no emergency stop."""
    off_reason: str = ""
    """Why they do not, for the controller's log, status and page."""
    age: float = 0.0
    """How long before `read` returned the sensors were sampled."""

    @classmethod
    def of(cls, returned: "Reading | Sequence[float | None]") -> "Reading":
        """From what a user's `read` gave back."""
        if isinstance(returned, Reading):
            return returned
        if not hasattr(returned, "__len__") or len(returned) not in (3, 6) or _is_map(returned):
            raise TypeError(
                "read must return a Reading, or [cart, rope, angle] with or without their "
                f"three speeds, not {reprlib.repr(returned)}"
            )
        return cls(*returned)  # type: ignore[arg-type]

    @property
    def x(self) -> tuple[float | None, ...]:
        values = (getattr(self, name) for name in STATE_NAMES)
        return tuple(None if value is None else float(value) for value in values)

    def flaw(self, timeout: float) -> str:
        """Why it cannot be used, or ""."""
        for name, value in zip(STATE_NAMES, x := self.x, strict=True):
            if not (name.endswith("_vel") if value is None else math.isfinite(value)):
                return f"{name} reads {value}"
        if self.enabled != self.enabled:  # NaN would count as true.
            return f"enabled reads {self.enabled}"
        if (x[ROPE] or 0.0) <= 0:
            return "rope does not read above 0"
        if not self.age <= timeout:
            return f"the readings are stale: none is newer than {1e3 * timeout:g} ms"
        return ""


def _is_map(value: object) -> bool:
    return hasattr(value, "keys")
