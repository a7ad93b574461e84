"""A numbered record of every call into a Controller, from which a run can be repeated exactly.

Entries are maps of plain values, as on the wire; docs/reference/protocol.md lists their keys.
"""

from collections.abc import Callable
from typing import Any

from fslp_rt.budget import Budget
from fslp_rt.config import Config, config_to_dict
from fslp_rt.config.limits import LimitsChange, limit_fields
from fslp_rt.config.loader import without_secrets
from fslp_rt.config.move import PLAIN_MOVE, MoveOptions, option_fields
from fslp_rt.config.scene import SceneChange
from fslp_rt.control.controller import Controller
from fslp_rt.values import Answer, Measurement, Response, Trip
from fslp_rt.wire.protocol import Entry, checksum, state_fields


class JournaledController:
    """Passes each call on to a newly built Controller, and notes it."""

    def __init__(self, controller: Controller, config: Config, session: str) -> None:
        self._controller = controller
        self._session = session
        self._entries: list[Entry] = []
        self._count = 0
        self._note("start", config=_shareable(config), compiled=controller.compiled)

    @property
    def compiled(self) -> bool:
        return self._controller.compiled

    @property
    def settings(self) -> dict[str, Any]:
        """What commands have set, as `status` gives it."""
        controller = self._controller
        named = {name: getattr(controller, name) for name in ("target", "speed_share", "scene_seq")}
        named["sway_known"] = controller.sway_known
        return named | controller.orders._asdict()

    @property
    def target(self) -> tuple[float, ...] | None:
        return self._controller.target

    @property
    def refusal(self) -> str:
        return self._controller.refusal

    @property
    def trip(self) -> Trip | None:
        return self._controller.trip

    @property
    def parks(self) -> bool:
        return self._controller.parks

    def take_entries(self) -> list[Entry]:
        """The entries made since the last time."""
        entries, self._entries = self._entries, []
        # Put off until now, so that it does not delay the answer.
        for entry in entries:
            if "state" in entry:
                entry["state"] = state_fields(entry["state"])
            if "checksum" in entry:
                entry["checksum"] = checksum(entry["checksum"])
        return entries

    def restore(
        self, trip: Trip | None, parked: bool, learnt: dict[str, float] | None, still: bool
    ) -> None:
        entry = self._note(
            "restore", trip=trip and trip.fields(), parked=parked, learnt=learnt, still=still
        )
        self._run(entry, None, self._controller.restore, trip, parked, learnt, still)

    def expect_rest(self) -> None:
        self._run(self._note("expect_rest"), None, self._controller.expect_rest)

    def step(
        self,
        measurement: Measurement,
        budget: Budget,
        send: Callable[[Response], None] = lambda _: None,
    ) -> Answer:
        """`send` is called as soon as there is a trajectory."""
        entry = self._note("step", state=measurement)
        response = self._run(entry, budget, self._controller.respond, measurement, budget)
        entry["checksum"] = response.trajectory
        try:
            send(response)
        finally:
            answer: Answer = self._run(entry, None, self._controller.conclude, response)
        return answer

    def prepare(self, budget: Budget) -> None:
        self._run(self._note("prepare"), budget, self._controller.prepare, budget)

    def move(self, target: tuple[float, ...], options: MoveOptions = PLAIN_MOVE) -> None:
        entry = self._note("move", target=list(target), **option_fields(options))
        self._run(entry, None, self._controller.move, target, options)

    def jog(self, velocity: tuple[float, ...], by_axis: bool = False) -> None:
        entry = self._note("jog", velocity=list(velocity), **({"by_axis": True} if by_axis else {}))
        self._run(entry, None, self._controller.jog, velocity, by_axis)

    def set_speed(self, share: float) -> None:
        self._run(self._note("speed", share=share), None, self._controller.set_speed, share)

    def set_scene(self, change: SceneChange) -> None:
        self._run(self._note("scene", **change.fields()), None, self._controller.set_scene, change)

    def set_limits(self, change: LimitsChange) -> None:
        entry = self._note("limits", **limit_fields(change))
        self._run(entry, None, self._controller.set_limits, change)

    def pause(self) -> None:
        self._run(self._note("pause"), None, self._controller.pause)

    def resume(self) -> None:
        self._run(self._note("resume"), None, self._controller.resume)

    def park(self) -> None:
        self._run(self._note("park"), None, self._controller.park)

    def stop(self) -> None:
        self._run(self._note("stop"), None, self._controller.stop)

    def clear_trip(self, still: bool = False) -> None:
        self._run(self._note("clear_trip", still=still), None, self._controller.clear_trip, still)

    def retune(self, config: Config) -> None:
        entry = self._note("retune", config=_shareable(config))
        self._run(entry, None, self._controller.retune, config)

    def reset(self) -> None:
        self._run(self._note("reset"), None, self._controller.reset)

    def _note(self, call: str, **arguments: Any) -> Entry:
        entry = {"session": self._session, "seq": self._count, "call": call, **arguments}
        self._entries.append(entry)
        self._count += 1
        return entry

    @staticmethod
    def _run(entry: Entry, budget: Budget | None, call: Callable[..., Any], *values: Any) -> Any:
        try:
            return call(*values)
        except Exception:
            entry["raised"] = True
            raise
        finally:
            if budget is not None:
                entry["cut_at"] = budget.cut_at


def _shareable(config: Config) -> dict[str, Any]:
    return config_to_dict(without_secrets(config))
