"""Predicts the state from which a plan starts, from the estimate and what has been sent."""

import math
from collections.abc import Sequence

import numpy as np

from fslp_rt.control.estimation.estimator import Estimator
from fslp_rt.control.estimation.parameters import PlantParameters
from fslp_rt.control.estimation.predicted_sway import Moment
from fslp_rt.control.guidance.mismatch import Outlook
from fslp_rt.control.link.history import History
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.motion import Motion
from fslp_rt.machine.pendulum import MEMBERS
from fslp_rt.values import Array


class Predictor:
    def __init__(self, scene: Scene, estimator: Estimator) -> None:
        self._scene, self._estimator, self._propagator = scene, estimator, estimator.propagator
        self._at, self._mean, _ = estimator.belief
        self._advance = estimator.propagator.advance
        self.counted = estimator.counted
        """The setpoints at the `start` of the last prediction."""

    def predict(
        self,
        history: History,
        start: float,
        end: float,
        flaws: PlantParameters | None = None,
        as_counted: bool = False,
    ) -> tuple[Motion | None, Array]:
        """What the plant will be asked from `start` to `end`, if that is any time, and its lag-free
        state then. The crane is taken to have the `flaws` that plans rely on, and with
        `as_counted` the setpoints that were counted, in place of those that were estimated."""
        estimator, propagator, state = self._estimator, self._propagator, self._advance.inputs[0]
        state[:] = self._mean if flaws is None else estimator.given(flaws)
        if as_counted:
            state[self._at.setpoints] = estimator.counted
        propagator.rewind(estimator.counted)
        path = [
            (time, state[self._at.true].copy())
            for time, _, _ in propagator.steps(self._advance, history, estimator.time or 0.0, start)
        ]
        self.counted = propagator.counted
        t, x, u = [start], [self._planners_state(state, path)], []
        state[self._at.bands] = 0.0  # Plans know of none.
        for time, control, _ in propagator.steps(self._advance, history, start, end):
            t.append(time)
            path.append((time, state[self._at.true].copy()))
            x.append(self._planners_state(state, path))
            u.append(control)
        if not math.isfinite(sum(x[-1].tolist())):
            return None, self._scene.pendulum.widened(estimator.x)
        return Motion(np.array(t), np.array(x), np.array(u)) if u else None, x[-1]

    def outlook(self, end: float) -> Outlook:
        """For the `end` of the last prediction."""
        return Outlook(
            self._advance.inputs[0].copy(),
            self._propagator.ramps.recent(end, self._scene.pendulum.size),
        )

    def _planners_state(self, state: Array, path: Sequence[Moment]) -> Array:
        """At the end of `path`. Without a sensor it is an ensemble's."""
        if (sway := self._estimator.sway) is None:
            return self._propagator.without_lag(state)
        member, swing, states = state.copy(), self._scene.layout.swing, []
        for share, ahead in zip(MEMBERS, sway.ahead(path), strict=True):
            member[swing], member[self._at.length] = ahead, share * self._scene.pendulum.spread
            states.append(self._propagator.without_lag(member))
        return np.concatenate([states[0], *(each[swing] for each in states[1:])])
