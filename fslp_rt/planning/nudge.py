"""A small correction in three short steps of the cart, which also cancel the sway.

Feedback would creep up on the place at speeds that a drive with a dead band ignores. A step can
be made as quick as that drive needs, however short it is.
"""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from fslp_rt.config.schema import Pair
from fslp_rt.machine.limits import Limits
from fslp_rt.machine.pendulum import Pendulum
from fslp_rt.machine.planar import ANGLE, ANGLE_VEL, CART, CART_VEL, ROPE
from fslp_rt.planning.pulses import Pulses
from fslp_rt.values import Array

# Radians of swing from one step to the next. Closer ones must be larger, and may not fit.
_SPACINGS = (0.7, 0.85, 1.0, 1.25, 1.6, 2.1)
# A step takes this many radians, unless the limits make it longer or the dead band shorter.
_USUAL_WIDTH = 0.5
# A step peaks at this many times the dead band, and so loses at most a ninth of its length there.
_OVER_THE_BAND = 3.0
_ROUNDS = 3


class Nudge(Pulses):
    def __init__(
        self, x: Array, place: Pair, limits: Limits, pendulum: Pendulum, bands: Sequence[float]
    ) -> None:
        """Each drive ignores a speed below its entry in `bands`."""
        super().__init__(x, limits, pendulum)
        self._bands, self._place_rate = bands, pendulum.rate(-place[1])
        (cart, braked_at), (rope, rope_time) = self._brake(CART), self._brake(ROPE)
        self.duration = max(self._step(ROPE, rope_time, -place[1] - rope), braked_at, 1e-3)
        # The sway as a complex length, which turns clockwise. A step of the cart is taken off it.
        length, rate = x[ROPE] + pendulum.offset, self._place_rate
        sway = complex(
            length * (x[ANGLE] - pendulum.lean), (length * x[ANGLE_VEL] + x[CART_VEL]) / rate
        )
        sway -= (cart - x[CART]) * cmath.exp(1j * rate * braked_at / 3)
        for spacing in _SPACINGS:
            steps, middles, widths = self._cart_steps(
                place[0] - cart, sway, spacing / rate, braked_at
            )
            if (widths[1:] + widths[:-1]).max() <= 2 * spacing / rate:
                break
        for step, start in zip(steps.tolist(), (middles - widths / 2).tolist(), strict=True):
            self.duration = max(self.duration, self._step(CART, max(start, braked_at), step))

    def _cart_steps(
        self, distance: float, sway: complex, spacing: float, start: float
    ) -> tuple[Array, Array, Array]:
        """Their lengths, the times of their middles, and their durations."""
        rate, widths = self._place_rate, np.zeros(3)
        for _ in range(_ROUNDS):
            middles = start + widths[0] / 2 + spacing * np.arange(3.0)
            weakening = np.sinc(np.minimum(rate * widths, math.pi) / (4 * math.pi)) ** 2
            effects = weakening * np.exp(1j * rate * middles)
            rows = np.array([np.ones(3), effects.real, effects.imag])
            steps = np.linalg.solve(rows, [distance, sway.real, sway.imag]).astype(float)
            widths = np.array([self._width(CART, step) for step in steps.tolist()])
        return steps, middles, widths

    def _width(self, axis: int, step: float) -> float:
        size = abs(step)
        wanted = min(
            _USUAL_WIDTH / self._place_rate, 2 * size / (_OVER_THE_BAND * self._bands[axis] + 1e-12)
        )
        return max(
            wanted,
            2.02 * math.sqrt(size / self._max_acc[axis]),
            2 * size / self._max_vel[axis],
            1e-4,
        )

    def _step(self, axis: int, start: float, step: float) -> float:
        acceleration = 4 * abs(step) / self._width(axis, step) ** 2
        return self._trapezoid(axis, start, step, self._max_vel[axis], acceleration)
