"""A plant whose load hangs on a sling below the hook, so that the rope's angle is not the load's.

Only its angle sensor knows of the sling: the judge still sees a simple pendulum.
"""

import math

from fslp_rt.config import Config
from fslp_rt.values import Measurement
from plant_sim.physics import GRAVITY
from plant_sim.plant import Plant

HOOK_SHARE = 0.1
"""Of the mass."""


class SlungPlant(Plant):
    def __init__(self, config: Config, sling: float) -> None:
        super().__init__(config, once=True)
        self._sling, self._angles, self._rates = sling, [0.0, 0.0], [0.0, 0.0]
        self._last, judge_record = (0.0, *self.crane.state), self.judge.record

        def record(sample: tuple[float, ...]) -> None:
            judge_record(sample)
            self._swing_to(sample)

        self.judge.record = record

    def measure(self) -> Measurement:
        simple = cart, rope, _, cart_vel, rope_vel, _ = self.crane.state
        self.crane.state = cart, rope, self._angles[0], cart_vel, rope_vel, self._rates[0]
        measurement = super().measure()
        self.crane.state = simple
        return measurement

    def _swing_to(self, sample: tuple[float, ...]) -> None:
        (time, _, rope, _, cart_vel, rope_vel, _), last = sample, self._last
        if (step := time - last[0]) < 1e-6:
            return
        self._last, upper = sample, max(rope - (1 - HOOK_SHARE) * self._sling, 0.05 * rope)
        cart_acc, rope_acc = (cart_vel - last[4]) / step, (rope_vel - last[5]) / step
        (first, second), (first_rate, second_rate) = self._angles, self._rates
        cos, sin = math.cos(second - first), math.sin(second - first)
        # The hook's acceleration along the rope is known, which gives the sling's tension.
        along = rope_acc - upper * first_rate**2 + cart_acc * math.sin(first)
        along -= GRAVITY * math.cos(first)
        load = 1 - HOOK_SHARE
        tension = (self._sling * second_rate**2 - along * cos) / (1 / load + sin**2 / HOOK_SHARE)
        across = tension * sin / HOOK_SHARE
        first_acc = across - GRAVITY * math.sin(first) - cart_acc * math.cos(first)
        first_acc = (first_acc - 2 * rope_vel * first_rate) / upper
        second_acc = (along * sin - across * cos) / self._sling
        self._rates = [first_rate + step * first_acc, second_rate + step * second_acc]
        self._angles = [first + step * self._rates[0], second + step * self._rates[1]]
