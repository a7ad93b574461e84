"""Random scenes and moves on a noisy, lagging crane behind a lossy link.

Each move is also played out with the link cut at a random period. The clock is simulated, so the
results are the same on any machine and under any load.
"""

import argparse
import math
import sys
import traceback
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace

from benchmarks.campaigns.cut_link import Cut, LinkCutter, print_cuts
from benchmarks.campaigns.scenes import random_scene
from benchmarks.campaigns.seeds import add_seed_options, seeds_of
from benchmarks.common import NOISE, percentiles, print_table, ticking_clock
from fslp_rt.config import Config, load_config
from fslp_rt.control.offline import plan_move
from plant_sim.audit import audit
from plant_sim.plant import Plant
from plant_sim.trial import run_trial

FAULTS = (*NOISE, "plant.positions_only=true", "plant.drive_lag_ms=20", "plant.message_loss=0.05")
ADAPTERS = ("speed", "acceleration")
AUDIT_STEP = 0.004


@dataclass(frozen=True)
class Outcome:
    seed: int
    exception: bool = False
    arrival: float = math.inf
    placed: float = math.inf
    planned: float = 1.0
    clearance: float = math.inf
    collided: bool = False
    tripped: bool = False
    answers: int = 0
    flagged_infeasible: int = 0
    wrongly_feasible: int = 0
    limit_excess: dict[str, float] | None = None
    cut: Cut | None = None

    @property
    def failed(self) -> bool:
        unsafe = self.collided or self.wrongly_feasible > 0
        unsafe |= self.cut is not None and self.cut.failed
        return unsafe or self.tripped or self.arrival == math.inf


def run_scene(base: Config, seed: int) -> Outcome:
    config, sent = random_scene(base, seed), []
    try:
        reserves, plant = Config().controller, Plant(config, once=True)
        planned = plan_move(replace(config, controller=reserves)).trajectory.t[-1]
        cutter = LinkCutter(config, plant, planned)

        def watch(_, answer, __) -> None:
            sent.append(answer.trajectory)
            cutter.look()

        result = run_trial(config, clock=ticking_clock(), on_answer=watch, plant=plant)
    except Exception:
        traceback.print_exc()
        return Outcome(seed, exception=True)
    flagged = [trajectory for trajectory in sent if trajectory.feasible]
    return Outcome(
        seed,
        arrival=math.inf if result.arrival_time is None else result.arrival_time,
        placed=math.inf if result.placed_time is None else result.placed_time,
        planned=planned,
        clearance=result.min_clearance,
        collided=result.collided,
        tripped=bool(result.trip),
        answers=len(sent),
        flagged_infeasible=len(sent) - len(flagged),
        wrongly_feasible=sum(map(bool, audit(config, flagged, AUDIT_STEP))),
        limit_excess=result.violations,
        cut=cutter.cut,
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_seed_options(parser, "--scenes", 1000)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    arguments = parser.parse_args()
    seeds = seeds_of(arguments)
    settings = ([*FAULTS, f"plant.adapter={adapter}", *arguments.set] for adapter in ADAPTERS)
    bases = [load_config(None, each) for each in settings]
    outcomes = []
    with ProcessPoolExecutor(arguments.workers) as pool:
        for outcome in pool.map(run_scene, (bases[seed % len(bases)] for seed in seeds), seeds):
            outcomes.append(outcome)
            if outcome.failed or outcome.arrival > 1.5 * outcome.planned + 1:
                print(outcome, file=sys.stderr, flush=True)

    excesses = [outcome.limit_excess for outcome in outcomes if outcome.limit_excess]
    names = sorted({name for excess in excesses for name in excess})
    ratios = percentiles((each.arrival / each.planned for each in outcomes), (50, 95))
    placed = percentiles((each.placed / each.planned for each in outcomes), (50, 95))
    delays = percentiles((each.arrival - each.planned for each in outcomes), (50, 95))
    print_table(
        ["measure", "result"],
        [
            ["scenes", len(outcomes)],
            ["arrived", sum(each.arrival < math.inf for each in outcomes)],
            ["collisions", sum(each.collided for each in outcomes)],
            ["trips", sum(each.tripped for each in outcomes)],
            ["exceptions", sum(each.exception for each in outcomes)],
            ["trajectories", sum(each.answers for each in outcomes)],
            ["flagged infeasible", sum(each.flagged_infeasible for each in outcomes)],
            ["wrongly flagged feasible", sum(each.wrongly_feasible for each in outcomes)],
            ["smallest clearance (m)", min(each.clearance for each in outcomes)],
            ["arrival over the ideal plan, median and 95 %", "{:.3f}, {:.3f}".format(*ratios)],
            ["the same in seconds lost", "{:.2f}, {:.2f}".format(*delays)],
            ["load placed, over the ideal plan", "{:.3f}, {:.3f}".format(*placed)],
            ["runs in which the true crane passed a limit", len(excesses)],
            *([f"largest excess, {n}", max(e.get(n, 0.0) for e in excesses)] for n in names),
        ],
    )
    print_cuts(each.cut for each in outcomes)
    return int(any(outcome.failed for outcome in outcomes))
