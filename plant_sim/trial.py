"""Controller and plant in lockstep in one process, with computing time charged as delay."""

import itertools
import math
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from fslp_rt.budget import Clock
from fslp_rt.config import Config, ConfigError
from fslp_rt.pacer import Pacer
from fslp_rt.values import Answer, Measurement, RefusedError
from fslp_rt.wire.protocol import ProtocolError, TrajectoryMessage, decode_state, encode_state
from plant_sim.follower import Schedule
from plant_sim.judge import Verdict
from plant_sim.physics import pendulum_period
from plant_sim.plant import Plant

if TYPE_CHECKING:
    from fslp_rt.control.controller import Controller

OVERRUN_ALLOWANCE_MS = 1.0
AnswerHook = Callable[[Measurement, Answer, float], None]


@dataclass(frozen=True)
class TrialResult(Verdict):
    periods: int
    answers: int
    """Fewer than `periods` when states were lost, or came while the controller was busy."""
    solves: int
    """Answers for which a solve ran."""
    cut_short: int
    """Solves that the deadline ended."""
    overruns: int
    """Answers that took more than the deadline plus `OVERRUN_ALLOWANCE_MS`."""
    late: int
    """Trajectories that reached the plant after their `t[0]`. Users are told "joined midway"."""
    infeasible: int
    """Answers flagged `feasible: false`."""
    answer_ms: dict[str, float]
    """Answer times to 0.01 ms: "p50", "p90", "p99" and "max"."""
    refusals: tuple[str, ...]
    """The controller's reasons for refusing targets, each once."""
    answers_late: int = 0
    """Answers that took more than the deadline, as in the controller's status."""


def run_trial(
    config: Config,
    *,
    clock: Clock = time.perf_counter,
    controller: "Controller | None" = None,
    duration: float | None = None,
    on_answer: AnswerHook | None = None,
    plant: Plant | None = None,
) -> TrialResult:
    """Run the configured move and script, and judge what the crane really did.

    Without `duration` (plant seconds) the script plays once, and the trial ends when the load has
    settled, when the crane stands after a trip, or at `time_allowed(config)`. A `controller` that
    is passed in keeps the target it has.
    `on_answer(measurement, answer, answer_time)` runs off the clock, after the controller's idle
    work; if it gives the controller a new target, a new move is judged from then on.
    """
    if controller is None:
        from fslp_rt.control.controller import Controller

        controller = Controller(config)
    if plant is None:
        plant = Plant(config, once=duration is None)
    host = _Host(config, controller, plant, clock, on_answer)
    period = config.controller.period_ms / 1e3
    end = time_allowed(config) if duration is None else duration
    for periods in itertools.count():
        plant.advance(min(periods * period, end))
        if plant.t >= end - 1e-9 or (duration is None and plant.is_done()):
            break
        host.send_due_commands()
        plant.measure()
        host.work_until((periods + 1) * period)
    return host.result(periods)


def time_allowed(config: Config) -> float:
    """Plant seconds after which a trial gives up: several times a slow lift, travel and lower."""
    crane, script = config.crane, config.plant
    places = [config.move.start, config.move.target or config.move.start]
    places += [scripted.target for scripted in script.targets]
    places += [each.point for move in (config.move, *script.targets) for each in move.via]
    *level, ropes = zip(*map(crane.machine.axes_over, places), strict=True)
    depth = max(0.0, *ropes)
    ways = [float(np.nanmax(along) - np.nanmin(along)) for along in level]
    if len(level) == 2:
        ways = [way + _detours(config, axis) for axis, way in enumerate(ways)]
    *travels, hoist = (
        way / axis.max_vel + 2 * math.sqrt(way / axis.max_acc)
        for way, axis in zip((*ways, depth), crane.axes.values(), strict=True)
    )
    travel = sum(travels)
    slowest = min([1.0, *_narrowed_shares(config)])
    plain = 2 * (travel + 2 * hoist) / slowest + 6 * pendulum_period(depth)
    moves = config.move, *script.targets
    creeping = max(2 * (m.lift + m.land) / (m.creep or config.move.creep) for m in moves)
    creeping /= slowest * crane.max_rope_vel
    legs, waiting = 1 + max(len(m.via) for m in moves), max(m.wait_clear for m in moves)
    return script.last_event + 2.0 + legs * plain + creeping + waiting


def _narrowed_shares(config: Config) -> Iterator[float]:
    for command, (name, axis) in itertools.product(
        config.plant.commands, config.crane.axes.items()
    ):
        yield (command.get(f"max_{name}_vel") or axis.max_vel) / axis.max_vel


def _detours(config: Config, axis: int) -> float:
    """About what going round every obstacle in turn adds to the way of a travel axis."""
    crane = config.crane
    low, high = crane.machine.spans[axis].tolist()
    outlines = [obstacle.vertices for obstacle in config.obstacles]
    outlines += [each for scene in config.plant.scenes for each in scene.obstacles or ()]
    if outlines and not crane.machine.is_straight:  # It may have to go the long way round.
        return high - low
    spans = (np.ptp([vertex[axis] for vertex in outline]) for outline in outlines)
    return float(sum(min(span + 2 * crane.load_radius, high - low) for span in spans))


class _Host:
    """Plays the service's part: one thread that is busy for as long as `clock` says."""

    def __init__(
        self,
        config: Config,
        controller: "Controller",
        plant: Plant,
        clock: Clock,
        on_answer: AnswerHook | None,
    ) -> None:
        self._config = config
        self._controller = controller
        self._plant = plant
        self._clock = clock
        self._on_answer = on_answer
        self._pacer = Pacer(config.controller, clock)
        self._busy_until = 0.0
        self._answered = -1
        self._stop_reasons: Counter[str] = Counter()
        self._answer_ms: Counter[float] = Counter()
        self._infeasible = self._answers_late = 0
        self._refusals: dict[str, None] = {}

    def send_due_commands(self) -> None:
        now = self._plant.t
        controller = self._controller
        for change in self._plant.due_scenes():
            self._obeys(controller.set_scene, change)
        for command in self._plant.commands.due(now):
            if command.op == "limits":
                self._obeys(controller.set_limits, command)
            else:
                self._obeys(getattr(controller, command.op))
        for scripted in self._plant.targets.due(now):
            if self._obeys(controller.move, scripted.target, scripted.options):
                self._plant.judge.begin_move(scripted.target, now, scripted.options)

    def _obeys(self, command: Callable[..., None], *arguments: object) -> bool:
        began = self._clock()
        try:
            command(*arguments)
        except (RefusedError, ConfigError) as refusal:
            self._refusals[str(refusal)] = None
            return False
        finally:
            self._busy_until = max(self._busy_until, self._plant.t) + self._clock() - began
        return True

    def work_until(self, next_tick: float) -> None:
        """Answer the states that can be taken up before the plant's next measurement."""
        states = self._plant.states
        while (now := max(self._busy_until, states.next_arrival)) < next_tick:
            newest = max(states.receive(now), key=lambda measurement: measurement.seq)
            if newest.seq > self._answered and _passes_the_wire(newest):
                self._answered = newest.seq
                soonest = min(states.next_arrival, next_tick + self._config.plant.delay_ms / 1e3)
                self._answer(newest, now, quiet_for=soonest - now)

    def result(self, periods: int) -> TrialResult:
        answers = self._stop_reasons.total()
        allowed = self._config.controller.deadline_ms + OVERRUN_ALLOWANCE_MS
        return TrialResult(
            **vars(self._plant.verdict()),
            periods=periods,
            answers=answers,
            solves=answers - self._stop_reasons["idle"],
            cut_short=self._stop_reasons["deadline"],
            overruns=sum(count for took, count in self._answer_ms.items() if took > allowed),
            late=self._plant.late,
            infeasible=self._infeasible,
            answer_ms=_percentiles(self._answer_ms),
            refusals=tuple(self._refusals),
            answers_late=self._answers_late,
        )

    def _answer(self, measurement: Measurement, now: float, quiet_for: float) -> None:
        controller, plant, clock = self._controller, self._plant, self._clock
        began = clock()
        answer = controller.step(measurement, self._pacer.answer_budget(began))
        answer_time = self._pacer.sent()
        # As in the service, a state that comes early interrupts the idle work.
        early = quiet_for < 0.999 * self._config.controller.period_ms / 1e3
        interrupted = (lambda: clock() - began >= quiet_for) if early else None
        controller.prepare(self._pacer.idle_budget(interrupted))
        self._busy_until = now + clock() - began

        message = TrajectoryMessage.answering(measurement, answer)
        plant.send(Schedule.of(message), now + answer_time)
        plant.judge.trip = message.trip
        self._stop_reasons[answer.stop_reason] += 1
        self._answer_ms[round(answer_time * 1e3, 2)] += 1
        self._answers_late += answer_time * 1e3 > self._config.controller.deadline_ms
        self._infeasible += not answer.trajectory.feasible
        if answer.refusal:
            self._refusals[answer.refusal] = None
        if self._on_answer is not None:
            target = controller.target
            self._on_answer(measurement, answer, answer_time)
            if controller.target != target:
                plant.judge.begin_move(controller.target, plant.t)


def _passes_the_wire(measurement: Measurement) -> bool:
    """A failed sensor can give a value that the service would drop."""
    try:
        decode_state(encode_state(measurement))
    except ProtocolError:
        return False
    return True


def _percentiles(histogram: Counter[float]) -> dict[str, float]:
    if not histogram:
        return {}
    levels = {"p50": 50, "p90": 90, "p99": 99, "max": 100}
    values = np.percentile(
        list(histogram),
        list(levels.values()),
        weights=list(histogram.values()),
        method="inverted_cdf",
    )
    return dict(zip(levels, values.tolist(), strict=True))
