"""Boils a recording down, as it streams by, to one row of numbers for each answer."""

import itertools
import math
from array import array
from contextlib import suppress
from dataclasses import dataclass, field, replace
from operator import itemgetter

import numpy as np

from fslp_rt.config import Config
from fslp_rt.config.kinds import KINDS, PLANAR, Kind
from fslp_rt.config.scene import KEYS as SCENE_KEYS
from fslp_rt.config.scene import SceneChange
from fslp_rt.machine.kinds import layout_of
from fslp_rt.observers.learnt import describe
from fslp_rt.observers.load_path import payload_path, whole_angle
from fslp_rt.observers.recording.format import Fields, kind_shown
from fslp_rt.observers.recording.losses import Losses
from fslp_rt.observers.recording.reader import MISSHAPEN, Recorded, Recording, RecordingError
from fslp_rt.observers.report.columns import COPIED, TEXTS, point_names, streamed_names
from fslp_rt.observers.report.moves import Move, MoveTracker
from fslp_rt.observers.scene import clearances, read_scene
from fslp_rt.values import Array

_get_copied, _get_texts = itemgetter(*COPIED), itemgetter(*TEXTS)
_get_identity = itemgetter("run", "state_seq", "seq")
# Commands that may come many times a second are listed once for each stream of them.
_STREAMS, _PAUSE_IN_A_STREAM = {"scene": "the scene was changed", "jog": "jogging began"}, 1.0


@dataclass(frozen=True)
class Event:
    time: float
    text: str


@dataclass
class Run:
    """Times count from the first answer, and keep rising across restarts."""

    kind: Kind = PLANAR
    columns: dict[str, Array] = field(default_factory=dict)
    """The numbers in the CSV file's order, with NaN for what is not known."""
    texts: list[tuple[str, ...]] = field(default_factory=list)
    """`TEXTS`, for each answer."""
    scenes: list[tuple[int, Config]] = field(default_factory=list)
    """Each scene, with the index of its first answer."""
    breaks: list[int] = field(default_factory=list)
    """The indices of the answers that follow a restart."""
    moves: list[Move] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    trips: list[Event] = field(default_factory=list)
    breaches: list[Event] = field(default_factory=list)
    """Each time that trajectories began to pass a limit, with its name."""
    has_lifts: bool = False
    """The load may have touched what it stood on."""
    configs: list[Fields] = field(default_factory=list)
    losses: Losses = field(default_factory=Losses)
    began_ns: int = 0
    learnt: dict[str, str] = field(default_factory=dict)
    """What the controller had learnt of the crane by the end, in words."""
    left_out: str = ""
    """Why the rest of the recording is not in it, if that is so."""

    def points(self, name: str) -> Array:
        """Those of "load" or "target", a row for each answer."""
        return np.column_stack([self.columns[each] for each in point_names(self.kind, name)])

    def stretches(self) -> list[tuple[slice, Config]]:
        """The answers that were given in each scene."""
        ends = [start for start, _ in self.scenes[1:]] + [len(self.texts)]
        pairs = zip(self.scenes, ends, strict=False)
        return [(slice(start, end), config) for (start, config), end in pairs if end > start]

    def chapters(self, most: int) -> list[tuple[slice, list[Config]]]:
        """At most so many stretches. Of more, those stay in which the load went furthest, and those
        between are joined."""
        stretches, path = self.stretches(), self.points("load")
        by_length = sorted(stretches, key=lambda each: -np.ptp(path[each[0]], axis=0).max())
        alone = {
            rows.start
            for rows, _ in by_length[: most if len(stretches) <= most else (most - 1) // 2]
        }
        runs = itertools.groupby(
            stretches, lambda each: each[0].start if each[0].start in alone else -1
        )
        groups = [list(group) for _, group in runs]
        return [
            (slice(group[0][0].start, group[-1][0].stop), [config for _, config in group])
            for group in groups
        ]

    def depths_in_margins(self) -> Array:
        """How far the load was inside an obstacle's margin at each answer, or 0.

        It may rest within the arrival distance of a target on a margin, and touch the ground in a
        lift. Those count only where the controller's own check has objected.
        """
        depths, objected = np.zeros(len(self.texts)), self.columns["feasible"] == 0
        for rows, config in self.stretches():
            depth = config.crane.load_radius - self.columns["clearance"][rows]
            excused = math.inf if self.has_lifts else config.arrival_bounds.distance
            depths[rows] = np.where(depth > np.where(objected[rows], 0.0, excused), depth, 0.0)
        return depths

    def between(self, start: float, end: float) -> "Run":
        """The part from `start` to `end`, with the whole figures of each move that reaches in."""
        times = self.columns["time"]
        first, stop = int(times.searchsorted(start)), int(times.searchsorted(end, "right"))
        if first >= stop:
            raise RecordingError(
                f"no answer lies from {start:g} to {end:g} s: the run lasts {times[-1]:g} s"
            )
        earlier = [trip for trip in self.trips if trip.time < times[first]]
        in_force = earlier[-1:] if self.texts[first][TEXTS.index("trip")] else []
        return replace(
            self,
            columns={name: column[first:stop] for name, column in self.columns.items()},
            texts=self.texts[first:stop],
            scenes=[(max(0, row - first), scene) for row, scene in self.scenes if row < stop],
            breaks=[row - first for row in self.breaks if first < row < stop],
            moves=[m for m in self.moves if start - m.duration <= m.began <= end],
            events=[event for event in self.events if start <= event.time <= end],
            trips=in_force + [trip for trip in self.trips if times[first] <= trip.time <= end],
            breaches=[each for each in self.breaches if start <= each.time <= end],
        )


def read_run(recording: Recording) -> Run:
    digest = _Digest()
    for message in recording.messages(planned_states=False):
        try:
            digest.take(message)
        except MISSHAPEN as error:
            problem = f"{recording.path} has a {message.topic} message that is not understood"
            raise RecordingError(f"{problem}: {error!r}") from None
    run = digest.finish()
    if run.kind not in KINDS.values() and not run.configs:
        raise RecordingError(f"{recording.path} has no config, so its machine is not known")
    if not run.texts:
        cause = recording.damage or "no plant was running while it was made"
        raise RecordingError(f"{recording.path} holds no answer to report: {cause}")
    return run


class _Digest:
    def __init__(self) -> None:
        self._run = Run()
        self._numbers = array("d")
        self._labels: dict[tuple[str, ...], tuple[str, ...]] = {}
        self._moves = MoveTracker()
        self._trajectory: Fields = {}
        self._status: Fields = {}
        self._learnt: Fields = {}
        self._answer: Recorded | None = None
        self._time = self._offset = 0.0
        self._streamed_at = dict.fromkeys(_STREAMS, -math.inf)
        self._adopt(PLANAR)

    def take(self, message: Recorded) -> None:
        topic, fields, time_ns = message
        self._run.began_ns = self._run.began_ns or time_ns
        self._run.losses.note(topic, fields)
        if topic in ("config", "status") and not self._run.left_out:
            self._note_kind(kind_shown(topic, fields))
        if self._run.left_out:
            return
        if topic == "trajectory":
            self._trajectory = fields
        elif topic == "status":
            self._take_status(message)
        elif topic == "config":
            self._take_config(fields["config"])
        elif topic == "command":
            self._take_command(fields)

    def finish(self) -> Run:
        run, kind, names = self._run, self._run.kind, streamed_names(self._run.kind)
        table = np.frombuffer(self._numbers).reshape(-1, len(names))
        run.columns = columns = dict(zip(names, table.T, strict=True))
        states = np.column_stack([columns[name] for name in layout_of(kind).coordinates])
        path = payload_path(kind, states)
        columns.update(zip(point_names(kind, "load"), path.T, strict=True))
        columns["clearance"] = np.full(len(table), np.nan)
        for rows, config in run.stretches():
            columns["clearance"][rows] = clearances(config, *path[rows].T)
        if len(kind.sway) > 1:
            columns["whole_angle"] = whole_angle(kind, states)
        run.moves = self._moves.moves(kind, columns)
        with suppress(*MISSHAPEN):
            run.learnt = describe(self._learnt, kind.in_radians)
        return run

    def _note_kind(self, kind: Kind | None) -> None:
        """One table has the columns of one kind of crane: that of the first answer."""
        run = self._run
        if kind is None or kind.axes == run.kind.axes:
            return
        if run.texts:
            self._leave_out(kind)
        else:
            self._adopt(kind)

    def _leave_out(self, other: Kind) -> None:
        self._run.left_out = (
            f"the controller restarted for a {other.name} crane after {self._time:.2f} s, "
            f"and only the {self._run.kind.name} crane's part is reported"
        )

    def _adopt(self, kind: Kind) -> None:
        layout = layout_of(kind)
        self._run.kind, self._run.scenes, self._run.configs = kind, [], []
        self._get_state = itemgetter(*layout.names)
        self._get_control = itemgetter(*layout.control_names)
        self._unmeasured = dict.fromkeys(layout.names, math.nan)
        self._unknown = (math.nan,) * kind.dimensions

    def _take_config(self, published: Fields) -> None:
        run = self._run
        if run.configs and _but_the_scene(run.configs[-1]) == _but_the_scene(published):
            config = SceneChange.published(published).applied_to(run.scenes[-1][1])
        else:
            config = read_scene(published)
            if run.texts and run.configs and config.crane.geometry != run.kind:
                return self._leave_out(config.crane.geometry)
            run.kind = config.crane.geometry  # The names alone did not give its kinematics.
            run.configs.append(published)
        move = published.get("move", {})
        run.has_lifts |= bool(config.crane.load_size or move.get("lift") or move.get("land"))
        if not run.scenes or run.scenes[-1][1] != config:
            run.scenes.append((len(run.texts) if run.scenes else 0, config))

    def _take_command(self, command: Fields) -> None:
        self._run.has_lifts |= bool(command.get("lift") or command.get("land"))
        if not command["ok"]:
            self._event(f"{command['op']} refused: {command['error']}")
        elif command["op"] == "reload":
            self._event(f"reloaded: {', '.join(command['changed']) or 'nothing'} changed")
        elif command["op"] in ("stop", "reset", "pause", "resume", "park", "limits"):
            self._event(f"{command['op']} commanded")
        elif command["op"] in _STREAMS:
            last, self._streamed_at[command["op"]] = self._streamed_at[command["op"]], self._time
            if self._time - last > _PAUSE_IN_A_STREAM:
                self._event(_STREAMS[command["op"]])
        elif command["op"] == "speed":
            self._event(f"speed set to {100 * command['share']:.3g} %")
        if "refusal" in command:
            self._event(f"the target was given up: {command['refusal']}")
        if "warning" in command:
            self._event(str(command["warning"]))

    def _take_status(self, message: Recorded) -> None:
        status, before = message.fields, self._status
        self._status = status
        if status["link"] == "silent" and before.get("link") == "live":
            self._event("the plant fell silent")
        if status.get("fault") and status["fault"] != before.get("fault"):
            self._event(f"controller fault: {status['fault']}")
        if status.get("restored") and status["session"] != before.get("session"):
            self._event(f"restored from the state file: {', '.join(status['restored'])}")
        for key in ("state_lost", "state_error"):
            if status.get(key) and status[key] != before.get(key):
                self._event(status[key])
        # A status is repeated while nothing new is answered.
        is_new = status.get("seq") != before.get("seq") or status["session"] != before.get(
            "session"
        )
        if "seq" in status and is_new:
            self._advance(message)
            self._add_answer(status)
        if (reason := status.get("off_reason")) and reason != before.get("off_reason"):
            self._event(f"the drives are off: {reason}")
        elif (enabled := status.get("enabled", True)) != before.get("enabled", True):
            self._event(f"the drives went {'on' if enabled else 'off'}")
        if (known := status.get("sway_known", True)) != before.get("sway_known", True):
            self._event("the load was said to be still" if known else "the sway became unknown")
        if status.get("waiting") and not before.get("waiting"):
            self._event(f"waiting for a clear way: {status['waiting']}")
        # A load that still swings is no breach of a limit.
        if (limit := status.get("violated", "")) not in ("", "rest", before.get("violated")):
            self._run.breaches.append(Event(self._time, limit))
        if status.get("trip") and status["trip"] != before.get("trip"):
            self._event(f"tripped: {status['trip']}")
            if not before.get("trip"):
                self._run.trips.append(Event(self._time, status["trip"]))

    def _advance(self, answer: Recorded) -> None:
        """Follow the plant's clock, and bridge a restart with the recorder's."""
        status, last = answer.fields, self._answer
        self._answer = answer
        if last is None:
            self._offset = -status["t"]
        elif restarted := _restarted(last.fields, status):
            pause = max(0.0, (answer.time_ns - last.time_ns) / 1e9)
            self._offset = self._time + pause - status["t"]
            self._run.breaks.append(len(self._run.texts))
            self._run.events.append(Event(self._time + pause, f"the {restarted} restarted"))
            self._moves.interrupt(f"the {restarted} restarted")
        self._time = status["t"] + self._offset

    def _add_answer(self, status: Fields) -> None:
        plan = self._trajectory
        own_plan = plan and _get_identity(plan) == _get_identity(status)
        target = status.get("target", self._unknown)
        if len(target) != len(self._unknown):
            raise ValueError(f"the target must be {self._run.kind.point}")
        self._numbers.fromlist(
            [
                *(self._time, status["t"], *self._get_state(status["estimate"])),
                *self._get_state(self._unmeasured | status["x"]),
                *(self._get_control(plan["u"][0]) if own_plan else self._unknown),
                *(*target, *_get_copied(status)),
            ]
        )
        self._learnt = status.get("learnt", {})
        self._moves.note(len(self._run.texts), status)
        labels = _get_texts(status if "trip" in status else status | {"trip": ""})
        self._run.texts.append(self._labels.setdefault(labels, labels))

    def _event(self, text: str) -> None:
        self._run.events.append(Event(self._time, text))


def _but_the_scene(config: Fields) -> Fields:
    blank = dict.fromkeys(SCENE_KEYS)
    return config | blank | {name: config.get(name, {}) | blank for name in ("crane", "estimator")}


def _restarted(before: Fields, status: Fields) -> str:
    if status["session"] != before["session"]:
        return "controller"
    return "plant" if status["run"] != before["run"] or status["t"] <= before["t"] else ""
