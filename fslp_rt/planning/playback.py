"""Turns a motion's slopes into the speed setpoints that are sent with it, in generated functions.

Each takes a whole motion at once. So it is made for a number of intervals, and ignores those that
the motion does not fill.
"""

from collections.abc import Sequence
from functools import reduce

import casadi as ca

from fslp_rt.machine.crane import Crane
from fslp_rt.machine.limits import LEAST_SHARE
from fslp_rt.machine.motion import SHORTEST_INTERVAL
from fslp_rt.machine.pendulum import swing_rate
from fslp_rt.native.functions import BufferedFunction, compile_once
from fslp_rt.values import Array

# Room for a plan, and for one that is smoothed or goes on with the regulator. A longer motion runs
# on the virtual machine, which is as quick on long arrays.
_COMPILED_SIZES = 32, 256
_ROUND_OFF = 1e-12
# In radians of swing: how long a trajectory keeps a surplus, and over how long it then fades.
_KEEP_PHASE, _FADE_PHASE = 1.0, 3.0


class Playback:
    def __init__(self, crane: Crane, compile: bool) -> None:
        self._crane = crane
        self._sized = {size: _Sized(crane, size, compile) for size in _COMPILED_SIZES}

    def played(
        self, t: Array, slopes: Array, first: Array, gains: Array
    ) -> tuple[Array, Array, Array]:
        """For a plant that plays setpoints from `first` on: the times, the accelerations of drives
        with these `gains`, and the setpoints. The last interval brings those to zero, and lasts as
        long as that takes."""
        sized, count = self._holding(t, slopes, first), len(slopes)
        sized.played.inputs[-1][:] = gains
        sized.played.evaluate()
        t, u, speed = sized.played_as
        return t[: count + 1].copy(), u[:count].copy(), speed[: count + 1].copy()

    def summed(self, t: Array, slopes: Array, first: Array, rope: float) -> tuple[Array, Array]:
        """For a plant that sums the slopes: those, ended at the speed limits, and the setpoints.

        What the sum would leave at the end is the estimated error of the count. It is kept until
        the next trajectories will have come, and then fades.
        """
        sized, count = self._holding(t, slopes, first), len(slopes)
        sized.summed.inputs[-1][0] = swing_rate(rope)
        sized.summed.evaluate()
        u, speed = sized.summed_as
        return u[:count].copy(), speed[: count + 1].copy()

    def _holding(self, t: Array, slopes: Array, first: Array) -> "_Sized":
        count, size = len(slopes), _COMPILED_SIZES[0]
        while size < count:
            size *= _COMPILED_SIZES[1] // _COMPILED_SIZES[0]
        if size not in self._sized:
            self._sized[size] = _Sized(self._crane, size, compile=False)
        sized = self._sized[size]
        sized.count[0], sized.first[:] = count, first
        sized.t[: count + 1], sized.slopes[:count] = t, slopes
        return sized


class _Sized:
    """Both functions for one size, and their buffers with a row for each node or interval."""

    def __init__(self, crane: Crane, size: int, compile: bool) -> None:
        axes = crane.layout.axis_count
        (played, summed), _ = compile_once(_functions, compile, axes, size)
        self.played = BufferedFunction(played)
        self.summed = BufferedFunction(summed, shared := self.played.inputs[:-1])
        self.count, self.t, slopes, self.first, max_vel, max_acc = shared
        self.slopes, max_vel[:], max_acc[:] = slopes.reshape(-1, axes), crane.max_vel, crane.max_acc
        t, *by_axis = self.played.outputs
        self.played_as = t, *(each.reshape(-1, axes) for each in by_axis)
        self.summed_as = tuple(each.reshape(-1, axes) for each in self.summed.outputs)


class _Slopes:
    """The symbols of a motion, with a column for each node or interval."""

    def __init__(self, axes: int, size: int) -> None:
        count, self.t = ca.MX.sym("count"), ca.MX.sym("t", 1, size + 1)
        self.u = ca.MX.sym("slopes", axes, size)
        self.first, self.max_vel, self.max_acc = (ca.MX.sym("axes", axes) for _ in range(3))
        self.inputs = [count, self.t, self.u, self.first, self.max_vel, self.max_acc]
        self.to_go = count - ca.DM(range(size + 1)).T
        """At each node, how many intervals follow."""
        self.steps = ca.if_else(self.to_go[:-1] > 0, _changes(self.t), 0)
        gained = ca.if_else(self.by_axis(self.to_go[:-1] > 0), self.u * self.by_axis(self.steps), 0)
        self.sums = ca.cumsum(ca.horzcat(self.first, gained), 1)

    def by_axis(self, row: ca.MX) -> ca.MX:
        return ca.repmat(row, self.first.numel(), 1)

    def playable(self, speed: ca.MX) -> ca.MX:
        """Within the limits, and exactly zero at the end."""
        return _within(speed, self.max_vel) * self.by_axis(self.to_go > 0)


def _functions(axes: int, size: int) -> list[ca.Function]:
    return [_played(_Slopes(axes, size)), _summed(_Slopes(axes, size))]


def _played(motion: _Slopes) -> ca.Function:
    gains, speed = ca.MX.sym("gains", motion.first.numel()), motion.playable(motion.sums)
    speed = ca.if_else(ca.fabs(speed) < _ROUND_OFF, 0, speed)
    times_to_brake = ca.fabs(speed[:, :-1]) * ca.fmax(gains, 1) / motion.max_acc
    braking, t = reduce(ca.fmax, ca.vertsplit(times_to_brake)), motion.t
    is_short = (motion.to_go[1:] == 0) * (braking > motion.steps)
    t = ca.horzcat(t[0], ca.if_else(is_short, t[:-1] + braking + SHORTEST_INTERVAL, t[1:]))
    u = gains * _changes(speed) / motion.by_axis(_changes(t))
    return _function("played", [*motion.inputs, gains], [t, u, speed])


def _summed(motion: _Slopes) -> ca.Function:
    rate, t, steps = ca.MX.sym("rate"), motion.t, motion.by_axis(motion.steps)
    # A wild estimate puts a plan far from the count, and the plant does not clip what it sums.
    top = ca.fmax(motion.max_vel, ca.fabs(motion.first))
    is_past = ca.mmax(ca.fabs(motion.sums) > (1 + LEAST_SHARE) * top)
    sums = ca.if_else(is_past, _within(motion.sums, top), motion.sums)
    u = ca.if_else(is_past, _changes(sums) / steps, motion.u)

    may_fade = ca.logic_or(t >= t[0] + _KEEP_PHASE / rate, motion.to_go == 0) * (motion.to_go >= 0)
    kept_until = ca.mmin(ca.if_else(may_fade, t, ca.inf))
    faded = ca.fmin(ca.fmax((t - kept_until) * (rate / _FADE_PHASE), 0), 1)
    speed = motion.playable(sums - motion.by_axis(faded) * sums[:, -1])
    # The fade comes on top of the slopes, so each setpoint is kept within reach of the next.
    following, wanted, reach = (ca.SX.sym("axes", motion.first.numel()) for _ in range(3))
    reached = ca.fmin(ca.fmax(wanted, following - reach), following + reach)
    back = ca.Function("back", [following, wanted, reach], [reached]).mapaccum(steps.size2())
    earlier = back(speed[:, -1], speed[:, -2::-1], (steps * motion.max_acc)[:, ::-1])
    speed = ca.horzcat(earlier[:, ::-1], speed[:, -1])
    return _function("summed", [*motion.inputs, rate], [u, speed])


def _changes(nodes: ca.MX) -> ca.MX:
    return nodes[:, 1:] - nodes[:, :-1]


def _within(speed: ca.MX, top: ca.MX) -> ca.MX:
    """This also puts a number in place of NaN."""
    return ca.fmax(ca.fmin(speed, top), -top)


def _function(name: str, inputs: Sequence[ca.MX], outputs: Sequence[ca.MX]) -> ca.Function:
    return ca.Function(name, inputs, [ca.densify(each) for each in outputs])
