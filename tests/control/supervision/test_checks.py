"""Each check by itself, on made-up samples of the laboratory crane."""

import math

import numpy as np
import pytest

from fslp_rt.config import config_from_dict
from fslp_rt.config.kinds import PLANAR
from fslp_rt.control.estimation.counts import Count
from fslp_rt.control.link.setpoints import Asked
from fslp_rt.control.supervision.check import Sample
from fslp_rt.control.supervision.cusum import Cusum, shifted, threshold_for
from fslp_rt.control.supervision.following import Following
from fslp_rt.control.supervision.frozen import Frozen
from fslp_rt.control.supervision.jump import Jump
from fslp_rt.control.supervision.late import Late
from fslp_rt.control.supervision.lean import Lean
from fslp_rt.control.supervision.response import Response
from fslp_rt.control.supervision.speed import Speed
from fslp_rt.control.supervision.spikes import Spikes
from fslp_rt.control.supervision.stalled import Stalled
from fslp_rt.control.supervision.swing import Residual, SwingModel
from fslp_rt.control.supervision.tolerances import Tolerances
from fslp_rt.control.supervision.units import Units
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.kinds import layout_of
from fslp_rt.values import Measurement

LAYOUT, CART, ANGLE = layout_of(PLANAR), 0, 2
PERIOD = 0.02
CONFIG = config_from_dict({})
TOLERANCES = Tolerances(CONFIG, Scene(CONFIG))
TIMES = PERIOD * np.arange(400)
UNSEEN = [Count()] * LAYOUT.size


def sample(time, expected=None, **read):
    """What is not given is as at rest on a metre of rope. The forecast is `expected`, or right."""
    reading = [({"rope": 1.0} | read).get(name, 0.0) for name in LAYOUT.names]
    forecast = reading if expected is None else sample(time, **expected).reading
    normalised = np.nan_to_num(np.abs(np.subtract(reading, forecast)) / TOLERANCES.noise)
    return Sample(time, reading, forecast, normalised.tolist(), TOLERANCES.noise, counts=UNSEEN)


def counting():
    """Like `sample`, for one run of the sensors."""
    counts = list(UNSEEN)

    def next_sample(time, **read):
        made = sample(time, **read)
        counts[:] = map(Count.after, counts, made.reading)
        return made._replace(counts=list(counts))

    return next_sample


def asked(time, setpoint):
    nodes = [(each, [setpoint(each), 0.0]) for each in (time - PERIOD, time)]
    return Asked(nodes, [(0.0, 0.0)] * 2)


def alarm_time(check, feed):
    """`feed(k, time)` gives the check its sample number k."""
    for k, time in enumerate(TIMES.tolist()):
        feed(k, time)
        if check.cusum.ratio > 1:
            return time
    return math.inf


def driven(setpoint, gain=1.0, lag=0.0, dead_time=0.0, band=0.0):
    """The positions of a drive."""
    speed, speeds = 0.0, []
    for time in TIMES:
        heeded = setpoint(max(time - dead_time, 0.0))
        speed += (gain * heeded * (abs(heeded) > band) - speed) * PERIOD / (PERIOD + lag)
        speeds.append(speed)
    return PERIOD * (np.cumsum(speeds) - np.array(speeds) / 2)


def to_and_fro(top, rate):
    return lambda time: top * max(-1.0, min(1.0, 3 * math.sin(rate * time)))


def test_noise_alone_raises_alarms_no_more_often_than_stated():
    rate, samples, alarms = 3600.0, 50_000, 0  # Once in fifty samples, so that some are seen.
    cusum = Cusum(threshold_for(rate, PERIOD, checks=1))
    for residual in np.abs(np.random.default_rng(0).standard_normal(samples)).tolist():
        cusum.add(0.0, shifted(residual), least_samples=1)
        if cusum.ratio > 1:
            alarms += 1
            cusum.clear(0.0)
    assert 0 < alarms <= rate * samples * PERIOD / 3600


@pytest.mark.parametrize("least", [2, 3, 10])
def test_a_sum_needs_its_least_samples_and_keeps_nan(least):
    cusum = Cusum(20.0)
    cusum.add(1.0, -1.0, least)
    for count in range(1, least + 1):
        cusum.add(2.0, math.inf, least)
        assert (cusum.ratio > 1) == (count == least) and cusum.onset == 1.0
    cusum.add(3.0, math.nan, least)
    cusum.add(4.0, -math.inf, least)
    assert math.isnan(cusum.ratio)


@pytest.mark.parametrize(
    ("drive", "within"),
    [
        ({}, None),
        ({"gain": 0.86, "lag": 0.13, "dead_time": 0.05, "band": 0.02}, None),
        ({"gain": 1.14}, None),
        ({"gain": 0.0}, 0.6),
        ({"gain": -1.0}, 0.4),
        ({"gain": 1.5}, 0.6),
    ],
)
def test_following_allows_every_drive_within_the_tolerances_and_no_other(drive, within):
    check, setpoint = Following(TOLERANCES, CART), to_and_fro(0.4, 2.0)
    noise = np.random.default_rng(0).normal(0, 0.0005, len(TIMES))
    positions = driven(setpoint, **drive) + noise

    def feed(k, time):
        read = sample(time, cart=positions[k], cart_vel=math.nan)
        check.accepts(read, asked(time, setpoint), is_believed=True)

    found = alarm_time(check, feed)
    assert found < within if within else found == math.inf


@pytest.mark.parametrize(("gain", "trips"), [(0.86, False), (0.0, True)])
def test_stalled_tells_a_slow_drive_from_one_that_stands(gain, trips):
    check, setpoint = Stalled(TOLERANCES, CART), to_and_fro(0.1, 6.0)
    positions = driven(setpoint, gain, lag=0.13, dead_time=0.05, band=0.02)
    sample = counting()
    feed = lambda k, t: check.accepts(sample(t, cart=positions[k]), asked(t, setpoint))  # noqa: E731
    assert (alarm_time(check, feed) < math.inf) == trips


def test_an_axis_that_is_found_in_its_place_after_a_silence_has_not_stalled():
    check, sample = Stalled(TOLERANCES, CART), counting()
    check.accepts(sample(0.0, cart=0.3), asked(0.0, lambda _: 0.0))
    there_and_back = [(0.0, [0.0, 0.0]), (1.0, [0.2, 0.0]), (3.0, [-0.2, 0.0]), (4.0, [-0.1, 0.0])]
    assert check.accepts(sample(4.0, cart=0.3), Asked(there_and_back, [(0.0, 0.0)] * 2))
    assert check.cusum.ratio == 0


def test_an_angle_that_reads_the_same_after_a_silence_is_not_frozen():
    check, sample = Frozen(TOLERANCES, ANGLE, SwingModel(TOLERANCES, compile=True)), counting()
    assert all(check.accepts(sample(time, angle=0.1)) for time in (0.0, 4.0, 4.0 + PERIOD))
    assert check.cusum.ratio == 0


def test_a_silence_is_no_excuse_for_an_angle_that_freezes_later():
    def detection(silence):
        check, sample = Frozen(TOLERANCES, ANGLE, SwingModel(TOLERANCES, compile=True)), counting()
        noise = TOLERANCES.noise[ANGLE] * np.random.default_rng(0).standard_normal(50)
        noise[1] = noise[0] + 1e-6  # Its counts are that fine.
        check.accepts(sample(-PERIOD - silence, angle=0.001))
        return alarm_time(check, lambda k, t: check.accepts(sample(t, angle=noise[min(k, 49)])))

    assert detection(silence=3.0) == detection(silence=0.0) < 2.0


def test_learnt_noise_does_not_hide_a_reading_that_repeats_exactly():
    check, noise = Stalled(TOLERANCES, CART), [10 * each for each in TOLERANCES.noise]
    sample = counting()

    def feed(k, time):
        read = sample(time, cart=0.0002 * (k == 0))._replace(noise=noise)
        check.accepts(read, asked(time, lambda _: 0.06))

    assert alarm_time(check, feed) < 0.8


@pytest.mark.parametrize(("factor", "trips"), [(1.0, False), (0.0, True), (-1.0, True), (2, True)])
@pytest.mark.parametrize("part", ["cart", "angle"])
def test_speed_must_agree_with_its_position(part, factor, trips):
    check = Speed(TOLERANCES, LAYOUT.names.index(part))

    def feed(_, time):
        read = {part: 0.15 * math.sin(3 * time), f"{part}_vel": factor * 0.45 * math.cos(3 * time)}
        check.accepts(sample(time, **read), is_believed=True)

    assert (alarm_time(check, feed) < math.inf) == trips


@pytest.mark.parametrize(
    ("errors", "accepted", "outliers", "trips"),
    [
        ([0.2, 0.0], [False, True], 1, False),
        ([0.2, -0.2, 0.0], [False, False, True], 2, False),
        ([0.04, 0.08], [False, True], 0, False),
        ([0.01, 0.07], [False, True], 0, False),
        ([0.2, 0.2, 0.2], [False] * 3, 0, True),
        ([0.06, 0.06, 0.06], [False] * 3, 0, True),
    ],
    ids=["spike", "two spikes", "push", "push between samples", "jump", "small jump"],
)
def test_jump_tells_spikes_and_pushes_from_a_step(errors, accepted, outliers, trips):
    check = Jump(TOLERANCES, ANGLE)
    samples = [sample(t, {}, angle=error) for t, error in zip(TIMES, [0.0, *errors], strict=False)]
    assert [check.accepts(each) for each in samples] == [True, *accepted]
    assert (check.outliers, check.cusum.ratio > 1) == (outliers, trips)


@pytest.mark.parametrize(("every", "trips"), [(25, False), (4, True)])
def test_spikes_trip_only_when_they_are_many(every, trips):
    check = Spikes(TOLERANCES, CART)
    assert (alarm_time(check, lambda k, t: check.count(t, k % every == 0)) < math.inf) == trips


@pytest.mark.parametrize(
    ("acceleration", "angle", "trips"),
    [(-0.75, 0.0763, False), (0, 0.05, False), (0.5, 0, True), (0, 0.3, True)],
)
def test_an_angle_may_repeat_only_where_it_could_hang_still(acceleration, angle, trips):
    check = Frozen(TOLERANCES, ANGLE, SwingModel(TOLERANCES, compile=True))
    sample = counting()

    def feed(_, t):
        check.accepts(
            sample(t, cart=acceleration * t**2 / 2, cart_vel=acceleration * t, angle=angle)
        )

    found = alarm_time(check, feed)
    assert found < 0.5 if trips else found == math.inf


def test_an_angle_with_an_offset_may_repeat_while_a_steady_acceleration_holds_the_load():
    check, lean, offset = Frozen(TOLERANCES, ANGLE, SwingModel(TOLERANCES, True)), -0.02, 0.017
    sample = counting()

    def feed(_, t):
        cart = {"cart": -9.81 * lean * t**2 / 2, "cart_vel": -9.81 * lean * t}
        check.accepts(sample(t, **cart, angle=lean + offset)._replace(steady=[offset]))

    assert alarm_time(check, feed) == math.inf


@pytest.mark.parametrize(("count", "trips"), [(1e-6, True), (0.003, False)])
def test_an_angle_that_stops_jittering_trips_only_if_its_noise_spans_many_counts(count, trips):
    """With coarse counts, the jitter was a sling's swing."""
    check = Frozen(TOLERANCES, ANGLE, SwingModel(TOLERANCES, compile=True))
    counts = np.r_[0, 1, np.random.default_rng(0).normal(0, max(1e-3 / count, 8), 40).round()]
    sample = counting()

    def feed(k, time):
        check.accepts(sample(time, angle=count * counts[k] if k < len(counts) else 0.0))

    assert (alarm_time(check, feed) < math.inf) == trips


@pytest.mark.parametrize(
    ("gain", "trips"),
    [(1, False), (0.75, False), (1.35, False), (-1, True), (0.3, True), (3, True)],
)
def test_response_trips_on_a_wrong_gain(gain, trips):
    check, noise = Response(TOLERANCES, ANGLE), np.random.default_rng(0).normal(0, 0.005, 400)
    drives = 0.1 * np.sin(7 * TIMES)

    def feed(k, time):
        check.take(
            time, Residual(0.0, (gain - 1) * drives[k] + noise[k], drives[k], 0.005, 0.003, 7)
        )

    assert (alarm_time(check, feed) < math.inf) == trips
    assert not trips or check.gain == pytest.approx(gain, abs=0.05)


@pytest.mark.parametrize(
    ("gain", "delay", "trips"), [(1, 0.1, False), (-1, 0, False), (1, 0.5, True)]
)
def test_late_trips_on_a_long_delay_and_finds_it(gain, delay, trips):
    check, noise = Late(TOLERANCES, ANGLE, 0.5), np.random.default_rng(0).normal(0, 0.005, 400)
    drives, answers = (0.1 * np.sin(np.maximum(TIMES - each, 0) ** 2 * 2) for each in (0, delay))
    pushes = gain * answers - drives + noise

    def feed(k, time):
        check.take(time, Residual(0.0, pushes[k], drives[k], 0.005, 0.003, 7))

    assert (alarm_time(check, feed) < math.inf) == trips
    assert not trips or check.delay == pytest.approx(delay, abs=2 * PERIOD)


def test_63_an_encoders_noise_is_not_taken_for_the_carts_acceleration():
    """It is in both sides of the equation, where it fits a gain of 0 exactly."""
    check, swing = Response(TOLERANCES, ANGLE), SwingModel(TOLERANCES, compile=True)
    noise, most, gains = [0.005, *TOLERANCES.noise[1:]], 0.0, set()
    sample = counting()
    for k, cart in enumerate(np.random.default_rng(0).normal(0, 0.005, 5000).tolist()):
        (residual,) = swing.residuals(sample(k * PERIOD, cart=cart)._replace(noise=noise))
        check.take(k * PERIOD, residual)
        most = max(most, check.cusum.ratio)
        gains.add(round(check.gain, 2))
    assert 0 in gains and most < 0.3


@pytest.mark.parametrize("counts_a_sample", [0.94, 0.97, 1.04])
def test_counts_that_beat_against_the_samples_are_not_taken_for_acceleration(counts_a_sample):
    check, swing = Response(TOLERANCES, ANGLE), SwingModel(TOLERANCES, compile=True)
    count, sample = 0.008, counting()
    noise, speed = [count / math.sqrt(12), *TOLERANCES.noise[1:]], count * counts_a_sample / PERIOD

    def feed(k, time):
        read = sample(time, cart=count * round(counts_a_sample * k), cart_vel=speed)
        check.take(time, *swing.residuals(read._replace(noise=noise)))

    assert alarm_time(check, feed) == math.inf


@pytest.mark.parametrize(
    ("push", "lasts", "trips"), [(0.07, 8, False), (0.3, 3, False), (0.12, 8, True)]
)
def test_a_lean_trips_if_it_is_large_and_lasts(push, lasts, trips):
    check = Lean(TOLERANCES, ANGLE)
    feed = lambda _, t: check.take(t, Residual(push * (t < lasts), 0.0, 0.0, 0.005, 0.003, 7))  # noqa: E731
    assert (alarm_time(check, feed) < math.inf) == trips


@pytest.mark.parametrize(
    ("step", "x", "part"),
    [
        (PERIOD, (0.3, 900.0, 0.0), "rope"),
        (PERIOD, (0.3, 0.9, 2.0), "angle"),
        (20.0, (0, 1, 0), "clock"),
    ],
)
def test_units_are_doubted_at_once_and_trip_when_that_lasts(step, x, part):
    units, alarms = Units(TOLERANCES), []
    for seq in range(4):
        units.take(Measurement("run", seq, seq * step, x), x, after_gap=False)
        alarms.append(units.alarm)
    assert units.early_doubt.part == alarms[-1].part == part and alarms[1] is None
