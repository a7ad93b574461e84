"""Draws the true motion of one move of a config's simulated crane, for docs/how-to/flaws.md."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.common import ticking_clock
from fslp_rt.config import load_config
from fslp_rt.values import Answer, Measurement
from plant_sim.plant import Plant
from plant_sim.trial import run_trial


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", type=Path)
    parser.add_argument("picture", type=Path)
    arguments = parser.parse_args()
    config = load_config(arguments.config)
    plant, rows, learnt = Plant(config, once=True), [], []

    def watch(_: Measurement, answer: Answer, __: float) -> None:
        rows.append([plant.t, *plant.crane.state, *plant.adapter.setpoints, answer.arrived])
        learnt.append([answer.learnt[f"{axis}_gain"] for axis in ("cart", "rope")])

    run_trial(config, clock=ticking_clock(), on_answer=watch, plant=plant)
    t, cart, rope, angle, cart_vel, rope_vel, _, *setpoints, arrived = np.array(rows).T
    figure = Figure(figsize=(9, 7), layout="constrained")
    panels = figure.subplot_mosaic([["path"] * 2, ["speed", "acceleration"], ["sway", "gain"]])
    path = panels.pop("path")
    for obstacle in config.obstacles:
        path.fill(*np.array(obstacle.vertices).T, color="0.6")
    x, y = cart + rope * np.sin(angle), -rope * np.cos(angle)
    path.plot(x, y, color="C2")
    path.set(aspect="equal", xlabel="x, m", ylabel="the load's y, m")
    path.set_ylim(y.min() - config.crane.load_radius, y.max() + config.crane.load_radius)
    gains = config.plant.drive_gain, config.plant.hoist_gain or config.plant.drive_gain
    for axis, (name, speed) in enumerate({"cart": cart_vel, "hoist": rope_vel}.items()):
        panels["speed"].plot(t, speed, label=name)
        panels["acceleration"].plot(t[1:], np.diff(setpoints[axis]) / np.diff(t), linewidth=0.9)
        panels["gain"].plot(t, np.array(learnt)[:, axis])
        panels["gain"].axhline(gains[axis], color=f"C{axis}", linestyle=":")
    panels["sway"].plot(t, angle, color="C2")
    labels = "true speed, m/s", "acceleration\nasked for, m/s²", "true sway, rad"
    for panel, label in zip(panels.values(), [*labels, "gain, learnt and true"], strict=True):
        panel.axvline(t[arrived.argmax()], color="0.4", linewidth=1, label="arrived")
        panel.set(xlabel="time, s", ylabel=label)
        panel.grid(alpha=0.25)
    panels["speed"].legend(loc="upper right")
    figure.savefig(arguments.picture, dpi=100)
