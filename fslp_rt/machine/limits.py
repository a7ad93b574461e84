"""The speeds and accelerations that a plan may use."""

from typing import NamedTuple

import casadi as ca
import numpy as np

from fslp_rt.values import Array

LEAST_SHARE = 2e-4
"""Of a limit: the room that is left for the solver's tolerance, if no reserve is configured."""


class Limits:
    """One number of each kind for each axis. `packed` is the form that compiled code takes."""

    def __init__(self, max_vel: Array, max_acc: Array) -> None:
        self.max_vel, self.max_acc = max_vel, max_acc
        self.packed = np.concatenate([max_vel, max_acc, max_vel, max_vel])
        self._narrowed, self._tops = self.packed[2 * len(max_vel) :], 2 * max_vel.tolist()
        _, _, self.backward, self.forward = self.packed.reshape(4, -1)
        """The speeds that are allowed just now, each way: `max_vel`, unless narrowed."""

    def narrow(self, backward: list[float], forward: list[float]) -> None:
        """Replaces the last narrowing."""
        self._narrowed[:] = list(map(min, backward + forward, self._tops))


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
