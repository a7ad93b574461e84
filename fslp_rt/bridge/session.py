"""One run of a plant: what it tells the controller, and which answers it obeys.

It has no sockets and no clock. Its owner tells it what happened, and when.
"""

import logging
import math
import uuid

from fslp_rt.bridge.player import Plan, Player
from fslp_rt.bridge.reading import Reading
from fslp_rt.config import Config
from fslp_rt.values import Measurement
from fslp_rt.wire.protocol import ProtocolError, TrajectoryMessage

log = logging.getLogger(__name__)

# Readings whose times are closer than this share of a period are one sample, read twice.
_SAME_SAMPLE = 0.1


class Session:
    def __init__(self, config: Config) -> None:
        self.run = uuid.uuid4().hex[:12]
        self.kind = config.crane.geometry
        self.has_angles = config.estimator.angle_sensor
        self.player = Player(config.crane)
        self.period = config.controller.period_ms / 1e3
        self.timeout = max(config.bridge.timeout_ms / 1e3, 2 * self.period)
        self._x: tuple[float | None, ...] | None = None
        self._seq, self._t = 0, -math.inf
        self._answered, self._trajectory_seq = -1, 0
        self._off_until = -1
        """The state that must be answered before the drives count as on again."""
        self._is_off, self._reason, self._trip = False, "", ""
        self._write_failure = ""

    def take_reading(self, reading: Reading, now: float) -> Measurement | None:
        """The state to send, unless the reading holds nothing new."""
        if flaw := reading.flaw(self.timeout, self.kind, self.has_angles):
            return self.take_blindness(flaw, now)
        self._x = reading.state(self.kind)
        if not reading.enabled:
            # A write that fails is what has made the PLC's watchdog act.
            self.halt(self._write_failure or reading.off_reason)
        return self._state(now - max(reading.age, 0.0), stale=False)

    def take_blindness(self, reason: str, now: float) -> Measurement | None:
        """The sensors cannot be read. The drives may still follow, so they are ramped down."""
        self._go_off(reason)
        return self._state(now, stale=True)

    def take_write(self, failure: str) -> None:
        """After each write of the setpoints: why it failed, or ""."""
        self._write_failure = failure
        if failure:
            self.halt(failure, first_only=True)

    def halt(self, reason: str, *, first_only: bool = False) -> None:
        """The drives have been stopped. With `first_only`, an earlier reason stands."""
        self._go_off(self._reason if first_only and self._reason else reason)
        self.player.halt()

    def take_trajectory(self, message: TrajectoryMessage) -> None:
        """Raises ProtocolError for one that is meant for another kind of crane."""
        trajectory, axes = message.trajectory, self.kind.axes
        if (count := trajectory.u.shape[1]) != len(axes):
            raise ProtocolError(
                f"it drives {count} axes, but a {self.kind.name} crane has {len(axes)}; "
                "the controller's crane.kind is not this config's"
            )
        # By state_seq, not seq: a restarted controller counts seq from the start again.
        if message.run != self.run or not self._answered < message.state_seq < self._seq:
            return
        self._answered, self._trajectory_seq = message.state_seq, message.seq
        if message.trip != self._trip:
            self._trip = message.trip
            log.warning("the controller %s", f"tripped: {self._trip}" if self._trip else "reset")
        if not self._is_off and trajectory.speed is not None:
            self.player.accept(Plan(trajectory.t.tolist(), trajectory.speed.tolist()))

    def _go_off(self, reason: str) -> None:
        if not self._is_off or reason != self._reason:
            log.warning("the drives are off%s", f": {reason}" if reason else "")
        self._is_off, self._reason, self._off_until = True, reason, self._seq
        self.player.brake()

    def _state(self, t: float, stale: bool) -> Measurement | None:
        if self._x is None or t < self._t + _SAME_SAMPLE * self.period:
            return None
        # Otherwise a short stop, or a lost state, would let the move go on by itself.
        if self._is_off and self._answered >= self._off_until and not any(self.player.speeds):
            self._is_off, self._reason = False, ""
            log.info("the drives are on")
        self._seq, self._t = self._seq + 1, t
        drives = not self._is_off, self._reason, stale
        return Measurement(self.run, self._seq - 1, t, self._x, self._trajectory_seq, *drives)
