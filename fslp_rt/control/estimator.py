"""Estimates the crane's state from noisy or partial measurements, and predicts it."""

import math
from collections.abc import Iterator

import numpy as np

from fslp_rt.config.control import EstimatorConfig
from fslp_rt.control import kalman
from fslp_rt.control.history import History
from fslp_rt.crane.course import SHORTEST_INTERVAL, Course
from fslp_rt.crane.scene import Scene, swing_rate
from fslp_rt.solver.functions import BufferedFunction, compile_once
from fslp_rt.values import Array, Measurement

_PHASE_STEP = 0.06 * kalman.STEPS
_LAG_SPREAD = 0.015
# An innovation past this many standard deviations is an event, such as a gust, and not noise.
_JUMP = 5.5
# Past this many, the filter starts again from the measurement.
_RESTART = 50.0
_LONGEST_GAP = 2.0
_WILDEST_SPEED = 20.0
_MEMORY = 0.05


class Estimator:
    def __init__(self, scene: Scene, settings: EstimatorConfig, compile: bool = True) -> None:
        functions, self.compiled = compile_once(kalman.functions, compile)
        self._predict, self._correct = (BufferedFunction(function) for function in functions)
        self._predict.inputs[2][5:] = scene.max_vel
        self._max_vel, self._max_acc = scene.max_vel.tolist(), scene.max_acc.tolist()
        position, speed = settings.position_noise, settings.velocity_noise
        deviations = [position, position, settings.angle_noise, speed, speed]
        self._assumed_variances = np.square([*deviations, settings.angle_vel_noise])
        self._state = np.zeros(kalman.SIZE)
        self._covariance = np.zeros(kalman.SIZE**2)
        # Far past any limit the answer is the same, "brake and come back", so the numbers are
        # capped where the arithmetic and the time that it takes are still sound.
        beyond, speeds = scene.highest - scene.lowest, _WILDEST_SPEED * scene.max_vel
        self._most = np.array([*(scene.highest + 3 * beyond), math.pi, *speeds, 100.0])
        self._least = -self._most
        self._least[:2] = scene.lowest[0] - 3 * beyond[0], scene.lowest[1] / 2
        self._first_lag = settings.drive_lag_ms / 1e3
        self.reset()

    def reset(self) -> None:
        self._state[kalman.LAG] = self._first_lag
        self.time: float | None = None
        self.x = np.zeros(6)
        """The true state at `time`."""
        self.jitter = np.zeros(6)
        """The mean square of the recent corrections to each entry of the state."""
        self._seen_variances = np.zeros(6)
        self._last_innovations = np.zeros(6)

    def update(self, measurement: Measurement, history: History) -> None:
        correct = self._correct
        measured, present = correct.inputs[2], correct.inputs[4]
        present[:] = [value is not None and math.isfinite(value) for value in measurement.x]
        measured[:] = [value if ok else 0.0 for value, ok in zip(measurement.x, present)]  # noqa: B905
        np.minimum(np.maximum(measured, self._least, out=measured), self._most, out=measured)
        gap = math.inf if self.time is None else measurement.t - self.time
        if not (0 <= gap <= _LONGEST_GAP and self._filter(measurement.t, history, gap)):
            self._start(measured, present)
        self.time = measurement.t

    def _filter(self, time: float, history: History, gap: float) -> bool:
        """Predict and correct. False if the measurement has nothing to do with the prediction."""
        correct = self._correct
        for _ in self._advance(history, time):
            pass
        correct.inputs[0][:], correct.inputs[1][:] = self._predict.inputs[:2]
        np.maximum(self._assumed_variances, self._seen_variances, out=correct.inputs[3])
        correct.evaluate()

        innovations = correct.outputs[2].copy()
        surprise = innovations * innovations / correct.outputs[3]
        worst = surprise.max()
        if not worst < _RESTART**2:
            return False
        self._learn_noise(innovations)
        if worst > _JUMP**2:
            self._expect_jump(innovations, surprise > _JUMP**2, gap)
            correct.evaluate()
        else:
            change = correct.outputs[0][:6] - correct.inputs[0][:6]
            self.jitter += _MEMORY * (change * change - self.jitter)
        self._state[:], self._covariance[:] = correct.outputs[:2]
        self.x = correct.outputs[4].copy()
        return math.isfinite(self._state.sum())

    def predict(self, history: History, start: float, end: float) -> tuple[Course | None, Array]:
        """What the plant will do from `start` to `end`, if that is any time, and its state then."""
        state = self._predict.inputs[0]
        for _ in self._advance(history, start):
            pass
        t, x, u = [start], [state[:6].copy()], []
        for time, control in self._advance(history, end, resume_at=start):
            t.append(time)
            x.append(state[:6].copy())
            u.append(control)
        if not math.isfinite(x[-1].sum()):
            return None, self.x
        return Course(np.array(t), np.array(x), np.array(u)) if u else None, x[-1]

    def _advance(
        self, history: History, end: float, resume_at: float | None = None
    ) -> Iterator[tuple[float, tuple[float, float]]]:
        """Carry the estimate to `end` in the prediction's input buffers; yield each step."""
        predict = self._predict
        state, covariance, inputs = predict.inputs
        if resume_at is None:
            state[:], covariance[:] = self._state, self._covariance
        time = (self.time or 0.0) if resume_at is None else resume_at
        while time < end - SHORTEST_INTERVAL:
            piece = history.piece_at(time)
            until = min(end, piece.end, time + _PHASE_STEP / swing_rate(state[1]))
            u, doubt = piece.u, piece.doubt
            if u is None:
                u, stop = self._braking(state)
                # The plant may still be following an earlier controller.
                until, doubt = min(until, time + stop), (abs(u[0]), abs(u[1]))
            until = end if until > end - SHORTEST_INTERVAL else until
            inputs[:5] = *u, until - time, *doubt
            predict.evaluate()
            state[:], covariance[:] = predict.outputs
            time = until
            yield time, u

    def _braking(self, state: Array) -> tuple[tuple[float, float], float]:
        """The controls of a plant without a trajectory, and how long they last."""
        u, lasts = [0.0, 0.0], math.inf
        for axis, speed in enumerate(state[3:5].tolist()):
            if abs(speed) > 2 * SHORTEST_INTERVAL * self._max_acc[axis]:
                u[axis] = -math.copysign(self._max_acc[axis], speed)
                lasts = min(lasts, abs(speed) / self._max_acc[axis])
        return (u[0], u[1]), lasts

    def _start(self, measured: Array, present: Array) -> None:
        self.x, lag = measured.copy(), self._state[kalman.LAG]
        self._state[:] = *measured, 0.0, 0.0, lag if math.isfinite(lag) else self._first_lag
        # A crane that has had no trajectory is most likely close to rest.
        unknown = (0.1 * self._speed_scales(measured[1])) ** 2
        variances = np.where(present, self._assumed_variances, [1.0, 1.0, 1.0, *unknown])
        self._covariance[:] = np.diag([*variances, 0.0, 0.0, _LAG_SPREAD**2]).ravel()

    def _speed_scales(self, rope: float) -> Array:
        return np.array([*self._max_vel, 0.3 * swing_rate(rope)])

    def _learn_noise(self, innovations: Array) -> None:
        """Notice sensors that are noisier than configured.

        Differences of innovations ignore a slow model error, and the cap ignores a single event.
        """
        roughness = np.minimum(
            (innovations - self._last_innovations) ** 2 / 2, 9 * self._correct.inputs[3]
        )
        self._seen_variances += _MEMORY * (roughness - self._seen_variances)
        self._last_innovations = innovations

    def _expect_jump(self, innovations: Array, surprising: np.ndarray, gap: float) -> None:
        """Widen the covariance of each surprised axis, so that the estimate follows at once."""
        present, widening = self._correct.inputs[4], 100 * innovations**2
        implied = np.minimum(np.abs(innovations[:3]) / (gap + 1e-9), self._speed_scales(self.x[1]))
        widening[:3] = np.where(present[3:], widening[:3], innovations[:3] ** 2)
        widening[3:] = np.where(present[3:], widening[3:], implied**2)
        axes = np.tile(surprising[:3] | surprising[3:], 2)
        self._correct.inputs[1][:: kalman.SIZE + 1][:6] += axes * widening
