"""An operator's stick and buttons as commands, and the controller's status as lamps.

It has no sockets and no clock. Only a change that it has seen happen commands anything: a stick
must first be seen in the middle, and a bit clear.
"""

import logging
import math
from collections import deque
from collections.abc import Mapping
from typing import Any

from fslp_rt.config import Config

log = logging.getLogger(__name__)

Fields = dict[str, Any]

_BUTTONS = ("reset", "still", "start")
# A stick that reads further than this is broken, or mapped wrongly.
_PAST_THE_END = 1.1


class Panel:
    def __init__(self, config: Config) -> None:
        self._axes, self._dead_zone = config.crane.axes, config.bridge.stick_dead_zone
        self._machine = config.crane.machine
        self._status: Fields | None = None
        self._inputs: Mapping[str, float] = {}
        self._waiting: deque[Fields] = deque()
        self._armed: Fields | None = None
        """The conditions of a jog, from when the stick was last seen in the middle."""
        self._velocity: list[float] | None = None
        self._is_jogging = self._must_stop = self._is_refused = False
        self._move: str | None = None
        """The id of the last move that was started here, or "" while it has none."""

    @property
    def lamps(self) -> dict[str, bool]:
        status = self._status or {}
        # Until the status is that of the new move, it tells of the place before.
        is_behind = self._move is not None and self._move != status.get("move_id")
        is_under_way = status.get("mode") not in (None, "hold") and status.get("link") == "live"
        return {
            "arrived": bool(status.get("arrived")) and status["link"] == "live" and not is_behind,
            "moving": is_under_way or (is_behind and not self._is_refused),
            "tripped": bool(status.get("trip")),
            "refused": self._is_refused,
            "sway_unknown": status.get("sway_known") is False,
        }

    def take_inputs(self, values: Mapping[str, float] | None) -> None:
        """In our units, at each read. None if there is no fresh one."""
        before, self._inputs = self._inputs, values or {}
        if values is None:
            self._disarm()
            return
        if values.get("stop"):
            self._must_stop |= not before.get("stop")
            self._disarm()
        if _is_on(before) and not _is_on(values):
            self._disarm()
        self._take_stick(values)
        for name in _BUTTONS:
            if values.get(name) and not before.get(name, True):
                self._press(name, values)

    def take_status(self, status: Fields | None) -> None:
        """None if the controller is not heard."""
        before, self._status = self._status, status
        if status is None or before is None or status["session"] != before["session"]:
            self._is_refused |= bool(self._move) and before is not None
            self._move = None
            self._disarm()
            return
        outcomes = {each["move_id"]: each["outcome"] for each in status["outcomes"]}
        if self._move in outcomes:
            self._is_refused |= outcomes[self._move] == "given_up"
            self._move = None
        elif self._move == "" and self._is_refused and status["move_id"] != before["move_id"]:
            self._move = None  # Someone else has sent the crane on.

    def next_command(self) -> Fields | None:
        """Ask again after each reply, and in each period: a jog is given once for each read."""
        if self._must_stop:
            return {"op": "stop"}
        if self._waiting:
            return self._waiting.popleft()
        velocity, self._velocity = self._velocity, None
        if velocity is None or not (any(velocity) or self._is_jogging):
            return None
        self._is_jogging = any(velocity)
        by_axis = {} if self._machine.is_straight else {"by_axis": True}
        return {"op": "jog", "velocity": velocity, **by_axis, **(self._armed or {})}

    def take_reply(self, command: Fields, reply: Fields | None) -> None:
        """None if none came. A stop is then sent again, and nothing else is."""
        if command["op"] == "stop":
            self._must_stop = reply is None
        elif reply is None or not reply["ok"]:
            self._refuse(
                command["op"], reply["error"] if reply else "the controller does not reply"
            )
            self._disarm()
            self._is_jogging = False
        elif command["op"] == "reset":
            self._is_refused = False
        elif command["op"] == "move" or any(command["velocity"]):
            self._is_refused, self._move = False, reply.get("move_id")

    def _take_stick(self, values: Mapping[str, float]) -> None:
        shares = [values.get(f"{axis}_stick", 0.0) for axis in self._axes]
        if not all(abs(share) <= _PAST_THE_END for share in shares):  # Also for NaN.
            self._disarm()
            return
        zone = self._dead_zone
        *level, rope = (
            math.copysign(min(max(abs(share) - zone, 0.0) / (1 - zone), 1.0), share) * axis.max_vel
            for share, axis in zip(shares, self._axes.values(), strict=True)
        )
        if not any(velocity := [*level, -rope]):
            self._armed = None if values.get("stop") else self._conditions()
        self._velocity = velocity if self._armed else [0.0] * len(velocity)

    def _press(self, name: str, values: Mapping[str, float]) -> None:
        conditions = self._conditions()
        self._move = "" if name == "start" else self._move
        if conditions is None:
            self._refuse(name, "the controller is not heard")
        elif name != "start":
            self._waiting.append({"op": "reset", "still": name == "still"})
        elif values.get("stop") or any(self._velocity or ()) or not self._armed:
            self._refuse(name, "stop is set, or the stick is not in the middle")
        else:
            place = [values[f"{axis}_target"] for axis in self._axes]
            self._is_refused = False
            self._waiting.append(
                {"op": "move", "target": list(self._machine.point_under(place)), **conditions}
            )

    def _conditions(self) -> Fields | None:
        """With them, a command cannot undo a later stop, whoever gives that."""
        status = self._status
        return status and {"if_session": status["session"], "if_stop_seq": status["stop_seq"]}

    def _disarm(self) -> None:
        if any(command["op"] == "move" for command in self._waiting):
            self._refuse("start", "it could not be sent in time")
        self._waiting.clear()
        self._armed, self._velocity = None, [0.0] * len(self._axes)

    def _refuse(self, name: str, reason: str) -> None:
        log.warning("the panel's %s is refused: %s", name, reason)
        self._is_refused = True


def _is_on(values: Mapping[str, float]) -> bool:
    return bool(values.get("enabled") and not values.get("watchdog"))
