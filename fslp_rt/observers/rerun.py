"""Makes a journal's calls again, on a fresh Controller."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from fslp_rt.budget import Budget
from fslp_rt.config import Config, ConfigError, config_from_dict
from fslp_rt.config.kinds import kind_of_point
from fslp_rt.config.limits import read_limits
from fslp_rt.config.machines import description_of, is_only_described
from fslp_rt.config.move import read_options
from fslp_rt.config.scene import SceneChange
from fslp_rt.control.controller import Controller
from fslp_rt.pacer import Pacer
from fslp_rt.values import Answer, Measurement, RefusedError, Trip
from fslp_rt.wire.protocol import OPENING_ENTRIES, Entry, checksum, read_state

log = logging.getLogger(__name__)


class JournalError(ValueError):
    """A journal that cannot be replayed any further."""


@dataclass(frozen=True, slots=True)
class ReplayedStep:
    measurement: Measurement
    answer: Answer
    identical: bool
    """The trajectory has the checksum of the one that was sent live."""
    controller: Controller


def in_order(entries: Iterable[Entry]) -> Iterator[Entry]:
    """Each session's entries from its first, once each, however a subscriber received them."""
    session, expected = None, 0
    early: dict[int, Entry] = {}
    for entry in entries:
        if entry["session"] != session:
            if early:
                break
            session, expected = entry["session"], 0
        if entry["seq"] >= expected:
            early[entry["seq"]] = entry
        while expected in early:
            yield early.pop(expected)
            expected += 1
        if len(early) > OPENING_ENTRIES:
            break
    if early and expected:
        raise JournalError(f"journal entries {expected} to {min(early) - 1} were lost")
    if early:
        raise JournalError(
            f"journal entries 0 to {min(early) - 1} came before the recording began; "
            "start the recorder before the controller or before the plant"
        )


def replay(
    entries: Iterable[Entry],
    adjust: Callable[[Config], Config] = lambda config: config,
    folder: Path | None = None,
) -> Iterator[ReplayedStep]:
    """Feed each session to a fresh Controller. `adjust` may change each config on its way in.

    A machine's module is imported only if the user has given the `folder` to look in.
    """
    for entry in in_order(entries):
        if entry["call"] == "start":
            repeater = _Repeater(entry, adjust, folder)
        elif step := repeater.repeat(entry):
            yield step


class _Repeater:
    def __init__(
        self, start: Entry, adjust: Callable[[Config], Config], folder: Path | None
    ) -> None:
        self._adjust, self._folder = adjust, folder
        self._compiled = start["compiled"]
        self._pacer: Pacer | None = None
        self._controller = Controller(self._adopt(start))
        if self._compiled and not self._controller.compiled:
            log.warning("the run used compiled functions and the replay does not")

    def repeat(self, entry: Entry) -> ReplayedStep | None:
        try:
            return self._call(entry)
        except Exception as error:
            if entry.get("raised") and not isinstance(error, JournalError):
                return None  # as it did live
            if isinstance(error, JournalError | ConfigError):
                raise
            if not isinstance(error, RefusedError):
                raise JournalError(f"journal entry {entry['seq']} raised {error!r}") from error
            log.warning("the replay refuses a command that was obeyed live: %s", error)
            return None

    def _call(self, entry: Entry) -> ReplayedStep | None:
        controller, pacer = self._controller, self._pacer
        match entry["call"]:
            case "step":
                return self._step(entry)
            case "prepare":
                controller.prepare(pacer.idle_budget() if pacer else _recorded_budget(entry))
            case "restore":
                trip = Trip.read(entry["trip"]) if entry.get("trip") else None
                controller.restore(
                    trip, entry["parked"], entry.get("learnt"), entry.get("still", True)
                )
            case "expect_rest":
                controller.expect_rest()
            case "move":
                target = tuple(entry["target"])
                controller.move(target, read_options(entry, kind_of_point(target)))
            case "jog":
                controller.jog(tuple(entry["velocity"]), entry.get("by_axis", False))
            case "speed":
                controller.set_speed(entry["share"])
            case "scene":
                controller.set_scene(SceneChange.read(entry))
            case "limits":
                controller.set_limits(read_limits(entry))
            case "clear_trip":
                controller.clear_trip(entry.get("still", False))
            case "stop" | "pause" | "resume" | "park" as call:
                getattr(controller, call)()
            case "retune":
                controller.retune(self._adopt(entry))
            case "reset":
                controller.reset()
            case call:
                raise JournalError(f"journal entry {entry['seq']} has the unknown call {call!r}")
        return None

    def _step(self, entry: Entry) -> ReplayedStep:
        measurement, pacer = read_state(entry["state"]), self._pacer
        budget = pacer.answer_budget(time.perf_counter()) if pacer else _recorded_budget(entry)
        answer = self._controller.step(measurement, budget)
        if pacer:
            pacer.sent()
        identical = checksum(answer.trajectory) == entry.get("checksum")
        return ReplayedStep(measurement, answer, identical, self._controller)

    def _adopt(self, entry: Entry) -> Config:
        try:
            recorded = config_from_dict(entry["config"])
        except ConfigError as error:
            raise JournalError(f"this version cannot use the recorded config: {error}") from None
        if is_only_described(kind := recorded.crane.geometry):
            if self._folder is None:
                raise JournalError(
                    f"it needs the class {kind.name}, and importing that runs its code; if you "
                    "trust it, pass --import-machine with the folder that holds it"
                )
            recorded = config_from_dict(entry["config"], self._folder)
            if description_of(recorded.crane.geometry) != description_of(kind):
                log.warning("%s has been edited since the recording was made", kind.name)
        if "supervisor" not in entry["config"]:  # recorded by a controller that had none
            recorded = replace(recorded, supervisor=replace(recorded.supervisor, enabled=False))
        if not self._compiled:
            recorded = replace(recorded, solver=replace(recorded.solver, compile=False))
        config = self._adjust(recorded)
        # The recorded cuts belong to the recorded deadline; another one needs a real clock.
        same_deadline = config.controller.deadline_ms == recorded.controller.deadline_ms
        self._pacer = None if same_deadline else Pacer(config.controller)
        return config


def _recorded_budget(entry: Entry) -> Budget:
    return Budget.replaying(entry.get("cut_at"))
