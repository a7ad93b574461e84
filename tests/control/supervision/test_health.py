"""What must never trip: gusts, noise, ordinary flaws, a poor link, and a restart."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.campaigns.false_trips import run_flawed
from benchmarks.common import read_moves, ticking_clock
from fslp_rt.config import load_config
from plant_sim.trial import run_trial
from tests.control.rig import NOISE, A, B, Rig, scene

pytestmark = pytest.mark.long
each_adapter = pytest.mark.parametrize("adapter", ["speed", "acceleration"])


def assert_untripped(rig, most_setpoint=1.001):
    assert rig.answers[-1].trip is None
    assert rig.plant.verdict().peak_setpoint <= most_setpoint


@pytest.mark.parametrize("positions_only", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_hard_gusts_in_quick_succession_do_not_trip(seed, positions_only):
    rng = np.random.default_rng(seed)
    gusts = [{"time": t, "angle_vel": rng.uniform(-1, 1)} for t in rng.uniform(0, 4, 8).tolist()]
    plant = {**NOISE, "gusts": gusts, "positions_only": positions_only}
    rig = Rig(scene(obstacles=[], plant=plant)).run(4.0, checkpoints=40)
    assert rig.run_to_rest(checkpoints=40).arrived
    assert_untripped(rig)


def test_a_hand_that_leans_on_the_load_does_not_trip():
    gusts = [{"time": 0.2 + 0.02 * k, "angle_vel": 0.03} for k in range(75)]
    rig = Rig(scene((0.25, -0.9), (0.25, -0.9), [], plant={**NOISE, "gusts": gusts})).run(2.0)
    assert rig.run_to_rest(checkpoints=40).arrived
    assert_untripped(rig)


@each_adapter
@pytest.mark.parametrize(
    "flaw",
    [
        {"drive_gain": 0.9},
        {"drive_gain": 1.1},
        {"dead_band": 0.03},
        {"drive_lag_ms": 95, "dead_time_ms": 38},
        {"angle_offset": math.radians(1)},
        {key: 8 * value for key, value in NOISE.items()},
        {"position_resolution": 0.002, "angle_resolution": 0.006, "positions_only": True},
    ],
    ids=lambda flaw: next(iter(flaw)),
)
def test_an_ordinary_flaw_does_not_trip(flaw, adapter):
    rig = Rig(scene(obstacles=[], plant={**flaw, "adapter": adapter})).run(4.0, checkpoints=20)
    assert rig.state[0] > 0.3
    assert_untripped(rig)


def test_a_sling_does_not_trip():
    rig = Rig(scene(plant={**NOISE, "sling": 0.15}))
    assert_untripped(rig.run(4.0, checkpoints=20))


def test_a_slow_angle_sensor_that_repeats_its_readings_does_not_trip():
    held = {}

    def repeating(measurement):
        cart, rope, angle, *speeds = measurement.x
        angle = held.setdefault(measurement.seq // 2, angle)
        return replace(measurement, x=(cart, rope, angle, *speeds))

    rig = Rig(scene(plant={**NOISE, "positions_only": True}))
    assert_untripped(rig.run(4.0, checkpoints=20, edit=repeating))


@pytest.mark.parametrize("seed", [12, 64])
def test_a_mix_of_flaws_does_not_trip(seed):
    assert run_flawed(seed).trip == ""


@each_adapter
@pytest.mark.parametrize("reports", [False, True])
@pytest.mark.parametrize("lost", [1, 2, 5, 10])
def test_a_plant_that_misses_the_first_trajectories_arrives(lost, reports, adapter):
    plant = {"adapter": adapter, "report_trajectory_seq": reports}
    rig = Rig(scene(B, A, plant=plant)).run(0.02 * lost, deliver=False)
    verdict = rig.run_to_rest(checkpoints=80)
    assert verdict.arrived and not verdict.collided
    assert_untripped(rig, 1.05)


def test_a_plant_that_hears_nothing_for_long_is_followed_on_its_last_trajectory():
    rig = Rig(scene(target=(3.0, -0.9), obstacles=[], crane={"cart_range": [-0.1, 4]})).run(0.5)
    rig.run(4.0, deliver=False, checkpoints=0)
    assert rig.run_to_rest().arrived
    assert_untripped(rig)


@each_adapter
@pytest.mark.parametrize("positions_only", [False, True])
@pytest.mark.parametrize("time", [0.4, 0.9, 1.2, 1.6, 2.1])
def test_a_controller_that_restarts_on_a_moving_crane_finishes_the_move(
    time, positions_only, adapter
):
    plant = {**NOISE, "adapter": adapter, "positions_only": positions_only}
    rig = Rig(scene(plant=plant, controller={"clearance_reserve": 0.01})).run(time - 0.2)
    rig._periods += 10
    rig.plant.advance(time)
    rig.restart_controller()
    verdict = rig.run_to_rest(checkpoints=80)
    assert verdict.arrived and not verdict.collided
    assert_untripped(rig, 1.05)


@each_adapter
@pytest.mark.parametrize("after", [0.0, 3.0])
@pytest.mark.parametrize("kind", ["frozen", "jammed", "reversed"])
def test_a_controller_that_restarts_on_a_failed_crane_trips_again(kind, after, adapter):
    failure = {"kind": kind, "part": "cart", "time": 1.0}
    plant = {**NOISE, "adapter": adapter, "failures": [failure]}
    crane = {"cart_range": [-1, 3]}
    rig = Rig(scene(target=(2.0, -0.9), obstacles=[], crane=crane, plant=plant)).run(1.02 + after)
    rig.restart_controller()
    assert rig.run_to_trip().part == "cart"
    assert rig.plant.verdict().peak_setpoint <= 1.05


@pytest.mark.parametrize("outage", [0, 98])
def test_a_late_trajectory_and_then_a_skipped_state_do_not_trip(outage, monkeypatch):
    """As when sockets connect anew. No state shows that the trajectory was late."""
    rig = Rig(scene(target=None)).run(0.2)
    for _ in range(outage):
        rig.skip()
    rig.move((-0.04, -0.9))
    send = rig.plant.send
    with monkeypatch.context() as patch:
        patch.setattr(rig.plant, "send", lambda schedule, now: send(schedule, now + 0.039))
        rig.step()
    rig.skip()
    assert rig.run_to_rest().arrived and not rig.answers[-1].trip


def test_exact_encoders_that_stop_after_a_jittery_correction_do_not_trip():
    plant = {"angle_noise": 0.004, "dead_band": 0.03, "positions_only": True}
    rig = Rig(scene(plant=plant | {"gusts": [{"time": 3.0, "angle_vel": 0.05}]}))
    assert_untripped(rig.run(7.0, checkpoints=20))


@pytest.mark.parametrize("seed", range(2))
def test_clean_encoders_that_are_read_at_uneven_times_do_not_trip_at_rest(seed):
    """As behind a PLC's scan. While an axis moves, that looks like noise."""
    rng = np.random.default_rng(seed)

    def stale(measurement):
        x = np.array(measurement.x)
        positions = (x[:3] - x[3:] * rng.uniform(0, 0.008)).round(5)
        return replace(measurement, x=(*positions.tolist(), None, None, None))

    rig = Rig(scene(plant={"adapter": "speed"}))
    for target in (B, A):
        rig.move(target)
        assert_untripped(rig.run(3.4, checkpoints=20, edit=stale))
        assert rig.answers[-1].arrived


@pytest.mark.parametrize(
    "seed", [152, 346], ids=["a lag that looks like a loss", "a sling that rings"]
)
def test_flaws_that_resemble_a_failure_do_not_trip(seed):
    outcome = run_flawed(seed)
    assert not outcome.trip and outcome.peak_setpoint <= 1.001


@pytest.mark.parametrize("delay", [30, 40])
def test_a_late_link_without_trajectory_seq_is_not_taken_for_a_lag(delay):
    config = load_config(None, ["plant.report_trajectory_seq=false", f"plant.delay_ms={delay}"])
    result = run_trial(read_moves()[0].within(config, 0), clock=ticking_clock(), duration=4.0)
    assert result.arrived and not result.trip
