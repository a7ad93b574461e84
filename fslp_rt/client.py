"""The supported way to command a controller, and to listen to it, from Python."""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import zmq

from fslp_rt.config.convert import plain_values
from fslp_rt.config.loader import load_network
from fslp_rt.config.move import as_waypoints
from fslp_rt.values import SWAY_UNKNOWN, RefusedError
from fslp_rt.wire import protocol
from fslp_rt.wire.client import request, subscribe
from fslp_rt.wire.protocol import TrajectoryMessage
from fslp_rt.wire.redial import Redialler

Message = dict[str, Any]
"""A reply or a status, with the keys of docs/reference/protocol.md."""

_SECONDS_BETWEEN_LOOKS = 0.05
_POLL_MS = 100


class MoveError(RuntimeError):
    """What was waited for will not happen; the message says why."""


class Client:
    """Holds no connection between calls, so threads may share one, and it needs no closing.

    A command raises `RefusedError` with the controller's reason, or `TimeoutError`.
    """

    def __init__(
        self,
        config: str | Path | None = None,
        *,
        overrides: Sequence[str] = (),
        timeout: float = 5.0,
    ) -> None:
        """Finds the controller by the `[network]` of a config file, or at the default ports.

        `overrides` are like `--set`. `timeout` is the seconds to wait for each reply.
        """
        self._network, self._timeout = load_network(config, overrides), timeout
        self._moved_in: str | None = None
        """The session of the controller that took the last `move`."""

    def move(
        self,
        x: float,
        y: float,
        z: float | None = None,
        *,
        lift: float | None = None,
        land: float | None = None,
        creep: float | None = None,
        via: Sequence[Mapping[str, Any] | Sequence[float]] | None = None,
        wait_clear: float | None = None,
    ) -> Message:
        """Send the load to a place, whose last number is the height. A waypoint is a point, or
        `{"point": ..., "within": ...}`.

        It returns at once, with a `move_id`: see `wait_for_arrival` and `wait_for_outcome`.
        """
        options = {"lift": lift, "land": land, "creep": creep, "wait_clear": wait_clear}
        options["via"] = as_waypoints(plain_values(via))
        reply = self._ask("move", target=[x, y] if z is None else [x, y, z], **_given(options))
        self._moved_in = reply.get("session")
        return reply

    def stop(self) -> Message:
        return self._ask("stop")

    def pause(self) -> Message:
        """Come to rest, and keep the target until `resume`."""
        return self._ask("pause")

    def resume(self) -> Message:
        return self._ask("resume")

    def park(self) -> Message:
        """Come to rest, and then stand whatever the load does, until the next move or jog."""
        return self._ask("park")

    def limits(self, restore: Sequence[str] | None = None, **narrowed: Any) -> Message:
        """Narrow ranges or speed limits by key, as in `max_rope_vel=0.1`, or `restore` some."""
        return self._ask("limits", **_given({"restore": restore, **narrowed}))

    def jog(self, x: float, y: float, z: float | None = None, *, by_axis: bool = False) -> Message:
        """Give the load a velocity, in m/s. Repeat it within 0.3 s, or the crane stops.

        With `by_axis`, `x` and `y` are the speeds of the first two axes, such as cart and slew.
        """
        velocity = [x, y] if z is None else [x, y, z]
        return self._ask("jog", velocity=velocity, **_given({"by_axis": by_axis or None}))

    def speed(self, share: float) -> Message:
        """Keep to this share of the speed limits."""
        return self._ask("speed", share=share)

    def scene(
        self,
        obstacles: Sequence[Sequence[Sequence[float]]] | None = None,
        load_radius: float | None = None,
        *,
        load_size: Sequence[float] | None = None,
        load_drop: float | None = None,
        rope_offset: float | None = None,
    ) -> Message:
        """Replace what is given: all obstacles, each a list of corners; the load; its rigging.

        A `load_size` of all zeros is no box.
        """
        rigging = {"load_size": load_size, "load_drop": load_drop, "rope_offset": rope_offset}
        return self._ask("scene", obstacles=obstacles, load_radius=load_radius, **_given(rigging))

    def reset(self, *, still: bool = False) -> Message:
        """Clear a trip whose cause is gone. With `still`, also tell a crane that has no sway sensor
        that its load hangs still."""
        return self._ask("reset", **_given({"still": still or None}))

    def reload(self) -> Message:
        return self._ask("reload")

    def status(self) -> Message:
        return self._ask("status")

    def config(self) -> dict[str, Any]:
        """The config in force, by section, with the present scene in it."""
        config: dict[str, Any] = self._ask("config")["config"]
        return config

    def wait_for_arrival(
        self, target: Sequence[float] | None = None, timeout: float | None = None
    ) -> Message:
        """The status once the load rests at `target`, which is by default the present one.

        Raises `MoveError` if the move is given up or replaced, if the controller restarts and so
        drops it, if no plant is heard, or if the drives are there and the sway is not known.
        """
        wanted, session = None if target is None else [float(n) for n in target], self._moved_in
        for status in self._looks("the load did not arrive", timeout):
            wanted, session = wanted or status["target"], session or status["session"]
            is_dropped = wanted is None or status["target"] != wanted
            if is_dropped and _has_restarted(status, session):
                raise MoveError("the controller restarted, and does not go on with the move")
            if is_dropped:
                why = "another command replaced the move" if wanted else "there is no target"
                raise MoveError(status["refusal"] or why)
            if status["link"] != "live":
                restart = "restarted, and " if status["session"] != session else ""
                raise MoveError(f"the controller {restart}hears no plant; it keeps the target")
            if status["session"] != session:
                self._moved_in = session = status["session"]
            if (
                status.get("sway_known") is False
                and status["reaches_target"]
                and status["mode"] == "hold"
            ):
                raise MoveError(SWAY_UNKNOWN)
            if status["arrived"]:
                break
        return status

    def wait_for_outcome(self, move_id: str, timeout: float | None = None) -> str:
        """How that move ends: arrived, replaced, stopped, given_up, tripped or restarted.

        Raises `MoveError` if the controller does not know of it.
        """
        for status in self._looks("the move did not end", timeout):
            outcomes = {each["move_id"]: each["outcome"] for each in status.get("outcomes", ())}
            if move_id in outcomes:
                break
            if status.get("move_id") != move_id:
                raise MoveError(
                    f"the controller knows no move {move_id!r}: it has restarted without its state "
                    "file, or too many moves have ended since"
                )
        return str(outcomes[move_id])

    def wait_for_rest(self, timeout: float | None = None) -> Message:
        """The status once the load hangs still, after a stop, a pause or a jog. Or `MoveError`."""
        before = None
        for status in self._looks("the load did not come to rest", timeout):
            # The first status may still describe an answer from before the stop.
            before = before or status
            if status["session"] != before["session"]:
                raise MoveError("the controller restarted before the load had come to rest")
            is_new = status["seq"] != before["seq"]
            if failure := _why_no_rest(status, is_new):
                raise MoveError(failure)
            if is_new and status["at_rest"]:
                break
        return status

    def trajectories(self, timeout: float | None = None) -> Iterator[TrajectoryMessage]:
        """Each one from now on. Raises `TimeoutError` if none comes for `timeout` seconds."""
        return map(protocol.decode_trajectory, self._payloads(protocol.TRAJECTORY, timeout))

    def statuses(self, timeout: float | None = None) -> Iterator[Message]:
        """Likewise each status."""
        return map(protocol.unpack, self._payloads(protocol.STATUS, timeout))

    def _ask(self, op: str, **fields: Any) -> Message:
        reply = request(self._network, {"op": op, **fields}, self._timeout)
        if not reply["ok"]:
            raise RefusedError(f"refused: {reply['error']}")
        return reply

    def _looks(self, failure: str, timeout: float | None) -> Iterator[Message]:
        end = time.monotonic() + (math.inf if timeout is None else timeout)
        while True:
            try:
                status = self.status()
            except TimeoutError:  # A controller that was killed has taken that request with it.
                status = self.status()
            yield status
            if time.monotonic() >= end:
                raise TimeoutError(f"{failure} within {timeout:g} s")
            time.sleep(_SECONDS_BETWEEN_LOOKS)

    def _payloads(self, topic: bytes, timeout: float | None) -> Iterator[bytes]:
        with zmq.Context() as context, subscribe(context, self._network, topic) as socket:
            # Status always comes, so its silence alone shows that the connection is gone.
            socket.subscribe(protocol.STATUS)
            redialler, since = Redialler([socket], self._network), time.monotonic()
            while True:
                if socket.poll(_POLL_MS):
                    redialler.heard(time.monotonic())
                    if (frames := socket.recv_multipart())[0] == topic:
                        yield frames[-1]
                        since = time.monotonic()
                else:
                    redialler.check(time.monotonic())
                if timeout is not None and time.monotonic() - since > timeout:
                    raise TimeoutError(f"no {topic.decode()} message in {timeout:g} s")


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _has_restarted(status: Message, session: str) -> bool:
    """Since the move was given. If no command has come since a restart, it was given before."""
    is_untouched = status.get("restarted") and not status["counters"]["commands"]
    return bool(status["session"] != session or is_untouched)


def _why_no_rest(status: Message, is_new: bool) -> str:
    if "at_rest" not in status:
        return "the controller is too old to tell whether the load rests"
    if status["target"] and not (status.get("paused") or status.get("waiting")):
        return "another command replaced the stop"
    if status["link"] != "live":
        return "the controller hears no plant, so it cannot tell whether the crane rests"
    if is_new and status.get("sway_known") is False and status["mode"] == "hold":
        return SWAY_UNKNOWN
    if is_new and not status["at_rest"] and (status["parked"] or status["trip"]):
        is_release = status["end_t"] - status["t"] < 2 * status["period_ms"] / 1e3
        return "the drives stand, and nothing damps the load's sway" if is_release else ""
    return ""
