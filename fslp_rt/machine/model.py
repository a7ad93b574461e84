"""A machine's equations of motion, derived from its kinematics as CasADi expressions.

In the machine's frame the load is at r = L d(angles) from the pivot, where L is the rope plus its
offset. The rope pulls only along d, so across it

    (r'' + 2 w x r' + w' x r + w x (w x r) + a - g) . e = 0

for each direction e in which an angle moves the load. Here w is the frame's turning rate, a the
pivot's acceleration, and g gravity plus the wind's push. Speeds follow their controls exactly.
"""

import hashlib
import itertools
from typing import ClassVar

import casadi as ca
import numpy as np

from fslp_rt.kinematics.mechanism import Mechanism
from fslp_rt.machine.state import StateLayout
from fslp_rt.native.functions import BufferedFunction
from fslp_rt.values import GRAVITY, Array

# Keeps the equations finite when a trial step or a wild measurement reels the rope in past zero.
_SHORTEST_ROPE = 5e-4


def pose_size(sway_count: int) -> int:
    return 3 if sway_count == 1 else 7


class Model(StateLayout):
    """It holds no limits, so cranes of one kind share it, and the code compiled from it.

    A `pendulum` argument is [the rope's offset, the wind's push along x and y in m/s²].
    """

    _known: ClassVar[dict[str, "Model"]] = {}

    def __init__(self, machine: Mechanism) -> None:
        super().__init__([axis.name for axis in machine.axes], machine.sway)
        self.plain, self.members = self, 1
        """See `Ensemble`."""
        self.pendulum_size, self.pose_size = 1 + self.sway_count, pose_size(self.sway_count)
        self.pose_pivot = slice(0, 2 * self.sway_count - 1)
        self.pose_load = slice(self.pose_pivot.stop, self.pose_pivot.stop + self.sway_count + 1)
        q = ca.SX.sym("q", self.axis_count)
        pivot = ca.SX(ca.vertcat(*machine.pivot(ca.vertsplit(q))))
        frame = ca.SX(ca.blockcat([list(row) for row in machine.frame(ca.vertsplit(q))]))
        coupling = (frame.T @ ca.jacobian(pivot, q[self.travel]))[: self.sway_count, :]
        self._kinematics = ca.Function("kinematics", [q], [pivot, frame, coupling])
        self._coupling = BufferedFunction(ca.Function("coupling", [q], [ca.densify(coupling.T)]))
        x = ca.SX.sym("x", self.size)
        self._load = BufferedFunction(ca.Function("load", [x], [ca.densify(self.load(x))]))
        self._key = hashlib.sha256(f"{self.names}{self._kinematics.serialize()}".encode())

    @classmethod
    def of(cls, machine: Mechanism) -> "Model":
        """The same object for machines with the same kinematics."""
        model = cls(machine)
        return cls._known.setdefault(repr(model), model)

    def __repr__(self) -> str:
        """The compile cache's key takes this in."""
        return f"Model({self._key.hexdigest()})"

    def states(self, x: ca.SX) -> list[ca.SX]:
        """The plain state of each member."""
        return [x]

    def pendulums(self, pendulum: ca.SX) -> list[ca.SX]:
        """The plain argument of each member."""
        return [pendulum]

    def derivative(self, x: ca.SX, u: ca.SX, pendulum: ca.SX) -> ca.SX:
        turning, turning_acc, pivot_acc = self._carrier(x, u)
        length, (along, across) = self.swing_length(x, pendulum), self._directions(x)
        rates, lengthening = x[self.angle_vels], x[self.rope_vel]
        side = x[self.angles][1] if self.sway_count == 2 else ca.SX(0)
        cos, sin, side_rate = ca.cos(side), ca.sin(side), rates[1] if self.sway_count == 2 else 0
        # The parts of r'' and r' across the rope are written out, because CasADi would not see
        # that sin² + cos² is 1, and the planar crane would pay for that in every step.
        arms = ca.vertcat(cos, 1)[: self.sway_count]
        own = 2 * lengthening * arms * rates
        own += (length * sin * rates[0] * ca.vertcat(-2 * side_rate, cos * rates[0]))[: own.numel()]
        r, r_rate = length * along, lengthening * along + length * across @ (arms * rates)
        carried = pivot_acc + ca.cross(turning_acc, r)
        carried += ca.cross(turning, 2 * r_rate + ca.cross(turning, r))
        weight = ca.vertcat(
            self.turn(x).T @ pendulum[1:], ca.SX.zeros(2 - self.sway_count), -GRAVITY
        )
        swing_acc = (across.T @ (weight - carried) - own) / (length * arms)
        return ca.vertcat(x[self.speeds], u, swing_acc)

    def swing_length(self, x: ca.SX, pendulum: ca.SX) -> ca.SX:
        return ca.fmax(x[self.rope] + pendulum[0], _SHORTEST_ROPE)

    def pendulum(self, offset: ca.SX, lean: ca.SX) -> ca.SX:
        """With the wind that holds the load at the angles `lean`, in a frame that is not turned."""
        return ca.vertcat(offset, GRAVITY * ca.tan(lean) / ca.vertcat(1, ca.cos(lean))[:-1])

    def turn(self, x: ca.SX) -> ca.SX:
        """The frame's level part."""
        return ca.sparsify(
            self._kinematics(x[self.axis_pos])[1][: self.sway_count, : self.sway_count]
        )

    def lean(self, x: ca.SX, pendulum: ca.SX) -> ca.SX:
        """The angles at which the load hangs in the wind, and swings out while the axes keep their
        speeds."""
        push = self.turn(x).T @ pendulum[1 : 1 + self.sway_count]
        push -= self.pivot_acceleration(x, ca.SX.zeros(self.axis_count))
        return ca.atan(push / ca.vertcat(GRAVITY, ca.hypot(GRAVITY, push))[:-1])

    def coupling(self, q: ca.SX) -> ca.SX:
        """H, by which the travel axes move the pivot along each angle.

        Linearised about rest, the swing is L angles'' = -g angles - H travel''.
        """
        return self._kinematics(q)[2]

    def coupling_at(self, q: Array) -> Array:
        self._coupling.inputs[0][:] = q
        self._coupling.evaluate()
        return self._coupling.outputs[0].reshape(self.sway_count, -1).copy()

    def pivot_acceleration(self, x: ca.SX, u: ca.SX) -> ca.SX:
        """Along each angle."""
        return self._carrier(x, u)[2][: self.sway_count]

    def most_pivot_acceleration(self, places: Array, max_vel: Array, max_acc: Array) -> Array:
        """Along each angle, at any of the `places` and within these limits."""
        x, u = ca.SX.sym("x", self.size), ca.SX.sym("u", self.axis_count)
        function = ca.Function("pivot_acceleration", [x, u], [self.pivot_acceleration(x, u)])
        signs = np.array(list(itertools.product((-1.0, 1.0), repeat=2 * self.sway_count)))
        states = np.zeros((len(places), len(signs), self.size))
        states[..., self.axis_pos] = places[:, None]
        states[..., self.travel_vel] = signs[:, : self.sway_count] * max_vel[:-1]
        controls = np.pad(signs[:, self.sway_count :] * max_acc[:-1], ((0, 0), (0, 1)))
        found = function(states.reshape(-1, self.size).T, np.tile(controls, (len(places), 1)).T)
        return np.asarray(np.abs(np.array(found)).max(axis=1))

    def load(self, x: ca.SX) -> ca.SX:
        """Its (x, y, z)."""
        pivot, frame, _ = self._kinematics(x[self.axis_pos])
        return pivot + x[self.rope] * (frame @ self._directions(x)[0])

    def load_at(self, x: Array) -> list[float]:
        self._load.inputs[0][:] = x[: self.plain.size]
        self._load.evaluate()
        return list(self._load.outputs[0].tolist())

    def pose(self, x: ca.SX, rope_margin: ca.SX | float = 0.0) -> ca.SX:
        """The rope's ends as obstacles see them: the pivot, and the load.

        Only in space does the pivot have a height. And only there can the rope pass by an edge, and
        so need a margin of its own.
        """
        level, pivot = list(range(self.sway_count)), self._kinematics(x[self.axis_pos])[0]
        ends = pivot[self.pose_pivot], self.load(x)[[*level, 2]]
        return ca.vertcat(*ends, rope_margin)[: self.pose_size]

    def pose_velocity(self, x: ca.SX) -> ca.SX:
        at = ca.SX.sym("x", self.size)
        return ca.substitute(ca.jtimes(self.pose(at), at[self.positions], at[self.speeds]), at, x)

    def driven(self, x: ca.SX, u: ca.SX, time: ca.SX) -> ca.SX:
        """`x` with its axes carried on by `time`. That is exact: they are quadratic in time."""
        later = ca.SX(x)
        later[self.axis_pos] = x[self.axis_pos] + time * (x[self.axis_vel] + time / 2 * u)
        later[self.axis_vel] = x[self.axis_vel] + time * u
        return later

    def with_swing(self, x: ca.SX, swing: ca.SX) -> ca.SX:
        swung = ca.SX(x)
        swung[self.swing] = swing
        return swung

    def rk4_step(self, x: ca.SX, u: ca.SX, dt: ca.SX, pendulum: ca.SX) -> ca.SX:
        """One Runge-Kutta step of the swing, under the exact motion of the axes."""

        def slope(axes: ca.SX, swing: ca.SX) -> ca.SX:
            return self.derivative(self.with_swing(axes, swing), u, pendulum)[self.swing]

        middle, end, swing = self.driven(x, u, dt / 2), self.driven(x, u, dt), x[self.swing]
        k1 = slope(x, swing)
        k2 = slope(middle, swing + dt / 2 * k1)
        k3 = slope(middle, swing + dt / 2 * k2)
        k4 = slope(end, swing + dt * k3)
        return self.with_swing(end, swing + dt / 6 * (k1 + 2 * (k2 + k3) + k4))

    def integrate(self, x: ca.SX, u: ca.SX, duration: ca.SX, steps: int, pendulum: ca.SX) -> ca.SX:
        for _ in range(steps):
            x = self.rk4_step(x, u, duration / steps, pendulum)
        return x

    def _directions(self, x: ca.SX) -> tuple[ca.SX, ca.SX]:
        """In the frame: d, and a column e for each angle."""
        angle, side = ca.vertsplit(ca.vertcat(x[self.angles], 0))[:2]
        sin, cos, side_sin, side_cos = ca.sin(angle), ca.cos(angle), ca.sin(side), ca.cos(side)
        across = ca.blockcat([[cos, -sin * side_sin], [0, side_cos], [sin, cos * side_sin]])
        return ca.vertcat(sin * side_cos, side_sin, -cos * side_cos), across[:, : self.sway_count]

    def _carrier(self, x: ca.SX, u: ca.SX) -> list[ca.SX]:
        """In the frame: w, w' and a."""
        q, speeds, accelerations = (ca.SX.sym(name, self.axis_count) for name in "qvu")
        motion = ca.vertcat(q, speeds)

        def rate(of: ca.SX) -> ca.SX:
            change = ca.jacobian(ca.vec(of), motion) @ ca.vertcat(speeds, accelerations)
            return ca.densify(ca.reshape(change, of.shape))

        pivot, frame, _ = self._kinematics(q)
        spin = frame.T @ rate(frame)
        turning = ca.vertcat(spin[2, 1], spin[0, 2], spin[1, 0])
        found = [turning, rate(turning), frame.T @ rate(rate(pivot))]
        actual = [x[self.axis_pos], x[self.axis_vel], u]
        return list(ca.substitute(found, [q, speeds, accelerations], actual))
