"""Carries a belief on through what the drives were asked, for the filter and for predictions."""

import math
from collections.abc import Iterator, Sequence

from fslp_rt.control.estimation.packings import Belief
from fslp_rt.control.estimation.ramps import Ramps
from fslp_rt.control.link.history import History
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.motion import SHORTEST_INTERVAL
from fslp_rt.native.functions import BufferedFunction
from fslp_rt.values import Array

_PHASE_STEP = 0.12
# For how many steps a plant that plays `speed` may be off after a trajectory that it has missed.
_CATCHING_UP = 2.0


class Propagator:
    def __init__(
        self,
        scene: Scene,
        advance: BufferedFunction,
        lag_free: BufferedFunction,
        longest_delay: float,
    ) -> None:
        self._scene, self._layout, self._at = scene, scene.layout, Belief(scene.layout.axis_count)
        self._max_acc, self._longest_delay = scene.max_acc.tolist(), longest_delay
        self._lag_free, self.advance = lag_free, advance
        """The step of the mean alone."""
        self._zeros: Sequence[float] = (0.0,) * scene.layout.axis_count
        self.counted: Sequence[float] = self._zeros
        """The setpoints at the end of the last step."""
        self.forget()

    def forget(self) -> None:
        self.ramps = Ramps(self._layout.axis_count, self._longest_delay)

    def rewind(self, counted: Sequence[float]) -> None:
        """Go back to the last measurement, when the setpoints were `counted`."""
        self.ramps.rewind()
        self.counted = counted

    def steps(
        self,
        step: BufferedFunction,
        history: History,
        time: float,
        end: float,
        unsure: Sequence[float] | None = None,
    ) -> Iterator[tuple[float, Sequence[float], Sequence[float]]]:
        """Carry what is in the input of `step` on to `end`; yield each time, control and doubt."""
        if time >= end - SHORTEST_INTERVAL:
            return
        state, inputs, _ = step.inputs
        delays, rate = state[self._at.delays].tolist(), self._scene.pendulum.rate
        first, way, _ = self.ramps.held_back(delays)
        while time < end - SHORTEST_INTERVAL:
            piece = history.piece_at(time, self.counted)
            until = min(end, piece.end, time + _PHASE_STEP / rate(state.item(self._layout.rope)))
            u, doubt = piece.u, piece.doubt
            if u is None:
                u, stop = self._braking(state)
                # The plant may still be following an earlier controller.
                until, doubt = min(until, time + stop), [abs(each) for each in u]
            until = end if until > end - SHORTEST_INTERVAL else until
            duration, doubt = (
                until - time,
                doubt if unsure is None else list(map(max, unsure, doubt)),
            )
            lasting, slip = doubt, self._zeros
            if history.plays_speed and piece.u is not None:  # Such a plant soon catches up.
                lasting, slip = self._zeros, [_CATCHING_UP * duration * each for each in doubt]
            self.ramps.extend(u, duration)
            self.counted = history.after(self.counted, piece, duration)
            last, next_way, _ = self.ramps.held_back(delays)
            mean = [(b - a) / duration for a, b in zip(way, next_way, strict=True)]
            inputs[:] = *u, *lasting, duration, *first, *mean, *last, *slip
            step.evaluate()
            state[:] = step.outputs[0]
            time, first, way = until, last, next_way
            yield time, u, doubt

    def _braking(self, state: Array) -> tuple[Sequence[float], float]:
        """The controls of a plant without a trajectory, and how long they last."""
        u, lasts = list(self._zeros), math.inf
        for axis, speed in enumerate(state[self._at.setpoints].tolist()):
            if abs(speed) > 2 * SHORTEST_INTERVAL * self._max_acc[axis]:
                u[axis] = -math.copysign(self._max_acc[axis], speed)
                lasts = min(lasts, abs(speed) / self._max_acc[axis])
        return u, lasts

    def without_lag(self, state: Array) -> Array:
        """The state that drives without lag would have at the end of the last step."""
        function = self._lag_free
        speeds, _, ways = self.ramps.held_back(state[self._at.delays].tolist())
        function.inputs[0][:] = state
        function.inputs[1][:] = speeds + ways
        function.evaluate()
        x = function.outputs[0].copy()
        for axis in self._scene.fixed_axes:  # Noise must not take it off its range.
            x[axis], x[self._layout.axis_vel][axis] = self._scene.lowest[axis], 0.0
        return x
