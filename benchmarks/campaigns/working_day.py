"""Noisy moves on four cranes, with changes of the scene, speed overrides and jogging at random.

Every trajectory is checked independently against the scene that it names. An obstacle is beyond
stopping reach if a copy of the plant that brakes at once, and then swings freely, stays clear.
The clock is simulated, so the results are the same on any machine and under any load.
"""

import argparse
import copy
import math
import sys
from collections import Counter, defaultdict
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from benchmarks.campaigns.seeds import add_seed_options, seeds_of
from benchmarks.common import print_table, ticking_clock
from benchmarks.cranes import CRANES, GANTRY, TOWER, add_crane_option, random_move
from fslp_rt.config.control import ObstacleConfig
from fslp_rt.config.plant import SceneConfig
from fslp_rt.config.scene import SceneChange
from fslp_rt.control.controller import Controller
from fslp_rt.values import Answer, Measurement, RefusedError
from plant_sim.audit import audit
from plant_sim.judge import Judge
from plant_sim.physics import pendulum_period
from plant_sim.plant import Plant
from plant_sim.trial import run_trial

EVENTS = ("appear", "appear", "appear", "drift", "vanish", "load", "speed", "speed", "jog", "jog")
# The copy that brakes must stay this many load radii outside the margin.
SPARE = 0.1
_JOG_EVERY = 0.1


class Day:
    """Plays one move's events, and keeps what is needed to judge it."""

    def __init__(self, seed: int, cranes: Sequence[str] = tuple(CRANES)) -> None:
        self.rng, self.crane = np.random.default_rng(seed), cranes[seed % len(cranes)]
        adapter = ("speed", "acceleration")[seed // len(cranes) % 2]
        self.config = config = random_move(
            self.crane, self.rng, positions_only=True, adapter=adapter
        )
        self.plant, self.controller = _UntilDone(config, self), Controller(config)
        self.swing = pendulum_period(-config.move.start[-1])
        times = np.sort(self.rng.uniform(0.05, 2.5, self.rng.integers(1, 6))) * self.swing
        self.events = [(time, self.rng.choice(EVENTS)) for time in times]
        self.scenes, self.sent, self.counts = [config], defaultdict(list), Counter()
        self.is_avoidable, self._is_reckless, self.last = True, seed % 5 == 0, None
        self._stream, self._stream_until, self._streamed_at = None, 0.0, -math.inf

    def on_answer(self, _: Measurement, answer: Answer, __: float) -> None:
        self.sent[answer.scene_seq].append(answer.trajectory)
        self.last, now = answer, self.plant.t
        if self._stream and now >= self._stream_until:
            self._stream = None
            self._resume()
        elif self._stream and now - self._streamed_at >= _JOG_EVERY - 1e-9:
            self._streamed_at = now
            self._stream()
        elif not self._stream and self.events and now >= self.events[0][0]:
            kind = str(self.events.pop(0)[1])
            self.counts[kind] += 1
            getattr(self, f"_{kind}")()
            self.last = None

    def is_done(self) -> bool:
        return not (self.events or self._stream) and self.last is not None and self.last.at_rest

    def _appear(self) -> None:
        crane, move, entries = self.scenes[-1].crane, self.config.move, self.plant.entries
        *pivot, rope = self.plant.crane.state[: entries.axes]
        rails = np.array([axis.range[1] - axis.range[0] for axis in crane.axes.values()][:-1])
        share, ways = self.rng.uniform(0.2, 1.1), zip(pivot, move.target, strict=False)
        centre = np.array([np.interp(share, [0, 1], way) for way in ways])
        half = rails * self.rng.uniform(0.002, 0.05, len(rails))
        top = -rope * self.rng.uniform(0.75, 1.15)
        floor, peak = -1.2 * crane.rope_range[1] - 1, half * self.rng.uniform(0.05, 1)
        # One that is too near is moved on until it is only just beyond reach.
        step = np.copysign(rails / 50, np.subtract(move.target, move.start)[:-1])
        sides = np.array(list(product((-1, 1), repeat=len(rails))))
        for at in centre + step * np.arange(50)[:, None]:
            corners = (
                *((*corner, floor) for corner in (at + sides * half).tolist()),
                *((*corner, top) for corner in (at - sides * peak).tolist()),
            )
            if self._change(SceneChange((*self.scenes[-1].obstacles, ObstacleConfig(corners)))):
                return

    def _drift(self) -> None:
        shares = [1.0] * self.plant.entries.rope + [0.3]
        step = 0.02 * self.config.crane.max_cart_vel * self.rng.uniform(-1, 1, len(shares)) * shares

        def shift() -> None:
            *others, last = self.scenes[-1].obstacles
            moved = ObstacleConfig(tuple(map(tuple, (last.vertices + step).tolist())))
            self._change(SceneChange((*others, moved)))

        if self.scenes[-1].obstacles:
            self._stream, self._stream_until = shift, self.plant.t + self.swing / 2

    def _vanish(self) -> None:
        self._change(SceneChange(self.scenes[-1].obstacles[1:]))

    def _load(self) -> None:
        self._change(SceneChange(None, self.config.crane.load_radius * self.rng.uniform(0.6, 1.3)))

    def _speed(self) -> None:
        self.controller.set_speed(min(self.rng.uniform(0.2, 1.2), 1.0))

    def _jog(self) -> None:
        fastest = [axis.max_vel for axis in self.config.crane.axes.values()]
        velocity = self.rng.uniform(-1.2, 1.2, len(fastest)) * fastest
        self._stream = lambda: self.controller.jog(tuple(velocity))
        self._stream_until = self.plant.t + self.swing * self.rng.uniform(0.1, 1.5)

    def _resume(self) -> None:
        self.last = None
        with suppress(RefusedError):
            if self.rng.random() < 0.7:
                self.controller.move(self.config.move.target)

    def _change(self, change: SceneChange) -> bool:
        """Whether it was made. Only a reckless day makes one within stopping reach."""
        old, new = self.scenes[-1], change.applied_to(self.scenes[-1])
        if new == old:
            return True
        grown = new.crane.load_radius > old.crane.load_radius
        threats = tuple(each for each in new.obstacles if grown or each not in old.obstacles)
        if (
            threats
            and self.is_avoidable
            and not self._is_beyond_reach(replace(new, obstacles=threats))
        ):
            if not self._is_reckless:
                return False
            self.is_avoidable, self.collided_before = False, self.plant.verdict().collided
        self.scenes.append(new)
        self.plant.judge.change_scene(change)
        self.controller.set_scene(change)
        self.counts["scene changes"] += 1
        return True

    def _is_beyond_reach(self, scene) -> bool:
        crane, limits = copy.deepcopy(self.plant.crane), scene.crane
        padded = replace(limits, load_radius=(1 + SPARE) * limits.load_radius)
        judge = Judge(replace(scene, crane=padded), crane.state)
        axes, speeds = list(limits.axes.values()), self.plant.entries.axis_vels
        step, most = self.swing / 200, np.array([axis.max_acc for axis in axes])
        # The command waits for the next state, and its answer for a period more.
        reaction = crane.t + 2 * scene.controller.period_ms / 1e3
        end = reaction + 1.2 * self.swing + max(axis.max_vel / axis.max_acc for axis in axes[:-1])
        slopes = self.plant.adapter.slopes(crane.t)[0]
        while crane.t < end:
            if crane.t >= reaction:
                slopes = np.clip(-np.array(crane.state[speeds]) / step, -most, most).tolist()
            crane.drive(*slopes, crane.t + step, judge.record)
        return not judge.verdict().collided


class _UntilDone(Plant):
    def __init__(self, config, day: Day) -> None:
        super().__init__(config, once=True)
        self._day = day

    def is_done(self) -> bool:
        return self._day.is_done()


def run_move(seed: int, cranes: Sequence[str] = tuple(CRANES)) -> tuple[str, Counter]:
    day = Day(seed, cranes)
    clock, config = ticking_clock(day.config.controller.period_ms / 1e5), day.config
    # A script's last event sets how long a trial may last, and a slow move needs long.
    patient = replace(config, plant=replace(config.plant, scenes=(SceneConfig(40 * day.swing),)))
    result = run_trial(
        patient, clock=clock, controller=day.controller, plant=day.plant, on_answer=day.on_answer
    )
    counts = day.counts
    for seq, trajectories in day.sent.items():
        found = audit(day.scenes[seq], trajectories, day.swing / 250)
        counts["trajectories"] += len(trajectories)
        for trajectory, breaches in zip(trajectories, found, strict=True):
            counts["flagged infeasible"] += not trajectory.feasible
            counts["wrongly feasible"] += trajectory.feasible and bool(breaches)
            # The check errs on the safe side by up to 0.2 % of the load's radius.
            is_clear = trajectory.violation > 0.01 * day.scenes[seq].crane.load_radius
            counts["wrongly infeasible"] += is_clear and not breaches
    counts["moves"], counts["within reach"] = 1, not day.is_avoidable
    counts["not avoided"] = result.collided if day.is_avoidable else day.collided_before
    counts["hit within reach"] = result.collided and not day.is_avoidable
    counts["came to rest"], counts["tripped"] = day.is_done(), bool(result.trip)
    counts["arrived"] = bool(day.last and day.last.arrived)
    counts["left a range"] = any(name.endswith("_range") for name in result.violations)
    return day.crane, counts


FAILURES = ("wrongly feasible", "wrongly infeasible", "not avoided", "tripped", "left a range")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_seed_options(parser, "--moves", 300)
    add_crane_option(parser, [GANTRY, TOWER])
    arguments = parser.parse_args()
    seeds, cranes = seeds_of(arguments), arguments.cranes
    totals, failed = defaultdict(Counter), False
    with ProcessPoolExecutor(arguments.workers) as pool:
        days = pool.map(partial(run_move, cranes=cranes), seeds)
        for seed, (crane, counts) in zip(seeds, days, strict=True):
            totals[crane].update(counts)
            if any(counts[name] for name in FAILURES) or not counts["came to rest"]:
                failed = True
                print(f"seed {seed}: {dict(+counts)}", file=sys.stderr, flush=True)
    names = [
        "moves",
        "scene changes",
        "speed",
        "jog",
        "trajectories",
        "flagged infeasible",
        *FAILURES,
    ]
    names += ["within reach", "hit within reach", "came to rest", "arrived"]
    rows = [[name, *(int(totals[crane][name]) for crane in cranes)] for name in names]
    print_table(["", *cranes, "all"], [[*row, sum(row[1:])] for row in rows])
    return int(failed)
