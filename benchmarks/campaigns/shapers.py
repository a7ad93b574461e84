"""Without a sway sensor: time and residual sway against ZV, ZVD and EI input shaping.

All drive the same simulated cranes, with flawed drives, on a level move and over a wall. A shaped
move lifts until the load just clears the wall, travels and lowers, each at the crane's limits. It
is given each drive's true gain, which the controller has to learn. Nothing sees the load, so each
way of driving is then repeated as it is with pendulums of other lengths.
"""

import argparse
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.campaigns.flaws import watched_plant, watched_trial
from benchmarks.campaigns.no_sensor import drawn_config, sway_left, without_sensor
from benchmarks.campaigns.seeds import add_seed_options, seeds_of
from benchmarks.common import print_table
from benchmarks.cranes import DRAWN
from fslp_rt.config import Config
from fslp_rt.config.control import MoveConfig
from fslp_rt.values import Array
from plant_sim.follower import Schedule
from plant_sim.physics import pendulum_period
from plant_sim.plant import Plant

# The shares of impulses that are half a swing apart. EI is the usual one, which allows 5 %.
SHAPERS = {"ZV": (0.5, 0.5), "ZVD": (0.25, 0.5, 0.25), "EI": (0.2625, 0.475, 0.2625)}
NAMES, SCENES = ("fslp-rt", *SHAPERS), ("level", "over a wall")
ERRORS = np.linspace(-0.15, 0.15, 7)
"""Of the length, as shares of that on which the shaped move travels."""
_WITHIN = np.abs(ERRORS) < 0.101

Sent = list[tuple[Schedule, float]]
Pulse = tuple[Array, Array]


def scene_of(seed: int, scene: str, is_exact: bool = False) -> Config:
    config = without_sensor(drawn_config(2 * seed))
    config = replace(config, plant=replace(config.plant, adapter="speed", swing_offset=0.0))
    if is_exact:
        plant = replace(config.plant, position_noise=0.0, position_resolution=0.0)
        config = replace(config, plant=plant)
    start, target = config.move.start, config.move.target
    level = replace(config, obstacles=(), move=MoveConfig(start, (target[0], start[1])))
    return level if scene == SCENES[0] else config


def travel_rope(config: Config) -> float:
    tops = (y + config.crane.load_radius for each in config.obstacles for _, y in each.vertices)
    return -max(config.move.start[1], config.move.target[1], *tops)


def trapezoid(config: Config, axis: str, begin: float, way: float) -> Pulse:
    """Setpoints with which both they and the drive keep the limits."""
    limits, gain = config.crane.axes[axis], config.plant.drive(axis).gain
    top, slope = limits.max_vel / max(gain, 1), limits.max_acc / max(gain, 1)
    peak = min(top, (abs(way) / gain * slope) ** 0.5) or top
    ramp, cruise_end = peak / slope * bool(way), abs(way) / gain / peak
    times = begin + np.array([0.0, ramp, cruise_end, cruise_end + ramp])
    return times, np.sign(way) * peak * np.array([0.0, 1.0, 1.0, 0.0])


def shaped(config: Config, shares: Sequence[float]) -> Sent:
    (start, target), rope = (config.move.start, config.move.target), travel_rope(config)
    lift = trapezoid(config, "rope", config.controller.period_ms / 1e3, rope + start[1])
    times, speeds = trapezoid(config, "cart", lift[0][-1], target[0] - start[0])
    half = pendulum_period(rope) / 2
    travel = [(times + k * half, share * speeds) for k, share in enumerate(shares)]
    hoist = [lift, trapezoid(config, "rope", travel[-1][0][-1], -target[1] - rope)]
    t = np.unique(np.concatenate([times for times, _ in (*travel, *hoist)]).round(9))
    speed = np.transpose(
        [sum(np.interp(t, *pulse, 0, 0) for pulse in each) for each in (travel, hoist)]
    )
    u = np.diff(speed, axis=0) / np.diff(t)[:, None]
    return [(Schedule("", 0, 1, t.tolist(), u.tolist(), speed.tolist()), 0.0)]


def controlled(config: Config) -> Sent:
    plant, sent = watched_plant(config, DRAWN), []
    send = plant.send
    plant.send = lambda schedule, now: (sent.append((schedule, now)), send(schedule, now))
    watched_trial(config, DRAWN, plant=plant)
    return sent


def played(config: Config, sent: Sent, error: float) -> tuple[float, float]:
    """When the setpoints are zero for good, and the sway that is left over the rope's length."""
    offset, period = error * travel_rope(config), config.controller.period_ms / 1e3
    config = replace(config, plant=replace(config.plant, swing_offset=offset))
    plant, measured = Plant(config, once=True), 0
    for schedule, now in sent:
        while measured <= schedule.state_seq:
            plant.advance(measured * period)
            measured = plant.measure().seq + 1
        plant.send(replace(schedule, run=plant.run), now)
    plant.advance(sent[-1][0].t[-1] + plant.swing)
    return plant.verdict().driven_until, sway_left(plant, config) / -config.move.target[1]


def run_crane(is_exact: bool, seed: int) -> Array:
    """By scene, way of driving and error: the time, and the sway."""
    found = []
    for scene in SCENES:
        config = scene_of(seed, scene, is_exact)
        ways = [controlled(config), *(shaped(config, shares) for shares in SHAPERS.values())]
        found.append([[played(config, sent, error) for error in ERRORS] for sent in ways])
    return np.array(found)


def draw(times: Array, sways: Array, path: Path) -> None:
    figure = Figure(figsize=(9, 6.5), layout="constrained")
    for k, (scene, (timing, calm)) in enumerate(zip(SCENES, figure.subplots(2, 2).T, strict=True)):
        for index, name in enumerate(NAMES):
            style = {"color": f"C{index}", "linewidth": 2.5 if index == 0 else 1.3}
            timing.plot(times[:, k, index], np.full(len(times), index), "o", alpha=0.4, **style)
            calm.plot(100 * ERRORS, np.median(sways[:, k, index], axis=0), label=name, **style)
        timing.set(title=scene, xlabel="each move's time over ZVD's", ylim=(len(NAMES) - 0.5, -0.5))
        timing.set_yticks(range(len(NAMES)), NAMES)
        calm.axvspan(-10, 10, color="0.93", label="tolerance")
        calm.set(xlabel="error in the length, %", ylabel="median sway left, mrad", yscale="log")
        for axes in (timing, calm):
            axes.grid(alpha=0.3)
    figure.legend(*calm.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    figure.savefig(path, dpi=100)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_seed_options(parser, "--cranes", 40)
    parser.add_argument("--exact", action="store_true", help="the encoders have no noise")
    parser.add_argument("--plot", type=Path, metavar="PICTURE")
    arguments = parser.parse_args()
    with ProcessPoolExecutor(arguments.workers) as pool:
        found = np.array(list(pool.map(partial(run_crane, arguments.exact), seeds_of(arguments))))
    zvd, sways = NAMES.index("ZVD"), 1e3 * found[..., 1]
    times, worst = found[..., 0, 0] / found[:, :, [zvd], 0, 0], sways[..., _WITHIN].max(axis=-1)
    rows = [
        [
            scene,
            name,
            *(
                f"{f(each[:, k, index]):.2f}"
                for each in (times, worst)
                for f in (np.median, np.max)
            ),
        ]
        for k, scene in enumerate(SCENES)
        for index, name in enumerate(NAMES)
    ]
    print_table(
        [
            "",
            "",
            "time over ZVD's, median",
            "largest",
            "worst sway within 10 %, mrad, median",
            "largest",
        ],
        rows,
    )
    if arguments.plot:
        draw(times, sways, arguments.plot)
    time, sway = np.median(times, axis=0), np.median(worst, axis=0)
    return int((time[:, 0] > 1).any() or (sway[:, 0] > sway[:, zvd]).any())
