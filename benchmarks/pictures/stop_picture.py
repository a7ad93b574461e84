"""Draws the true speeds, accelerations and sway of two stops, for docs/explanation/failures.md."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.common import ticking_clock
from benchmarks.cranes import random_move
from fslp_rt.config.plant import FailureConfig
from fslp_rt.values import Answer, Measurement
from plant_sim.plant import Plant
from plant_sim.trial import run_trial

FAILURES = {
    "The cart encoder freezes": FailureConfig(kind="frozen", part="cart", time=12.0),
    "The hoist jams": FailureConfig(kind="jammed", part="rope", time=3.0),
}


def draw(panels: list[Axes], failure: FailureConfig) -> None:
    config = random_move("workshop", np.random.default_rng(1), adapter="speed")
    config = replace(config, plant=replace(config.plant, failures=(failure,)))
    plant, rows, tripped = Plant(config, once=True), [], []

    def watch(measurement: Measurement, answer: Answer, _: float) -> None:
        rows.append([plant.t, *plant.crane.state, *plant.adapter.setpoints])
        tripped.extend([measurement.t] if answer.trip else [])

    run_trial(config, clock=ticking_clock(), on_answer=watch, plant=plant, duration=20.0)
    t, _, _, angle, cart_vel, rope_vel, _, *setpoints = np.array(rows).T
    for name, speed, asked in zip(("cart", "hoist"), (cart_vel, rope_vel), setpoints, strict=True):
        panels[0].plot(t, speed, label=name)
        panels[1].plot(t[1:], np.diff(asked) / np.diff(t), linewidth=0.9)
    panels[2].plot(t, angle, color="C2")
    for panel in panels:
        panel.axvline(failure.time, color="grey", linestyle=":", label="failure")
        panel.axvline(tripped[0], color="C3", linewidth=1, label="trip")
        panel.grid(alpha=0.25)
    panels[2].set_xlabel("time, s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", type=Path)
    arguments = parser.parse_args()
    figure = Figure(figsize=(9, 5.4), layout="constrained")
    panels = figure.subplots(3, len(FAILURES), sharex=True, sharey="row")
    for column, (title, failure) in zip(panels.T, FAILURES.items(), strict=True):
        draw(list(column), failure)
        column[0].set_title(title)
    labels = "true speed, m/s", "acceleration\nasked for, m/s²", "sway, rad"
    for panel, label in zip(panels[:, 0], labels, strict=True):
        panel.set_ylabel(label)
    panels[0, -1].legend()
    figure.savefig(arguments.picture, dpi=100)
