"""Runs a recording through the controller again, and sets the answers beside the recorded ones."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from fslp_rt.config import Config, ConfigError, config_from_dict, config_to_dict
from fslp_rt.config.convert import Typed
from fslp_rt.observers.recording.format import Fields, as_sent, stored, trajectory_of
from fslp_rt.observers.recording.reader import MISSHAPEN, Recording
from fslp_rt.observers.rerun import JournalError, ReplayedStep, replay
from fslp_rt.values import RefusedError
from fslp_rt.wire import protocol
from fslp_rt.wire.protocol import Entry

EARLY_ANSWERS = 10
_UNREAD_KEYS = ("plant", "network", "service", "move.start")
_FLAGS = ("mode", "feasible", "reaches_target", "trip")


@dataclass
class PlannedTimes:
    """The shortest feasible plan to a target within its first answers, in seconds from the first.

    Later answers say little about other settings: the recorded crane followed the recorded plans.
    """

    target: tuple[float, ...]
    t: float
    answers: int = 0
    recorded: float | None = None
    replayed: float | None = None


@dataclass
class Session:
    """What the replay of one controller's life found."""

    steps: int = 0
    differing: int = 0
    plant_runs: int = 0
    first_difference: str = ""
    is_older: bool = False
    """It was recorded by a release that estimated and planned differently."""
    obstacle: str = ""
    """Why the replay could not go on to the session's end."""
    trips: list[tuple[float, str]] = field(default_factory=list)
    """When the replay tripped, and on what."""
    moves: list[PlannedTimes] = field(default_factory=list)


def replay_recording(
    recording: Recording,
    overrides: Sequence[str] = (),
    on_trajectory: Callable[[Fields], None] | None = None,
    folder: Path | None = None,
) -> list[Session]:
    """Without overrides, each session's replay ends at its first difference, unless it is older.

    With a `folder`, the machine that the recording names is imported from there.
    """
    adjust, sent = _adjuster(overrides, folder), dict[tuple[str, int], Fields]()
    sessions = []
    for _, entries in itertools.groupby(_journal(recording, sent), lambda entry: entry["session"]):
        sessions.append(session := Session())
        try:
            for message in _compare(
                replay(_noting_age(entries, session), adjust, folder), sent, session
            ):
                if on_trajectory is not None:
                    on_trajectory(message)
                if session.differing and not (overrides or session.is_older):
                    break
        except JournalError as error:
            session.obstacle = str(error)
        except (ConfigError, RefusedError):
            raise
        except MISSHAPEN as error:
            session.obstacle = f"a recorded message is not understood: {error!r}"
    return sessions


def _journal(recording: Recording, sent: dict[tuple[str, int], Fields]) -> Iterator[Entry]:
    """The journal's entries. On the way, `sent` is kept filled with the latest trajectories."""
    for topic, fields, _ in recording.messages(("journal", "trajectory")):
        if topic == "journal":
            yield as_sent(fields)
            continue
        sent[fields["run"], fields["state_seq"]] = fields
        if len(sent) > protocol.OPENING_ENTRIES:
            del sent[next(iter(sent))]


def _noting_age(entries: Iterable[Entry], session: Session) -> Iterator[Entry]:
    for entry in entries:
        # The key came with the last release that changed what is planned.
        session.is_older |= entry["call"] == "start" and "creep" not in entry["config"]["move"]
        yield entry


def _compare(
    steps: Iterable[ReplayedStep], sent: dict[tuple[str, int], Fields], session: Session
) -> Iterator[Fields]:
    """Enter each step in `session`, and give its trajectory as the wire would have carried it."""
    run, goal, trip = None, None, None
    for step in steps:
        state, answer = step.measurement, step.answer
        message = protocol.trajectory_fields(protocol.TrajectoryMessage.answering(state, answer))
        replayed = stored("trajectory", message, step.controller.kind)
        recorded = sent.pop((state.run, state.seq), None)
        session.steps += 1
        session.plant_runs += state.run != run
        difference = "" if recorded is None else _difference(recorded, replayed)
        if difference and recorded is not None:
            # The crane followed that one, so the supervisor must judge it by that one.
            step.controller.substitute(trajectory_of(recorded))
        if difference or not step.identical:
            session.differing += 1
            session.first_difference = session.first_difference or (
                f"trajectory {answer.seq}, for state {state.seq} of run {state.run!r} at "
                f"t = {state.t:.3f} s: {difference or 'its checksum is not the recorded one'}"
            )
        if answer.trip and answer.trip != trip:
            session.trips.append((state.t, answer.trip.text))
        if answer.target is not None:
            if (state.run, answer.target) != (run, goal):
                session.moves.append(PlannedTimes(answer.target, state.t))
            _note_plans(session.moves[-1], recorded, replayed)
        run, goal, trip = state.run, answer.target, answer.trip
        yield message


def _difference(recorded: Fields, replayed: Fields) -> str:
    for name in _FLAGS:
        if recorded.get(name, replayed[name]) != replayed[name]:
            return f"{name} was {recorded[name]!r} and is {replayed[name]!r}"
    if len(recorded["u"]) != len(replayed["u"]):
        return f"it had {len(recorded['u'])} intervals and has {len(replayed['u'])}"
    if all(recorded[key] == replayed[key] for key in "txu"):
        same_speed = recorded.get("speed", replayed["speed"]) == replayed["speed"]
        return "" if same_speed else "its speed setpoints differ"
    pairs = zip(_numbers(recorded), _numbers(replayed), strict=False)
    (name, was), (_, now) = max(pairs, key=lambda pair: abs(pair[0][1] - pair[1][1]))
    return f"the largest change is in {name}, which was {was!r} and is {now!r}"


def _numbers(trajectory: Fields) -> Iterator[tuple[str, float]]:
    yield from ((f"t[{k}]", value) for k, value in enumerate(trajectory["t"]))
    for key in "xu":
        for k, node in enumerate(trajectory[key]):
            yield from ((f"{key}[{k}].{name}", value) for name, value in node.items())


def _note_plans(move: PlannedTimes, recorded: Fields | None, replayed: Fields) -> None:
    def shorter(best: float | None, plan: Fields | None) -> float | None:
        if plan is None or not (plan["feasible"] and plan["reaches_target"]):
            return best
        duration: float = plan["t"][-1] - move.t
        return duration if best is None else min(best, duration)

    move.answers += 1
    if move.answers <= EARLY_ANSWERS:
        move.recorded = shorter(move.recorded, recorded)
        move.replayed = shorter(move.replayed, replayed)


def _adjuster(overrides: Sequence[str], folder: Path | None) -> Callable[[Config], Config]:
    """Unlike the loader it ignores the environment, which the recorded config already reflects."""
    changes = []
    for override in overrides:
        name, equals, text = (part.strip() for part in override.partition("="))
        if not equals:
            raise ConfigError(f"--set takes section.key=value, not {override!r}")
        if name in _UNREAD_KEYS or name.partition(".")[0] in _UNREAD_KEYS:
            raise ConfigError(f"--set {name} would change nothing: the control logic ignores it")
        changes.append((name, Typed(text)))

    def adjust(config: Config) -> Config:
        data = config_to_dict(config)
        for name, value in changes:
            section, dot, key = name.partition(".")
            if not dot:
                data[section] = value
            elif isinstance(table := data.setdefault(section, {}), dict):
                table[key] = value
            else:
                raise ConfigError(f"cannot set {name}: set {section} as a whole")
        return config_from_dict(data, folder)

    return adjust
