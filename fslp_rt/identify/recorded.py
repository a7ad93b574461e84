"""Reads a log from a recording, and works out the setpoints that its plant must have played."""

import itertools
from array import array
from collections import defaultdict
from operator import itemgetter

import numpy as np

from fslp_rt.bridge.player import Plan, Player
from fslp_rt.config.control import CraneConfig
from fslp_rt.config.kinds import Kind
from fslp_rt.identify.log import PAUSE, Log, LogError, Signal, kind_with
from fslp_rt.machine.kinds import layout_of
from fslp_rt.observers.recording.format import Fields
from fslp_rt.observers.recording.reader import MISSHAPEN, Recording
from fslp_rt.observers.scene import read_scene

_SUBSTEPS = 4
# Trajectories that the plant has not reported by then are taken for lost.
_MOST_UNREPORTED = 256


def read_recording(recording: Recording) -> Log:
    reader = LogBuilder()
    for topic, fields, _ in recording.messages(("config", "trajectory", "state"), False):
        try:
            reader.take(topic, fields)
        except MISSHAPEN as error:
            raise LogError(f"it has a {topic} message that is not understood: {error!r}") from None
    return reader.finish()


class LogBuilder:
    """Takes messages as a recording stores them."""

    def __init__(self) -> None:
        self._crane: CraneConfig | None = None
        self._kind: Kind | None = None
        self._playback: _Playback | None = None
        self._times: dict[str, array[float]] = defaultdict(lambda: array("d"))
        self._values: dict[str, array[float]] = defaultdict(lambda: array("d"))
        self._sent: list[Fields] = []
        self._last: Fields = {}
        self._shift = self._now = 0.0

    def take(self, topic: str, fields: Fields) -> None:
        if topic == "config":
            self._crane = read_scene(fields["config"]).crane
            self._keep_to(self._crane.geometry)
        elif topic == "trajectory":
            self._sent = [*self._sent[-_MOST_UNREPORTED:], fields]
        elif topic == "state":
            self._take_state(fields)

    def finish(self) -> Log:
        if self._kind is None or self._kind.axes[0] not in self._times:
            raise LogError("it holds no state: no plant was running while it was made")
        signals = {
            name: Signal(np.frombuffer(times), np.frombuffer(self._values[name]))
            for name, times in self._times.items()
        }
        axes = self._crane.axes if self._crane else {}
        return Log(signals, {name: axis.max_vel for name, axis in axes.items()}, kind=self._kind)

    def _keep_to(self, kind: Kind) -> None:
        if self._kind not in (None, kind):
            raise LogError("it holds cranes of more than one kind; record each by itself")
        self._kind = kind

    def _take_state(self, state: Fields) -> None:
        if self._kind is None:
            self._kind = kind_with(state["x"])
        layout = layout_of(self._kind)
        last, self._last, t = self._last, state, float(state["t"])
        if not last or state["run"] != last["run"] or not 0 < t - last["t"] < PAUSE:
            self._shift, self._playback = self._now + PAUSE * bool(last) - t, None
        self._now = t + self._shift
        for name in () if state.get("stale") else state["x"].keys() & layout.names:
            if state["x"][name] is not None:
                self._add(name, self._now, state["x"][name])
        if self._playback is not None:
            for time, speeds in self._playback.until(state, self._received(state)):
                for axis, speed in zip(layout.axes, speeds, strict=True):
                    self._add(f"{axis}_setpoint", time + self._shift, speed)
        elif self._crane is not None:
            self._playback = _Playback(self._crane, t)

    def _received(self, state: Fields) -> Fields | None:
        """The trajectory that `state` is the first to report. Without reports, none is late."""
        earlier = [
            plan
            for plan in self._sent
            if plan["run"] == state["run"]
            and plan["state_seq"] < state["seq"]
            and plan["seq"] == state.get("trajectory_seq", plan["seq"])
        ]
        if not earlier:
            return None
        self._sent = [plan for plan in self._sent if plan["state_seq"] > earlier[-1]["state_seq"]]
        return earlier[-1]

    def _add(self, name: str, time: float, value: float) -> None:
        self._values[name].append(value)
        self._times[name].append(time)


class _Playback:
    def __init__(self, crane: CraneConfig, t: float) -> None:
        self._player, self._t = Player(crane), t
        layout = layout_of(crane.geometry)
        self._get_speeds = itemgetter(*layout.names[layout.axis_vel])
        self._get_controls = itemgetter(*layout.control_names)
        self._waiting: list[tuple[float, Fields]] = []

    def until(self, state: Fields, received: Fields | None) -> list[tuple[float, list[float]]]:
        """The times and setpoints since the last state."""
        start, step = self._t, (state["t"] - self._t) / _SUBSTEPS
        if received is not None:
            # All that is known of a late one is that it came between the two states.
            is_late = received["t"][0] < start + step / 2
            self._waiting.append((start + 2 * step if is_late else received["t"][0], received))
        played = []
        for now in (start + index * step for index in range(_SUBSTEPS)):
            while self._waiting and self._waiting[0][0] < now + step / 2:
                self._player.accept(self._plan(self._waiting.pop(0)[1], now, "enabled" in state))
            if state.get("enabled", True) in (False, 0):
                self._player.halt()
            played.append((now + step, list(self._player.advance(now + step, step))))
        self._t = state["t"]
        return played

    def _plan(self, trajectory: Fields, now: float, plays_speed: bool) -> Plan:
        times = trajectory["t"]
        if plays_speed and "speed" in trajectory:
            return Plan(times, list(map(self._get_speeds, trajectory["speed"])))
        # The plant integrates `u`, from the setpoints that it has when it joins.
        controls = np.fromiter(itertools.chain(*map(self._get_controls, trajectory["u"])), float)
        gained = np.zeros((len(times), axes := len(self._player.speeds)))
        np.cumsum(controls.reshape(-1, axes) * np.diff(times)[:, None], 0, out=gained[1:])
        missed = [np.interp(now, times, each) for each in gained.T] if now > times[0] else 0.0
        return Plan(times, (gained + self._player.speeds - missed).tolist())
