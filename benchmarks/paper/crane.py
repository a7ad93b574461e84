"""The paper's crane problem: separating hyperplanes, slack at both ends, its first guess.

The controller solves another formulation, which also holds between nodes and has no start slack.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from fslp_rt.values import Array

INTERVALS = 20
LOAD_RADIUS = 0.08
SLACK_WEIGHT = 1e5
RECTANGLE = ((0.1, -2.0), (0.2, -2.0), (0.2, -0.7), (0.1, -0.7))
TWO_CORNERS = ((0.1, -2.0), (0.2, -0.7))
"""All that the authors' published runs constrain of the rectangle."""

# x = [cart, rope, angle, cart_vel, rope_vel, angle_vel], u = [cart_acc, rope_acc]
_LOWEST_STATE = (-0.1, 0.01, -0.75, -0.4, -0.25, -np.inf)
_HIGHEST_STATE = (0.6, 2.0, 0.75, 0.4, 0.25, np.inf)
_MAX_ACCELERATION = 5.0
_DURATION_RANGE = (0.5, 10.0)
_GUESS_STATE, _GUESS_CONTROL = (0.0, 0.6, 0.0, 0.0, 0.0, 0.0), (0.1, 0.0)
_GUESS_PLANE, _GUESS_DURATION = (0.0, -1.0, -0.69), 2.5

# Where each kind of variable is, a row for each node.
STATES = np.arange(6 * (INTERVALS + 1)).reshape(-1, 6)
CONTROLS = STATES.size + np.arange(2 * INTERVALS).reshape(-1, 2)
PLANES = CONTROLS.max() + 1 + np.arange(3 * INTERVALS).reshape(-1, 3)
SLACKS = PLANES.max() + 1 + np.arange(12).reshape(2, 6)
DURATION = int(SLACKS.max()) + 1
SIZE = DURATION + 1


@dataclass(frozen=True)
class Move:
    """(cart, rope) at rest."""

    start: tuple[float, float]
    end: tuple[float, float]

    def states(self) -> Array:
        return np.array([[*self.start, 0, 0, 0, 0], [*self.end, 0, 0, 0, 0]])


A_TO_B = Move((0.0, 0.9), (0.5, 0.9))


class CraneProblem:
    """`nlp` and `arguments(move)` suit both `fslp_rt.nlpsol` and `casadi.nlpsol`."""

    def __init__(
        self, corners: Sequence[tuple[float, float]], rk4_steps: int = 20, free_planes: bool = False
    ) -> None:
        """`free_planes` states the hyperplanes' bounds as rows of g, as the authors' code does."""
        self._plane_bound = np.inf if free_planes else 1.0
        self._interval = _interval(rk4_steps)
        w, ends = ca.MX.sym("w", SIZE), ca.MX.sym("ends", 6, 2)

        def columns(indices: np.ndarray) -> ca.MX:
            return ca.reshape(w[indices.ravel().tolist()], indices.shape[::-1])

        x, u, planes, slacks = map(columns, (STATES, CONTROLS, PLANES, SLACKS))
        reached = self._interval.map(INTERVALS)(x[:, :-1], u, w[DURATION] / INTERVALS)
        miss = ca.horzcat(x[:, 0], x[:, -1]) - ends
        cart, rope, angle = x[0, 1:], x[1, 1:], x[2, 1:]
        load = ca.vertcat(cart + rope * ca.sin(angle), -rope * ca.cos(angle))
        inequalities = [
            slacks - miss,
            slacks + miss,
            -ca.sum1(planes[:2, :] * load) - planes[2, :] - LOAD_RADIUS,
            ca.DM([[*corner, 1.0] for corner in corners]) @ planes,
        ]
        if free_planes:
            inequalities += [1 - planes, 1 + planes]
        g = ca.veccat(reached - x[:, 1:], *inequalities)
        f = w[DURATION] + SLACK_WEIGHT * ca.sum1(ca.vec(slacks))
        self.nlp = {"x": w, "p": ca.vec(ends), "f": f, "g": g}
        self._ubg = np.where(np.arange(g.numel()) < reached.numel(), 0.0, np.inf)

    def expand(self) -> None:
        """Restate `nlp` as one SX graph: slow to build, but its Hessian costs half as much."""
        nlp = self.nlp
        function = ca.Function("crane", [nlp["x"], nlp["p"]], [nlp["f"], nlp["g"]]).expand()
        w, ends = function.sx_in()
        f, g = function(w, ends)
        self.nlp = {"x": w, "p": ends, "f": f, "g": g}

    def arguments(self, move: Move) -> dict[str, Array]:
        lbx, ubx = np.full(SIZE, -np.inf), np.full(SIZE, np.inf)
        lbx[STATES[1:]], ubx[STATES[1:]] = _LOWEST_STATE, _HIGHEST_STATE
        lbx[CONTROLS], ubx[CONTROLS] = -_MAX_ACCELERATION, _MAX_ACCELERATION
        lbx[PLANES], ubx[PLANES] = -self._plane_bound, self._plane_bound
        lbx[SLACKS] = 0.0
        lbx[DURATION], ubx[DURATION] = _DURATION_RANGE
        bounds = {"lbx": lbx, "ubx": ubx, "lbg": np.zeros(len(self._ubg)), "ubg": self._ubg}
        return {"x0": self._first_guess(move), "p": move.states().ravel(), **bounds}

    def _first_guess(self, move: Move) -> Array:
        """A glide above the obstacle, from the wrong place to the wrong place."""
        w = np.zeros(SIZE)
        w[STATES[0]], w[CONTROLS] = _GUESS_STATE, _GUESS_CONTROL
        w[PLANES], w[DURATION] = _GUESS_PLANE, _GUESS_DURATION
        glide = self._interval.mapaccum(INTERVALS)
        w[STATES[1:]] = glide(_GUESS_STATE, _GUESS_CONTROL, _GUESS_DURATION / INTERVALS).full().T
        w[SLACKS] = np.abs(w[STATES[[0, -1]]] - move.states())
        return w


def payload_path(w: Array) -> Array:
    """The payload's (x, y) at each node."""
    cart, rope, angle = w[STATES[:, :3]].T
    return np.column_stack([cart + rope * np.sin(angle), -rope * np.cos(angle)])


def _interval(rk4_steps: int) -> ca.Function:
    start, u, duration = ca.SX.sym("x", 6), ca.SX.sym("u", 2), ca.SX.sym("duration")

    def rate(x: ca.SX) -> ca.SX:
        _, rope, angle, cart_vel, rope_vel, angle_vel = ca.vertsplit(x)
        torque = ca.cos(angle) * u[0] + 2 * rope_vel * angle_vel + 9.81 * ca.sin(angle)
        return ca.vertcat(cart_vel, rope_vel, angle_vel, u, -torque / rope)

    x, h = start, duration / rk4_steps
    for _ in range(rk4_steps):
        k1 = rate(x)
        k2 = rate(x + h / 2 * k1)
        k3 = rate(x + h / 2 * k2)
        k4 = rate(x + h * k3)
        x = x + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return ca.Function("interval", [start, u, duration], [x])
