"""The Kalman filter by itself, on machines with two axes and with three."""

import numpy as np
import pytest

from fslp_rt.control.estimation.parameters import PlantParameters
from tests.control.estimation.bench import Bench, each_machine
from tests.released.surface import LEARNT


@each_machine
@pytest.mark.parametrize("positions_only", [False, True])
def test_the_filter_is_consistent(machine, positions_only):
    """Each mean is 1 for an exact filter. This plant has less process noise than is assumed, which
    lowers the estimation error (NEES) but hardly the innovations (NIS)."""
    bench, nis, nees = Bench(machine, positions_only=positions_only), [], []
    at, _, covariance = bench.estimator.belief
    for _ in range(250):
        forecast = bench.filter()
        if bench.seq > 25:
            error = bench.estimator.x - bench.x
            nees.append(error @ np.linalg.solve(covariance[at.true, at.true], error) / len(error))
            nis.append(np.square(forecast.normalised))
    measured = bench.layout.positions if positions_only else slice(None)
    assert np.mean(nis, axis=0)[measured] == pytest.approx(0.85, abs=0.35)
    assert 0.25 < np.mean(nees) < 1.5


@each_machine
def test_each_drives_gain_is_learnt_under_its_own_name(machine):
    gains = np.array([0.92, 1.08, 0.95])[: 2 if machine == "planar" else 3]
    bench = Bench(machine, gain=gains)
    for _ in range(150):
        bench.filter()
    learnt = bench.estimator.learnt()
    assert [learnt[f"{axis}_gain"] for axis in bench.layout.axes] == pytest.approx(gains, abs=0.01)
    relied_on = PlantParameters.ideal(len(gains)).updated(*bench.estimator.belief)
    assert relied_on.gains == pytest.approx(gains, abs=0.015)

    bench.estimator.recall(learnt)
    assert bench.estimator.learnt() == pytest.approx(learnt)
    assert (list(learnt) == LEARNT.split()) == (machine == "planar")


@pytest.mark.parametrize(("loudness", "learnt"), [(0.0, 1.0), (5.0, 5.0), (30.0, 10.0)])
def test_learnt_noise_stays_between_the_declared_and_its_stated_multiple(loudness, learnt):
    bench = Bench("planar", loudness=loudness)
    noises = [bench.filter() for _ in range(300)][100:]
    multiples = np.array([each.noise[:3] for each in noises]) / [0.0005, 0.0005, 0.001]
    assert multiples.mean(axis=0) == pytest.approx(learnt, rel=0.25)
    assert multiples.min() > 1 - 1e-9 and multiples.max() < 10 + 1e-9


@each_machine
def test_a_push_is_followed_within_a_few_samples(machine):
    bench = Bench(machine, positions_only=True)
    for period in range(60):
        bench.x[-1] += 0.5 * (period == 50)
        bench.filter()
    assert bench.estimator.x[-1] == pytest.approx(bench.x[-1], abs=0.05)


def test_after_a_long_gap_an_axis_that_is_not_believed_stays_where_it_was():
    bench = Bench("planar")
    for _ in range(5):
        bench.filter()
    (reading, _), rope, later = bench.read(), bench.estimator.x[1], bench.time + 3.0
    reading[1] = np.nan
    assert bench.estimator.forecast(later, reading, bench.history) is None
    bench.estimator.correct(later, reading)
    assert bench.estimator.x[1] == pytest.approx(rope)
