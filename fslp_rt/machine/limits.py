"""The speeds and accelerations that a plan may use."""

import casadi as ca
import numpy as np

from fslp_rt.machine.planar import AXIS_COUNT, AXIS_VEL
from fslp_rt.native.packing import Packing
from fslp_rt.values import Array

_packed = Packing()
MAX_VEL, MAX_ACC = _packed.block(AXIS_COUNT), _packed.block(AXIS_COUNT)
BACKWARD, FORWARD = _packed.block(AXIS_COUNT), _packed.block(AXIS_COUNT)
LIMITS_SIZE = _packed.size


class Limits:
    """One number of each kind for each axis. `packed` is the form that compiled code takes."""

    def __init__(self, max_vel: Array, max_acc: Array) -> None:
        self.max_vel, self.max_acc = max_vel, max_acc
        self.packed = np.concatenate([max_vel, max_acc, max_vel, max_vel])
        self.backward, self.forward = self.packed[BACKWARD], self.packed[FORWARD]
        """The speeds that are allowed just now, each way: `max_vel`, unless narrowed."""

    def narrow(self, backward: Array, forward: Array) -> None:
        """Replaces the last narrowing."""
        np.minimum(backward, self.max_vel, out=self.backward)
        np.minimum(forward, self.max_vel, out=self.forward)


def within_limits(u: ca.SX, x: ca.SX, duration: ca.SX, limits: ca.SX) -> ca.SX:
    """Clip a control so that speeds keep their limits, or return to them as fast as they can."""
    speeds, max_acc = x[AXIS_VEL], limits[MAX_ACC]
    duration = duration + 1e-30  # Padding has no duration.
    u = ca.fmax(u, (-limits[BACKWARD] - speeds) / duration)
    u = ca.fmin(u, (limits[FORWARD] - speeds) / duration)
    return ca.fmin(ca.fmax(u, -max_acc), max_acc)
