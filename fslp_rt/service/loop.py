"""One pass of the service: wait, answer the newest state, obey a command, prepare."""

import logging
import math
import time
from collections.abc import Callable
from typing import Any

from fslp_rt.budget import Clock
from fslp_rt.config import Config, ConfigError, doubts
from fslp_rt.config.kinds import in_words
from fslp_rt.config.limits import LimitsChange
from fslp_rt.config.scene import SceneChange
from fslp_rt.control.controller import Controller
from fslp_rt.logs import adopt_log_settings
from fslp_rt.pacer import Pacer
from fslp_rt.service.feed import Feed
from fslp_rt.service.journal import JournaledController
from fslp_rt.service.ledger import Ledger
from fslp_rt.service.link import LONGEST_WAIT, Arrival, PlantLink
from fslp_rt.service.reload import live_changes
from fslp_rt.service.replies import Replies, Reply, with_warning
from fslp_rt.service.restart.keeper import Keeper
from fslp_rt.service.server import Server
from fslp_rt.service.status import Status
from fslp_rt.values import SWAY_UNKNOWN, RefusedError, Response
from fslp_rt.wire import protocol

log = logging.getLogger(__name__)

_IDLE_STATUS_SECONDS = 0.25
_COMMANDS_PER_PASS = 8
# While a reply waits for the disk, the loop looks this often whether it may go.
_HELD_REPLY_SECONDS = 0.002
_STOPS = ("stop", "pause", "park")
# The outcome of a move whose target these commands drop. Otherwise it has been given up.
_OUTCOMES = {"stop": "stopped", "park": "stopped", "jog": "replaced"}
_INTERNAL_ERROR = {"ok": False, "error": "internal error: see the controller's log"}


class Service:
    def __init__(
        self,
        config: Config,
        controller: Controller,
        server: Server,
        read_config: Callable[[], Config],
        on_status: Callable[[bytes], None] | None = None,
        clock: Clock = time.perf_counter,
        keeper: Keeper | None = None,
    ) -> None:
        self._keeper = keeper = keeper or Keeper(None, config)
        self._config, self._as_read = keeper.kept.scene.applied_to(config), config
        """In force, and as in the file. They differ in the scene, once a command has set one."""
        self._server = server
        self._read_config = read_config
        self._on_status = on_status
        self._clock = clock
        self._status = Status(clock, keeper.kept.trip)
        self._counters = self._status.counters
        self._controller = JournaledController(controller, config, self._status.session)
        keeper.restore(self._controller)
        self._ledger = Ledger(self._status.session, keeper.kept.moves)
        if self._controller.target is not None:
            self._ledger.open()
        keeper.note_moves(self._ledger.moves)
        self._status.note_new_goal(self._controller.refusal)
        self._replies = Replies(server, keeper)
        self._pacer = Pacer(config.controller, clock)
        self._link = PlantLink(config, self._counters, clock)
        self._feed = Feed(server, self._status.session, clock)
        self._feed.publish_config(self._config, self._controller.settings["scene_seq"])
        self._status_sent_at = -math.inf
        self._worth_preparing = False

    def run_once(self) -> None:
        """Raises nothing but an interrupt, and a part that fails does not hold up the others."""
        for part in (self._serve_plant, self._serve_commands, self._serve_observers, self._idle):
            self._survived(part)

    def reload(self) -> None:
        self._survived(lambda: self.obey(protocol.Command("reload")))

    def _serve_plant(self) -> None:
        if not self._config.service.busy_wait:
            self._server.wait(_HELD_REPLY_SECONDS if self._replies.are_held else LONGEST_WAIT)
        self._answer_newest()

    def _answer_newest(self) -> None:
        self._link.listened()
        arrival = self._link.take_newest(self._server.receive_state)
        if arrival and self._keeper.may_answer(arrival.measurement, self._controller):
            self._guarded(self._answer, arrival)

    def _serve_observers(self) -> None:
        self._counters["clients_refused"] += self._server.judge_handshake() is False
        self._keeper.watch_file()
        self._feed.greet_new_subscribers()
        if self._clock() - self._status_sent_at >= _IDLE_STATUS_SECONDS:
            self._publish_status()

    def _idle(self) -> None:
        if self._worth_preparing and self._link.state == "live":
            self._guarded(self._prepare)
        self._feed.publish_journal(self._controller.take_entries())

    def obey(self, command: protocol.Command) -> Reply:
        """Carry out a command, tell the observers, and return the reply."""
        if warning := protocol.ignored_keys_reply(command):
            log.warning("%s", warning["warning"])
        if command.op == "status":
            return {"ok": True, **self._status_fields(), **warning}
        if command.op == "config":
            return {"ok": True, **self._feed.config_fields, **warning}
        try:
            self._check_conditions(command)
            reply = {"ok": True, "session": self._status.session, **self._change(command)}
        except (RefusedError, ConfigError) as error:
            log.warning("refused %s: %s", command.op, error, extra={"kind": command.op})
            reply = {"ok": False, "error": str(error)}
        except Exception as error:
            self._recover(error)
            reply = {"ok": False, "error": f"internal error: {error!r}"}
        self._take_stock(_OUTCOMES.get(command.op, "given_up"))
        reply = with_warning(reply, warning.get("warning", ""))
        self._counters["commands" if reply["ok"] else "commands_refused"] += 1
        newest = self._link.newest
        context = {"session": self._status.session, "t": newest and newest.t}
        self._server.publish(
            protocol.COMMAND, protocol.pack(context | protocol.command_fields(command) | reply)
        )
        return reply

    def _answer(self, arrival: Arrival) -> None:
        measurement = arrival.measurement
        if arrival.clock_reset:
            self._controller.reset()

        def send(response: Response) -> None:
            payload = protocol.encode_trajectory(response, measurement)
            self._server.publish(protocol.TRAJECTORY, payload)
            self._pacer.sent()

        answer = self._controller.step(measurement, self._pacer.answer_budget(arrival.time), send)
        answer_ms = 1e3 * self._pacer.answer_time
        self._server.publish(protocol.STATE, protocol.encode_state(measurement))
        deadline_ms = self._config.controller.deadline_ms
        self._status.note_answer(measurement, answer, answer_ms, deadline_ms)
        self._keeper.note_answer(measurement, answer)
        if answer.arrived:
            self._ledger.close("arrived")
        self._take_stock("given_up" if answer.trip is None else "tripped")
        self._publish_status()
        self._worth_preparing = True

    def _take_stock(self, outcome: str) -> None:
        """After each command and each answer. A move that has lost its target has that outcome."""
        if self._controller.target is None:
            self._ledger.close(outcome)
        self._keeper.note_moves(self._ledger.moves)
        self._keeper.note_controller(self._controller)

    def _prepare(self) -> None:
        self._worth_preparing = False
        self._controller.prepare(self._pacer.idle_budget(self._server.state_waiting))

    def _serve_commands(self) -> None:
        """At least one a pass, so that neither states nor commands can starve the other."""
        self._replies.release()
        for _ in range(_COMMANDS_PER_PASS):
            if (request := self._server.receive_command()) is None:
                return
            (envelope, frames), reply, save = request, _INTERNAL_ERROR, 0
            try:
                reply, save = self._reply_to(frames)
            finally:
                self._replies.send(envelope, reply, save)
            if self._server.state_waiting():
                return

    def _reply_to(self, frames: list[bytes]) -> tuple[Reply, int]:
        """And the save of the state file for which it must wait."""
        try:
            if len(frames) != 1:
                raise protocol.ProtocolError(f"a command is one frame, not {len(frames)}")
            command = protocol.decode_command(frames[0], self._config.crane.geometry)
        except protocol.ProtocolError as error:
            self._counters["commands_malformed"] += 1
            log.warning("dropped a command: %s", str(error))
            return {"ok": False, "error": str(error)}, 0
        if command.change is not None:  # A large scene takes as long to read as to take up.
            self._survived(self._answer_newest)
        reply = self.obey(command)
        return reply, self._keeper.save_for(command.op) if reply["ok"] else 0

    def _check_conditions(self, command: protocol.Command) -> None:
        """A command that was held up on its way must not undo a later stop or scene."""
        if command.if_session not in (None, self._status.session):
            raise RefusedError(f"the controller has restarted since this {command.op} was sent")
        if command.if_stop_seq not in (None, self._status.stop_seq):
            raise RefusedError(f"a stop has come since this {command.op} was sent")
        if command.if_scene_seq not in (None, self._controller.settings["scene_seq"]):
            raise RefusedError(f"the scene has changed since this {command.op} was sent")

    def _change(self, command: protocol.Command) -> Reply:
        if command.op == "reload":
            return self._reload()
        if command.op == "reset":
            self._controller.clear_trip(command.still)
            self._status.note_reset()
            log.info("reset: any trip is cleared")
            return {}
        if command.change is not None:
            return self._rearrange(command.change)
        if command.limits is not None:
            return self._narrow(command.limits)
        reply: Reply = {}
        if command.share is not None:
            if command.share < self._controller.settings["speed_share"]:
                self._keeper.note_outdated()
            self._controller.set_speed(command.share)
            log.info("the speed override is %.0f %%", 100 * command.share)
        else:
            reply = self._drive(command)
        self._worth_preparing = True
        return {"link": self._link.state, **reply}

    def _drive(self, command: protocol.Command) -> Reply:
        is_live, reply = self._link.state == "live", Reply()
        if command.op not in _STOPS:
            self._keeper.check_scene_is_known()
        if command.velocity is not None:
            if not is_live:  # It would lapse on the plant's clock, which may be standing still.
                raise RefusedError("no plant is heard")
            if self._keeper.is_finishing and self._link.newest and not self._controller.trip:
                # A jog is timed from a state that the controller has seen.
                self._answer(Arrival(self._link.newest, self._clock(), clock_reset=False))
            self._controller.jog(command.velocity, command.by_axis)
            log.debug("jogging at %s", in_words(command.velocity))
        elif command.target is None:
            getattr(self._controller, command.op)()
            log.info("stopping the crane" if command.op == "stop" else f"told to {command.op}")
        else:
            self._controller.move(command.target, command.options)
            reply = {"move_id": self._ledger.open()} | self._why_held()
            doing = "moving to" if is_live else "waiting for a plant, to move to"
            log.info("%s %s", doing, in_words(command.target))
        if self._controller.trip is None:  # After a trip, the plant has the best stop already.
            self._keeper.take_over()
        self._status.note_new_goal()
        self._status.stop_seq += command.op in _STOPS
        return {"stop_seq": self._status.stop_seq} if command.op in _STOPS else reply

    def _why_held(self) -> Reply:
        settings = self._controller.settings
        if settings["paused"]:
            return {"warning": "the crane is paused, and the move begins with `resume`"}
        if not settings["sway_known"]:
            return {"warning": f"the move will not count as arrived, since {SWAY_UNKNOWN}"}
        return {"warning": f"waiting, since {settings['waiting']}"} if settings["waiting"] else {}

    def _narrow(self, change: LimitsChange) -> Reply:
        before = self._controller.settings
        self._controller.set_limits(change)
        after, self._worth_preparing = self._controller.settings, True
        if after["limits"] != before["limits"]:
            self._keeper.note_outdated()
            log.info("the narrowed limits are %s", after["limits"] or "none")
        reply = self._target_lost(before["target"])
        if outside := " and ".join(after["outside_limits"]):
            log.warning("the crane is outside the new %s", outside)
            reply["warning"] = f"the crane is outside the new {outside}"
        return reply

    def _target_lost(self, before: tuple[float, ...] | None) -> Reply:
        if self._controller.target == before:
            return {}
        self._status.note_new_goal(refusal := self._controller.refusal)
        log.warning("gave up the target: %s", refusal)
        return {"refusal": refusal}

    def _rearrange(self, change: SceneChange) -> Reply:
        controller, before = self._controller, self._controller.settings
        controller.set_scene(change)
        self._config, after = change.applied_to(self._config), controller.settings
        self._keeper.note_scene(self._as_read, self._config, change)
        reply: Reply = {"scene_seq": after["scene_seq"]}
        if after["scene_seq"] != before["scene_seq"]:
            self._keeper.note_outdated()
            self._feed.publish_config(self._config, after["scene_seq"])
            self._worth_preparing = True
        reply |= self._target_lost(before["target"])
        if doubt := next(doubts.about_scene(self._config), None):
            reply["warning"] = doubt
            log.warning("%s", doubt)
        return reply

    def _reload(self) -> Reply:
        config = self._read_config()
        changed = live_changes(self._as_read, config)
        # Only what was edited replaces the scene: to tune a deadline must remove no obstacle.
        edited, in_force = (
            SceneChange.between(self._as_read, config),
            SceneChange.between(config, self._config),
        )
        self._controller.retune(config)
        self._as_read = self._link.config = config
        self._config = in_force.applied_to(config)
        self._pacer.settings = config.controller
        adopt_log_settings(config.service)
        reply = self._rearrange(edited) if edited.fields() else {}
        self._keeper.note_scene(config, self._config, edited)
        self._feed.publish_config(self._config, self._controller.settings["scene_seq"])
        log.info("reloaded the config: %s changed", ", ".join(changed) or "nothing")
        return {"changed": changed, **reply}

    def _survived(self, part: Callable[[], object]) -> None:
        """For a failure outside the control logic, whose plan and estimate are still sound."""
        try:
            part()
        except Exception as error:
            log.error("the service failed, and goes on", exc_info=error)
            self._status.note_fault(error)

    def _guarded(self, work: Callable[..., None], *arguments: Any) -> None:
        try:
            work(*arguments)
        except Exception as error:
            self._recover(error)

    def _recover(self, error: Exception) -> None:
        """The plant keeps to its last trajectory, which ends at rest, until we answer again."""
        log.error("the controller failed; it starts afresh from the next state", exc_info=error)
        self._status.note_fault(error)
        self._worth_preparing = False
        self._controller.reset()

    def _status_fields(self) -> dict[str, Any]:
        settings = self._controller.settings | self._keeper.status_fields()
        settings |= self._ledger.status_fields
        return self._status.fields(self._config, self._link, settings, self._controller.compiled)

    def _publish_status(self) -> None:
        payload = protocol.pack(self._status_fields())
        self._server.publish(protocol.STATUS, payload)
        self._status_sent_at = self._clock()
        if self._on_status is not None:
            self._on_status(payload)
