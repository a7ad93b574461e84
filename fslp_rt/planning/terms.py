"""What stays the same in the time-optimal problem for one goal: bounds, costs and scales."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fslp_rt.geometry.scene import ROUND_OFF_ROOM, Scene, rest_state, under_cart
from fslp_rt.machine.motion import Motion
from fslp_rt.machine.planar import (
    ANGLE,
    AXIS_POS,
    AXIS_VEL,
    CART,
    CART_VEL,
    ROPE,
    STATE_SIZE,
    SWING,
    in_state_order,
)
from fslp_rt.planning.goal import Goal
from fslp_rt.planning.layout import (
    DURATION,
    END_ROWS,
    Grid,
    Rows,
    Shape,
    Stage,
    Tail,
    interval_rows_of,
    split_variables,
)
from fslp_rt.planning.relaxation import RAMP_PHASE, Relaxation
from fslp_rt.values import Array

# A slack costs this many times what it would take to make up for it at full speed. Much more lets
# T run away on hard cases; much less lets the optimiser buy time with slack.
_PENALTY = 12.0
# A short move's time grows as if it went this many times its length in a radian of swing.
_SHORT_MOVE_SPEED = 12.0
# A stop that ends a metre further on costs this share of the time that a metre takes at top speed.
_COST_OF_GOING_ON = 0.5


class Terms:
    """They come from the crane's size, so the same options of the solver fit any crane."""

    def __init__(self, scene: Scene, shape: Shape, goal: Goal, motion: Motion) -> None:
        """`motion` gives the move's scales."""
        self.goal, self._scene, self._shape, limits = goal, scene, shape, goal.limits
        rope = max(float(motion.x[:, ROPE].mean()), scene.crane.rope_range[0])
        rate = scene.pendulum.rate(rope)
        self.ramp_time = RAMP_PHASE / rate

        top = np.full(STATE_SIZE, math.inf)
        top[AXIS_VEL] = limits.max_vel
        self.ubx = self._per_variable(state=top, control=limits.max_acc, duration=math.inf)
        self.lbx = -self.ubx
        self.lbx[DURATION] = 0.05 / rate
        self.lbg, self.ubg = self._row_bounds()
        self.stop_slack = None if goal.target else self._bound_stop(motion.x[0])
        """The variable by which a stop goes further than braking would."""
        self.relaxation = Relaxation(scene, goal, shape, motion, rate, (self.lbg, self.ubg))
        grids, constants = (
            np.zeros(Grid.SIZE * shape.intervals),
            [scene.crane.load_radius, *scene.pendulum.packed],
        )
        self.parameters = np.concatenate([grids, constants, self._cost(motion.x[0], rope, rate)])

        angle = min(0.5, 4 * goal.max_angle)
        sizes = in_state_order(
            cart=0.55 * rope,
            rope=0.55 * rope,
            angle=angle,
            cart_vel=5 * limits.max_vel[CART],
            rope_vel=5 * limits.max_vel[ROPE],
            angle_vel=2.4 * rate * angle,
        )
        self.scale = self._per_variable(sizes, 4 * limits.max_acc, 1, 0.1 * np.array(sizes))
        # The trust region covers the speeds and T, from which everything else follows.
        self.trusted = self._per_variable(state=np.isfinite(top), duration=1) > 0

    def _cost(self, x: Array, rope: float, rate: float) -> Array:
        target, max_vel = self.goal.target, self.goal.limits.max_vel
        speed = min(max_vel.tolist())
        if target is not None:  # A very short move never gets near full speed.
            way = max(math.dist(under_cart(x), target), self._scene.rest.distance / 10)
            speed = min(speed, _SHORT_MOVE_SPEED * rate * way)
        metres = in_state_order(
            cart=1, rope=1, angle=rope, cart_vel=1 / rate, rope_vel=1 / rate, angle_vel=rope / rate
        )
        cost = self._per_variable(duration=1, slack=_PENALTY / speed * np.array(metres))
        # The last interval's slack stays for as long as the load hangs there.
        split_variables(cost)[0][-1, Stage.CLEARANCE_SLACK] *= self._shape.intervals
        if self.stop_slack is not None:
            cost[self.stop_slack] = _COST_OF_GOING_ON / max_vel[CART]
        return cost

    def _per_variable(
        self,
        state: ArrayLike = 0,
        control: ArrayLike = 0,
        duration: float = 0,
        slack: ArrayLike = 0,
    ) -> Array:
        """A number for each variable. `slack` is by entry of the state; a clearance is a length."""
        w = np.empty(Stage.SIZE * self._shape.intervals + Tail.SIZE)
        stages, tail = split_variables(w)
        stages[:, Stage.STATE] = tail[Tail.STATE] = state
        stages[:, Stage.CONTROL], tail[Tail.DURATION] = control, duration
        tail[Tail.SHORTFALL] = tail[Tail.OVERSHOOT] = slack
        stages[:, Stage.CLEARANCE_SLACK] = tail[Tail.SHORTFALL][CART]
        stages[:, Stage.ANGLE_SLACK] = tail[Tail.SHORTFALL][ANGLE]
        return w

    def _row_bounds(self) -> tuple[Array, Array]:
        goal, shape, pendulum = self.goal, self._shape, self._scene.pendulum
        lbg, ubg = np.zeros((2, shape.stage_rows * shape.intervals + STATE_SIZE))
        low, high = (interval_rows_of(each, shape) for each in (lbg, ubg))
        low[:, Rows.RANGES], high[:, Rows.RANGES] = goal.lowest, goal.highest
        high[:, Rows.ANGLE] = high[:, Rows.CLEARANCES] = math.inf
        least, most = lbg[END_ROWS], ubg[END_ROWS]
        least[:] = most[:] = rest_state(goal.target or (0.0, 0.0), pendulum.lean)
        if goal.target is None:
            least[AXIS_POS], most[AXIS_POS] = goal.lowest, goal.highest
        elif (
            min(abs(least[CART] - end) for end in self._scene.crane.cart_range) < 2 * ROUND_OFF_ROOM
        ):
            # The step that keeps the cart off the very end is not worth cancelling the sway of.
            sway = 2 * ROUND_OFF_ROOM / least[ROPE] * np.array([1.0, pendulum.rate(least[ROPE])])
            least[SWING] -= sway
            most[SWING] += sway
        return lbg, ubg

    def _bound_stop(self, x: Array) -> int | None:
        """Ask a stop to end by where braking would, if that is in range. Returns that slack."""
        goal, speed = self.goal, x.item(CART_VEL)
        braked = x.item(CART) + speed * abs(speed) / (2 * goal.limits.max_acc[CART])
        if not goal.lowest[CART] < braked < goal.highest[CART]:
            return None
        bounds, slacks = (self.ubg, Tail.OVERSHOOT) if speed > 0 else (self.lbg, Tail.SHORTFALL)
        bounds[END_ROWS][CART] = braked
        return int(slacks.start + CART - Tail.SIZE)
