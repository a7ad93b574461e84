"""Animates the move of configs/hall.toml, sped up, for the README."""

import argparse
from pathlib import Path

from fslp_rt.config import load_config
from fslp_rt.observers.animation import Status, save_animation
from fslp_rt.values import Answer, Measurement, Trajectory
from plant_sim.trial import run_trial

HALL = Path(__file__).parents[2] / "configs" / "hall.toml"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", type=Path, help="a GIF file to write")
    parser.add_argument("--speed", type=float, default=5.0, help="times the crane's own speed")
    arguments = parser.parse_args()
    if not arguments.speed > 0:
        parser.error("--speed must be above 0")
    config = load_config(HALL, [])
    statuses: list[Status] = []
    plans: dict[int, Trajectory] = {}

    def watch(measurement: Measurement, answer: Answer, answer_time: float) -> None:
        timing = {"answer_ms": 1e3 * answer_time, "deadline_ms": config.controller.deadline_ms}
        names = "seq", "estimate", "target", "mode", "arrived"
        statuses.append({"t": measurement.t, **timing, **{n: getattr(answer, n) for n in names}})
        plans[answer.seq] = answer.trajectory

    result = run_trial(config, on_answer=watch)
    if result.collided or not result.arrived:
        print(f"the move failed, so nothing is drawn: {result}")
        return 1
    save_animation(arguments.picture, config, statuses, plans, speed=arguments.speed)
    print(f"{arguments.picture}: {arguments.picture.stat().st_size / 1e6:.2f} MB")
    return 0
