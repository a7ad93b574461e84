"""What the filter believes before it has seen anything, and what it will believe at the most."""

import math

import numpy as np

from fslp_rt.config.control import EstimatorConfig
from fslp_rt.control.estimation.packings import Belief, Fixed
from fslp_rt.geometry.scene import Scene
from fslp_rt.values import Array

# Standard deviations: of a gain; of a lag and a dead time, in radians of swing; of a dead band, as
# a share of top speed; of the pendulum's length, as a share of the rope; and of the steady angle.
_GAIN, _LAG, _DELAY, _BAND, _LENGTH, STEADY = 0.05, 0.15, 0.06, 0.015, 0.015, 0.012
# The most that is believed of the same, in standard deviations. Times are of the slowest swing.
_MOST_SIGMAS = 5.0
# A crane that has had no trajectory most likely sways and moves less than this.
_CALM_SWAY, _CALM_SPEED = 0.002, 0.003
_WIDEST_SWAY, _WILDEST_SPEED = 0.3, 20.0


def first_parameters(settings: EstimatorConfig, axis_count: int) -> Array:
    first = 1.0, settings.drive_lag_ms / 1e3, settings.drive_delay_ms / 1e3, 0.0
    return np.append(0.0, np.repeat(first, axis_count))


def doubt_parameters(covariance: Array, scene: Scene, rope: float) -> None:
    at = Belief(scene.layout.axis_count)
    covariance[at.parameters, at.parameters] = np.diag(_spreads(scene, _usual(scene, rope)) ** 2)


def doubt_length(covariance: Array, scene: Scene, rope: float) -> None:
    length = Belief(scene.layout.axis_count).length
    _set_apart(covariance, [length], [_LENGTH * _usual(scene, rope)])


def calm_swing(covariance: Array, scene: Scene, rope: float) -> None:
    spreads = np.repeat([1.0, scene.pendulum.rate(rope)], scene.layout.sway_count) * _CALM_SWAY
    _set_apart(covariance, scene.layout.swing, spreads.tolist())


def _set_apart(covariance: Array, entries: list[int], spreads: list[float]) -> None:
    covariance[entries] = covariance[:, entries] = 0.0
    covariance[entries, entries] = np.square(spreads)


def _usual(scene: Scene, rope: float) -> float:
    longest = scene.machine.axes[-1].range[1]
    return min(max(rope, longest / 3), longest)


def start_from(
    mean: Array,
    covariance: Array,
    fixed: Array,
    reading: Array,
    otherwise: Array,
    unrest: float,
    scene: Scene,
) -> None:
    """Replace what is believed of the motion by `reading`, or by `otherwise` where that is NaN.

    `unrest` is the share of top speed that the crane may have for all that is known.
    """
    layout, present = scene.layout, np.isfinite(reading)
    at, declared = Belief(layout.axis_count), Fixed(layout.axis_count)
    bounds = fixed[declared.least][at.true], fixed[declared.most][at.true]
    x, variances = (
        np.clip(np.where(present, reading, otherwise), *bounds),
        fixed[declared.variances],
    )
    rate, windy = scene.pendulum.rate(x[layout.rope]), fixed[declared.windy]
    # What neither a steady angle nor noise can explain shows that the crane is not calm.
    signs = np.maximum(np.abs(x[layout.angles]) - 2 * STEADY, 0.0)
    beyond_noise = present * np.maximum(np.abs(x) - 3 * np.sqrt(variances), 0.0)
    sways = _CALM_SWAY + _WIDEST_SWAY * unrest
    sways += 10 * (signs + beyond_noise[layout.angle_vels] / rate)
    unknown = np.ones(layout.size)
    unknown[layout.axis_vel] = max(unrest, _CALM_SPEED) * fixed[declared.max_vel]
    unknown[layout.axis_vel] += 10 * beyond_noise[layout.axis_vel]
    unknown[layout.angle_vels] = rate * np.minimum(sways, _WIDEST_SWAY)
    spread, doubts = np.where(present, variances, unknown**2), covariance.diagonal().copy()
    # The wind's lean is weighed in the crane's frame, as the angles are, and is then turned back.
    turn = scene.pendulum.turn(x) if windy else np.eye(layout.sway_count)
    mean[at.steady], doubts[at.steady] = mean[at.steady] @ turn, doubts[at.steady] @ turn**2
    # A speed that is read is weighed against that, or a crane at rest would answer its noise.
    weights = np.where(present, unknown**2 / (unknown**2 + variances), 1.0)[layout.speeds]
    x[layout.speeds] *= weights
    spread[layout.speeds] *= weights
    covariance[: at.parameters.start] = covariance[:, : at.parameters.start] = 0.0
    covariance[at.true, at.true] = np.diag(spread)

    # An angle's reading is the sway plus the steady angle, each by how large it may be.
    for sway, angle, own in zip(sways, np.r_[layout.angles], np.r_[at.steady], strict=True):
        steady, doubt, slopes = mean[own], doubts[own], np.array([1.0, 1 - windy])
        prior = np.array([[sway**2 + windy * doubt, windy * doubt], [windy * doubt, doubt]])
        gain = prior @ slopes / (slopes @ prior @ slopes + spread[angle])
        x[angle], mean[own] = (windy * steady, steady) + gain * (x[angle] - steady)
        covariance[np.ix_([angle, own], [angle, own])] = prior - np.outer(gain, slopes @ prior)

    mean[at.steady], covariance[at.steady] = turn @ mean[at.steady], turn @ covariance[at.steady]
    covariance[:, at.steady] = covariance[:, at.steady] @ turn.T
    mean[at.true], mean[at.setpoints] = x, x[layout.axis_vel] / mean[at.gains]
    speeds = np.r_[layout.axis_vel, at.setpoints]
    covariance[np.ix_(speeds, speeds)] = np.tile(np.diag(spread[layout.axis_vel]), (2, 2))


def believable(scene: Scene, settings: EstimatorConfig) -> tuple[Array, Array]:
    """The least and the most that is believed of each entry of the filter's state.

    Far past any limit the answer is the same, "brake and come back", so the motion is capped where
    the arithmetic and the time that it takes are still sound.
    """
    layout, at = scene.layout, Belief(scene.layout.axis_count)
    beyond, most = 3 * (scene.highest - scene.lowest), np.empty(at.order)
    most[layout.axis_pos] = scene.highest + beyond
    most[layout.axis_vel] = most[at.setpoints] = _WILDEST_SPEED * scene.max_vel
    most[layout.angles], most[layout.angle_vels], most[at.steady] = math.pi, 100.0, 8 * STEADY
    least = -most
    least[layout.axis_pos], least[layout.rope] = (
        scene.lowest - beyond,
        scene.lowest[layout.rope] / 2,
    )
    reach = _MOST_SIGMAS * _spreads(scene, scene.highest[layout.rope])
    least[at.parameters], most[at.parameters] = (
        0.0,
        first_parameters(settings, layout.axis_count) + reach,
    )
    least[at.length] = -most[at.length]
    least[at.gains] = 1 / most[at.gains]
    return least, most


def _spreads(scene: Scene, rope: float) -> Array:
    rate = scene.pendulum.rate(rope)
    drives = np.repeat([_GAIN, _LAG / rate, _DELAY / rate], scene.layout.axis_count)
    return np.concatenate([[_LENGTH * rope], drives, _BAND * scene.max_vel])
