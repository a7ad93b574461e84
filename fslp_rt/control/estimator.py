"""Estimates the crane's state from noisy or partial measurements, and predicts it."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fslp_rt.config.control import EstimatorConfig
from fslp_rt.control import kalman
from fslp_rt.control.history import History
from fslp_rt.control.kalman import Belief, Found, Memory, Reading, Settings, Step
from fslp_rt.crane.course import SHORTEST_INTERVAL, Course
from fslp_rt.crane.scene import Scene, swing_rate
from fslp_rt.crane.state import (
    ANGLE,
    ANGLE_VEL,
    AXIS_COUNT,
    AXIS_POS,
    AXIS_VEL,
    ROPE,
    STATE_SIZE,
    in_state_order,
)
from fslp_rt.native.functions import BufferedFunction, compile_once
from fslp_rt.values import Array

_PHASE_STEP = 0.06 * kalman.STEPS
_LAG_SPREAD = 0.015
# Past this many standard deviations of surprise, the filter starts again from the measurement.
_RESTART = 50.0
_LONGEST_GAP = 2.0
_WILDEST_SPEED = 20.0
# The model diverges when wild readings have taken the rope through zero.
_DIVERGED = 1e9


class Forecast(NamedTuple):
    """What the filter makes of a reading before believing it, for each entry of the state."""

    expected: list[float]
    surprise: list[float]
    """The reading's distance from that, in standard deviations."""
    noise: list[float]


def assumed_noise(settings: EstimatorConfig) -> list[float]:
    """The standard deviation of each entry of a measurement."""
    return in_state_order(
        cart=settings.position_noise,
        rope=settings.position_noise,
        angle=settings.angle_noise,
        cart_vel=settings.velocity_noise,
        rope_vel=settings.velocity_noise,
        angle_vel=settings.angle_vel_noise,
    )


class Estimator:
    def __init__(self, scene: Scene, settings: EstimatorConfig, compile: bool = True) -> None:
        functions, self.compiled = compile_once(kalman.functions, compile)
        self._predict, self._correct = (BufferedFunction(function) for function in functions)
        self._predict.inputs[1][Step.MAX_VEL] = scene.max_vel
        self._max_vel, self._max_acc = scene.max_vel, scene.max_acc.tolist()
        self._assumed_variances = np.square(assumed_noise(settings))
        self._belief, self._memory = np.zeros(Belief.SIZE), self._correct.inputs[1]
        self.jitter = self._memory[Memory.JITTER]
        """The mean square of the recent corrections to each entry of the state."""
        self._least, self._most = _believable(scene)
        fixed = self._correct.inputs[3]
        fixed[Settings.VARIANCES], fixed[Settings.MAX_VEL] = self._assumed_variances, scene.max_vel
        fixed[Settings.LEAST], fixed[Settings.MOST] = self._least, self._most
        self._first_lag = settings.drive_lag_ms / 1e3
        self.reset()

    def reset(self, moving: bool = False) -> None:
        """Unless it may be `moving`, a crane that has had no trajectory is most likely at rest."""
        self._likely_speed = 1.0 if moving else 0.1
        self._belief[Belief.LAG] = self._first_lag
        self._memory[:] = 0.0
        self.time: float | None = None
        self.x = np.zeros(STATE_SIZE)
        """The true state at `time`."""

    @property
    def lag_free(self) -> Array:
        """The state that drives without lag would have by now."""
        return self._belief[Belief.LAG_FREE].copy()

    def forecast(self, time: float, reading: Sequence[float], history: History) -> Forecast | None:
        """Call before `correct`. None if there is no recent estimate to go on."""
        gap, correct = math.inf if self.time is None else time - self.time, self._correct
        self._has_forecast = 0 <= gap <= _LONGEST_GAP
        if not self._has_forecast:
            return None
        for _ in self._advance(history, time):
            pass
        correct.inputs[0][:] = self._predict.inputs[0]
        correct.inputs[2][Reading.GAP] = gap
        found = self._try(reading)
        self._has_forecast = sum(map(abs, found[Found.EXPECTED])) < _DIVERGED  # False for NaN
        if not self._has_forecast:
            return None
        return Forecast(found[Found.EXPECTED], found[Found.SURPRISE], found[Found.NOISE])

    def correct(self, time: float, reading: Sequence[float]) -> None:
        """Believe `reading`, in which NaN stands for what is not measured or not believed."""
        self.time = time
        if not self._has_forecast:
            self.restart(np.array(reading))
            return
        found = self._found if reading is self._tried else self._try(reading)
        if max(found[Found.SURPRISE]) < _RESTART and math.isfinite(sum(found)):
            self._belief[:], self._memory[:] = self._correct.outputs[:2]
            self.x = np.array(found[Found.CORRECTED])
        else:
            self.restart(np.array(reading), np.nan_to_num(found[Found.EXPECTED]))

    def _try(self, reading: Sequence[float]) -> list[float]:
        self._correct.inputs[2][Reading.STATE] = self._tried = reading
        self._correct.evaluate()
        self._found: list[float] = self._correct.outputs[2].tolist()
        return self._found

    def predict(self, history: History, start: float, end: float) -> tuple[Course | None, Array]:
        """What the plant will do from `start` to `end`, if that is any time, and its state then."""
        state = self._predict.inputs[0]
        for _ in self._advance(history, start):
            pass
        t, x, u = [start], [state[Belief.LAG_FREE].copy()], []
        for time, control in self._advance(history, end, resume_at=start):
            t.append(time)
            x.append(state[Belief.LAG_FREE].copy())
            u.append(control)
        if not math.isfinite(sum(x[-1].tolist())):
            return None, self.x
        return Course(np.array(t), np.array(x), np.array(u)) if u else None, x[-1]

    def _advance(
        self, history: History, end: float, resume_at: float | None = None
    ) -> Iterator[tuple[float, Sequence[float]]]:
        """Carry the estimate to `end` in the prediction's input buffers; yield each step."""
        predict = self._predict
        state, inputs = predict.inputs
        if resume_at is None:
            state[:] = self._belief
        time = (self.time or 0.0) if resume_at is None else resume_at
        while time < end - SHORTEST_INTERVAL:
            piece = history.piece_at(time)
            until = min(end, piece.end, time + _PHASE_STEP / swing_rate(state.item(ROPE)))
            u, doubt = piece.u, piece.doubt
            if u is None:
                u, stop = self._braking(state)
                # The plant may still be following an earlier controller.
                until, doubt = min(until, time + stop), [abs(each) for each in u]
            until = end if until > end - SHORTEST_INTERVAL else until
            inputs[Step.CONTROL], inputs[Step.DOUBT], inputs[Step.DURATION] = u, doubt, until - time
            predict.evaluate()
            state[:] = predict.outputs[0]
            time = until
            yield time, u

    def _braking(self, state: Array) -> tuple[Sequence[float], float]:
        """The controls of a plant without a trajectory, and how long they last."""
        u, lasts = [0.0] * AXIS_COUNT, math.inf
        for axis, speed in enumerate(state[AXIS_VEL].tolist()):
            if abs(speed) > 2 * SHORTEST_INTERVAL * self._max_acc[axis]:
                u[axis] = -math.copysign(self._max_acc[axis], speed)
                lasts = min(lasts, abs(speed) / self._max_acc[axis])
        return u, lasts

    def restart(self, reading: Array, otherwise: Array | float = 0.0) -> None:
        """Start afresh from `reading`, and from `otherwise` where that is NaN."""
        present = np.isfinite(reading)
        self.x = np.clip(np.where(present, reading, otherwise), self._least, self._most)
        unknown = np.ones(STATE_SIZE)
        unknown[AXIS_VEL] = self._likely_speed * self._max_vel
        unknown[ANGLE_VEL] = self._likely_speed * (0.3 * swing_rate(self.x[ROPE]))
        self._likely_speed = 0.1
        variances = np.zeros(Belief.ORDER)
        variances[Belief.LAG_FREE] = np.where(present, self._assumed_variances, unknown**2)
        variances[Belief.LAG] = _LAG_SPREAD**2
        belief = self._belief
        belief[Belief.LAG_FREE], belief[Belief.DRIVE_ACC] = self.x, 0.0
        belief[Belief.COVARIANCE] = np.diag(variances).ravel()


def _believable(scene: Scene) -> tuple[Array, Array]:
    """The least and the most that is believed of each entry of the state.

    Far past any limit the answer is the same, "brake and come back", so the numbers are capped
    where the arithmetic and the time that it takes are still sound.
    """
    beyond, most = 3 * (scene.highest - scene.lowest), np.empty(STATE_SIZE)
    most[AXIS_POS], most[AXIS_VEL] = scene.highest + beyond, _WILDEST_SPEED * scene.max_vel
    most[ANGLE], most[ANGLE_VEL] = math.pi, 100.0
    least = -most
    least[AXIS_POS] = scene.lowest - beyond
    least[ROPE] = scene.lowest[ROPE] / 2
    return least, most
