"""A numbered record of every call into a Controller, from which a run can be repeated exactly.

Entries are maps of plain values, as they go on the wire; docs/protocol.md lists their keys.
"""

import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from fslp_rt.budget import Budget
from fslp_rt.config import Config, config_from_dict, config_to_dict
from fslp_rt.config.loader import without_secrets
from fslp_rt.control.controller import Controller
from fslp_rt.protocol import read_state, state_fields
from fslp_rt.values import Answer, Measurement, RefusedError, Trajectory

Entry = dict[str, Any]

OPENING_ENTRIES = 256
"""Until a journal is longer than this, the service repeats it for each new subscriber."""


class JournalError(ValueError):
    """A journal that cannot be replayed any further."""


@dataclass(frozen=True, slots=True)
class ReplayedStep:
    measurement: Measurement
    answer: Answer
    identical: bool
    """The trajectory has the checksum of the one that was sent live."""


class JournaledController:
    """Passes each call on to a newly built Controller, and notes it."""

    def __init__(self, controller: Controller, config: Config, session: str) -> None:
        self._controller = controller
        self._session = session
        self._entries: list[Entry] = []
        self._count = 0
        self._note("start", config=_shareable(config), compiled=controller.compiled)

    @property
    def compiled(self) -> bool:
        return self._controller.compiled

    @property
    def target(self) -> tuple[float, float] | None:
        return self._controller.target

    def take_entries(self) -> list[Entry]:
        """The entries made since the last time."""
        entries, self._entries = self._entries, []
        return entries

    def step(self, measurement: Measurement, budget: Budget) -> Answer:
        entry = self._note("step", state=state_fields(measurement))
        answer: Answer = self._run(entry, budget, self._controller.step, measurement, budget)
        entry["checksum"] = checksum(answer.trajectory)
        return answer

    def prepare(self, budget: Budget) -> None:
        self._run(self._note("prepare"), budget, self._controller.prepare, budget)

    def move(self, target: tuple[float, float]) -> None:
        self._run(self._note("move", target=list(target)), None, self._controller.move, target)

    def stop(self) -> None:
        self._run(self._note("stop"), None, self._controller.stop)

    def retune(self, config: Config) -> None:
        entry = self._note("retune", config=_shareable(config))
        self._run(entry, None, self._controller.retune, config)

    def reset(self) -> None:
        self._run(self._note("reset"), None, self._controller.reset)

    def _note(self, call: str, **arguments: Any) -> Entry:
        entry = {"session": self._session, "seq": self._count, "call": call, **arguments}
        self._entries.append(entry)
        self._count += 1
        return entry

    @staticmethod
    def _run(entry: Entry, budget: Budget | None, call: Callable[..., Any], *values: Any) -> Any:
        try:
            return call(*values)
        except Exception:
            entry["raised"] = True
            raise
        finally:
            if budget is not None:
                entry["cut_at"] = budget.cut_at


def checksum(trajectory: Trajectory) -> int:
    return zlib.crc32(trajectory.t.tobytes() + trajectory.x.tobytes() + trajectory.u.tobytes())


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
    if early:
        cause = "were lost" if expected else "came before the recording began"
        raise JournalError(f"journal entries {expected} to {min(early) - 1} {cause}")


def replay(
    entries: Iterable[Entry], adjust: Callable[[Config], Config] = lambda config: config
) -> Iterator[ReplayedStep]:
    """Feed the journal to a fresh Controller. `adjust` may change each config on its way in."""
    for entry in in_order(entries):
        if entry["call"] == "start":
            controller = Controller(adjust(config_from_dict(entry["config"])))
            continue
        # What raised live raises again. Other settings may also refuse a target that was taken.
        with suppress(Exception if entry.get("raised") else RefusedError):
            if step := _repeat(entry, controller, adjust):
                yield step


def _repeat(
    entry: Entry, controller: Controller, adjust: Callable[[Config], Config]
) -> ReplayedStep | None:
    match entry["call"]:
        case "step":
            measurement = read_state(entry["state"])
            answer = controller.step(measurement, Budget.replaying(entry["cut_at"]))
            identical = checksum(answer.trajectory) == entry.get("checksum")
            return ReplayedStep(measurement, answer, identical)
        case "prepare":
            controller.prepare(Budget.replaying(entry["cut_at"]))
        case "move":
            controller.move((entry["target"][0], entry["target"][1]))
        case "stop":
            controller.stop()
        case "retune":
            controller.retune(adjust(config_from_dict(entry["config"])))
        case "reset":
            controller.reset()
        case call:
            raise JournalError(f"journal entry {entry['seq']} has the unknown call {call!r}")
    return None


def _shareable(config: Config) -> dict[str, Any]:
    return config_to_dict(without_secrets(config))
