"""The speeds and accelerations that a plan may use."""

from typing import NamedTuple

import casadi as ca
import numpy as np

from fslp_rt.values import Array


class Limits:
    """One number of each kind for each axis. `packed` is the form that compiled code takes."""

    def __init__(self, max_vel: Array, max_acc: Array) -> None:
        self.max_vel, self.max_acc = max_vel, max_acc
        self.packed = np.concatenate([max_vel, max_acc, max_vel, max_vel])
        _, _, self.backward, self.forward = self.packed.reshape(4, -1)
        """The speeds that are allowed just now, each way: `max_vel`, unless narrowed."""

    def narrow(self, backward: Array, forward: Array) -> None:
        """Replaces the last narrowing."""
        np.minimum(backward, self.max_vel, out=self.backward)
        np.minimum(forward, self.max_vel, out=self.forward)


class LimitSymbols(NamedTuple):
    """`Limits.packed`, as compiled code sees it."""

    max_vel: ca.SX
    max_acc: ca.SX
    backward: ca.SX
    forward: ca.SX

    @classmethod
    def new(cls, axis_count: int) -> "LimitSymbols":
        return cls(*(ca.SX.sym(name, axis_count) for name in cls._fields))

    def clipped(self, u: ca.SX, speeds: ca.SX, duration: ca.SX) -> ca.SX:
        """A control under which speeds keep their limits, or return to them as fast as they can."""
        duration = duration + 1e-30  # Padding has no duration.
        u = ca.fmax(u, (-self.backward - speeds) / duration)
        u = ca.fmin(u, (self.forward - speeds) / duration)
        return ca.fmin(ca.fmax(u, -self.max_acc), self.max_acc)
