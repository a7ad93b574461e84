"""Turns findings into config lines."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from fslp_rt.config import ConfigError
from fslp_rt.config.axis_keys import templates
from fslp_rt.config.control import EstimatorConfig, SupervisorConfig
from fslp_rt.config.convert import convert_key
from fslp_rt.config.plant import PlantConfig, drive_keys
from fslp_rt.identify.findings import Findings
from fslp_rt.identify.statistics import Estimate
from fslp_rt.identify.windows import swing_period

SIGMAS = 2
"""An uncertainty is given as so many standard errors."""

_SECTIONS = {"estimator": EstimatorConfig, "supervisor": SupervisorConfig, "plant": PlantConfig}
# No real sensor is this clean, and an estimator that believed so would trust its model too little.
_LEAST_NOISE = 1e-5
# The controller learns so much of the pendulum's length. Declared, it would narrow rope_range.
_LEARNT_LENGTH = 0.03
# The supervisor allows a drive this share of a swing, unless it is told more.
_ALLOWED_RESPONSE = 0.07


class Line(NamedTuple):
    section: str
    key: str
    value: float
    uncertainty: float
    remark: str = ""


def is_a_unit(gain: float) -> bool:
    """Such a gain shows that the setpoint was logged in another unit, or with the other sign."""
    return not 0.5 < gain < 2


def config_lines(found: Findings) -> list[Line]:
    """Only those that a config accepts."""
    lines = []
    for line in (*_for_the_controller(found), *_for_the_simulator(found)):
        section = _SECTIONS[line.section]
        key, _ = templates(section, found.log.kind).get(line.key, (line.key, ""))
        try:
            convert_key(section, key, line.value, line.key)
        except ConfigError:
            continue
        lines.append(line)
    return lines


def _line(section: str, key: str, estimate: Estimate, remark: str = "") -> Line:
    """What cannot be told from zero becomes zero, and no value has more digits than are known."""
    value, sigma = estimate.times(1e3 if key.endswith("_ms") else 1.0)
    uncertainty = SIGMAS * sigma
    if key.endswith("_ms"):
        value, uncertainty = float(max(round(value), 0)), math.ceil(max(uncertainty, 1.0))
    elif abs(value) <= uncertainty:
        value = 0.0
    elif uncertainty > 0:
        value = float(f"{round(value, 1 - math.floor(math.log10(uncertainty))):.5g}")
    return Line(section, key, value, float(f"{uncertainty:.2g}"), remark)


def _of_each(found: Findings, parts: Iterable[str], name: str) -> dict[str, Estimate]:
    """By axis or angle, for those whose `name` the log determines."""
    return {part: each for part in parts if (each := found.values.get(f"{part}_{name}"))}


def _between(estimates: dict[str, Estimate]) -> Estimate:
    """For a key that serves several parts: the middle, with an uncertainty that takes in each."""
    low, high = min(estimates.values()), max(estimates.values())
    half = (high.value - low.value) / 2
    return Estimate(low.value + half, max(low.sigma, high.sigma) + half / SIGMAS)


def _whose(estimates: dict[str, Estimate]) -> str:
    if len(estimates) == 1:
        return f"the {next(iter(estimates))}'s"
    each = (f"the {part}'s {1e3 * value:z.0f}" for part, (value, _) in estimates.items())
    return f"between {' and '.join(each)}"


def _noise_lines(found: Findings, section: str) -> Iterator[Line]:
    kind = found.log.kind
    straight = [axis for axis in kind.axes if axis not in kind.in_radians]
    sensors = {
        "position_noise": _of_each(found, straight, "noise"),
        "angle_noise": _of_each(found, kind.sway, "noise"),
        "velocity_noise": _of_each(found, straight, "vel_noise"),
        "angle_vel_noise": _of_each(found, kind.sway, "vel_noise"),
    }
    sensors |= {f"{axis}_noise": _of_each(found, [axis], "noise") for axis in kind.in_radians}
    for key, noises in sensors.items():
        if noises:
            value, sigma = max(noises.values())
            if value < _LEAST_NOISE:
                yield Line(section, key, _LEAST_NOISE, 0.0, f"the log shows only {value:.2g}")
            else:
                yield _line(section, key, Estimate(value, sigma))


def _for_the_controller(found: Findings) -> Iterator[Line]:
    kind = found.log.kind
    yield from _noise_lines(found, "estimator")
    if delays := _of_each(found, kind.sway, "delay"):
        is_late = any(each.value > SIGMAS * each.sigma for each in delays.values())
        delay = _between(delays) if is_late else Estimate(0.0, _between(delays).sigma)
        yield _line("estimator", "angle_delay_ms", delay, _whose(delays) * (len(kind.sway) > 1))
    if offset := found.values.get("rope_offset"):
        line = _line("estimator", "rope_offset", offset)
        if -_LEARNT_LENGTH * found.rope < line.value < 0:
            line = line._replace(value=0.0, remark=f"the controller learns the {line.value:g}")
        elif line.value < 0:
            line = line._replace(
                remark=f"crane.rope_range must start above {1e-3 - line.value:.3g}"
            )
        yield line
    # One first value serves all drives, and it is the travel axes that make the load swing.
    if lags := _of_each(found, kind.axes[:-1], "lag"):
        yield _line("estimator", "drive_lag_ms", _between(lags), _whose(lags))
        yield _line("estimator", "drive_delay_ms", _between(_of_each(found, lags, "dead_time")))
    responses = _of_each(found, kind.axes, "response").values()
    rope = found.log.signals.get("rope")
    swing = swing_period(float(rope.value.max())) if rope else math.inf
    if responses and (slowest := max(responses)).value > _ALLOWED_RESPONSE * swing:
        remark = f"twice the {'slower' if len(kind.axes) == 2 else 'slowest'} drive's"
        yield _line("supervisor", "drive_response_ms", slowest.times(2), remark)


def _for_the_simulator(found: Findings) -> Iterator[Line]:
    values = found.values
    yield from _noise_lines(found, "plant")
    if delays := _of_each(found, found.log.kind.sway, "delay"):
        yield _line("plant", "angle_delay_ms", _between(delays))
    for key, name in {"swing_offset": "rope_offset", "damping": "damping"}.items():
        if name in values:
            yield _line("plant", key, values[name])
    for axis, fit in found.drives.items():
        gain, band, lag, dead_time = drive_keys(axis)
        if not is_a_unit(fit.gain.value):
            yield _line("plant", gain, fit.gain)
        if f"{axis}_dead_band" in values:
            top = found.log.top_speeds.get(axis)
            remark = "" if top else f"a share of the largest setpoint, {fit.top:.3g}"
            yield _line("plant", band, fit.band.times(1 / (top or fit.top)), remark)
        if f"{axis}_lag" in values:
            both = _line("plant", lag, fit.response)
            remark = f"with the lag, {both.value:g} ± {both.uncertainty:g}"
            yield _line("plant", lag, fit.lag)
            yield _line("plant", dead_time, fit.dead_time, remark)
