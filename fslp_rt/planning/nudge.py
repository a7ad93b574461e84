"""A small correction in three short steps of each travel axis, which also cancel the sway.

Feedback would creep up on the place at speeds that a drive with a dead band ignores. A step can
be made as quick as that drive needs, however short it is.
"""

import math
from collections.abc import Sequence

import numpy as np

from fslp_rt.geometry.scene import Scene
from fslp_rt.kinematics.interface import Place
from fslp_rt.machine.limits import Limits
from fslp_rt.planning.profile import Effects, Profile, cancelling, sway_of, sways_of
from fslp_rt.values import GRAVITY, Array

# Radians of swing from one step to the next. Closer ones must be larger, and may not fit.
_SPACINGS = (0.7, 0.85, 1.0, 1.25, 1.6, 2.1)
# A step takes this many radians, unless the limits make it longer or the dead band shorter.
_USUAL_WIDTH = 0.5
# A step peaks at this many times the dead band, and so loses at most a ninth of its length there.
_OVER_THE_BAND = 3.0
_ROUNDS, _STEPS = 3, np.arange(3.0)
# An ensemble takes five steps, a quarter of a swing apart. Each is worth making as long as it
# lessens the members' sway by this share of its own length.
_PHASES, _WORTH_A_STEP = math.pi / 2 * np.arange(5.0), 0.02


class Nudge(Profile):
    def __init__(
        self,
        scene: Scene,
        x: Array,
        place: Place,
        limits: Limits,
        bands: Sequence[float],
        hurries: bool = True,
    ) -> None:
        """Each drive ignores a speed below its entry in `bands`. Unless it `hurries`, the steps
        are as far apart, and so as small, as they can be."""
        super().__init__(scene, x, limits)
        self._bands, self._rate = bands, scene.pendulum.rate(place[-1])
        ways, knots, hoist = place - self.braked, self.knots(), scene.layout.rope
        braking = Effects.of(knots, self.speeds_at(knots)[:, :hoist], self._rate)
        self._step(hoist, self.braked_at[hoist], ways[hoist])
        for axis, sway in enumerate(sway_of(scene, x) + braking.sway):
            if scene.pendulum.is_ensemble:
                sways = sways_of(scene, x)[:, axis] + braking.sway[axis]
                steps, starts = self._ensemble_steps(axis, ways[axis], sways)
            else:
                steps, starts = self._plain_steps(axis, ways[axis], sway, hurries)
            for step, start in zip(steps.tolist(), starts.tolist(), strict=True):
                self._step(axis, max(start, self.braked_at.item(axis)), step)

    def _plain_steps(
        self, axis: int, way: float, sway: complex, hurries: bool
    ) -> tuple[Array, Array]:
        for spacing in _SPACINGS if hurries else _SPACINGS[-1:]:
            steps, starts, widths = self._steps(axis, way, sway, spacing / self._rate)
            if (widths[1:] + widths[:-1]).max() <= 2 * spacing / self._rate:
                break
        return steps, starts

    def _ensemble_steps(self, axis: int, way: float, sways: np.ndarray) -> tuple[Array, Array]:
        """By least squares, since no few steps leave every member still."""
        rates = np.sqrt(GRAVITY / self._scene.pendulum.lengths(self.braked.item(-1)))[:, None]
        count, widths = len(_PHASES), np.zeros(len(_PHASES))
        for _ in range(_ROUNDS):
            middles = self.braked_at[axis] + widths[0] / 2 + _PHASES / self._rate
            added = _triangle_sways(rates, middles, widths)
            normal = (added.conj().T @ added).real / len(rates) + _WORTH_A_STEP**2 * np.eye(count)
            with_way = np.pad(normal, (0, 1), constant_values=1.0)
            with_way[-1, -1] = 0.0
            wanted = np.append(-(added.conj().T @ sways).real / len(rates), way)
            steps = np.linalg.solve(with_way, wanted)[:-1].astype(float)
            widths = np.array([self._width(axis, step) for step in steps.tolist()])
        return steps, middles - widths / 2

    def _steps(
        self, axis: int, way: float, sway: complex, spacing: float
    ) -> tuple[Array, Array, Array]:
        """Their lengths, when they start, and their durations, which depend on each other."""
        rate, widths = self._rate, np.zeros(len(_STEPS))
        for _ in range(_ROUNDS):
            middles = self.braked_at[axis] + widths[0] / 2 + spacing * _STEPS
            triangles = Effects(0 * _STEPS, 1 + 0 * _STEPS, _triangle_sways(rate, middles, widths))
            steps = np.linalg.solve(*cancelling(triangles, np.array(sway), way=np.array(way)))
            widths = np.array([self._width(axis, step) for step in steps.tolist()])
        return steps.astype(float), middles - widths / 2, widths

    def _width(self, axis: int, step: float) -> float:
        size, limits = abs(step), self._limits
        over_the_band = 2 * size / (_OVER_THE_BAND * self._bands[axis] + 1e-12)
        shortest = max(
            2.02 * math.sqrt(size / limits.max_acc[axis]), 2 * size / limits.max_vel[axis]
        )
        return max(min(_USUAL_WIDTH / self._rate, over_the_band), shortest, 1e-4)

    def _step(self, axis: int, start: float, step: float) -> None:
        acceleration = 4 * abs(step) / self._width(axis, step) ** 2
        self.trapezoid(self._axes[axis], start, step, self._limits.max_vel[axis], acceleration)


def _triangle_sways(rate: Array | float, middles: Array, widths: Array) -> np.ndarray:
    """What triangles of speed add, for each unit of way."""
    weakening = np.sinc(np.minimum(rate * widths, math.pi) / (4 * math.pi)) ** 2
    return np.asarray(-weakening * np.exp(1j * rate * middles))
