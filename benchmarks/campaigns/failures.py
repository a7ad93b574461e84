"""One failure at a random moment of each noisy move, on four cranes with both kinds of adapter.

The clock is simulated, so the results are the same on any machine and under any load.
"""

import argparse
import copy
import math
import sys
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from benchmarks.campaigns.cut_link import MOST_SETPOINT, breaches
from benchmarks.campaigns.seeds import add_seed_options, seeds_of
from benchmarks.common import percentiles, print_table, ticking_clock
from benchmarks.cranes import CRANES, DRAWN, GANTRY, TOWER, add_crane_option, random_move
from fslp_rt.config import Config
from fslp_rt.config.kinds import PLANAR
from fslp_rt.config.plant import FailureConfig
from fslp_rt.control.offline import plan_move
from plant_sim.follower import Schedule
from plant_sim.judge import Verdict
from plant_sim.plant import Plant
from plant_sim.trial import run_trial

# name: (kind, part, the sizes to draw from, and which of the sensor's readings if not both)
KINDS = {
    "cart frozen": ("frozen", "cart", [None]),
    "rope frozen": ("frozen", "rope", [None]),
    "angle frozen": ("frozen", "angle", [None]),
    "cart reversed": ("reversed", "cart", [None]),
    "rope reversed": ("reversed", "rope", [None]),
    "angle reversed": ("reversed", "angle", [None]),
    "cart mis-scaled": ("scaled", "cart", [0.5, 2.0, 1000.0]),
    "rope mis-scaled": ("scaled", "rope", [0.5, 2.0, 1000.0]),
    "angle mis-scaled": ("scaled", "angle", [0.3, 3.0, math.degrees(1)]),
    "cart spiking": ("spiking", "cart", [0.05, 1.0]),
    "rope spiking": ("spiking", "rope", [0.05, 1.0]),
    "angle spiking": ("spiking", "angle", [0.3]),
    "cart jammed": ("jammed", "cart", [None]),
    "hoist jammed": ("jammed", "rope", [None]),
    "emergency stop": ("emergency_stop", "cart", [None]),
    "emergency stop, reported": ("emergency_stop", "cart", [None]),
}
PARTS = (*PLANAR.axes, *PLANAR.sway)
# The fixed cranes' seeds keep their meaning, so only drawn cranes get these as well.
MORE_KINDS = {
    f"{part} {kind}, {reading} alone": (kind, part, [None], reading)
    for part in PARTS
    for kind, reading in (("frozen", "position"), ("frozen", "speed"), ("reversed", "speed"))
}
MORE_KINDS |= {f"{part} jumped": ("jumped", part, [-0.2, 0.2]) for part in PARTS}


def _with_second_axis(axis: str) -> dict[str, tuple]:
    """It fails in every way that the cart does, and the second angle likewise."""
    twins, kinds = {"cart": axis, "angle": "side_angle"}, KINDS | MORE_KINDS
    return {
        name.replace(part, twins[part]): (kind, twins[part], *rest)
        for name, (kind, part, *rest) in kinds.items()
        if part in twins and name.startswith(part)
    } | kinds


KINDS_OF = {
    DRAWN: KINDS | MORE_KINDS,
    GANTRY: _with_second_axis("gantry"),
    TOWER: _with_second_axis("slew"),
}
ADAPTERS = {
    "plays speed": {"adapter": "speed"},
    "integrates u": {"adapter": "acceleration"},
    "integrates u, no trajectory_seq": {"adapter": "acceleration", "report_trajectory_seq": False},
}


@dataclass(frozen=True)
class Outcome:
    seed: int
    crane: str
    kind: str
    adapter: str
    peak_setpoint: float
    too_fast: bool
    noticed: bool
    """It tripped, or gave the move up because the plant said that its drives are off."""
    named: bool
    """The trip names the part that failed."""
    unaffected: bool
    """The load arrived all the same."""
    rests: bool
    breached: bool
    braking_breaches: bool
    """A twin of the crane that braked fully on detection breached a range or a margin."""
    hit_unseen: bool
    """A frozen sensor let the load into a margin before there was a trip."""
    detection: float
    distance: float
    """How far the cart got from where it was at the failure."""
    sway: float
    trip: str

    @property
    def failed(self) -> bool:
        missed = not (self.noticed or self.unaffected)
        avoidable = self.breached and not self.braking_breaches
        return self.too_fast or missed or not self.rests or avoidable or self.hit_unseen


def failing_move(seed: int, cranes: Sequence[str] = tuple(CRANES)) -> tuple[Config, str, str, str]:
    """Seeds in a row cover every crane, kind of failure and adapter."""
    rng, crane = np.random.default_rng(seed), cranes[seed % len(cranes)]
    kinds = KINDS_OF.get(crane, KINDS)
    kind = list(kinds)[seed // len(cranes) % len(kinds)]
    adapter = list(ADAPTERS)[seed // (len(cranes) * len(kinds)) % len(ADAPTERS)]
    name, part, sizes, *alone = kinds[kind]
    positions_only = bool(rng.integers(2)) and not alone
    config = random_move(crane, rng, positions_only=positions_only, **ADAPTERS[adapter])
    failure = FailureConfig(
        kind=name,
        part=part,
        time=rng.uniform(0, plan_move(config).trajectory.t[-1]),
        size=sizes[rng.integers(len(sizes))],
        reported=kind.endswith("reported"),
        reading=alone[0] if alone else "both",
    )
    return replace(config, plant=replace(config.plant, failures=(failure,))), crane, kind, adapter


def braked_twin(plant: Plant, state_seq: int, start: float) -> Verdict:
    """What a copy of the plant comes to if it has no trajectory from `start` on."""
    twin = copy.deepcopy(plant)
    no_change = [[0.0] * plant.entries.axes]
    twin.send(Schedule(twin.run, state_seq, 2**62, [start, start + 1e-9], no_change), twin.t)
    twin.advance(twin.t + 3 * twin.swing)
    return twin.verdict()


def run_failure(seed: int, cranes: Sequence[str] = tuple(CRANES)) -> Outcome:
    config, crane, kind, adapter = failing_move(seed, cranes)
    (failure,), plant = config.plant.failures, Plant(config, once=True)
    period, carts, noticed = config.controller.period_ms / 1e3, [], {}
    machine = config.crane.machine

    def watch(measurement, answer, _) -> None:
        if measurement.t >= failure.time - period:
            carts.append(machine.point_under(plant.crane.state[: plant.entries.axes])[:-1])
        if not noticed and (answer.trip or answer.parked):
            twin = braked_twin(plant, measurement.seq, measurement.t + period)
            noticed.update(t=measurement.t, twin=twin, part=answer.trip and answer.trip.part)
            noticed["collided"] = plant.verdict().collided

    result = run_trial(config, clock=ticking_clock(period / 100), on_answer=watch, plant=plant)
    state, entries = plant.crane.state, plant.entries
    speeds = machine.arms * np.array([plant.adapter.setpoints, state[entries.axis_vels]])
    spin = math.hypot(*state[entries.angle_vels])
    parts = (*config.crane.axes, "drives", None) if "stop" in kind else (failure.part,)
    return Outcome(
        *(seed, crane, kind, adapter, result.peak_setpoint),
        too_fast=result.peak_setpoint > MOST_SETPOINT[config.plant.adapter],
        noticed=bool(noticed),
        named=bool(noticed) and noticed["part"] in parts,
        unaffected=result.arrived,
        rests=bool(np.abs(speeds).max() < (1e-6 if noticed else 0.02)),
        breached=breaches(result),
        braking_breaches=bool(noticed) and breaches(noticed["twin"]),
        hit_unseen=failure.kind == "frozen" and noticed.get("collided", result.collided),
        detection=noticed.get("t", math.inf) - failure.time,
        distance=max((math.dist(cart, carts[0]) for cart in carts), default=0.0),
        sway=math.hypot(*state[entries.angles], spin * plant.swing / math.tau),
        trip=result.trip,
    )


def typical_and_worst(values: Iterable[float]) -> str:
    return "{:.2f} / {:.2f}".format(*percentiles(values, (50, 100)))


def print_results(outcomes: list[Outcome], cranes: Sequence[str]) -> None:
    noticed = [each for each in outcomes if each.noticed]
    print_table(
        ["measure", "result"],
        [
            ["moves", len(outcomes)],
            *(
                [f"largest setpoint over its limit, adapter {name}", max(peaks)]
                for name in ADAPTERS
                if (peaks := [each.peak_setpoint for each in outcomes if each.adapter == name])
            ),
            ["tripped, or gave up for drives reported off", len(noticed)],
            ["of those, with the right part named", sum(each.named for each in noticed)],
            ["not noticed, and arrived", sum(not e.noticed and e.unaffected for e in outcomes)],
            ["not noticed, and did not", sum(not (e.noticed or e.unaffected) for e in outcomes)],
            ["came to rest", sum(each.rests for each in outcomes)],
            ["breached a margin or range", sum(each.breached for each in outcomes)],
            ["braking would have", sum(each.braking_breaches for each in outcomes)],
            [
                "breached, and braking would not",
                sum(e.breached > e.braking_breaches for e in outcomes),
            ],
            ["a frozen sensor, and a hit before the trip", sum(e.hit_unseen for e in outcomes)],
        ],
    )
    for title, measure in (
        ("detection, s", "detection"),
        ("cart's travel, m", "distance"),
        ("sway left, rad", "sway"),
    ):
        rows = []
        for kind in dict.fromkeys(each.kind for each in outcomes):
            groups = [[e for e in noticed if (e.kind, e.crane) == (kind, c)] for c in cranes]
            cells = (typical_and_worst(getattr(e, measure) for e in g) if g else "" for g in groups)
            rows.append([kind, *cells])
        print_table([f"{title}: median / worst", *cranes], rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_seed_options(parser, "--moves", 1000)
    add_crane_option(parser)
    arguments = parser.parse_args()
    seeds, outcomes = seeds_of(arguments), []
    with ProcessPoolExecutor(arguments.workers) as pool:
        for outcome in pool.map(partial(run_failure, cranes=arguments.cranes), seeds):
            outcomes.append(outcome)
            if outcome.failed:
                print(outcome, file=sys.stderr, flush=True)
    print_results(outcomes, arguments.cranes)
    return int(any(outcome.failed for outcome in outcomes))
