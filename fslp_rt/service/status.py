"""What the `status` message says. docs/reference/protocol.md explains each key."""

import logging
import uuid
from collections import Counter
from typing import Any

from fslp_rt.budget import Clock
from fslp_rt.config import Config
from fslp_rt.machine.kinds import layout_of
from fslp_rt.service.link import PlantLink
from fslp_rt.values import SWAY_UNKNOWN, Answer, Measurement, Trip
from fslp_rt.wire.counters import COUNTERS
from fslp_rt.wire.protocol import reported_violation

log = logging.getLogger(__name__)


_ANSWER_KEYS = (
    "run", "state_seq", "t", "x", "estimate", "seq", "mode", "arrived", "feasible",
    "reaches_target", "violation", "violated", "end_t", "answer_ms", "iterations", "stop_reason",
    "refusal", "enabled", "parked", "trip_ratios", "at_rest", "learnt", "source", "jog",
    "off_reason", "stale", "sway_bound",
)  # fmt: skip
_LONGEST_TEXT = 500


class Status:
    def __init__(self, clock: Clock, trip: Trip | None = None) -> None:
        self.session = uuid.uuid4().hex
        self.counters = Counter(dict.fromkeys(COUNTERS, 0))
        self._clock = clock
        self._started = clock()
        self._fault = ""
        self._trip = trip
        self.stop_seq = 0
        """How many `stop` commands have come."""
        self._answer: dict[str, Any] = dict.fromkeys(_ANSWER_KEYS)

    def note_fault(self, error: Exception) -> None:
        self.counters["faults"] += 1
        self._fault = f"{type(error).__name__}: {error}"[:_LONGEST_TEXT]

    def note_answer(
        self, measurement: Measurement, answer: Answer, answer_ms: float, deadline_ms: float
    ) -> None:
        trajectory = answer.trajectory
        self._log_changes(measurement, answer)
        self.counters["trips"] += answer.trip is not None and self._trip is None
        self.counters["outliers"] += answer.outliers
        self._trip = answer.trip
        self._fault = ""
        self.counters["answers"] += 1
        self.counters["answers_cut"] += answer.stop_reason == "deadline"
        self.counters["answers_late"] += answer_ms > deadline_ms
        self.counters["answers_infeasible"] += not trajectory.feasible
        self._answer = {
            "run": measurement.run,
            "state_seq": measurement.seq,
            "t": measurement.t,
            "x": measurement.x,
            "estimate": answer.estimate.tolist(),
            "seq": answer.seq,
            "mode": answer.mode,
            "arrived": bool(answer.arrived),
            "feasible": bool(trajectory.feasible),
            "reaches_target": bool(trajectory.reaches_target),
            "violation": reported_violation(trajectory),
            "violated": trajectory.violated,
            "end_t": float(trajectory.t[-1]),
            "answer_ms": answer_ms,
            "iterations": answer.iterations,
            "stop_reason": answer.stop_reason,
            "refusal": answer.refusal[:_LONGEST_TEXT],
            "enabled": measurement.enabled is not False,
            "off_reason": measurement.off_reason,
            "stale": measurement.stale,
            "parked": answer.parked,
            "at_rest": bool(answer.at_rest),
            "trip_ratios": answer.trip_ratios,
            "learnt": answer.learnt,
            "source": answer.source,
            "jog": answer.jog,
            "sway_bound": answer.sway_bound,
        }

    def note_reset(self) -> None:
        if self._trip is not None:
            self._trip = None
            self._answer.update(parked=True, refusal="")

    def note_new_goal(self, refusal: str = "") -> None:
        """The last answer's arrival was at the old target."""
        if self._answer["seq"] is not None:
            self._answer.update(arrived=False, reaches_target=False)
        if refusal or self._answer["seq"] is not None:
            self._answer["refusal"] = refusal[:_LONGEST_TEXT]

    def fields(
        self, config: Config, link: PlantLink, settings: dict[str, Any], compiled: bool
    ) -> dict[str, Any]:
        trip = self._trip or Trip("", "", "")
        return {
            "session": self.session,
            "uptime": self._clock() - self._started,
            "link": link.state,
            "dropped": link.dropped[:_LONGEST_TEXT],
            "trip": trip.text,
            "trip_part": trip.part,
            "trip_cause": trip.cause,
            "fault": self._fault,
            "stop_seq": self.stop_seq,
            "compiled": compiled,
            "state_names": layout_of(config.crane.geometry).names,
            "axis_units": [config.crane.geometry.unit(axis) for axis in config.crane.geometry.axes],
            "sway_predicted": not config.estimator.angle_sensor,
            "period_ms": config.controller.period_ms,
            "deadline_ms": config.controller.deadline_ms,
            **settings,
            **self._answer,
            "counters": dict(self.counters),
        }

    def _log_changes(self, measurement: Measurement, answer: Answer) -> None:
        before, trajectory = self._answer, answer.trajectory
        if answer.trip and answer.trip != self._trip:
            log.error("tripped: %s", answer.trip.text)
        if not answer.sway_known and (before["sway_bound"] is not None or before["seq"] is None):
            log.warning("%s", SWAY_UNKNOWN)
        if answer.outliers:
            log.warning("ignored a bad sample before t = %.3f s", measurement.t)
        if measurement.off_reason and measurement.off_reason != before["off_reason"]:
            log.warning("the drives are off: %s", measurement.off_reason)
        elif (measurement.enabled is False) != (before["enabled"] is False):
            log.info("the drives are %s", "off" if measurement.enabled is False else "on")
        if answer.mode != before["mode"]:
            log.debug("mode: %s", answer.mode)
        if answer.arrived and not before["arrived"]:
            log.info("the load rests at the target")
        if answer.refusal and answer.refusal[:_LONGEST_TEXT] != before["refusal"]:
            log.warning("gave up the target: %s", answer.refusal)
        if not trajectory.feasible and before["feasible"] is not False:
            log.warning(
                "no feasible trajectory: %s is breached by %.3g",
                trajectory.violated,
                trajectory.violation,
            )
