"""A machine on which the work that no deadline can cut takes more than the period."""

import pytest

from fslp_rt.config import load_config
from fslp_rt.control.controller import Controller
from plant_sim.trial import run_trial


class SlowController(Controller):
    """An answer takes `step_time`, and a look at the clock a tenth of that."""

    def __init__(self, config, step_time):
        super().__init__(config)
        self.now, self.step_time = 0.0, step_time

    def clock(self):
        self.now += self.step_time / 10
        return self.now

    def step(self, measurement, budget):
        self.now += self.step_time
        self.answer = super().step(measurement, budget)
        return self.answer


@pytest.mark.parametrize("step_time", [1e-3, 4e-3])
def test_the_first_guess_is_still_improved(step_time):
    config = load_config(None, ["controller.period_ms=1", "controller.deadline_ms=0.8"])
    controller = SlowController(config, step_time)
    result = run_trial(config, clock=controller.clock, controller=controller, duration=0.4)
    assert (result.answers_late, result.infeasible) == (result.answers, 0)
    assert controller.answer.trajectory.reaches_target
    # The guess ends at 4.5 s, and the best move at 2.4 s.
    assert controller.answer.trajectory.t[-1] < 2.8
