"""A load that hangs at its target under sensor noise: does it drift, or do the drives chatter?"""

import argparse
from typing import NamedTuple

import numpy as np

from benchmarks.common import NOISE, print_table, ticking_clock
from fslp_rt.cli.options import positive
from fslp_rt.config import load_config
from fslp_rt.values import Answer, Measurement
from plant_sim.judge import load_miss
from plant_sim.plant import Plant
from plant_sim.trial import run_trial

PLACE = (0.5, -0.9)
# The filter's first estimates are little better than single readings.
SETTLING_SECONDS = 2.0


class Holding(NamedTuple):
    drift: float
    acceleration: float
    solves: int

    @property
    def is_calm(self) -> bool:
        return self.drift < 0.002 and self.acceleration < 0.05 and not self.solves


def hold(seconds: float) -> Holding:
    config = load_config(None, [*NOISE, f"move.start={list(PLACE)}", f"move.target={list(PLACE)}"])
    plant, drifts, accelerations = Plant(config), [], []

    def watch(measurement: Measurement, answer: Answer, _: float) -> None:
        if measurement.t >= SETTLING_SECONDS:
            drifts.append(float(load_miss(np.array(plant.crane.state), PLACE)))
            accelerations.append(float(abs(answer.trajectory.u[0]).max()))

    duration = SETTLING_SECONDS + seconds
    result = run_trial(
        config, clock=ticking_clock(), duration=duration, on_answer=watch, plant=plant
    )
    return Holding(max(drifts), max(accelerations), result.solves)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=positive, default=10.0)
    holding = hold(60 * parser.parse_args().minutes)
    print_table(["largest drift (m)", "largest acceleration (m/s²)", "solves"], [list(holding)])
    return 0 if holding.is_calm else 1
