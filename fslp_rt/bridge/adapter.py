"""`Adapter`: a plant's side of the protocol, around a read and a write function."""

import inspect
import logging
import math
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import zmq

from fslp_rt.bridge.reading import Reading
from fslp_rt.bridge.session import Session
from fslp_rt.budget import Clock
from fslp_rt.config import Config, load_config
from fslp_rt.config.kinds import Kind
from fslp_rt.values import Measurement
from fslp_rt.wire import protocol
from fslp_rt.wire.redial import Redialler
from fslp_rt.wire.sockets import client_keys, connect, receive

log = logging.getLogger(__name__)

_MOST_MESSAGES_AT_ONCE = 32


class Adapter:
    """Sends a crane's readings to the controller, and plays its answers on the drives.

    `read()` is called once a period. It returns a `Reading`, or just `[cart, rope, angle]` with
    or without their three speeds, in which case the drives count as on.
    `write(cart_vel, rope_vel)` is called `bridge.writes_per_period` times a period, with the
    speeds in m/s to hold until the next call. An `OSError` from either counts as drives off, and
    both go on being called. Any other exception brakes the drives and ends `run`.

    On a gantry crane the list is `[cart, gantry, rope, angle, side_angle]`, and the call is
    `write(cart_vel, gantry_vel, rope_vel)`. A crane with no sway sensor may leave the angles out.

    `config` is the controller's file, which gives the limits, the period, the addresses and the
    keys. Each of `overrides` is `section.key=value`.
    """

    def __init__(
        self,
        read: Callable[[], Reading | Sequence[float | None]],
        write: Callable[..., object],
        config: Config | Path | str | None = None,
        overrides: Sequence[str] = (),
        *,
        clock: Clock = time.monotonic,
        sleep: Callable[[float], object] = time.sleep,
    ) -> None:
        if not (callable(read) and callable(write)):
            raise TypeError("an Adapter takes a read function, a write function, then the config")
        if isinstance(config, Config) and overrides:
            raise TypeError("overrides go with a config's path, not with a loaded Config")
        self._config = config if isinstance(config, Config) else load_config(config, overrides)
        client_keys(self._config.network)
        _check_arguments(write, self._config.crane.geometry)
        self._read, self._write, self._clock, self._sleep = read, write, clock, sleep
        self._writes = self._config.bridge.writes_per_period
        self._tick = self._config.controller.period_ms / 1e3 / self._writes
        self._stopping = threading.Event()

    def run(self, seconds: float = math.inf) -> None:
        """Until `stop`, an exception or `seconds` have passed. It ends by braking the drives."""
        network, session, start = self._config.network, Session(self._config), self._clock()
        with (
            zmq.Context() as context,
            connect(context, zmq.PUB, network.state, network) as states,
            connect(context, zmq.SUB, network.trajectory, network) as inbox,
        ):
            inbox.subscribe(protocol.TRAJECTORY)
            try:
                self._drive(session, states, inbox, lambda: self._clock() - start, seconds)
            finally:
                self._stopping.clear()
                if any(session.player.speeds):
                    reason = "the adapter was stopped in mid-move"
                    _send(states, session.take_blindness(reason, self._clock() - start))
                self._brake(session)

    def stop(self) -> None:
        """Make `run` brake and return. Any thread, or a signal handler, may call it."""
        self._stopping.set()

    def _drive(
        self, session: Session, states: zmq.Socket, inbox: zmq.Socket, now: Clock, seconds: float
    ) -> None:
        redialler = Redialler([inbox, states], self._config.network, session.period)
        tick, next_reading, written_at = 0, 0, now()
        while not self._stopping.is_set() and tick * self._tick < seconds:
            self._sleep(max(0.0, tick * self._tick - now()))
            if _listen(inbox, session):
                redialler.heard(now())
            redialler.check(now())
            if tick >= next_reading:
                next_reading = (tick // self._writes + 1) * self._writes
                _send(states, self._measure(session, now))

            elapsed, written_at = now() - written_at, now()
            if elapsed > session.timeout and any(session.player.speeds):
                # A watchdog has stopped the drives meanwhile.
                held_up = f"no setpoint was written for over {1e3 * session.timeout:g} ms"
                session.halt(held_up, first_only=True)
            # A speed that is held for a tick covers the planned distance if it is the middle one.
            speeds = session.player.advance(written_at + self._tick / 2, elapsed)
            try:
                self._write(*speeds)
            except OSError as error:
                session.take_write(_reason(error))
            else:
                session.take_write("")
            # Ticks that were missed are left out, so that they do not come in a burst.
            tick = max(tick + 1, math.floor(now() / self._tick))

    def _measure(self, session: Session, now: Clock) -> Measurement | None:
        try:
            returned = self._read()
        except OSError as error:
            return session.take_blindness(_reason(error), now())
        return session.take_reading(Reading.of(returned, session.kind, session.has_angles), now())

    def _brake(self, session: Session) -> None:
        session.player.brake()
        try:
            with suppress(OSError):
                while any(speeds := session.player.advance(0.0, self._tick)):
                    self._write(*speeds)
                    self._sleep(self._tick)
        finally:
            with suppress(OSError):
                self._write(*(0.0 for _ in session.kind.axes))


def _check_arguments(write: Callable[..., object], kind: Kind) -> None:
    """A `write` of another kind's could not even be used to brake, so it is refused at once."""
    try:
        signature = inspect.signature(write, follow_wrapped=False)
    except (TypeError, ValueError):  # Not every compiled function tells.
        return
    try:
        signature.bind(*kind.axes)
    except TypeError:
        speeds = ", ".join(f"{axis}_vel" for axis in kind.axes)
        raise TypeError(
            f"on a {kind.name} crane write must take ({speeds}), not {signature}"
        ) from None


def _listen(inbox: zmq.Socket, session: Session) -> bool:
    """Whether a trajectory came."""
    heard = False
    for _ in range(_MOST_MESSAGES_AT_ONCE):
        if (frames := receive(inbox)) is None:
            break
        try:
            session.take_trajectory(protocol.decode_trajectory(frames[-1]))
            heard = True
        except protocol.ProtocolError as error:
            log.warning("dropped a trajectory: %s", error)
    return heard


def _send(states: zmq.Socket, measurement: Measurement | None) -> None:
    if measurement is not None:
        states.send_multipart([protocol.STATE, protocol.encode_state(measurement)])


def _reason(error: OSError) -> str:
    return str(error) or type(error).__name__
