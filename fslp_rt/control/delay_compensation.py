"""Hands the planner what the estimator and the guard know, in the form that it plans with."""

from dataclasses import replace

import numpy as np

from fslp_rt.config import Config
from fslp_rt.control.estimation.estimator import Estimator
from fslp_rt.control.estimation.parameters import PlantParameters
from fslp_rt.control.guard import Guard
from fslp_rt.control.guidance.back_off import BackOff
from fslp_rt.control.guidance.initial_condition import InitialCondition
from fslp_rt.control.guidance.planner import Planner
from fslp_rt.machine.planar import AXIS_COUNT, AXIS_VEL, ROPE
from fslp_rt.values import Array

# Drives that are less late than this many radians of swing follow a plan as it is.
_SLIGHT_LATENESS = 0.03


class DelayCompensation:
    def __init__(
        self, config: Config, estimator: Estimator, guard: Guard, planner: Planner
    ) -> None:
        self._config, self._estimator, self._guard, self._planner = (
            config,
            estimator,
            guard,
            planner,
        )
        self._period = config.controller.period_ms / 1e3
        self.forget()

    def forget(self) -> None:
        self._flaws = PlantParameters.ideal(AXIS_COUNT)

    def for_answer(self, start: float) -> tuple[float, Array, InitialCondition]:
        """For a trajectory from `start`: when its plan begins, from what state, and its initial condition."""
        estimator, guard, planner = self._estimator, self._guard, self._planner
        self._flaws = flaws = self._flaws.updated(*estimator.belief)
        rope, commitment = estimator.x.item(ROPE), guard.commitment
        back_off = BackOff.needed(
            self._config,
            planner.scene.crane,
            rope,
            planner.target,
            estimator.noise,
            flaws,
            commitment,
        )
        planner.adapt(back_off, flaws, estimator.lean)
        x, initial = self.initial(start, start + commitment)
        planner.allow_for(initial.surplus, guard.headroom, x[AXIS_VEL])
        return start + commitment, x, initial

    def initial(self, start: float, plan_start: float) -> tuple[Array, InitialCondition]:
        """The state to plan from, and how a trajectory leads up to it."""
        estimator, history, flaws = self._estimator, self._guard.history, self._flaws
        scene, smoother, gains = self._planner.scene, self._planner.smoother, np.array(flaws.gains)
        plays_speed = history.plays_speed
        exact = plays_speed and self._config.supervisor.enabled  # Without it, no count is kept.
        lead_in, x = estimator.predict(history, start, plan_start, flaws, exact)
        speeds = (x if lead_in is None else lead_in.x[0])[AXIS_VEL]
        setpoints = self._guard.setpoints_at(start, otherwise=speeds / gains)
        is_late = flaws.lateness * scene.pendulum.rate(x.item(ROPE)) > _SLIGHT_LATENESS
        outlook = estimator.outlook(plan_start) if is_late or flaws.length else None
        initial = InitialCondition(
            scene, smoother, self._period, x, setpoints, gains, plays_speed, lead_in, outlook
        )
        if not smoother.window:
            return x, initial
        past = history.unsmoothed_before(plan_start)
        before = np.array(history.piece_at(start - self._period / 2).u or [0.0] * AXIS_COUNT)
        x = smoother.unsmoothed_state(past, plan_start, x, gains)
        return x, replace(initial, past=past, before=before)
