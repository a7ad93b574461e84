"""Paces the plant to the wall clock and connects it to a controller."""

import logging
import math
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import Any

import zmq

from fslp_rt.budget import Clock
from fslp_rt.config import Config
from fslp_rt.config.kinds import Kind, in_words
from fslp_rt.config.scene import SceneChange
from fslp_rt.wire import protocol
from fslp_rt.wire.redial import Redialler
from fslp_rt.wire.sockets import connect
from plant_sim.follower import Schedule
from plant_sim.judge import Verdict
from plant_sim.live.commander import Commander
from plant_sim.live.probe import Probe
from plant_sim.plant import Plant
from plant_sim.summary import plain

_LONGEST_WAIT = 0.1
_LONGEST_CATCH_UP = 1.0
_MOST_MESSAGES_AT_ONCE = 32

log = logging.getLogger(__name__)


def run_live(
    config: Config,
    stopped: Callable[[], bool],
    *,
    until_arrived: bool = False,
    timeout: float = math.inf,
    status_endpoint: str | None = None,
    clock: Clock = time.monotonic,
) -> Verdict:
    """Run until `stopped()`, for `timeout` seconds, or with `until_arrived` until settled."""
    network = config.network
    plant = Plant(config, once=until_arrived)
    period = config.controller.period_ms / 1e3
    with zmq.Context() as context, ExitStack() as stack:
        states = stack.enter_context(connect(context, zmq.PUB, network.state, network))
        inbox = stack.enter_context(connect(context, zmq.SUB, network.trajectory, network))
        for topic in (protocol.TRAJECTORY, protocol.COMMAND, protocol.CONFIG):
            inbox.subscribe(topic)
        commander = stack.enter_context(closing(Commander(context, network)))
        probe = None
        if status_endpoint is not None:
            probe = stack.enter_context(closing(Probe(context, status_endpoint)))
        redialler = Redialler([inbox, states], network, period)
        session = _Session(plant, config.crane.geometry, commander, redialler)
        log.info("run %s started; waiting for a controller", plant.run)

        start, tick = clock(), 0
        while not stopped() and plant.t < timeout:
            now = clock() - start
            session.read(inbox, now)
            redialler.check(now)
            if now >= min(tick * period, timeout):
                # After a stall, the periods that were missed are simulated but not reported.
                tick = max(tick, math.floor(now / period))
                due = min(tick * period if now < timeout else timeout, timeout)
                plant.advance(min(due, plant.t + _LONGEST_CATCH_UP))
                if plant.t < due:
                    continue
                plant.measure()
                tick += 1
                _publish(plant, states, now)  # first, as the controller's time is running
                session.finish_period()
                if probe is not None:
                    probe.serve(session.describe)
                if until_arrived and commander.outstanding is None and plant.is_done():
                    break
            _publish(plant, states, now)
            wake = min(tick * period, plant.states.next_arrival, timeout)
            _wait(inbox, min(wake - (clock() - start), _LONGEST_WAIT))
    return plant.verdict()


def _publish(plant: Plant, socket: zmq.Socket, now: float) -> None:
    for measurement in plant.states.receive(max(now, plant.t)):
        socket.send_multipart([protocol.STATE, protocol.encode_state(measurement)])


def _wait(inbox: zmq.Socket, seconds: float) -> None:
    # ZeroMQ's poll counts whole milliseconds.
    if seconds >= 1e-3:
        inbox.poll(math.floor(seconds * 1e3))
    elif seconds > 0:
        time.sleep(seconds)


class _Session:
    """What the plant hears from the controller, and what it tells the person watching."""

    def __init__(
        self, plant: Plant, kind: Kind, commander: Commander, redialler: Redialler
    ) -> None:
        self._kind = kind
        self._redialler = redialler
        self._plant = plant
        self._commander = commander
        self._was_following = False
        self._arrival_told = False
        self._dropped = 0

    def read(self, inbox: zmq.Socket, now: float) -> None:
        for _ in range(_MOST_MESSAGES_AT_ONCE):
            if not inbox.poll(0):
                return
            topic, *payloads = inbox.recv_multipart()
            try:
                if len(payloads) != 1:
                    raise protocol.ProtocolError("a message must have two frames")
                if topic == protocol.TRAJECTORY:
                    self._read_trajectory(protocol.decode_trajectory(payloads[0]), now)
                elif topic == protocol.COMMAND:
                    self._read_command(payloads[0])
                elif topic == protocol.CONFIG:
                    self._read_config(protocol.unpack(payloads[0]))
            except protocol.ProtocolError as error:
                self._dropped += 1
                log.warning("dropped a message (%d so far): %s", self._dropped, error)

    def finish_period(self) -> None:
        plant = self._plant
        for change in plant.due_scenes():
            self._commander.order(protocol.Command("scene", change=change), plant.t)
        for command in plant.commands.due(plant.t):
            limits = command if command.op == "limits" else None
            self._commander.order(protocol.Command(command.op, limits=limits), plant.t)
        for scripted in plant.targets.due(plant.t):
            order = protocol.Command("move", scripted.target, options=scripted.options)
            self._commander.order(order, plant.t)
        if accepted := self._commander.exchange(plant.t):
            self._begin_move(accepted.command, accepted.issued)

        if plant.following != self._was_following:
            self._was_following = plant.following
            log.info("following the controller" if plant.following else "no trajectory: braking")
        if not self._arrival_told and plant.judge.has_rested(1.0):
            move = plant.verdict().moves[-1]
            if move.arrival_time is not None:
                self._arrival_told = True
                log.info("at %s after %.2f s", in_words(move.target), move.arrival_time)

    def describe(self) -> dict[str, Any]:
        plant = self._plant
        return {
            "run": plant.run,
            "following": plant.following,
            "x": list(plant.crane.state),
            "late": plant.late,
            "dropped": self._dropped,
            **plain(plant.verdict(), most_moves=10),
        }

    def _read_trajectory(self, message: protocol.TrajectoryMessage, now: float) -> None:
        plant, axes = self._plant, message.trajectory.u.shape[1]
        if axes != len(self._kind.axes):
            raise protocol.ProtocolError(
                f"its trajectory has {axes} axes, and this is a {self._kind.name} crane"
            )
        self._redialler.heard(now)
        plant.send(Schedule.of(message), now)
        if message.run == plant.run and message.trip != plant.judge.trip:
            plant.judge.trip = message.trip
            log.warning(
                "the controller %s", f"tripped: {message.trip}" if message.trip else "reset"
            )

    def _read_command(self, payload: bytes) -> None:
        """Judge a move that another client has ordered, as with `fslp-rt move`."""
        echo = protocol.unpack(payload)
        if echo.get("ok") is not True or echo.get("op") not in ("move", "jog"):
            return
        command, own = protocol.decode_command(payload, self._kind), self._commander.outstanding
        if command.velocity is not None:
            self._plant.judge.begin_move(None, self._plant.t)
        elif command.target not in (None, self._plant.judge.target, own and own.command.target):
            self._begin_move(command, self._plant.t)

    def _read_config(self, fields: dict[str, Any]) -> None:
        """Until the controller is told of a change, the world is as the plant's own config says."""
        if not fields.get("scene_seq"):
            return
        try:
            scene = SceneChange.published(fields["config"])
            self._plant.change_scene(SceneChange.read(scene.fields(), self._kind))
        except (KeyError, TypeError, ValueError) as error:
            raise protocol.ProtocolError(f"its scene is not understood: {error!r}") from None

    def _begin_move(self, command: protocol.Command, started: float) -> None:
        if command.target is not None:
            log.info("moving to %s", in_words(command.target))
            self._plant.judge.begin_move(command.target, started, command.options)
            self._arrival_told = False
