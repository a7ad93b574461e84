"""The controller: one sampling period as a function of measurement, command and budget."""

import math

import numpy as np

from fslp_rt.budget import Budget
from fslp_rt.config import Config
from fslp_rt.config.schema import Pair
from fslp_rt.control.estimator import Estimator
from fslp_rt.control.history import History
from fslp_rt.control.modes import Mode
from fslp_rt.control.pilot import Pilot
from fslp_rt.control.regulator import unsettled
from fslp_rt.control.reserve import Reserve
from fslp_rt.crane.scene import Scene, under_cart
from fslp_rt.crane.state import ROPE
from fslp_rt.values import Answer, Measurement

# A wild measurement can overflow a candidate; the check then rejects it.
_quietly = np.errstate(all="ignore")


class Controller:
    """Deterministic: the same calls, with budgets cut at the same points, give the same answers."""

    def __init__(self, config: Config) -> None:
        self._settings = config.controller
        self._scene = Scene(config.crane, config.obstacles)
        self._estimator = Estimator(self._scene, config.estimator, config.solver.compile)
        self._history = History()
        self.pilot = Pilot(self._scene, config, self._reserve())
        self.compiled = self._estimator.compiled and self.pilot.checker.compiled
        self._run: str | None = None
        self._seq = 0
        if config.move.target is not None:
            self.move(config.move.target)

    @property
    def target(self) -> Pair | None:
        return self.pilot.target

    def move(self, target: Pair) -> None:
        """Head for a payload position, or raise `RefusedError` and carry on as before."""
        target = float(target[0]), float(target[1])
        if target == self.target:
            return
        scene = self._scene
        scene.check_place(target, "the target")
        if self._estimator.time is not None:
            scene.check_way(under_cart(self._estimator.x), target)
        self.pilot.aim(target)

    def stop(self) -> None:
        """Come to rest without sway, as soon as that is safely possible."""
        self.pilot.stop()

    def retune(self, config: Config) -> None:
        """Adopt the keys that may change while running."""
        self._settings = config.controller
        self.pilot.optimiser.retune(config.solver)

    def reset(self) -> None:
        """Forget the plan and the estimate, and keep the target."""
        self._estimator.reset()
        self._history = History()
        self.pilot.forget()

    @_quietly
    def step(self, measurement: Measurement, budget: Budget) -> Answer:
        """Answer a measurement with a checked trajectory that starts one period after it."""
        estimator, pilot = self._estimator, self.pilot
        if measurement.run != self._run or measurement.t < (estimator.time or -math.inf):
            self._run = measurement.run
            self.reset()
        self._history.acknowledge(measurement)
        estimator.update(measurement, self._history)
        pilot.set_reserve(self._reserve())

        start, plan_start = self._start_times(measurement.t)
        lead_in, x = estimator.predict(self._history, start, plan_start)
        pilot.improve(plan_start, x, budget)
        verdict = pilot.choose(plan_start, x, lead_in, budget)
        trajectory = verdict.trajectory(pilot.target)
        self._seq += 1
        self._history.record(self._seq, measurement.t, trajectory)

        mode, target = pilot.modes.current, pilot.target
        at_target = mode is Mode.AT_TARGET
        return Answer(
            seq=self._seq,
            trajectory=trajectory,
            mode=mode.label if trajectory.feasible else "recover",
            target=target,
            estimate=estimator.x,
            arrived=at_target and target is not None and unsettled(estimator.x, target) <= 1,
            iterations=pilot.optimiser.iterations,
            stop_reason=pilot.optimiser.stop_reason,
            refusal=pilot.refusal,
        )

    @_quietly
    def prepare(self, budget: Budget) -> None:
        """Use idle time to solve for the state that the next measurement should lead to."""
        measured_at = self._estimator.time
        if not self._settings.prepare or measured_at is None or not self.pilot.has_work:
            return
        if budget.expired():
            return
        _, plan_start = self._start_times(measured_at + self._settings.period_ms / 1e3)
        _, x = self._estimator.predict(self._history, plan_start, plan_start)
        self.pilot.improve(plan_start, x, budget)

    def _start_times(self, measured_at: float) -> tuple[float, float]:
        """When a trajectory takes effect, and when it may first differ from those already sent."""
        start = measured_at + self._settings.period_ms / 1e3
        return start, start + max(self._settings.commit_ms / 1e3, self._history.lateness)

    def _reserve(self) -> Reserve:
        estimator = self._estimator
        rope = estimator.x[ROPE]
        return Reserve.needed(self._settings, self._scene.crane, estimator.jitter, rope)
