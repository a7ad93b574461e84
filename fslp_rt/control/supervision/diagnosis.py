"""Guesses at the cause of a fault. Only the trip's message and `reset` depend on the guess."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from fslp_rt.control.supervision.causes import Cause, Diagnosis
from fslp_rt.control.supervision.check import Check, Sample
from fslp_rt.control.supervision.dead_reckoning import Fault
from fslp_rt.control.supervision.frozen import Frozen
from fslp_rt.control.supervision.jump import Jump
from fslp_rt.control.supervision.late import Late
from fslp_rt.control.supervision.lean import Lean
from fslp_rt.control.supervision.log import Log
from fslp_rt.control.supervision.response import Response
from fslp_rt.control.supervision.speed import Speed
from fslp_rt.control.supervision.spikes import Spikes
from fslp_rt.control.supervision.stalled import Stalled
from fslp_rt.control.supervision.tolerances import Tolerances

# A reading that moves by less than the first share of what it should stands still. One that moves
# by more than the second multiple is in another unit.
_STILL, _OTHER_UNIT = 0.2, 8.0


def diagnose(
    fault: Fault, check: Check, sample: Sample, sent: float, log: Log, tolerances: Tolerances
) -> Diagnosis:
    """`check` has raised the alarm. `sent` is its reading before an angle is wrapped."""
    readings = [entry.reading[check.index] for entry in log.recent]
    expected, is_angle = sample.expected[check.index], check.part in tolerances.layout.sway
    if math.isnan(check.cusum.ratio):
        found = Cause.UNCHECKED, f"{check.name} is not a number"
    elif is_angle and _in_degrees(readings, sent, expected):
        found = Cause.UNITS, f"it reads {sent:.3g}, which no load can swing to so soon"
    elif isinstance(check, Spikes) or (isinstance(check, Jump) and _scatters(readings, expected)):
        found = Cause.SPIKES, "many samples are far off"
    elif is_angle:
        found = _of_angle(check, readings, sample, tolerances)
    else:
        found = _of_axis(fault, check, readings, log, tolerances)
    return Diagnosis(fault.part, *found, fault.drive)


def _of_axis(
    fault: Fault, check: Check, readings: Sequence[float], log: Log, tolerances: Tolerances
) -> tuple[Cause, str]:
    (seen, asked), axis = log.speeds(check.index), tolerances.scene.machine.axes[check.index]
    symptom = f"it moves at {seen:.3g} {axis.unit}/s when asked for {asked:.3g} {axis.unit}/s"
    if abs(seen) > _OTHER_UNIT * axis.max_vel:
        return Cause.UNITS, symptom
    if isinstance(check, Jump):
        step = max(np.diff(readings[-tolerances.settings.samples - 1 :]), key=abs)
        return Cause.JUMP, f"its reading jumped by {step:.3g} {axis.unit}"
    speed = log.recent[-1].reading[tolerances.layout.speeds][check.index]
    if isinstance(check, Speed) and seen == 0 and abs(asked) > tolerances.creep[check.index]:
        return Cause.FROZEN, symptom
    # The position sides with the setpoint against the speed. False if that is not measured.
    if isinstance(check, Speed) or abs(speed - seen) > 2 * abs(asked - seen) + abs(asked) * _STILL:
        symptom = f"its speed reads {speed:.3g} while it moves at {seen:.3g} {axis.unit}/s"
        return Cause.SPEED_SENSOR, symptom
    stands = isinstance(check, Stalled)
    if not stands and abs(asked) <= tolerances.creep[check.index] < abs(seen):
        return Cause.UNASKED, symptom
    if not stands and abs(seen) > _STILL * abs(asked) + 2 * _jitter(readings) / tolerances.period:
        return Cause.REVERSED if seen * asked < 0 else Cause.SCALE, symptom
    if not fault.drive or (fault.sensor and _has_lost_its_noise(readings)):
        return Cause.FROZEN, symptom
    return Cause.STALLED if fault.sensor else Cause.JAMMED, symptom


def _of_angle(
    check: Check, readings: Sequence[float], sample: Sample, tolerances: Tolerances
) -> tuple[Cause, str]:
    angle, expected = readings[-1], sample.expected[check.index]
    if isinstance(check, Lean):
        return Cause.LEAN, f"the load seems to hang at {check.lean:.2f} rad, without swinging back"
    if isinstance(check, Frozen) or set(readings[-tolerances.settings.samples :]) == {angle}:
        return Cause.FROZEN, f"it stays at {angle:.4g} rad exactly, where it must have changed"
    if isinstance(check, Late):
        return Cause.LATE, f"it answers the axes about {1e3 * check.delay:.0f} ms late"
    if isinstance(check, Response):
        return _of_gain(check.gain), f"it answers the axes with {check.gain:.2g} times the swing"
    if isinstance(check, Speed):
        speed = sample.reading[tolerances.layout.speeds][check.index]
        return Cause.SPEED_SENSOR, f"its speed reads {speed:.3g} rad/s, unlike its changes"
    # A load that hung straight has no sign or scale to lose.
    swings = abs(expected) > tolerances.sure_sigmas * tolerances.noise[check.index]
    gain = angle / expected if swings else math.inf
    cause = _of_gain(gain) if abs(gain) < _OTHER_UNIT / 2 else Cause.JUMP
    return cause, f"it reads {angle:.3g} where {expected:.3g} rad was due"


def _of_gain(gain: float) -> Cause:
    if abs(gain) > _OTHER_UNIT:
        return Cause.UNITS
    return Cause.FROZEN if abs(gain) < _STILL else Cause.REVERSED if gain < 0 else Cause.SCALE


def _in_degrees(readings: Sequence[float], sent: float, expected: float) -> bool:
    is_level = any(abs(each) > math.pi / 2 for each in readings)
    return is_level or (sent * expected > 0 and 0.5 < math.radians(sent) / expected < 2)


def _scatters(readings: Sequence[float], expected: float) -> bool:
    """A jump bends two readings by its size, and spikes bend more."""
    size = abs(readings[-1] - expected)
    return int((np.abs(np.diff(readings, 2)) > size / 2).sum()) > 2


def _jitter(readings: Sequence[float]) -> float:
    """About the standard deviation of the readings' noise."""
    return float(np.median(np.abs(np.diff(readings, 2)))) / 2 if len(readings) > 2 else 0.0


def _has_lost_its_noise(readings: Sequence[float]) -> bool:
    """It repeats exactly now, but never did before, and its steps were all of different sizes.

    An encoder that counts has few sizes of step, and one without noise seldom reverses its bend.
    """
    changing = list(itertools.dropwhile(readings[-1].__eq__, reversed(readings)))
    bends = np.diff(changing, 2)
    if len(readings) - len(changing) < 3 or len(bends) < len(readings) / 4:
        return False
    reversals = (bends[1:] * bends[:-1] < 0).sum()
    return bool(reversals > len(bends) / 2 and len(np.unique(bends.round(9))) == len(bends))
