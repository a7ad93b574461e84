"""Draws the two examples of whole lifts, as the simulator saw them, for docs/how-to/lifts.md."""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from benchmarks.campaigns.lockstep_client import LockstepClient
from fslp_rt.config import load_config
from fslp_rt.config.scene import SceneChange
from fslp_rt.observers.style import BLUE, GREEN, GREY, ORANGE, STYLE
from fslp_rt.observers.views import Views
from plant_sim.state import load_position

CONFIGS = Path(__file__).parents[2] / "configs"
EXAMPLES = {
    "coils": ("coil-hall.toml", "carry_coils.py", {}),
    "yard": ("container-yard.toml", "work_the_yard.py", {"jobs": 4}),
}


def draw(name: str, folder: Path) -> None:
    file, example, options = EXAMPLES[name]
    config, rows = load_config(CONFIGS / file), []
    with tempfile.TemporaryDirectory() as scratch:
        crane = LockstepClient(
            config, Path(scratch) / "state.json", config.controller.period_ms / 1e3
        )
        plant = crane.site.plant
        crane.on_look = lambda _: rows.append(
            [plant.t, plant.judge.world.rope_offset > 0, *plant.crane.state]
        )
        crane.run_example(example, **options)
        if len(config.obstacles) == 1:  # The yard's stacks are the program's.
            config = SceneChange.published(crane.config()).applied_to(config)
        crane.site.kill()
    t, is_loaded, *state = np.array(rows).T
    path, speeds = np.transpose(load_position(np.array(state))), np.array(state[5:8])

    figure = Figure(figsize=(11, 6.2), dpi=100, layout="constrained")
    layout = [["scene", "speed"], ["scene", "acceleration"], ["scene", "sway"]]
    scene, *charts = figure.subplot_mosaic(layout, width_ratios=[1.15, 1]).values()
    # Without the floor, which would cover the plan.
    views = Views(scene, replace(config, obstacles=config.obstacles[1:]), path - [0, 0, 2.5])
    for loaded, colour, label in ((0, GREY, "empty"), (1, BLUE, "loaded")):
        views.line(np.where(is_loaded[:, None] == loaded, path, np.nan), color=colour, label=label)
    views.first.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    for axis, speed, colour in zip(config.crane.axes, speeds, (BLUE, GREEN, ORANGE), strict=True):
        charts[0].plot(t, speed, color=colour, label=axis, linewidth=1)
        charts[1].plot(t[1:], np.diff(speed) / np.diff(t), color=colour, linewidth=0.7)
    for angle, colour in zip(state[3:5], (BLUE, GREEN), strict=True):
        charts[2].plot(t, angle, color=colour, linewidth=0.7)
    titles = "True speeds (m/s)", "True accelerations (m/s²)", "Sway (rad)"
    for chart, title in zip(charts, titles, strict=True):
        chart.set_title(title)
    charts[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderpad=0)
    charts[2].set_xlabel("time (s)")
    figure.savefig(folder / f"{name}.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    with rc_context(STYLE):
        for name in EXAMPLES:
            draw(name, folder)
