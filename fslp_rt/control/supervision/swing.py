"""The model's equation of the swing, as the checks of the angles use it.

The readings are averaged in four blocks, and differenced into speeds and accelerations. The
residual is the angles' acceleration less the model's: the push that would explain the readings.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import casadi as ca
import numpy as np

from fslp_rt.control.estimation.counts import ROUNDING
from fslp_rt.control.estimation.model import dense_function
from fslp_rt.control.supervision.check import Sample
from fslp_rt.control.supervision.cusum import DRIFT
from fslp_rt.control.supervision.tolerances import Tolerances
from fslp_rt.machine.model import Model
from fslp_rt.native.functions import BufferedFunction, compile_once
from fslp_rt.values import GRAVITY, Array

BLOCKS = 4
"""The fewest that give a change of acceleration."""
# A block's length in radians of swing, at least and at most. A shorter one would not average out a
# sling's quick swing, and a longer one would blur the load's own.
_PHASES = 0.5, 1.0


class Residual(NamedTuple):
    """Of one angle, in g. Changes are from one block to the next, so a steady push has none."""

    push: float
    push_change: float
    drive_change: float
    """What the axes' acceleration alone does to the angle's."""
    noise: float
    """The standard deviation of `push_change`, with the angles' noise as declared."""
    drive_noise: float
    """The most that that of `drive_change` can be."""
    block: int
    """In samples."""


def functions(model: Model) -> list[ca.Function]:
    return [_residuals(model), _follower(model)]


def _residuals(model: Model) -> ca.Function:
    """(Each block's mean time and coordinates, their noise, the rope's offset) -> a column for each
    angle with the numbers of a `Residual`."""
    count, offset = len(model.coordinates), ca.SX.sym("offset")
    blocks, noise = ca.SX.sym("blocks", 1 + count, BLOCKS), ca.SX.sym("noise", count)
    pendulum, pushes, drives = model.pendulum(offset, ca.SX.zeros(model.sway_count)), [], []
    for k in (1, 2):
        before, after = blocks[:, k] - blocks[:, k - 1], blocks[:, k + 1] - blocks[:, k]
        early, late = before[1:] / before[0], after[1:] / after[0]
        acceleration = 2 * (late - early) / (before[0] + after[0])
        # A second difference is a weighted mean of the acceleration. This is the position's.
        position = blocks[1:, k] + acceleration * before[0] * after[0] / 12
        x, u = ca.vertcat(position, (early + late) / 2), acceleration[model.axis_pos]
        driven, free = (
            model.derivative(x, each, pendulum)[model.angle_vels] for each in (u, 0 * u)
        )
        in_g = model.swing_length(x, pendulum) / GRAVITY
        pushes.append(in_g * (acceleration[model.angles] - driven))
        drives.append(in_g * (driven - free))
    changes = ca.vertcat(pushes[1] - pushes[0], drives[1] - drives[0])
    variances = ca.jacobian(changes, ca.vec(blocks[1:, :])) ** 2 @ ca.repmat(noise**2, BLOCKS)
    found = ca.reshape(ca.vertcat(pushes[1], changes, ca.sqrt(variances)), model.sway_count, -1)
    return dense_function("swing_residuals", [blocks, noise, offset], found.T)


def _follower(model: Model) -> ca.Function:
    """(A state, a later one, the time between, the rope's offset and the leans) -> the later one,
    with the swing that the first leads to."""
    x, later = ca.SX.sym("x", model.size), ca.SX.sym("later", model.size)
    span, steady = ca.SX.sym("span"), ca.SX.sym("steady", model.pendulum_size)
    u = (later - x)[model.axis_vel] / (span + 1e-9)
    pendulum = model.pendulum(steady[0], steady[1:])
    pendulum[1:] = model.turn(x) @ pendulum[1:]  # The leans are in the crane's frame.
    swung = model.integrate(x, u, span, 2, pendulum)
    return dense_function(
        "swing_follow", [x, later, span, steady], model.with_swing(later, swung[model.swing])
    )


def block_phase(tolerances: Tolerances) -> float:
    """The time to an alarm grows with a block's length, and the noise falls with its 2.5th power.

    So take the shortest at which the noise hides no wrong gain while the axes do their utmost.
    """
    scene, layout, rate = tolerances.scene, tolerances.layout, math.tau / tolerances.usual_swing
    noise = math.hypot(
        max(tolerances.noise[layout.travel] * scene.arms[:-1]) * rate**2 / GRAVITY,
        tolerances.noise[layout.angles][0],
    )
    # That of a third difference of means over one radian.
    noise *= math.sqrt(math.comb(6, 3) * rate * tolerances.period)
    # An axis that reaches top speed within a block accelerates for only a share of it.
    shares = np.minimum(rate / _PHASES[0] * (scene.max_vel / scene.max_acc)[layout.travel], 1.0)
    utmost = float((shares * tolerances.pivot_acc).min())
    error = tolerances.settings.angle_gain_tolerance * utmost / GRAVITY
    return min(max((2 * DRIFT * noise / error) ** 0.4, _PHASES[0]), _PHASES[1])


class SwingModel:
    def __init__(self, tolerances: Tolerances, compile: bool) -> None:
        self._tolerances, self._layout, scene = tolerances, tolerances.layout, tolerances.scene
        compiled, _ = compile_once(functions, compile, scene.model)
        self._residuals, self._follow = map(BufferedFunction, compiled)
        self.phase = block_phase(tolerances)
        longest = self.phase * tolerances.slowest_swing / math.tau
        self._longest_block = math.ceil(longest / tolerances.period)
        self._rows = np.zeros((2 * BLOCKS * self._longest_block, 1 + len(self._layout.coordinates)))
        self._residuals.inputs[1][:] = tolerances.noise[self._layout.positions]
        self._found = self._residuals.outputs[0].reshape(self._layout.sway_count, -1)
        self._blocks = self._residuals.inputs[0].reshape(BLOCKS, -1)
        self.clear()

    def clear(self) -> None:
        self._count, offset = 0, self._tolerances.scene.pendulum.offset
        self._residuals.inputs[2][0] = self._follow.inputs[3][0] = offset

    def residuals(self, sample: Sample) -> list[Residual]:
        """One for each angle, if the samples are dense enough. The axes must be as late as the
        angles."""
        rows, layout, period = self._rows, self._layout, self._tolerances.period
        span = self.phase / self._tolerances.scene.pendulum.rate(sample.reading[layout.rope])
        self._note(sample)
        block = min(max(round(span / period), 1), self._longest_block)
        first = self._count - BLOCKS * block
        # Lost states, or a rope too short for the period, leave the differences too coarse.
        if not sample.time - rows.item(first, 0) < 2 * BLOCKS * span:
            return []
        np.add.reduce(rows[first : self._count].reshape(BLOCKS, block, -1), 1, out=self._blocks)
        self._blocks /= block
        root = math.sqrt(block)
        # At a steady speed an encoder's counts beat against the samples, and do not average out.
        self._residuals.inputs[1][layout.axis_pos] = [
            max(noise, root * ROUNDING * encoder.within(noise))
            for encoder, noise in zip(sample.counts[layout.axis_pos], sample.noise, strict=False)
        ]
        self._residuals.evaluate()
        return [
            Residual(push, change, drive, noise / root, drive_noise / root, block)
            for push, change, drive, noise, drive_noise in self._found.tolist()
        ]

    def _note(self, sample: Sample) -> None:
        rows, layout, half = self._rows, self._layout, len(self._rows) // 2
        row = sample.time, *sample.reading[layout.positions]
        if not self._count:
            # The past is taken to be steady motion. If it was not, that shows as one gust.
            rates = np.array([1.0, *sample.expected[layout.speeds]])
            rows[:half] = row + np.outer(np.arange(-half, 0) * self._tolerances.period, rates)
        elif self._count == len(rows):
            rows[:half] = rows[half:]
        self._count = self._count % len(rows) or half
        rows[self._count] = row
        self._count += 1

    def follow(
        self, x: Array, later: Sequence[float], span: float, angle: int, lean: float
    ) -> Array:
        """`later`, but with `angle` swung on from `x`, about `lean`."""
        follow, layout = self._follow, self._layout
        follow.inputs[0][:], follow.inputs[1][:], follow.inputs[2][0] = x, later, span
        follow.inputs[3][1:] = later[layout.angles]
        follow.inputs[3][1 + angle - layout.angles.start] = lean
        follow.evaluate()
        return follow.outputs[0].copy()
