"""Several pendulums of different lengths under one crane, for when the true length is not known.

Whatever plans or checks with this model in place of the plain one serves all of those lengths.
"""

from typing import TypeVar

import casadi as ca

from fslp_rt.kinematics.mechanism import Mechanism
from fslp_rt.machine.model import Model
from fslp_rt.machine.pendulum import MEMBERS

T = TypeVar("T")


class Ensemble(Model):
    """A state is the plain one, and then the swing of each further member.

    A `pendulum` argument is the plain one, and then the spread: member k is longer than the first
    by `MEMBERS[k]` times that.
    """

    def __init__(self, machine: Mechanism) -> None:
        super().__init__(machine)
        self.plain, self.members = Model.of(machine), len(MEMBERS)
        self.size += len(self.swing) * (self.members - 1)
        self.swing = [*self.swing, *range(self.plain.size, self.size)]
        self.pendulum_size += 1

    def __repr__(self) -> str:
        return f"Ensemble({super().__repr__()}, {MEMBERS})"

    def per_entry(self, axis: T, angle: T, axis_vel: T, angle_vel: T) -> list[T]:
        swing = [angle] * self.sway_count + [angle_vel] * self.sway_count
        return super().per_entry(axis, angle, axis_vel, angle_vel) + swing * (self.members - 1)

    def states(self, x: ca.SX) -> list[ca.SX]:
        swings = ca.vertsplit(x[self.swing], len(self.plain.swing))
        return [self.plain.with_swing(x[: self.plain.size], swing) for swing in swings]

    def pendulums(self, pendulum: ca.SX) -> list[ca.SX]:
        return [ca.vertcat(pendulum[0] + k * pendulum[-1], pendulum[1:-1]) for k in MEMBERS]

    def derivative(self, x: ca.SX, u: ca.SX, pendulum: ca.SX) -> ca.SX:
        members = zip(self.states(x), self.pendulums(pendulum), strict=True)
        first, *others = (self.plain.derivative(state, u, own) for state, own in members)
        return ca.vertcat(first, *(each[self.plain.swing] for each in others))
