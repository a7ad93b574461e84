"""Stands between the sensors and the estimator, and latches a trip."""

import math
import operator
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fslp_rt.config import Config
from fslp_rt.control.estimation.estimator import Forecast, assumed_noise
from fslp_rt.control.link.setpoints import Asked
from fslp_rt.control.supervision import recovery
from fslp_rt.control.supervision.angle import AngleWatch
from fslp_rt.control.supervision.dead_reckoning import DeadReckoning
from fslp_rt.control.supervision.dither import dithers
from fslp_rt.control.supervision.findings import Cause, Finding, as_trip
from fslp_rt.control.supervision.following import FollowingWatch
from fslp_rt.control.supervision.gate import Gate
from fslp_rt.control.supervision.pendulum import PendulumWatches
from fslp_rt.control.supervision.thresholds import Thresholds
from fslp_rt.control.supervision.units import UnitsWatch
from fslp_rt.geometry.scene import Scene
from fslp_rt.planning.check import Checker
from fslp_rt.values import MAX_MAGNITUDE, Measurement, RefusedError, Symptom, Trip, trip_checks

_FIRST_READINGS = 6


class Supervisor:
    def __init__(self, config: Config, scene: Scene, checker: Checker) -> None:
        self._thresholds, self._checker = Thresholds(config, scene), checker
        self._layout = self._model = model = scene.model
        self._checks = trip_checks(model.axes, model.sway)
        arms = np.abs(model.coupling_at(scene.highest)).diagonal()
        self._top_speeds = (arms * scene.max_vel[model.travel]).tolist()
        self._declared_noise = assumed_noise(config.estimator, model)
        self.trip: Trip | None = None
        self.begin_run()

    def begin_run(self) -> None:
        """Forget the readings of the last plant. A trip stays."""
        thresholds = self._thresholds
        self.findings: dict[str, Finding] = {}
        """By part, what has been found in this run."""
        self.dead_reckoning = DeadReckoning(thresholds, self._checker)
        self._units = UnitsWatch(thresholds)
        self._gates = [Gate(thresholds.settings.outlier_sigmas) for _ in self._layout.coordinates]
        self.following = [
            FollowingWatch(axis, thresholds) for axis in range(len(self._layout.axes))
        ]
        sway = self._layout.sway
        angles = zip(self._gates[self._layout.angles], sway, self._top_speeds, strict=True)
        self._angles = [AngleWatch(thresholds, *each) for each in angles]
        self._pendulums = [PendulumWatches(thresholds, name) for name in sway]
        self._ways = [(0.0, 0.0) for _ in sway]
        self._confirmed, self._noise = False, self._declared_noise

    @property
    def doubt(self) -> Finding | None:
        """Why no plan may be made from the latest measurement, though nothing has tripped yet."""
        return self._units.early_doubt

    @property
    def outliers(self) -> int:
        return sum(gate.outliers for gate in self._gates)

    def ratios(self) -> dict[str, float]:
        if not self._thresholds.settings.enabled:
            return {}
        pairs = zip(self._checks, self._ratios(), strict=True)
        return {name: ratio if ratio < MAX_MAGNITUDE else MAX_MAGNITUDE for name, ratio in pairs}

    def sift(
        self,
        measurement: Measurement,
        reading: list[float],
        forecast: Forecast | None,
        asked: Asked,
        driving: bool,
    ) -> list[float]:
        """`reading` itself, or a copy with NaN for what is not to be believed.

        `asked` has the setpoints since the last reading. Unless `driving`, the drives need not
        have followed them.
        """
        if not self._thresholds.settings.enabled:
            return reading
        self._units.take(measurement, reading, after_gap=forecast is None)
        if forecast is None:
            # After a long gap the setpoints still bound the axes, but nothing bounds the swing.
            forecast = Forecast(reading, [0.0] * len(reading), self._noise)
            for angle in self._angles:
                angle.suspend()
        else:
            # Until two readings have agreed, the first is as likely to be wrong as the next.
            errors = map(operator.sub, reading[self._layout.positions], forecast.expected)
            apart = max(
                abs(error) / noise for error, noise in zip(errors, forecast.noise, strict=False)
            )
            agree = apart < 50 and not self._units.doubt
            self._confirmed |= agree or len(self.dead_reckoning.entries) > _FIRST_READINGS
        surprises = (
            forecast.surprise[self._layout.positions],
            forecast.surprise[self._layout.speeds],
        )
        errors = map(operator.sub, reading, forecast.expected)
        believed = list(map(Gate.passes, self._gates, *surprises, errors))
        for index, name in enumerate(self._layout.coordinates):
            if is_missing := math.isnan(reading[index]):
                self._gates[index].note_spike()
            believed[index] &= name not in self.findings and not is_missing
        if doubt := self._units.doubt:
            believed = [
                ok and name != doubt.part
                for ok, name in zip(believed, self._layout.coordinates, strict=True)
            ]

        if not (driving and (self._confirmed or not self.dead_reckoning.entries)):
            self._suspend(asked.nodes[-1][1])
        else:
            self._watch(measurement, reading, forecast, asked, believed)
        self._noise = forecast.noise
        if all(believed):
            return reading
        return [value if ok else math.nan for value, ok in zip(reading, believed * 2, strict=True)]

    def new_findings(self, time: float) -> list[Finding]:
        """What the latest reading has brought to light. Call once it is in `dead_reckoning`."""
        found = [self._units.finding, *(watch.finding for watch in self.following)]
        found += [each.finding for each in self._angles] + [
            each.finding for each in self._pendulums
        ]
        for name, gate in zip(self._layout.coordinates, self._gates, strict=True):
            if gate.ratio > 1 and self.trip is None:
                since = time - 0.5 * self._thresholds.usual_swing
                found.append(Finding(name, Cause.SPIKES, "many samples are far off", since))
        if math.isnan(sum(ratios := self._ratios())):
            found += [
                Finding(name.rpartition("_")[0], Cause.UNCHECKED, f"{name} is not a number", time)
                for name, ratio in zip(self._checks, ratios, strict=True)
                if math.isnan(ratio)
            ]
        new = {each.part: each for each in found[::-1] if each and each.part not in self.findings}
        if not new:
            return []
        return [self._narrowed(finding) for finding in reversed(new.values())]

    def latch(self, findings: Sequence[Finding]) -> None:
        # A trip from an earlier run keeps its text, because its cause came first.
        earlier = None if self.findings else self.trip
        symptoms = {each[:2]: each for each in (self.trip.symptoms if self.trip else ())}
        readings = zip(
            self._layout.coordinates, self.dead_reckoning.entries[-1].reading, strict=False
        )
        read = {name: reading for name, reading in readings if math.isfinite(reading)}
        for finding in findings:
            self.findings[finding.part] = finding
            part, cause = finding.part, finding.settled_cause.value
            symptoms[part, cause] = Symptom(part, cause, read.get(part))
        trip = earlier or as_trip(list(self.findings.values()), self._layout)
        self.trip = replace(trip, symptoms=tuple(symptoms.values()))

    def clear(self) -> None:
        """Raises `RefusedError` if the cause is seen to last, or cannot be seen at all."""
        if doubt := self._units.doubt:
            raise RefusedError(f"the cause is not gone: {as_trip([doubt], self._layout).text}")
        entries = list(self.dead_reckoning.entries)
        for symptom in self.trip.symptoms if self.trip else ():
            if reason := recovery.objection(symptom, entries, self._noise, self._thresholds):
                raise RefusedError(f"the cause is not gone: {reason}")
        self.trip = None
        self.begin_run()

    def _ratios(self) -> list[float]:
        """In the order of `trip_checks`."""
        ratios = [watch.ratio for watch in self.following] + [gate.ratio for gate in self._gates]
        for angle, pendulum in zip(self._angles, self._pendulums, strict=True):
            ratios += [angle.frozen_ratio, angle.speed_ratio]
            ratios += [pendulum.response_ratio, pendulum.lean_ratio]
        return ratios

    def _suspend(self, setpoints: Sequence[float]) -> None:
        for watch, setpoint in zip(self.following, setpoints, strict=True):
            watch.suspend(setpoint)
        for angle, pendulum in zip(self._angles, self._pendulums, strict=True):
            angle.suspend()
            pendulum.suspend()

    def _watch(
        self,
        measurement: Measurement,
        reading: Sequence[float],
        forecast: Forecast,
        asked: Asked,
        believed: list[bool],
    ) -> None:
        """Run the checks that can trip, and strike from `believed` what they doubt."""
        time, findings, passed_gates = measurement.t, self.findings, all(believed)
        entries = self.dead_reckoning.entries
        speeds = (
            entries[-1].lag_free[self._layout.axis_vel].tolist() if entries else asked.nodes[0][1]
        )
        for axis, watch in enumerate(self.following):
            watch.advance(asked, asked.nodes[0][1][axis] - speeds[axis])
            if self._layout.axes[axis] not in findings and not math.isnan(reading[axis]):
                believed[axis] &= watch.believes(time, reading, forecast, believed[axis])
        layout, count = self._layout, self._layout.sway_count
        # An angle is judged against its travel axis, so a doubtful one gives way to its forecast.
        judged = list(reading)
        for axis in range(count):
            judged[axis] = reading[axis] if believed[axis] else forecast.expected[axis]
        late = self._as_late_as_the_angle(time, judged)
        arms = self._model.coupling_at(np.array(forecast.expected[layout.axis_pos])).diagonal()
        for axis, (sway, name) in enumerate(zip(self._angles, layout.sway, strict=True)):
            angle, arm = layout.angles.start + axis, arms.item(axis)
            if name in findings or layout.axes[axis] in findings or math.isnan(reading[angle]):
                continue
            own = [axis, layout.rope, angle]
            own += [layout.speeds.start + entry for entry in own]
            seen = [late[entry] for entry in own]
            expected, surprise, noises = ([each[entry] for entry in own] for each in forecast)
            way, last = self._ways[axis]
            self._ways[axis] = way + arm * (seen[0] - last), seen[0]
            seen[0], expected[3] = self._ways[axis][0], arm * expected[3]
            plane = Forecast(expected, surprise, noises)
            believed[angle] &= sway.believes(time, seen, plane, measurement.x[angle] or 0.0)
            if passed_gates and all(believed):
                noise = math.hypot(arm * noises[0], reading[layout.rope] * noises[2])
                length = seen[1] + self._thresholds.rope_offset
                self._pendulums[axis].take(time, seen[0], length, seen[2], noise)

    def _as_late_as_the_angle(self, time: float, reading: Sequence[float]) -> Sequence[float]:
        """`reading`, with the axes as they were when its angle was taken."""
        if not (delay := self._thresholds.angle_delay):
            return reading
        return [
            *self.dead_reckoning.axes_at(time - delay, time, reading),
            *reading[self._layout.angles.start :],
        ]

    def _narrowed(self, finding: Finding) -> Finding:
        """Tell sensor from drive, where other evidence can."""
        if not (finding.sensor and finding.drive):
            return finding
        axis = self._layout.axes.index(finding.part)
        readings = [entry.reading[axis] for entry in self.dead_reckoning.entries]
        changing = [reading for reading in readings if reading != readings[-1]]
        if len(readings) - len(changing) >= 3 and dithers(changing[-30:]):
            return replace(finding, drive=False)
        if axis != self._layout.rope and self._layout.sway[axis] not in self.findings:
            return self.dead_reckoning.ask_the_swing(
                finding, self._noise[self._layout.angles][axis]
            )
        return finding
