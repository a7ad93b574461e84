"""A controller and a simulated crane, stepped by hand with an injected clock."""

import itertools
import math
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.cranes import CRANES
from fslp_rt.budget import Budget
from fslp_rt.config import config_from_dict
from fslp_rt.control.controller import Controller
from plant_sim.audit import audit
from plant_sim.follower import Schedule
from plant_sim.physics import pendulum_period
from plant_sim.plant import Plant

A, B = (0.0, -0.9), (0.5, -0.9)
NOISE = {
    "position_noise": 0.0005,
    "angle_noise": 0.001,
    "velocity_noise": 0.003,
    "angle_vel_noise": 0.006,
}
ENCODERS = {**NOISE, "positions_only": True}


def wall(left, right, top, bottom=-2.0):
    return [[left, bottom], [right, bottom], [right, top], [left, top]]


def scene(start=A, target=B, obstacles=None, **sections):
    """The paper's scene, unless told otherwise."""
    polygons = [wall(0.1, 0.2, -0.7)] if obstacles is None else obstacles
    move = {"start": list(start)} | ({} if target is None else {"target": list(target)})
    return config_from_dict(
        {"move": move, "obstacles": [{"vertices": each} for each in polygons], **sections}
    )


def workshop(start=(2.0, -7.0), target=(12.0, -7.5), obstacles=None, crane=(), **sections):
    """A workshop crane's move over a machine, unless told otherwise."""
    polygons = [wall(6.0, 8.5, -6.4, bottom=-9.5)] if obstacles is None else obstacles
    limits = CRANES["workshop"] | {"crane": CRANES["workshop"]["crane"] | dict(crane)}
    return scene(start, target, polygons, **limits, **sections)


def box(lowest, highest):
    return [list(each) for each in itertools.product(*zip(lowest, highest, strict=True))]


def slalom(count):
    """Walls across the hall that reach the roof, with their gaps on alternate sides."""
    ys = np.linspace(4, 38, count + 2)[1:-1].tolist()
    spans = itertools.cycle([(-1, 13), (9, 23)])
    return [box((a, y, -9), (b, y + 0.2, 1)) for y, (a, b) in zip(ys, spans, strict=False)]


def hall(start=(4.0, 4.0, -7.5), target=(17.0, 38.0, -7.5), obstacles=(), crane=(), **sections):
    """The bridge crane of configs/hall.toml."""
    table = tomllib.loads((Path(__file__).parents[2] / "configs" / "hall.toml").read_text())
    limits = {"crane": table["crane"] | dict(crane), "controller": table["controller"]}
    return scene(start, target, list(obstacles), **limits | sections)


def lasting(checkpoints):
    """A budget on a clock that ticks once for each reading."""
    readings = itertools.count()
    return Budget(checkpoints, lambda: next(readings))


class Rig:
    def __init__(self, config, state=None, clock_origin=0.0):
        self.clock_origin = clock_origin
        self.config = config
        self.plant = Plant(config, state)
        self.controller = Controller(config)
        self.period = config.controller.period_ms / 1e3
        self.answers = []
        self.start_errors = []
        self._periods, self._newest_seq = 0, -1

    @property
    def state(self):
        return np.array(self.plant.crane.state)

    @property
    def payload(self):
        cart, rope, angle = self.state[:3]
        return cart + rope * math.sin(angle), -rope * math.cos(angle)

    def step(self, checkpoints=math.inf, idle=0, edit=None, deliver=True):
        """One period. `edit` changes the measurement on its way to the controller."""
        plant, answer = self.plant, None
        plant.measure()
        self._periods += 1
        for measurement in plant.states.receive(plant.t):
            if measurement.seq <= self._newest_seq:  # Overtaken on the link; the service drops it.
                continue
            self._newest_seq, self.budget = measurement.seq, lasting(checkpoints)
            sent = replace(measurement, t=measurement.t + self.clock_origin)
            answer = self.controller.step(edit(sent) if edit else sent, self.budget)
            self.controller.prepare(lasting(idle))
            self.answers.append(answer)
            t, u = (answer.trajectory.t - self.clock_origin).tolist(), answer.trajectory.u.tolist()
            if deliver:
                speed = answer.trajectory.speed.tolist()
                plant.send(Schedule(plant.run, measurement.seq, answer.seq, t, u, speed), plant.t)
        plant.advance(self._periods * self.period)
        if answer is not None:
            self.start_errors.append(np.abs(answer.trajectory.x[0] - self.state).max())
        return answer

    def skip(self):
        """One period whose state never reaches the controller."""
        self.plant.measure()
        self.plant.states.receive(self.plant.t)
        self._periods += 1
        self.plant.advance(self._periods * self.period)

    def run(self, seconds, **options):
        for _ in range(round(seconds / self.period)):
            self.step(**options)
        return self

    def move(self, target):
        self.controller.move(target)
        self.plant.judge.begin_move(target, self.plant.t)

    def run_to_rest(self, limit=15.0, **options):
        """Until the load has stayed at the target for a second, or `limit` seconds more."""
        end = self.plant.t + limit
        while self.plant.t < end and not self.plant.judge.has_rested(1.0):
            self.run(max(0.2, self.period), **options)
        return self.plant.verdict()

    def run_to_trip(self, limit=8.0, **options):
        """The trip, once the drives have stood for a second after it."""
        end, stood = self.plant.t + limit, 0.0
        while self.plant.t < end and stood < 1.0:
            self.step(**options)
            tripped = self.answers[-1].trip and not any(self.plant.adapter.setpoints)
            stood = stood + self.period if tripped else 0.0
        assert stood >= 1.0, f"no trip and rest: {self.answers[-1].trip}"
        return self.answers[-1].trip

    def restart_controller(self):
        self.controller = Controller(self.config)

    def broken_promises(self, every=1, step=0.004):
        """What the independent check finds in the trajectories that were flagged feasible."""
        flagged = [each.trajectory for each in self.answers[::every] if each.trajectory.feasible]
        return [found for found in audit(self.config, flagged, step) if found]

    def assert_clean_arrival(self, limit=15.0, every=5, step=0.004, **options):
        verdict = self.run_to_rest(limit, **options)
        assert verdict.arrived
        assert not verdict.collided
        assert verdict.violations == {}
        assert all(answer.trajectory.feasible for answer in self.answers)
        assert max(self.start_errors) < 1e-4
        assert self.broken_promises(every, step) == []
        return verdict

    def assert_calm_arrival(self, limit=40.0):
        """The true load arrives clear, `arrived` holds, and the drives then stand for a swing."""
        self.run_to_rest(limit, checkpoints=60)
        swing = pendulum_period(self.state[self.config.crane.geometry.dimensions - 1])
        verdict = self.run(1.5 * swing, checkpoints=60).plant.verdict()
        assert verdict.arrived and not verdict.collided
        assert verdict.driven_until < self.plant.t - swing
        flags = [answer.arrived for answer in self.answers]
        assert flags[-1] and flags == sorted(flags)
        return verdict
