"""What the filter believes before it has seen anything, and what it will believe at the most."""

import math

import numpy as np

from fslp_rt.config.control import EstimatorConfig
from fslp_rt.control.estimation.model import Belief, Fixed
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.pendulum import Pendulum
from fslp_rt.machine.planar import (
    ANGLE,
    ANGLE_VEL,
    AXIS_COUNT,
    AXIS_POS,
    AXIS_VEL,
    ROPE,
    STATE_SIZE,
)
from fslp_rt.values import Array

# Standard deviations: of a gain; of a lag and a dead time, in radians of swing; of a dead band, as
# a share of top speed; of the pendulum's length, as a share of the rope; and of the steady angle.
_GAIN, _LAG, _DELAY, _BAND, _LENGTH, STEADY = 0.05, 0.15, 0.06, 0.015, 0.015, 0.012
# The most that is believed of the same, in standard deviations. Times are of the slowest swing.
_MOST_SIGMAS = 5.0
# A crane that has had no trajectory most likely sways and moves less than this.
_CALM_SWAY, _CALM_SPEED = 0.002, 0.003
_WIDEST_SWAY, _WILDEST_SPEED = 0.3, 20.0


def first_flaws(settings: EstimatorConfig) -> Array:
    first = 1.0, settings.drive_lag_ms / 1e3, settings.drive_delay_ms / 1e3, 0.0
    return np.append(0.0, np.repeat(first, AXIS_COUNT))


def doubt_flaws(covariance: Array, scene: Scene, rope: float) -> None:
    rope = min(max(rope, scene.highest[ROPE] / 3), scene.highest[ROPE])
    covariance[Belief.FLAWS, Belief.FLAWS] = np.diag(_spreads(scene, rope) ** 2)


def start_from(
    mean: Array,
    covariance: Array,
    fixed: Array,
    reading: Array,
    otherwise: Array,
    unrest: float,
    pendulum: Pendulum,
) -> None:
    """Replace what is believed of the motion by `reading`, or by `otherwise` where that is NaN.

    `unrest` is the share of top speed that the crane may have for all that is known.
    """
    present, variances = np.isfinite(reading), fixed[Fixed.VARIANCES]
    bounds = fixed[Fixed.LEAST][Belief.TRUE], fixed[Fixed.MOST][Belief.TRUE]
    x = np.clip(np.where(present, reading, otherwise), *bounds)
    rate, steady, windy = pendulum.rate(x[ROPE]), mean[Belief.STEADY], fixed[Fixed.WINDY]
    # What neither a steady angle nor noise can explain shows that the load swings.
    signs = max(abs(x[ANGLE]) - 2 * STEADY, 0.0)
    signs += max(abs(x[ANGLE_VEL]) - 3 * math.sqrt(variances[ANGLE_VEL]), 0.0) / rate
    sway = _CALM_SWAY + _WIDEST_SWAY * unrest + 10 * signs
    unknown = np.ones(STATE_SIZE)
    unknown[AXIS_VEL] = max(unrest, _CALM_SPEED) * fixed[Fixed.MAX_VEL]
    unknown[ANGLE_VEL] = rate * min(sway, _WIDEST_SWAY)
    spread = np.where(present, variances, unknown**2)

    # The angle's reading is the sway plus the steady angle, each by how large it may be.
    doubt = covariance[Belief.STEADY, Belief.STEADY]
    prior = np.array([[sway**2 + windy * doubt, windy * doubt], [windy * doubt, doubt]])
    slopes = np.array([1.0, 1 - windy])
    gain = prior @ slopes / (slopes @ prior @ slopes + spread[ANGLE])
    angles = np.ix_([ANGLE, Belief.STEADY], [ANGLE, Belief.STEADY])
    x[ANGLE], mean[Belief.STEADY] = (windy * steady, steady) + gain * (x[ANGLE] - steady)

    mean[Belief.TRUE], mean[Belief.SETPOINTS] = x, x[AXIS_VEL] / mean[Belief.GAINS]
    covariance[: Belief.FLAWS.start] = covariance[:, : Belief.FLAWS.start] = 0.0
    covariance[Belief.TRUE, Belief.TRUE] = np.diag(spread)
    covariance[angles] = prior - np.outer(gain, slopes @ prior)
    speeds = np.r_[AXIS_VEL, Belief.SETPOINTS]
    covariance[np.ix_(speeds, speeds)] = np.tile(np.diag(spread[AXIS_VEL]), (2, 2))


def believable(scene: Scene, settings: EstimatorConfig) -> tuple[Array, Array]:
    """The least and the most that is believed of each entry of the filter's state.

    Far past any limit the answer is the same, "brake and come back", so the motion is capped where
    the arithmetic and the time that it takes are still sound.
    """
    beyond, most = 3 * (scene.highest - scene.lowest), np.empty(Belief.ORDER)
    most[AXIS_POS] = scene.highest + beyond
    most[AXIS_VEL] = most[Belief.SETPOINTS] = _WILDEST_SPEED * scene.max_vel
    most[ANGLE], most[ANGLE_VEL], most[Belief.STEADY] = math.pi, 100.0, 8 * STEADY
    least = -most
    least[AXIS_POS], least[ROPE] = scene.lowest - beyond, scene.lowest[ROPE] / 2
    reach = _MOST_SIGMAS * _spreads(scene, scene.highest[ROPE])
    least[Belief.FLAWS], most[Belief.FLAWS] = 0.0, first_flaws(settings) + reach
    least[Belief.LENGTH] = -most[Belief.LENGTH]
    least[Belief.GAINS] = 1 / most[Belief.GAINS]
    return least, most


def _spreads(scene: Scene, rope: float) -> Array:
    rate = scene.pendulum.rate(rope)
    drives = np.repeat([_GAIN, _LAG / rate, _DELAY / rate], AXIS_COUNT)
    return np.concatenate([[_LENGTH * rope], drives, _BAND * scene.max_vel])
