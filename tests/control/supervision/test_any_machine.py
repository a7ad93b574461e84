"""The supervisor and the filter together, without the controller, on three kinds of machine."""

import numpy as np
import pytest

from fslp_rt.control.estimation.counts import Count
from fslp_rt.control.supervision.check import Sample
from fslp_rt.control.supervision.log import Log
from fslp_rt.control.supervision.monitor import Monitor
from fslp_rt.control.supervision.swing import SwingModel
from fslp_rt.control.supervision.tolerances import Tolerances
from tests.control.estimation.bench import Bench, each_machine


def first_alarm(bench, spoil=lambda reading: None, periods=200):
    """The name of the check. `spoil` changes each reading after the first second."""
    tolerances = Tolerances(bench.config, bench.scene)
    swing = SwingModel(tolerances, bench.config.solver.compile)
    monitor = Monitor(tolerances, swing, Log(tolerances))
    assert sorted(check.name for check in monitor.checks) == sorted(tolerances.checks)
    bench.filter()
    for _ in range(periods):
        reading, asked = bench.read()
        if bench.time > 1:
            spoil(reading)
        due = bench.estimator.forecast(bench.time, reading, bench.history)
        noise = tolerances.noise_bound(due.noise, due.samples)
        sample = Sample(
            bench.time,
            reading,
            due.expected,
            due.normalised,
            noise,
            due.steady,
            bench.estimator.counts,
        )
        believed = monitor.believed(sample, asked, (), has_forecast=True)
        bench.estimator.correct(bench.time, np.where(believed * 2, reading, np.nan).tolist())
        for check in monitor.checks:
            if not check.cusum.ratio <= 1:
                return check.name
    return None


@each_machine
def test_a_healthy_machine_raises_no_alarm(machine):
    assert first_alarm(Bench(machine, gain=0.9)) is None


@each_machine
@pytest.mark.parametrize("kind", ["jump", "frozen"])
def test_a_failure_of_the_last_travel_axis_or_angle_raises_its_own_alarm(machine, kind):
    bench, first = Bench(machine, positions_only=True), {}
    index = bench.layout.rope - 1 if kind == "jump" else bench.layout.angles.stop - 1

    def spoil(reading):
        reading[index] = (
            reading[index] + 0.2 if kind == "jump" else first.setdefault(0, reading[index])
        )

    assert first_alarm(bench, spoil) == f"{bench.layout.names[index]}_{kind}"


@each_machine
@pytest.mark.parametrize("loudness", [0.0, 1.0])
def test_the_swings_residual_is_zero_but_for_noise_of_the_stated_size(machine, loudness):
    """The variance comes from the residual's Jacobian, so this holds that against the noise."""
    bench, found = Bench(machine, loudness=loudness), []
    tolerances = Tolerances(bench.config, bench.scene)
    swing = SwingModel(tolerances, bench.config.solver.compile)
    counts = [Count()] * bench.layout.size
    for _ in range(600):
        reading, _ = bench.read()
        counts = list(map(Count.after, counts, reading))
        sample = Sample(bench.time, reading, reading, (), tolerances.noise, counts=counts)
        found.append(swing.residuals(sample))
    _, pushes, drives, noises, *_ = np.array(found[50:]).T
    if loudness:
        assert np.std(pushes / noises, axis=1) == pytest.approx(1.0, abs=0.35)
    else:
        assert (pushes.std(axis=1) < 0.05 * drives.std(axis=1)).all()
