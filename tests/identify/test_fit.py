"""What is found in a log, and what is admitted to be unknown."""

import math

import numpy as np
import pytest
import scipy.signal

from fslp_rt.identify.findings import SENSOR, identify
from fslp_rt.identify.log import Log, LogError, Signal
from fslp_rt.identify.noise import noise_of
from fslp_rt.identify.wrapping import turn_of
from plant_sim.physics import Crane
from tests.identify.support import columns, fitted


def values(found):
    return {name: each.value for name, each in found.values.items()}


def test_every_flaw_is_found_and_lies_within_its_uncertainty():
    found = fitted(columns(40), setpoints=True)
    truths = {
        "angle_scale": (1.0, 0.01),
        "angle_offset": (0.015, 0.001),
        "angle_delay": (0.12, 0.005),
        "angle_noise": (0.002, 3e-4),
        "cart_noise": (3e-4, 5e-5),
        "rope_offset": (0.08, 0.003),
        "damping": (0.05, 0.005),
        "cart_gain": (0.93, 0.005),
        "cart_dead_band": (0.012, 0.008),
        "cart_lag": (0.08, 0.008),
        "cart_dead_time": (0.04, 0.008),
        "rope_gain": (1.05, 0.005),
        "rope_lag": (0.05, 0.008),
        "rope_dead_time": (0.02, 0.008),
    }
    for name, (truth, allowed) in truths.items():
        value, sigma = found.values[name]
        assert abs(value - truth) <= min(allowed, 4 * sigma), name
    assert found.planes["angle"].unit == "radians" and not found.undetermined


@pytest.mark.parametrize(
    ("gain", "unit"),
    [(-180 / math.pi, "degrees"), (1000.0, "milliradians")],
)
def test_the_angles_unit_and_sign_are_found(gain, unit):
    logged = columns()
    found = fitted(logged | {"angle": gain * logged["angle"] + 7})
    assert found.planes["angle"].unit == unit
    assert values(found)["angle_scale"] == pytest.approx(1 / gain, rel=0.01)
    assert values(found)["angle_offset"] == pytest.approx(0.015 + 7 / gain, rel=0.02, abs=0.002)


@pytest.mark.parametrize(
    ("turn", "lowest", "hangs_at"),
    [(360, 0, 0), (360, -180, 180), (math.tau, 0, -0.05), (4096, 0, 10), (10_000, 0, 0)],
)
def test_an_angle_that_wraps_around_gives_the_same_crane(turn, lowest, hangs_at):
    logged = columns()
    reading = logged["angle"] * turn / math.tau + hangs_at
    reading = reading.round() if turn > 360 else reading
    plain = values(fitted(logged | {"angle": reading}, angle_unit=math.tau / turn))
    found = fitted(logged | {"angle": (reading - lowest) % turn + lowest})
    assert "wraps around" in found.log.notes[0]
    for name in ("angle_scale", "angle_delay", "pendulum_length"):
        assert values(found)[name] == pytest.approx(plain[name], rel=0.01), name
    apart = values(found)["angle_offset"] - plain["angle_offset"]
    assert math.remainder(apart, math.tau) == pytest.approx(0, abs=0.002)


@pytest.mark.parametrize("stray", [1.0, 360.0, -9999.0])
def test_stray_samples_are_not_taken_for_a_wrap(stray):
    angle = columns()["angle"]
    angle[100::101] = stray
    assert turn_of(angle) is None


def test_a_filtered_angle_keeps_its_unit_though_it_reads_too_small():
    logged, kept = columns(angle_delay_ms=0), math.exp(-0.02 / 0.2)
    for index in range(1, len(angle := logged["angle"])):
        angle[index] += kept * (angle[index - 1] - angle[index])
    found = fitted(logged | {"angle": np.degrees(angle)})
    assert found.planes["angle"].unit == "degrees"
    assert values(found)["angle_delay"] == pytest.approx(0.17, abs=0.02)
    assert "too small" in found.log.notes[0]


def test_a_sling_gives_the_length_of_the_slow_swing():
    found = fitted(columns(swing_offset=0, sling=0.15, hook_share=0.3))
    rope = found.rope
    slow = rope / 2 + math.sqrt(rope**2 / 4 - 0.3 * 0.15 * (rope - 0.15))
    assert values(found)["pendulum_length"] == pytest.approx(slow, rel=0.01)


def test_spikes_a_gap_and_a_push_do_not_spoil_the_fit():
    logged = columns(40)
    t, angle = logged["time"], logged["angle"]
    angle += 0.2 * np.sin(math.tau * (t - 31) / 2) * (t > 31) * (t < 35)
    angle[100::301] += 1.0
    logged["cart"][50::407] -= 0.3
    found = fitted({name: each[(t < 12) | (t > 15)] for name, each in logged.items()})
    assert values(found)["rope_offset"] == pytest.approx(0.08, abs=0.005)
    assert values(found)["angle_delay"] == pytest.approx(0.12, abs=0.01)
    assert sum("stray samples" in note for note in found.log.notes) == 2


def test_each_sensor_may_have_its_own_uneven_times():
    logged, rng = columns(), np.random.default_rng(0)
    picks = {name: rng.random(len(logged["time"])) < 0.6 for name in ("cart", "rope", "angle")}
    signals = {name: Signal(logged["time"][on], logged[name][on]) for name, on in picks.items()}
    found = values(identify(Log(signals)))
    assert found["rope_offset"] == pytest.approx(0.08, abs=0.005)
    assert found["angle_noise"] == pytest.approx(0.002, rel=0.2)


def test_a_free_swing_gives_the_length_but_not_the_unit():
    states = []
    Crane((0, 1.0, 0.1, 0, 0, 0), swing_offset=0.1).drive(0, 0, 15, states.append)
    t, cart, rope, angle = np.array(states)[::10, :4].T
    found = fitted({"time": t, "cart": cart, "rope": rope, "angle": 57 * angle})
    assert values(found)["pendulum_length"] == pytest.approx(1.1, rel=0.005)
    assert {f"angle_{name}" for name in SENSOR} <= found.undetermined.keys() and not found.misfits


def test_a_crane_at_rest_gives_only_noise():
    t, noise = np.arange(500) / 50, np.random.default_rng(0).normal(0, 1e-3, (3, 500))
    found = fitted({"time": t, "cart": noise[0], "rope": 1 + noise[1], "angle": noise[2]})
    assert values(found) == pytest.approx({"cart_noise": 1e-3, "rope_noise": 1e-3}, rel=0.15)
    assert "does not swing" in found.undetermined["rope_offset"]


@pytest.mark.parametrize("wrong", ["cart", "rope_setpoint"])
def test_a_column_that_is_no_angle_gives_no_pendulum(wrong):
    logged = columns(8)
    found = fitted(logged | {"angle": logged[wrong].copy()})
    assert found.misfits and "rope_offset" not in found.values


def test_a_column_that_is_no_setpoint_gives_no_drive():
    logged = columns()
    found = fitted(logged | {"cart_setpoint": logged["rope_setpoint"]}, setpoints=True)
    assert "does not follow" in found.undetermined["cart_gain"] and list(found.drives) == ["rope"]


@pytest.mark.parametrize(
    ("column", "factor", "advice"),
    [("rope", 1e3, "--length-unit mm"), ("time", 1e3, "--time-unit"), ("rope", -1, "below the")],
)
def test_a_wrong_unit_is_named(column, factor, advice):
    logged = columns()
    with pytest.raises(LogError, match=advice):
        fitted(logged | {column: factor * logged[column]})


def test_noise_is_told_from_a_drive_that_mostly_chatters():
    rng, t = np.random.default_rng(0), np.arange(3000) / 10
    position = 0.01 * (rng.choice([-1, 1], len(t)) * (t % 50 < 35)).cumsum().cumsum()
    noise = noise_of(Signal(t, position + rng.normal(0, 2e-4, len(t))))
    assert noise.value == pytest.approx(2e-4, rel=0.15)


@pytest.mark.parametrize("corner", [0.3, 1, 3, 10])
def test_an_angle_behind_a_high_pass_filter_is_doubtful(corner):
    logged = columns(angle_delay_ms=0)
    passed = scipy.signal.lsim(([1, 0], [1, corner]), logged["angle"], logged["time"])[1]
    found = fitted(logged | {"angle": passed})
    assert found.misfits and "angle_scale" not in found.values


def test_a_swing_that_grows_by_itself_is_doubtful():
    logged = columns(12, damping=0.4, angle_delay_ms=0)
    found = fitted({name: each if name == "time" else each[::-1] for name, each in logged.items()})
    assert "grows by itself" in found.misfits[0] and "damping" not in found.values
