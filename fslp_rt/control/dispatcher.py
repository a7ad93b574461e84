"""Keeps what the crane has been told, and gives the planner the part that is to be done now.

A move that is paused, or that waits for its way to clear, is held here while the planner stops.
"""

import math
from typing import NamedTuple

from fslp_rt.config import Config
from fslp_rt.config.limits import LimitsChange
from fslp_rt.config.move import PLAIN_MOVE, MoveOptions, option_fields
from fslp_rt.control.guidance.planner import Planner
from fslp_rt.control.guidance.settler import THROWN_PAST
from fslp_rt.control.modes import Mode
from fslp_rt.control.narrowing import Narrowing
from fslp_rt.control.supervision.check import Load
from fslp_rt.geometry import moves
from fslp_rt.geometry.ground import rests
from fslp_rt.kinematics.interface import Point
from fslp_rt.values import Array, Orders, RefusedError

_TARGET = "the target"


class Move(NamedTuple):
    target: Point
    options: MoveOptions


class Dispatcher:
    def __init__(self, config: Config, planner: Planner) -> None:
        self._planner, self._scene = planner, planner.scene
        self.narrowing = Narrowing(planner.scene, config.crane)
        self._commanded: Move | None = None
        self._held: Move | None = None
        """What is left of it, while the planner does not have it."""
        self._blocked, self._waited = "", 0.0
        self._is_paused = self._parks = self._is_resting = False
        self.forget()

    def forget(self) -> None:
        """Where the crane is."""
        self._x: Array | None = None
        self._time = math.inf

    @property
    def target(self) -> Point | None:
        move = self._move
        return move and move.target

    @property
    def orders(self) -> Orders:
        move, narrowing = self._move, self.narrowing
        return Orders(
            option_fields(move.options)["via"] if move and move.options.via else (),
            self._is_paused,
            self._blocked,
            self._is_resting,
            narrowing.values,
            narrowing.outside,
        )

    @property
    def parks(self) -> bool:
        """It has been told to, and may still be coming to rest."""
        return self._parks

    @property
    def load(self) -> Load:
        shaft = self._planner.task.shaft
        if shaft and self._x is not None and shaft.is_down(self._hangs_at(self._x)):
            return Load.DOWN
        is_parked = self._parks and self._planner.modes.current is Mode.PARKED
        return Load.HANDLED if is_parked else Load.FREE

    @property
    def _move(self) -> Move | None:
        task = self._planner.task
        is_under_way = task.target is not None and not task.creeps
        return Move(task.target, task.options) if task.target and is_under_way else self._held

    def move(self, target: Point, options: MoveOptions) -> None:
        """Or raise `RefusedError`, and carry on as before. A pause goes on."""
        move, planner = Move(target, options), self._planner
        is_round_trip = planner.has_arrived and (options.via or options.lift)
        if move == self._commanded and self.target is not None and not is_round_trip:
            return
        if self._is_resting and not options.lift:
            raise RefusedError(moves.NEEDS_LIFT)
        moves.check_reach(self._scene, self._points(move), options)
        if (blocked := self._why_blocked(move)) and not options.wait_clear:
            raise RefusedError(blocked)
        self._commanded, self._parks, self._waited = move, False, 0.0
        self._take_up(move, blocked)

    def jog(self, velocity: Point, time: float, by_axis: bool) -> None:
        if self._is_paused:
            raise RefusedError("the crane is paused; resume or stop it first")
        if self._is_resting and any(velocity[:-1]):
            raise RefusedError(f"{moves.RESTING}, so it can only be jogged straight up")
        if any(velocity) or self.target is not None:
            self._held, self._blocked = None, ""
        self._parks &= not any(velocity)
        self._planner.jog(velocity, time, by_axis)

    def stop(self) -> None:
        """A crane that is outside a limit is then parked, or it would set off again."""
        self._held, self._blocked, self._is_paused = None, "", False
        self._parks |= bool(self.narrowing.outside)
        self._planner.stop(stays=self._parks)

    def give_up(self, refusal: str) -> None:
        """The target, a pause and a wait."""
        had_target, self._is_paused = self.target is not None, False
        self._drop(refusal if had_target else self._planner.task.refusal)

    def pause(self) -> None:
        self._is_paused = True
        if not self._planner.has_landed:
            self._held = self._move
            self._planner.stop(stays=True)

    def resume(self) -> None:
        was_paused, self._is_paused = self._is_paused, False
        if was_paused and self._held is not None:
            self._take_up(self._held, self._blocked)
        elif was_paused and not self._planner.has_landed:
            self._planner.stop(stays=self._parks)

    def park(self) -> None:
        """At once if nothing is under way, and otherwise once a stop has ended."""
        planner, x = self._planner, self._x
        is_there = planner.modes.current in (Mode.HOLD, Mode.AT_TARGET)
        stands = x is None or is_there or (planner.task.target is None and planner.is_slow(x))
        self._held, self._blocked, self._parks = None, "", True
        if stands:
            planner.park()
        else:
            planner.stop(stays=True)

    def limit(self, change: LimitsChange) -> None:
        place = None if self._x is None else self._scene.place_of(self._x)
        if self.narrowing.change(change, place):
            self._planner.follow_limits(self.narrowing.top_speeds)
            self._reconsider("the limits have changed")

    def follow_scene(self, growth: float, is_another_load: bool) -> None:
        """After it has changed, and the load's radius by `growth`."""
        planner = self._planner
        if is_another_load and planner.is_idle:
            planner.itinerary.leave_shaft()
        planner.follow_scene(growth)
        if self._x is not None:
            self._feel_ground(self._x)
        self._reconsider("the scene has changed")

    def watch(self, time: float, x: Array) -> None:
        """At each measurement, with the last that is known of the crane's state."""
        elapsed, is_first = max(time - self._time, 0.0), self._x is None
        planner, self._time, self._x = self._planner, time, x
        if self._blocked and self._held and not self._is_paused:
            self._waited += elapsed
            if self._waited >= (patience := self._held.options.wait_clear):
                self._drop(f"waited {patience:g} s (wait_clear), and {self._blocked}")
        if self._scene.has_box or planner.task.shaft or planner.has_landed or self._is_resting:
            self._feel_ground(x)
        if self.narrowing.values:
            self._keep_within_limits(x, is_first)
        if self._parks and planner.modes.current is Mode.HOLD:
            planner.park()

    def reclaim(self) -> None:
        """After the planner's work: a task for which it has found no way."""
        task, self._planner.blocked = self._planner.blocked, None
        if task is not None and task.creeps:
            self._planner.park(task.refusal)
        elif task is not None and task.target is not None:
            self._take_up(Move(task.target, task.options), task.refusal)

    def _take_up(self, move: Move, blocked: str, cause: str = "") -> None:
        """Start it, hold it, or give it up."""
        planner = self._planner
        if blocked and self._waited >= move.options.wait_clear:
            self._drop(cause + blocked)
        elif blocked or self._is_paused:
            self._held, self._blocked = move, blocked
            if not planner.task.creeps:
                planner.stop(stays=self._is_paused)
        else:
            self._held, self._blocked = None, ""
            planner.retarget(*move)

    def _drop(self, refusal: str) -> None:
        self._held, self._blocked = None, ""
        self._planner.aim(None, refusal=refusal)

    def _reconsider(self, cause: str) -> None:
        planner, move = self._planner, self._move
        if planner.task.creeps:  # Where it is heading may no longer be the place to go.
            planner.aim(None)
        if move is None or planner.has_landed:
            return
        if (blocked := self._why_blocked(move)) or self._held:
            self._take_up(move, blocked, f"{cause}: ")

    def _why_blocked(self, move: Move) -> str:
        try:
            self.narrowing.check(self._points(move))
            moves.check_places(self._scene, *move, _TARGET)
            if self._x is not None:
                place = self._scene.place_of(self._x)
                moves.check_ways(self._scene, self._hangs_at(self._x), *move, place)
        except RefusedError as error:
            return str(error)
        return ""

    def _points(self, move: Move) -> dict[str, Point]:
        start = None if self._x is None else self._hangs_at(self._x)
        return moves.named_points(start, *move, _TARGET)

    def _feel_ground(self, x: Array) -> None:
        scene, planner, point = self._scene, self._planner, self._hangs_at(x)
        shaft, move = planner.task.shaft, self._move
        away = math.dist(point, move.target) / scene.rest.distance if move else math.inf
        if planner.has_landed and away > THROWN_PAST:  # As when another plant is heard.
            planner.aim(None)
        if shaft and planner.is_idle and not shaft.holds(point):
            planner.itinerary.leave_shaft()
        self._is_resting = scene.rest.speed_share(x) <= 1 and rests(scene, point)
        if self._is_resting and planner.task.shaft is None:
            planner.itinerary.rest_at(point)
            if move is None:
                planner.aim(None, planner.task.refusal)
            elif away <= 1 and not (move.options.lift or move.options.via or self._held):
                planner.land()
            elif not move.options.lift:
                self._drop(moves.NEEDS_LIFT)

    def _keep_within_limits(self, x: Array, is_first: bool) -> None:
        planner, narrowing, place = self._planner, self.narrowing, self._scene.place_of(x)
        is_idle = planner.task.target is None and not planner.jogger.is_active
        stands = is_idle and planner.modes.current is not Mode.STOP
        if narrowing.follow(place, stands or is_first):
            planner.follow_ranges()
        if planner.task.creeps and planner.has_arrived:
            planner.aim(None)
        is_free = planner.modes.current is Mode.HOLD and not (self._is_paused or self._parks)
        if narrowing.outside and is_idle and is_free:
            pad = planner.goals.current.pad(self._scene.load_radius) + self._scene.rest.distance
            inside = Move(narrowing.inside(place, pad), PLAIN_MOVE)
            if blocked := self._why_blocked(inside):
                planner.park(f"the crane cannot come inside its limits: {blocked}")
            else:
                planner.aim(inside.target, refusal=planner.task.refusal, creeps=True)

    def _hangs_at(self, x: Array) -> Point:
        return self._scene.hangs_at(self._scene.place_of(x))
