"""Restores a controller from the state file, and keeps that file up to date."""

import logging
from dataclasses import replace
from typing import Any

from fslp_rt.config import Config
from fslp_rt.config.limits import read_limits
from fslp_rt.config.scene import SceneChange
from fslp_rt.service.journal import JournaledController
from fslp_rt.service.ledger import Moves
from fslp_rt.service.restart.handover import Handover
from fslp_rt.service.restart.kept import Kept, configured_values
from fslp_rt.service.restart.state_file import DamagedError, StateFile
from fslp_rt.values import Answer, Measurement, RefusedError

log = logging.getLogger(__name__)

# What must be on disk before a command is acknowledged. `stop` waits for nothing.
_SCENE, _GOAL = ("scene", "lost", "configured"), ("target_is_done", "parked")
_VOUCHED_FOR = {
    "scene": _SCENE,
    "reload": _SCENE,
    "speed": ("speed_share",),
    "reset": ("trip",),
    "limits": ("limits",),
    "pause": ("paused",),
    "resume": ("paused",),
    "park": _GOAL,
    "move": (*_GOAL, "moves"),
    "jog": _GOAL,
}
_WAY_ON = "give the obstacles with `fslp-rt scene`, or start the controller with --fresh"


class Keeper:
    """Without a file it keeps nothing, and no reply waits."""

    def __init__(self, file: StateFile | None, config: Config) -> None:
        self._file, self._config = file, config
        self.kept = Kept(configured_values(config))
        self._restored: list[str] | None = None
        self._handover: Handover | None = None
        self.is_finishing = False
        """The plant is heard, and is left to finish an earlier controller's trajectory."""
        self._saves: dict[str, int] = {}
        self._learnt: dict[str, float] | None = None
        """What has been learnt in moves since the last save."""
        self._trouble = ""

    def load(self, fresh: bool = False) -> None:
        """Raises ConfigError if the file is not ours to use."""
        if self._file is None:
            return
        self._file.claim()
        try:
            found = None if fresh else self._file.read(Kept.read)
        except DamagedError as error:
            found = replace(
                self.kept, lost=str(error), parked=True, target_is_done=True, still=False
            )
        if found is None:
            log.info("starting from the config alone; the state file is %s", self._file.path)
        else:
            self.kept = found.under(self._config)
            self._restored, self._handover = self.kept.names(), Handover(self._config, self.kept)
            self._tell_of_restart()
        self._file.save(self.kept.fields)

    def restore(self, controller: JournaledController) -> None:
        """Before any other call. Each goes into the journal, so that a replay starts alike."""
        kept = self.kept
        if self._restored is None:
            return
        if kept.target_is_done:
            controller.stop()
        if kept.scene.fields():  # First, since another load would undo what was learnt.
            controller.set_scene(kept.scene)
        controller.restore(kept.trip, kept.parked, kept.learnt, kept.still)
        if kept.limits:
            controller.set_limits(read_limits(kept.limits))
        if kept.paused:
            controller.pause()
        if kept.speed_share < 1:
            controller.set_speed(kept.speed_share)
        self.note_controller(controller)

    def may_answer(self, state: Measurement, controller: JournaledController) -> bool:
        if self._handover is not None and self._handover.is_over(state):
            if self._handover.has_stood:
                controller.expect_rest()
            self.take_over()
        self.is_finishing = self._handover is not None
        return not self.is_finishing

    def take_over(self) -> None:
        """Answer from now on, whatever the plant is doing."""
        self._handover, self.is_finishing = None, False

    def note_outdated(self) -> None:
        """The earlier controller's trajectory may no longer do. A mere release is no better."""
        if not self.kept.parked and self.kept.trip is None:
            self.take_over()

    def check_scene_is_known(self) -> None:
        if self.kept.lost:
            raise RefusedError(f"the scene is not known: {self.kept.lost}; {_WAY_ON}")

    def note_controller(self, controller: JournaledController) -> None:
        """After each command, and each answer."""
        settings, trip = controller.settings, controller.trip
        if trip is None and self.kept.trip is not None:
            self._update(trip_stop=None, learnt=None)
        is_done = self.kept.target_is_done or settings["target"] != self._config.move.target
        self._update(
            speed_share=settings["speed_share"],
            trip=trip,
            parked=controller.parks,
            limits=settings["limits"],
            paused=settings["paused"],
            target_is_done=is_done,
        )

    def note_moves(self, moves: Moves) -> None:
        self._update(moves=moves)

    def note_answer(self, state: Measurement, answer: Answer) -> None:
        end, stop = answer.trajectory.t.item(-1), self.kept.trip_stop
        if answer.source == "trip" and (stop is None or end != stop[1]):
            self._update(trip_stop=(state.t, end))
        if answer.trip is not None:  # The failure has spoilt what was learnt.
            self._learnt = None
        elif answer.mode == "move" or self._learnt is not None:
            self._learnt = answer.learnt
        if answer.arrived:
            self._update(target_is_done=True)
        self._update(still=self._config.estimator.angle_sensor or answer.at_rest)
        if answer.at_rest:
            self.save_learnt()

    def note_scene(self, as_read: Config, in_force: Config, change: SceneChange) -> None:
        """After a `change`, by a command or in the config file."""
        configured = self.kept.configured
        if as_read is not self._config:
            self._config, configured = as_read, configured_values(as_read)
        if change.rope_offset is not None:  # The length that was learnt is another load's.
            self.save_learnt()
            self._update(
                learnt=self.kept.learnt and self.kept.learnt | {"rope_offset": change.rope_offset}
            )
        lost = self.kept.lost if change.obstacles is None else ""
        self._update(configured=configured, scene=SceneChange.between(as_read, in_force), lost=lost)

    def save_learnt(self) -> None:
        if self._learnt is not None:
            self._update(learnt=self._learnt)
        self._learnt = None

    def save_for(self, op: str) -> int:
        """The number of the save for which the reply to `op` must wait."""
        return max((self._saves.get(name, 0) for name in _VOUCHED_FOR.get(op, ())), default=0)

    def has_tried(self, save: int) -> bool:
        return self._file is None or self._file.attempted >= save

    @property
    def write_error(self) -> str:
        return self._file.error if self._file else ""

    def watch_file(self) -> None:
        """In each pass of the loop, since a write that hangs cannot say so itself."""
        if self._file is None or (trouble := self._file.trouble()) == self._trouble:
            return
        self._trouble = trouble
        if trouble:
            log.error("%s; a restart would forget what has changed since", trouble)
        else:
            log.info("the state file is up to date again")

    def status_fields(self) -> dict[str, Any]:
        return {
            "restarted": self._restored is not None,
            "restored": self._restored or [],
            "finishing": self.is_finishing,
            "state_lost": self.kept.lost,
            "state_error": self._trouble,
        }

    def _update(self, **values: Any) -> None:
        changed = {name: new for name, new in values.items() if new != getattr(self.kept, name)}
        if changed:
            self.kept = replace(self.kept, **changed)
        if changed and self._file is not None:
            self._saves |= dict.fromkeys(changed, self._file.save(self.kept.fields))

    def _tell_of_restart(self) -> None:
        assert self._file is not None
        kept = self.kept
        if kept.lost:
            log.error("%s. No move or jog is taken: %s", kept.lost, _WAY_ON)
            return
        log.info("restored from %s: %s", self._file.path, ", ".join(kept.names()) or "nothing")
        if kept.trip is not None:
            log.error("still tripped: %s", kept.trip.text)
        if kept.target_is_done and self._config.move.target is not None:
            log.warning("move.target is not taken up again; --fresh would start from the config")
