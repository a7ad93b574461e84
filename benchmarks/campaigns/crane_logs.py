"""Logs of a simulated crane, as an owner would have them: a CSV file, or a recording."""

import csv
import math
from collections.abc import Container, Iterable, Iterator
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import ticking_clock
from fslp_rt.config import Config
from fslp_rt.config.kinds import PLANAR, Kind
from fslp_rt.config.plant import TargetConfig
from fslp_rt.control.offline import plan_move
from fslp_rt.machine.kinds import layout_of
from fslp_rt.observers.recording.format import stored
from fslp_rt.observers.recording.writer import RecordingWriter
from fslp_rt.values import Answer, Measurement
from fslp_rt.wire import protocol
from plant_sim.follower import Schedule
from plant_sim.physics import pendulum_period
from plant_sim.plant import Plant
from plant_sim.trial import run_trial

_NOTCHES = (0.0, 0.0, 0.015, 0.04, 0.3, 0.6, 1.0, 1.0)


def columns_of(kind: Kind) -> tuple[str, ...]:
    return "time", *kind.axes, *kind.sway, *(f"{axis}_setpoint" for axis in kind.axes)


def flags_of(kind: Kind) -> list[str]:
    return [word for name in columns_of(kind) for word in (f"--{name.replace('_', '-')}", name)]


COLUMNS, FLAGS = columns_of(PLANAR), flags_of(PLANAR)


def driven_by_hand(
    config: Config, seconds: float, untouched: Container[str] = ()
) -> Iterator[tuple[float, ...]]:
    """Rows of `columns_of`, while an operator moves each axis's joystick from notch to notch."""
    plant = Plant(replace(config, plant=replace(config.plant, adapter="speed")))
    rng, crane = np.random.default_rng(config.plant.seed), config.crane
    layout = layout_of(crane.geometry)
    tops = [axis.max_vel * (name not in untouched) for name, axis in crane.axes.items()]
    period, home = config.controller.period_ms / 1e3, plant.crane.state[layout.axis_pos]
    swing, next_change = pendulum_period(home[-1]), 0.0
    for count in range(round(seconds / period)):
        plant.advance(now := count * period)
        seen, setpoints = plant.measure(), plant.adapter.setpoints
        plant.states.receive(math.inf)
        yield now, *seen.x[layout.positions], *setpoints
        if now >= next_change:
            next_change = now + swing * rng.uniform(0.2, 0.9)
            speeds = [
                math.copysign(top * rng.choice(_NOTCHES), wanted - here)
                for top, wanted, here in zip(tops, home, seen.x, strict=False)
            ]
            # A change that would feed a wide swing is put off.
            angles, spins = plant.crane.state[layout.angles], plant.crane.state[layout.angle_vels]
            for axis, (angle, spin) in enumerate(zip(angles, spins, strict=True)):
                pumps = (speeds[axis] - setpoints[axis]) * spin < 0
                if pumps and math.hypot(angle, spin * swing / math.tau) > crane.max_angle / 2:
                    speeds[axis] = setpoints[axis]
            times, no_change = [now, math.inf], [[0.0] * len(speeds)]
            plant.send(Schedule(plant.run, count, count, times, no_change, [speeds] * 2), now)


def write_csv(path: Path, rows: Iterable[Iterable[float]], kind: Kind = PLANAR) -> Path:
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(columns_of(kind))
        writer.writerows([f"{value:.6f}" for value in row] for row in rows)
    return path


def record_moves(path: Path, config: Config, moves: int) -> Path:
    """The move, there and back, with a swing's time to rest after each."""
    start, target = config.move.start, config.move.target
    assert target is not None
    each = plan_move(config).trajectory.t.item(-1) + pendulum_period(-start[-1])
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
