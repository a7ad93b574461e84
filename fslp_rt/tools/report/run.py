"""Boils a recording down, as it streams by, to one row of numbers for each answer."""

import math
from array import array
from dataclasses import dataclass, field

import numpy as np

from fslp_rt.config import Config
from fslp_rt.config.schema import Pair
from fslp_rt.crane.scene import Scene
from fslp_rt.tools.recording.format import CONTROL_NAMES, STATE_NAMES, Fields
from fslp_rt.tools.recording.losses import Losses
from fslp_rt.tools.recording.reader import Recorded, Recording, RecordingError
from fslp_rt.tools.report.moves import Move, MoveTracker
from fslp_rt.tools.scene import read_scene
from fslp_rt.values import Array

NUMBERS = (
    "time", "plant_time", "state_seq", *STATE_NAMES, *(f"measured_{name}" for name in STATE_NAMES),
    *CONTROL_NAMES, "load_x", "load_y", "clearance", "target_x", "target_y", "answer_ms",
    "deadline_ms", "iterations", "feasible", "arrived",
)  # fmt: skip
TEXTS = ("session", "run", "mode", "stop_reason")
_NO_TARGET = (math.nan, math.nan)


@dataclass(frozen=True)
class Event:
    time: float
    text: str


@dataclass
class Run:
    """Times count from the first answer, and keep rising across restarts."""

    columns: dict[str, Array] = field(default_factory=dict)
    """`NUMBERS`, with NaN for what is not known."""
    texts: list[tuple[str, ...]] = field(default_factory=list)
    """`TEXTS`, for each answer."""
    scenes: list[tuple[int, Config]] = field(default_factory=list)
    """Each scene, with the index of its first answer."""
    breaks: list[int] = field(default_factory=list)
    """The indices of the answers that follow a restart."""
    moves: list[Move] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    configs: list[Fields] = field(default_factory=list)
    losses: Losses = field(default_factory=Losses)
    began_ns: int = 0

    def stretches(self) -> list[tuple[slice, Config]]:
        """The answers that were given in each scene."""
        ends = [start for start, _ in self.scenes[1:]] + [len(self.texts)]
        pairs = zip(self.scenes, ends, strict=False)
        return [(slice(start, end), config) for (start, config), end in pairs if end > start]


def read_run(recording: Recording) -> Run:
    digest = _Digest()
    for message in recording.messages():
        try:
            digest.take(message)
        except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
            problem = f"{recording.path} has a {message.topic} message that is not understood"
            raise RecordingError(f"{problem}: {error!r}") from None
    run = digest.finish()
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
        self._scene: Scene | None = None
        self._trajectory: Fields = {}
        self._status: Fields = {}
        self._answer: Recorded | None = None
        self._time = self._offset = 0.0

    def take(self, message: Recorded) -> None:
        topic, fields, time_ns = message
        self._run.began_ns = self._run.began_ns or time_ns
        self._run.losses.note(topic, fields)
        if topic == "trajectory":
            self._trajectory = fields
        elif topic == "status":
            self._take_status(message)
        elif topic == "config":
            self._take_config(fields["config"])
        elif topic == "command":
            self._take_command(fields)

    def finish(self) -> Run:
        table = np.frombuffer(self._numbers).reshape(-1, len(NUMBERS))
        self._run.columns = dict(zip(NUMBERS, table.T, strict=True))
        self._run.moves = self._moves.moves
        return self._run

    def _take_config(self, published: Fields) -> None:
        run, config = self._run, read_scene(published)
        if run.configs[-1:] != [published]:
            run.configs.append(published)
        if not run.scenes or run.scenes[-1][1] != config:
            run.scenes.append((len(run.texts) if run.scenes else 0, config))
            self._scene = Scene(config.crane, config.obstacles)

    def _take_command(self, command: Fields) -> None:
        if not command["ok"]:
            self._event(f"{command['op']} refused: {command['error']}")
        elif command["op"] == "reload":
            self._event(f"reloaded: {', '.join(command['changed']) or 'nothing'} changed")
        elif command["op"] == "stop":
            self._event("stop commanded")

    def _take_status(self, message: Recorded) -> None:
        status, before = message.fields, self._status
        self._status = status
        if status["link"] == "silent" and before.get("link") == "live":
            self._event("the plant fell silent")
        if status.get("fault") and status["fault"] != before.get("fault"):
            self._event(f"controller fault: {status['fault']}")
        # A status is repeated while nothing new is answered.
        repeated = all(status.get(key) == before.get(key) for key in ("session", "seq"))
        if "seq" in status and not repeated:
            self._advance(message)
            self._add_answer(status)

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
        estimate = [status["estimate"][name] for name in STATE_NAMES]
        cart, rope, angle = estimate[:3]
        load = cart + rope * math.sin(angle), -rope * math.cos(angle)
        clearance = self._clearance(load)
        own = all(self._trajectory.get(key) == status[key] for key in ("run", "state_seq", "seq"))
        control = self._trajectory["u"][0] if own else {}
        self._numbers.extend(
            (
                *(self._time, status["t"], status["state_seq"], *estimate),
                *(status["x"].get(name, math.nan) for name in STATE_NAMES),
                *(control.get(name, math.nan) for name in CONTROL_NAMES),
                *(*load, clearance, *status.get("target", _NO_TARGET)),
                *(status["answer_ms"], status["deadline_ms"], status["iterations"]),
                *(status["feasible"], status["arrived"]),
            )
        )
        labels = tuple(status[name] for name in TEXTS)
        self._run.texts.append(self._labels.setdefault(labels, labels))
        self._moves.note(self._time, status, load, clearance)

    def _clearance(self, load: Pair) -> float:
        scene = self._scene
        if scene is None or not len(scene.polygons):
            return math.nan
        return scene.room(load) + scene.crane.load_radius

    def _event(self, text: str) -> None:
        self._run.events.append(Event(self._time, text))


def _restarted(before: Fields, status: Fields) -> str:
    if status["session"] != before["session"]:
        return "controller"
    return "plant" if status["run"] != before["run"] or status["t"] <= before["t"] else ""
