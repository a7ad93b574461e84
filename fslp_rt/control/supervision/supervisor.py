"""Stands between the sensors and the estimator, and latches a trip."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from fslp_rt.config import Config
from fslp_rt.control.estimation.counts import Count
from fslp_rt.control.estimation.estimator import Forecast
from fslp_rt.control.link.setpoints import Asked
from fslp_rt.control.supervision import recovery
from fslp_rt.control.supervision.causes import Diagnosis, as_trip
from fslp_rt.control.supervision.check import Check, Load, Sample
from fslp_rt.control.supervision.dead_reckoning import DeadReckoning, Fault
from fslp_rt.control.supervision.diagnosis import diagnose
from fslp_rt.control.supervision.log import Log
from fslp_rt.control.supervision.monitor import Monitor
from fslp_rt.control.supervision.swing import SwingModel
from fslp_rt.control.supervision.tolerances import Tolerances
from fslp_rt.control.supervision.units import Impossible, Units
from fslp_rt.geometry.scene import Scene
from fslp_rt.planning.check import Checker
from fslp_rt.values import MAX_MAGNITUDE, Measurement, RefusedError, Symptom, Trip


class Alarm(NamedTuple):
    fault: Fault
    """All that the stop may depend on."""
    diagnosis: Diagnosis


class Supervisor:
    def __init__(self, config: Config, scene: Scene, checker: Checker) -> None:
        self.tolerances = Tolerances(config, scene)
        self._layout, self._checker = scene.layout, checker
        self._swing = SwingModel(self.tolerances, config.solver.compile)
        self.trip: Trip | None = None
        self.begin_run()

    def begin_run(self) -> None:
        """Forget the readings of the last plant. A trip stays."""
        tolerances = self.tolerances
        self._alarms: dict[str, Alarm] = {}
        self.log, self._units = Log(tolerances), Units(tolerances)
        self.dead_reckoning = DeadReckoning(tolerances, self.log, self._checker)
        self._monitor = Monitor(tolerances, self._swing, self.log)
        self._sample = Sample(0.0, (), (), (), tolerances.noise_bound(tolerances.noise, 0))

    @property
    def faults(self) -> list[Fault]:
        """Those of this run."""
        return [alarm.fault for alarm in self._alarms.values()]

    @property
    def doubt(self) -> Impossible | None:
        """Why no plan may be made from the latest measurement, though nothing has tripped yet."""
        return self._units.early_doubt

    @property
    def outliers(self) -> int:
        return self._monitor.outliers

    def note_load(self, load: Load, is_another: bool = False) -> None:
        self._monitor.note_load(load, is_another)

    def ratios(self) -> dict[str, float]:
        if not self.tolerances.settings.enabled:
            return {}
        return {
            check.name: ratio if (ratio := check.cusum.ratio) < MAX_MAGNITUDE else MAX_MAGNITUDE
            for check in self._monitor.checks
        }

    def sift(
        self,
        measurement: Measurement,
        reading: list[float],
        counts: Sequence[Count],
        forecast: Forecast | None,
        asked: Asked | None,
    ) -> list[float]:
        """`reading` itself, or a copy with NaN for what is not to be believed.

        `asked` has the setpoints since the last reading, if the drives had to follow them.
        """
        if not self.tolerances.settings.enabled:
            return reading
        self._units.take(measurement, reading, after_gap=forecast is None)
        if forecast is None:
            # After a long gap the setpoints still bound the axes, but nothing bounds the swing.
            expected = [0.0 if math.isnan(each) else each for each in reading]
            normalised, noise = [0.0] * len(reading), self._sample.noise
            steady = self._sample.steady
        else:
            expected, normalised, steady = forecast.expected, forecast.normalised, forecast.steady
            noise = self.tolerances.noise_bound(forecast.noise, forecast.samples)
        self._sample = Sample(measurement.t, reading, expected, normalised, noise, steady, counts)
        believed = self._monitor.believed(self._sample, asked, self._alarms, forecast is not None)
        if (doubt := self._units.doubt) and doubt.part != "clock":
            believed[self._layout.coordinates.index(doubt.part)] = False
        if all(believed):
            return reading
        return [value if ok else math.nan for value, ok in zip(reading, believed * 2, strict=True)]

    def new_alarms(self, measurement: Measurement) -> list[Alarm]:
        """At most one for each part that had none. Call once `measurement` is in `log`."""
        new: dict[str, Alarm] = {}
        if (impossible := self._units.alarm) and impossible.part not in self._alarms:
            # A reading takes a while to grow that far.
            fault = Fault(impossible.part, self._sample.time - self.tolerances.usual_swing / 2)
            new[fault.part] = Alarm(fault, _diagnosis_of(impossible))
        for check in self._monitor.checks:
            if not (check.cusum.ratio <= 1 or check.part in self._alarms or check.part in new):
                fault, sent = self._fault(check), measurement.x[check.index] or 0.0
                witness = self._monitor.best_witness(check)
                diagnosis = diagnose(fault, witness, self._sample, sent, self.log, self.tolerances)
                new[fault.part] = Alarm(fault, diagnosis)
        return list(new.values())

    def latch(self, alarms: Sequence[Alarm]) -> None:
        # A trip from an earlier run keeps its text, because its cause came first.
        earlier = None if self._alarms else self.trip
        symptoms = {each[:2]: each for each in (self.trip.symptoms if self.trip else ())}
        readings = zip(self._layout.coordinates, self._sample.reading, strict=False)
        read = {name: reading for name, reading in readings if math.isfinite(reading)}
        for alarm in alarms:
            part, cause = alarm.fault.part, alarm.diagnosis.cause.value
            self._alarms[part], symptoms[part, cause] = alarm, Symptom(part, cause, read.get(part))
        trip = earlier or as_trip([each.diagnosis for each in self._alarms.values()], self._layout)
        self.trip = replace(trip, symptoms=tuple(symptoms.values()))
        self._monitor.drop_references()

    def clear(self) -> None:
        """Raises `RefusedError` if the cause is seen to last, or cannot be seen at all."""
        if doubt := self._units.doubt:
            text = as_trip([_diagnosis_of(doubt)], self._layout).text
            raise RefusedError(f"the cause is not gone: {text}")
        entries, noise = list(self.log.recent), self._sample.noise
        for symptom in self.trip.symptoms if self.trip else ():
            if reason := recovery.objection(symptom, entries, noise, self.tolerances):
                raise RefusedError(f"the cause is not gone: {reason}")
        self.trip = None
        self.begin_run()

    def _fault(self, check: Check) -> Fault:
        fault = Fault(check.part, check.sound_until, drive=check.involves_drive)
        sway = self._layout.sway
        if fault.drive and check.index < len(sway) and sway[check.index] not in self._alarms:
            return self.dead_reckoning.isolated(fault, self._sample.noise)
        return fault


def _diagnosis_of(impossible: Impossible) -> Diagnosis:
    return Diagnosis(impossible.part, impossible.cause, impossible.symptom)
