"""Carries the estimate on to where a new plan begins, under what the plant has been sent."""

from functools import partial

import numpy as np

from fslp_rt.config import Config
from fslp_rt.control.estimation.estimator import Estimator
from fslp_rt.control.estimation.parameters import PlantParameters
from fslp_rt.control.estimation.predictor import Predictor
from fslp_rt.control.guard import Guard
from fslp_rt.control.guidance.initial_condition import InitialCondition
from fslp_rt.control.guidance.integrating import IntegratingPlant
from fslp_rt.control.guidance.smoother import Smoother
from fslp_rt.geometry.scene import Scene

# Drives that are less late than this many radians of swing follow a plan as it is.
_SLIGHT_LATENESS = 0.03


class DelayCompensation:
    def __init__(
        self, config: Config, scene: Scene, smoother: Smoother, estimator: Estimator, guard: Guard
    ) -> None:
        self._scene, self._smoother, self._estimator = scene, smoother, estimator
        self._guard, self._predictor = guard, Predictor(scene, estimator)
        self._supervision = config.supervisor

    def initial(self, start: float, time: float, parameters: PlantParameters) -> InitialCondition:
        """For a trajectory from `start`, whose new plan begins at `time`."""
        scene, smoother, estimator = self._scene, self._smoother, self._estimator
        guard = self._guard
        history, layout, gains = guard.history, scene.layout, np.array(parameters.gains)
        # The count is exact for a plant that plays `speed`, and for any that was left to brake.
        is_exact = history.plays_speed or not any(estimator.counted)
        as_counted = is_exact and self._supervision.enabled  # Or no count is kept.
        lead_in, x = self._predictor.predict(history, start, time, parameters, as_counted)
        if self._supervision.enabled:
            setpoints = np.array(self._predictor.counted)
        else:
            setpoints = (x if lead_in is None else lead_in.x[0])[layout.axis_vel] / gains
        is_late = parameters.lateness * scene.pendulum.rate(x.item(layout.rope)) > _SLIGHT_LATENESS
        outlook = partial(self._predictor.outlook, time) if is_late or parameters.length else None
        past, before, unsmoothed = None, None, x
        if smoother.window:
            past = history.unsmoothed_before(time)
            before = np.array(history.piece_at(start - smoother.period / 2).u or 0 * gains)
            unsmoothed = smoother.unsmoothed_state(past, time, x, gains)
        known = scene, smoother, time, unsmoothed, x, setpoints, gains, parameters.bands
        rest = lead_in, outlook, past, before, estimator.resolution, estimator.least_sway
        if history.plays_speed:
            return InitialCondition(*known, *rest)
        return IntegratingPlant(*known, *rest, headroom=guard.headroom)
