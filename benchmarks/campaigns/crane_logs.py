"""Logs of a simulated crane, as an owner would have them: a CSV file, or a recording."""

import csv
import math
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import ticking_clock
from fslp_rt.config import Config
from fslp_rt.config.plant import TargetConfig
from fslp_rt.control.offline import plan_move
from fslp_rt.observers.recording.format import stored
from fslp_rt.observers.recording.writer import RecordingWriter
from fslp_rt.values import Answer, Measurement
from fslp_rt.wire import protocol
from plant_sim.follower import Schedule
from plant_sim.physics import pendulum_period
from plant_sim.plant import Plant
from plant_sim.trial import run_trial

COLUMNS = ("time", "cart", "rope", "angle", "cart_setpoint", "rope_setpoint")
FLAGS = [word for name in COLUMNS for word in (f"--{name.replace('_', '-')}", name)]
_NOTCHES = (0.0, 0.0, 0.015, 0.04, 0.3, 0.6, 1.0, 1.0)


def driven_by_hand(config: Config, seconds: float) -> Iterator[tuple[float, ...]]:
    """Rows of `COLUMNS`, while an operator moves two joysticks from notch to notch."""
    plant = Plant(replace(config, plant=replace(config.plant, adapter="speed")))
    rng, crane = np.random.default_rng(config.plant.seed), config.crane
    period, home = config.controller.period_ms / 1e3, plant.crane.state[:2]
    swing, next_change = pendulum_period(home[1]), 0.0
    for count in range(round(seconds / period)):
        plant.advance(now := count * period)
        seen = plant.measure()
        plant.states.receive(math.inf)
        yield now, *seen.x[:3], *plant.adapter.setpoints
        if now >= next_change:
            next_change = now + swing * rng.uniform(0.2, 0.9)
            speeds = [
                math.copysign(top * rng.choice(_NOTCHES), wanted - here)
                for top, wanted, here in zip(
                    (crane.max_cart_vel, crane.max_rope_vel), home, seen.x, strict=False
                )
            ]
            # A change that would feed a wide swing is put off.
            angle, spin = plant.crane.state[2::3]
            pumps = (speeds[0] - plant.adapter.setpoints[0]) * spin < 0
            if pumps and math.hypot(angle, spin * swing / math.tau) > crane.max_angle / 2:
                speeds[0] = plant.adapter.setpoints[0]
            held = Schedule(plant.run, count, count, [now, math.inf], [[0.0, 0.0]], [speeds] * 2)
            plant.send(held, now)


def write_csv(path: Path, rows: Iterable[Iterable[float]]) -> Path:
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(COLUMNS)
        writer.writerows([f"{value:.6f}" for value in row] for row in rows)
    return path


def record_moves(path: Path, config: Config, moves: int) -> Path:
    """The move, there and back, with a swing's time to rest after each."""
    start, target = config.move.start, config.move.target
    assert target is not None
    each = plan_move(config).trajectory.t.item(-1) + pendulum_period(-start[1])
    later = [TargetConfig(n * each, start if n % 2 else target) for n in range(1, moves)]
    config = replace(config, plant=replace(config.plant, targets=tuple(later)))
    with closing(RecordingWriter(path)) as writer:

        def add(topic: str, fields: dict[str, Any], t: float = 0.0) -> None:
            writer.add(topic, stored(topic, protocol.unpack(protocol.pack(fields))), int(1e9 * t))

        def record(seen: Measurement, answer: Answer, _: float) -> None:
            add("state", protocol.state_fields(seen), seen.t)
            message = protocol.TrajectoryMessage.answering(seen, answer)
            add("trajectory", protocol.trajectory_fields(message), seen.t)

        scene = {name: asdict(config)[name] for name in ("crane", "obstacles")}
        add("config", {"session": "simulated", "config": scene})
        clock = ticking_clock(config.controller.period_ms / 1e5)
        run_trial(config, clock=clock, duration=moves * each, on_answer=record)
    return path
