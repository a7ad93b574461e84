"""Any machine on a fixed programme of setpoints, read with noise. It needs no controller."""

import functools
from dataclasses import replace

import casadi as ca
import numpy as np
import pytest

from fslp_rt.control.estimation.estimator import Estimator, assumed_noise
from fslp_rt.control.link.history import History
from fslp_rt.control.link.setpoints import Asked, Setpoints
from fslp_rt.geometry.scene import Scene
from fslp_rt.values import Measurement, Trajectory
from tests.machine.cranes import small_crane

PERIOD = 0.02
MACHINES = ("planar", "gantry", "jib")
each_machine = pytest.mark.parametrize("machine", MACHINES)


def scene_of(machine):
    return Scene(small_crane(machine))


@functools.cache
def _stepper(model):
    x, u = ca.SX.sym("x", model.size), ca.SX.sym("u", model.axis_count)
    still = ca.SX.zeros(model.pendulum_size)
    return ca.Function("step", [x, u], [model.integrate(x, u, PERIOD, 2, still)])


class Bench:
    """Each axis goes to and fro at up to 60 % of its top speed, out of step with the others."""

    def __init__(self, machine, seed=0, gain=1.0, loudness=1.0, positions_only=False):
        self.scene, self.gain, self._rng = scene_of(machine), gain, np.random.default_rng(seed)
        self.layout = layout = self.scene.layout
        # Compiling the three-axis machines would take longer than all their tests.
        config = small_crane(machine)
        self.config = replace(config, solver=replace(config.solver, compile=machine == "planar"))
        self.estimator = Estimator(self.scene, config.estimator, self.config.solver.compile)
        self._noise = loudness * np.array(assumed_noise(config.estimator, self.scene.machine))
        self._noise[layout.speeds] *= np.nan if positions_only else 1.0
        self.x, self.seq = np.zeros(layout.size), -1
        self.x[layout.axis_pos] = 0.8
        t = PERIOD * np.arange(1000)
        waves = np.sin(np.outer(t, [5.1, 4.3, 2.2][: layout.axis_count]))
        speed = 0.6 * self.scene.max_vel * np.clip(3 * waves, -1, 1)
        self._u = np.diff(speed, axis=0) / PERIOD
        self.history = History(self.scene.max_acc.tolist())
        self._setpoints = Setpoints(layout.axis_count)
        self.history.record(1, -PERIOD, Trajectory(t, np.empty(0), self._u), None)
        self.history.acknowledge(Measurement("run", 0, -PERIOD / 2, (), 1))

    @property
    def time(self):
        return self.seq * PERIOD

    def read(self):
        """A period later: the reading, and the setpoints since the last."""
        if self.seq >= 0:
            self.x = (
                _stepper(self.scene.model)(self.x, self.gain * self._u[self.seq]).full().ravel()
            )
        self.seq += 1
        nodes, _ = self._setpoints.advance(self.history, self.time)
        reading = self.x + self._noise * self._rng.standard_normal(len(self.x))
        return reading.tolist(), Asked(nodes, [(0.0, 0.0)] * self.layout.axis_count)

    def filter(self):
        """One period with every reading believed. Returns the forecast."""
        reading, _ = self.read()
        forecast = self.estimator.forecast(self.time, reading, self.history)
        self.estimator.correct(self.time, reading)
        return forecast
