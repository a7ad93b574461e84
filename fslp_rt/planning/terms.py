"""What stays the same in the time-optimal problem for one goal: bounds, costs and scales."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fslp_rt.geometry.distance import FAR
from fslp_rt.geometry.scene import Scene
from fslp_rt.kinematics.interface import Place
from fslp_rt.machine.crane import ROUND_OFF_ROOM
from fslp_rt.machine.motion import Motion
from fslp_rt.planning.goal import Goal
from fslp_rt.planning.layout import Shape
from fslp_rt.planning.relaxation import RAMP_PHASE, Relaxation
from fslp_rt.values import Array

# A slack costs this many times what it would take to make up for it at full speed. Much more lets
# T run away on hard cases; much less lets the optimiser buy time with slack.
_PENALTY = 12.0
# A short move's time grows as if it went this many times its length in a radian of swing.
_SHORT_MOVE_SPEED = 12.0
# A stop that ends a metre further on costs this share of the time that a metre takes at top speed.
_COST_OF_GOING_ON = 0.5
# No move leaves every length still, and the drives would thrash to take out the last trace. So each
# member of an ensemble may end with this share of the arrival bounds, in each angle and speed.
_LEFT_TO_MEMBERS = 0.05


class Terms:
    """They come from the crane's size, so the same options of the solver fit any crane."""

    def __init__(self, scene: Scene, shape: Shape, goal: Goal, motion: Motion) -> None:
        """`motion` gives the move's scales."""
        self.goal, self._scene, self._shape, limits = goal, scene, shape, goal.limits
        model, self._metres = shape.model, scene.metres_per_entry(motion.x[0])
        rope = max(float(motion.x[:, model.rope].mean()), scene.lowest.item(model.rope))
        rate = scene.pendulum.rate(rope)
        self.ramp_time = RAMP_PHASE / rate

        top = np.full(model.size, math.inf)
        top[model.axis_vel] = limits.max_vel
        self.ubx = self._per_variable(state=top, control=limits.max_acc, duration=math.inf)
        self.lbx = -self.ubx
        self.lbx[shape.duration] = 0.05 / rate
        self.lbg, self.ubg = self._row_bounds(scene.place_of(motion.x[-1]))
        self.stop_slacks = np.array([] if goal.target else self._bound_stop(motion.x[0]), int)
        """The variables by which a stop goes further than braking would."""
        self.relaxation = Relaxation(scene, goal, shape, motion, rate, (self.lbg, self.ubg))
        grids = np.zeros((shape.intervals, shape.grid.size))
        grids[:, shape.grid.waypoint][:, -1:] = FAR  # A ball that takes in everything.
        constants = [scene.load_radius, *scene.pendulum.packed]
        cost = self._cost(motion.x[0], rope, rate)
        self.parameters = np.concatenate([grids.ravel(), constants, cost])

        angle = min(0.5, 4 * goal.max_angle)
        sizes = model.per_entry(0.55 * rope, angle, 0.0, 2.4 * rate * angle) / self._metres
        sizes[model.axis_vel] = 5 * limits.max_vel
        self.scale = self._per_variable(sizes, 4 * limits.max_acc, 1, 0.1 * sizes)
        # The trust region covers the speeds and T, from which everything else follows.
        self.trusted = self._per_variable(state=np.isfinite(top), duration=1) > 0

    def _cost(self, x: Array, rope: float, rate: float) -> Array:
        scene, shape, target = self._scene, self._shape, self.goal.target
        model, max_vel = shape.model, self.goal.limits.max_vel
        speed = min((max_vel * self._metres[model.axis_vel]).tolist())
        if target is not None:  # A very short move never gets near full speed.
            here = scene.point_under(scene.place_of(x))
            ahead = scene.point_under(target), *(ball.centre for ball in self.goal.via)
            way = max(*(math.dist(here, each) for each in ahead), scene.rest.distance / 10)
            speed = min(speed, _SHORT_MOVE_SPEED * rate * way)
        metres = model.per_entry(1, rope, 1 / rate, rope / rate) * self._metres
        cost = self._per_variable(duration=1, slack=_PENALTY / speed * metres)
        # The last interval's slack stays for as long as the load hangs there.
        shape.split(cost)[0][-1, shape.stage.clearance_slack] *= shape.intervals
        axes = (self.stop_slacks + shape.tail.size - shape.tail.shortfall.start) % model.size
        cost[self.stop_slacks] = _COST_OF_GOING_ON / max_vel[axes]
        return cost

    def _per_variable(
        self,
        state: ArrayLike = 0,
        control: ArrayLike = 0,
        duration: float = 0,
        slack: ArrayLike = 0,
    ) -> Array:
        """A number for each variable. `slack` is by entry of the state; a clearance is a length."""
        shape, model = self._shape, self._shape.model
        w = np.empty(shape.variable_count)
        stages, tail = shape.split(w)
        stages[:, shape.stage.state] = tail[shape.tail.state] = state
        stages[:, shape.stage.control], tail[shape.tail.duration] = control, duration
        tail[shape.tail.shortfall] = tail[shape.tail.overshoot] = slack
        stages[:, shape.stage.clearance_slack] = tail[shape.tail.shortfall][model.rope]
        stages[:, shape.stage.waypoint_slack] = tail[shape.tail.shortfall][model.rope]
        stages[:, shape.stage.angle_slack] = tail[shape.tail.shortfall][model.angles.start]
        return w

    def _row_bounds(self, last: Place) -> tuple[Array, Array]:
        goal, shape, scene, model = self.goal, self._shape, self._scene, self._shape.model
        lbg, ubg = np.zeros((2, shape.rows.size * shape.intervals + model.size))
        low, high = (shape.by_interval(each) for each in (lbg, ubg))
        low[:, shape.rows.ranges], high[:, shape.rows.ranges] = goal.lowest, goal.highest
        high[:, shape.rows.angle] = high[:, shape.rows.clearances] = math.inf
        high[:, shape.rows.waypoint] = math.inf
        least, most = lbg[shape.end_rows], ubg[shape.end_rows]
        least[:] = most[:] = scene.state_at(goal.target or last)
        least[model.axis_pos] = goal.target or goal.lowest
        least[model.rope_vel] = most[model.rope_vel] = goal.land.speed if goal.land else 0.0
        to_the_ends = np.abs(least[model.axis_pos] - [scene.lowest, scene.highest])
        if goal.target is None:
            most[model.axis_pos] = goal.highest
        elif to_the_ends[:, model.travel].min() < 2 * ROUND_OFF_ROOM:
            # The step that keeps an axis off the very end is not worth cancelling the sway of.
            rope = least[model.rope]
            sway = np.array(model.per_entry(0.0, 1.0, 0.0, scene.pendulum.rate(rope)))
            least -= 2 * ROUND_OFF_ROOM / rope * sway
            most += 2 * ROUND_OFF_ROOM / rope * sway
        if scene.pendulum.is_ensemble:
            angle = _LEFT_TO_MEMBERS * scene.rest.free_sway(last[-1])
            sways = angle * np.array(model.per_entry(0.0, 1.0, 0.0, scene.pendulum.rate(last[-1])))
            least -= sways
            most += sways
        return lbg, ubg

    def _bound_stop(self, x: Array) -> list[int]:
        """Ask a stop to end by where braking would, if that is in range. Returns those slacks."""
        goal, shape, found = self.goal, self._shape, []
        for axis, speed in enumerate(x[shape.model.travel_vel].tolist()):
            braked = x.item(axis) + speed * abs(speed) / (2 * goal.limits.max_acc[axis])
            if goal.lowest[axis] < braked < goal.highest[axis]:
                tail = shape.tail
                bounds, slacks = (
                    (self.ubg, tail.overshoot) if speed > 0 else (self.lbg, tail.shortfall)
                )
                bounds[shape.end_rows][axis] = braked
                found.append(slacks.start + axis - tail.size)
        return found
