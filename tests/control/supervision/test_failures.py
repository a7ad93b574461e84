"""When a sensor or a drive fails, the crane does not run away: field cases 19 to 25."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.campaigns.failures import run_failure
from fslp_rt.values import RefusedError
from plant_sim.audit import audit
from tests.control.rig import NOISE, A, B, Rig, scene

ADAPTERS = {
    "speed": {"adapter": "speed"},
    "old": {},
    "old, unreported": {"report_trajectory_seq": False},
}
each_adapter = pytest.mark.parametrize(
    "adapter",
    [
        pytest.param(keys, id=name, marks=[pytest.mark.long] * (name != "speed"))
        for name, keys in ADAPTERS.items()
    ],
)
ROOMY = {"clearance_reserve": 0.02}


def failing(adapter=(), noise=NOISE, obstacles=None, target=B, **failure):
    plant = {**dict(adapter), **noise, "failures": [failure]}
    return Rig(scene(target=target, obstacles=obstacles, plant=plant, controller=ROOMY))


def sway(rig):
    _, rope, angle, _, _, angle_vel = rig.state
    return math.hypot(angle, angle_vel * math.sqrt(rope / 9.81))


def assert_safe(rig):
    verdict = rig.plant.verdict()
    assert verdict.peak_setpoint <= 1.001
    assert not verdict.collided
    assert not verdict.violations.keys() & {"cart_range", "rope_range"}
    for answer in rig.answers:
        speed = answer.trajectory.speed
        assert (np.abs(speed) <= [0.4, 0.25]).all() and not speed[-1].any()


@each_adapter
@pytest.mark.parametrize("noise", [NOISE, {}, {**NOISE, "positions_only": True}])
@pytest.mark.parametrize(("part", "time"), [("cart", 1.3), ("rope", 0.6)])
def test_19_a_frozen_reading_trips_and_the_load_rests_without_sway(part, time, noise, adapter):
    rig = failing(adapter, noise, kind="frozen", part=part, time=time)
    trip = rig.run_to_trip()
    assert trip.part == part and f"{part} encoder is frozen" in trip.text
    assert_safe(rig)
    assert sway(rig) < 0.02
    assert rig.controller.target is None and "tripped" in rig.answers[-1].refusal


@each_adapter
@pytest.mark.parametrize("time", [0.0, 1.3])
@pytest.mark.parametrize(
    ("failure", "word"),
    [
        ({"kind": "frozen"}, "frozen"),
        ({"kind": "reversed"}, "sign"),
        ({"kind": "scaled", "size": math.degrees(1)}, "degrees"),
    ],
)
@pytest.mark.parametrize("noise", [NOISE, {"positions_only": True}])
def test_20_a_wrong_angle_trips_and_the_mistake_is_named(noise, failure, word, time, adapter):
    rig = failing(adapter, noise, obstacles=[], part="angle", time=time, **failure)
    rig.plant.states.send = passing_the_wire(rig.plant.states.send)
    trip = rig.run_to_trip()
    assert trip.part == "angle" and word in trip.text
    assert_safe(rig)
    assert sway(rig) < 0.03


def passing_the_wire(send):
    return lambda measurement, now: abs(measurement.x[2]) <= 10 and send(measurement, now)


@each_adapter
@pytest.mark.parametrize(
    ("failure", "part"),
    [
        ({"kind": "jammed", "part": "cart", "time": 1.3}, "cart"),
        ({"kind": "jammed", "part": "rope", "time": 0.6}, "rope"),
        ({"kind": "emergency_stop", "time": 1.0}, "drives"),
    ],
)
def test_21_a_held_drive_trips_and_does_not_leap_when_freed(failure, part, adapter):
    rig = failing(adapter, obstacles=[], target=(0.5, -0.4), duration=3.0, **failure)
    trip = rig.run_to_trip()
    assert trip.part == part and "drive" in trip.text
    held = rig.state[:2]
    rig.run(3.0)
    assert rig.state[:2] == pytest.approx(held, abs=1e-9)
    with pytest.raises(RefusedError, match="needs a reset"):
        rig.controller.move(A)

    rig.controller.clear_trip()
    rig.controller.stop()
    assert rig.run(1.0).state[:2] == pytest.approx(held, abs=1e-9)
    assert rig.answers[-1].trip is None and rig.answers[-1].parked
    assert_safe(rig)
    rig.move(B)
    assert rig.run_to_rest().arrived


@pytest.mark.parametrize("time", [0.2, 0.4, 0.5])
def test_21_with_a_jammed_hoist_the_cart_keeps_the_load_off_the_wall(time):
    rig = failing(kind="jammed", part="rope", time=time)
    assert rig.run_to_trip().part == "rope"
    assert_safe(rig)


@each_adapter
@pytest.mark.parametrize("duration", [0.1, 2.0])
def test_21_a_reported_emergency_stop_gives_the_move_up_without_a_trip(duration, adapter):
    stop = {"kind": "emergency_stop", "time": 0.7, "duration": duration, "reported": True}
    rig = failing(adapter, obstacles=[], **stop).run(0.76)
    assert rig.controller.target is None and "drives are off" in rig.answers[-1].refusal
    with pytest.raises(RefusedError, match="drives are off"):
        rig.controller.move(B)
    held = rig.run(0.1).state[:2]
    assert rig.run(3.0).state[:2] == pytest.approx(held, abs=1e-9)
    assert not any(answer.trip for answer in rig.answers)
    rig.move(B)
    assert rig.run_to_rest().arrived
    assert_safe(rig)


@each_adapter
@pytest.mark.parametrize("reported", [True, False])
@pytest.mark.parametrize("push", [0.1, 1.0])
def test_22_a_load_pushed_with_the_drives_off_starts_from_zero_speed(push, reported, adapter):
    off = {"kind": "emergency_stop", "duration": 5.0, "reported": reported}
    plant = {**adapter, **NOISE, "failures": [off], "gusts": [{"time": 0.5, "angle_vel": push}]}
    rig = Rig(scene((0.3, -0.9), None, [], plant=plant)).run(4.98)
    assert rig.plant.adapter.setpoints == [0, 0]
    assert rig.run(1.0).state[0] == pytest.approx(0.3, abs=1e-3)
    assert bool(rig.answers[-1].trip) != reported
    assert_safe(rig)


@pytest.mark.parametrize("positions_only", [False, True])
@pytest.mark.parametrize("period", [1, 3, 40, 80, 140])
@pytest.mark.parametrize(("entry", "size"), [(0, 0.05), (1, -0.05), (2, 0.3), (0, 1e4)])
def test_23_one_bad_sample_is_ignored_and_counted(entry, size, period, positions_only):
    def spiked(measurement):
        x = list(measurement.x)
        x[entry] += size * (measurement.seq == period)
        return replace(measurement, x=tuple(x))

    config = scene(plant={"positions_only": positions_only})
    rig = Rig(config).run(2.9, edit=spiked)
    assert rig.assert_clean_arrival(every=30).arrival_time < 2.45
    assert sum(answer.outliers for answer in rig.answers) == 1


@pytest.mark.parametrize("entry", range(3))
def test_23_a_bad_first_sample_does_not_trip(entry):
    rig = Rig(scene(obstacles=[]))
    rig.step(edit=lambda m: replace(m, x=tuple(np.add(m.x, 0.2 * np.eye(6)[entry]))))
    assert rig.run_to_rest().arrived and not rig.answers[-1].trip


def test_24_an_angle_from_0_to_2_pi_is_the_same_angle():
    def wrapped(measurement):
        cart, rope, angle, *speeds = measurement.x
        return replace(measurement, x=(cart, rope, angle % math.tau, *speeds))

    usual, other = (Rig(scene(target=None, plant=NOISE)) for _ in "ab")
    assert other.run(1.0, edit=wrapped).state == pytest.approx(usual.run(1.0).state, abs=1e-9)
    Rig(scene()).assert_clean_arrival(edit=wrapped)


@each_adapter
def test_25_positions_in_millimetres_move_nothing(adapter):
    def in_mm(measurement):
        return replace(measurement, x=tuple(np.multiply(measurement.x, [1e3, 1e3, 1] * 2)))

    rig = Rig(scene(plant=adapter))
    assert "millimetres" in rig.run_to_trip(edit=in_mm).text
    assert rig.plant.verdict().peak_setpoint == 0
    with pytest.raises(RefusedError, match="millimetres"):
        rig.controller.clear_trip()


@pytest.mark.parametrize("plant_reads_ms", [False, True])
def test_25_time_in_milliseconds_moves_nothing(plant_reads_ms):
    rig = Rig(scene())
    rig.plant.advance(0.1)
    rig._periods = 5
    if plant_reads_ms:
        send = rig.plant.send
        rig.plant.send = lambda s, now: send(replace(s, t=[t / 1e3 for t in s.t]), now)
    trip = rig.run_to_trip(edit=lambda m: replace(m, t=1e3 * m.t))
    assert trip.part == "clock" and "milliseconds" in trip.text
    rig.plant.advance(110.0)
    assert rig.state[:2] == pytest.approx([0, 0.9], abs=1e-4)


@pytest.mark.parametrize(
    ("failure", "cause"),
    [
        ({"kind": "reversed", "part": "cart"}, "reversed"),
        ({"kind": "reversed", "part": "rope"}, "reversed"),
        ({"kind": "scaled", "part": "cart", "size": 2, "time": 0}, "scale"),
        ({"kind": "scaled", "part": "cart", "size": 1000, "time": 0}, "units"),
        ({"kind": "scaled", "part": "rope", "size": 1.2}, "jump"),
        ({"kind": "jumped", "part": "cart", "size": 0.1}, "jump"),
        ({"kind": "spiking", "part": "angle", "size": 0.3}, "spikes"),
    ],
)
def test_other_failures_are_named(failure, cause):
    rig = failing(target=(0.5, -0.4), obstacles=[], **{"time": 0.6, **failure})
    trip = rig.run_to_trip()
    assert (trip.part, trip.cause) == (failure["part"], cause)
    assert_safe(rig)


@pytest.mark.parametrize(("entry", "part"), [(3, "cart"), (4, "rope"), (5, "angle")])
@pytest.mark.parametrize("factor", [0, -1])
def test_a_speed_sensor_that_fails_alone_trips(entry, part, factor):
    def spoilt(measurement):
        x = list(measurement.x)
        x[entry] *= factor
        return replace(measurement, x=tuple(x))

    rig = Rig(scene(target=(0.5, -0.4), obstacles=[], plant=NOISE)).run(0.4)
    trip = rig.run_to_trip(edit=spoilt)
    assert (trip.part, trip.cause) == (part, "speed_sensor")
    assert_safe(rig)


def test_an_angle_that_has_lost_its_zero_trips():
    rig = Rig(scene(target=None, obstacles=[], start=(0.3, -0.9), plant={"angle_offset": 0.15}))
    assert rig.run_to_trip(12.0).cause == "lean"
    assert rig.plant.verdict().peak_setpoint <= 1.001


@pytest.mark.parametrize(
    ("failure", "reason"),
    [
        ({"kind": "frozen", "part": "cart"}, "has not changed"),
        ({"kind": "frozen", "part": "angle"}, "has not changed"),
        ({"kind": "spiking", "part": "angle", "size": 0.3}, "still jumps"),
    ],
)
def test_a_reset_is_refused_while_the_crane_stops_and_while_the_cause_lasts(failure, reason):
    rig = failing(obstacles=[], time=0.5, duration=6.0, **failure)
    while not rig.step().trip:
        pass
    with pytest.raises(RefusedError, match="still coming to rest"):
        rig.controller.clear_trip()
    rig.run_to_trip()
    with pytest.raises(RefusedError, match=reason):
        rig.controller.clear_trip()
    rig.run(7.2 - rig.plant.t).controller.clear_trip()
    rig.move(B)
    assert rig.run_to_rest().arrived and not rig.answers[-1].trip


def test_a_trip_outlasts_a_new_run_and_a_fault():
    rig = failing(kind="frozen", part="cart", time=1.3)
    trip = rig.run_to_trip()
    rig.controller.reset()
    assert rig.step().trip == rig.step(edit=lambda m: replace(m, run="new")).trip == trip


def test_trajectories_after_a_trip_are_honestly_flagged():
    rig = failing(kind="jammed", part="cart", time=1.3)
    rig.run_to_trip()
    sent = [answer.trajectory for answer in rig.answers[60::3]]
    assert [each.feasible for each in sent] == [not found for found in audit(rig.config, sent)]


def test_a_lost_link_in_mid_stop_leaves_the_plant_the_whole_stop():
    rig = failing(kind="frozen", part="cart", time=1.3)
    while not rig.step().trip:
        pass
    rig.plant.advance(6.0)
    assert sway(rig) < 0.02 and rig.plant.adapter.setpoints == [0, 0]


def test_thresholds_can_be_set_and_the_supervisor_switched_off():
    def tripped(**supervisor):
        rig = Rig(scene(obstacles=[], plant={"drive_gain": 0.6}, supervisor=supervisor)).run(2.0)
        return bool(rig.answers[-1].trip)

    assert tripped()
    assert not tripped(speed_tolerance=0.45)
    assert not tripped(enabled=False)


@pytest.mark.parametrize("seed", [1, 23, 54, 74, 89, 151, 358, 5083])
@pytest.mark.long
def test_a_campaign_move_on_a_larger_crane_passes(seed):
    outcome = run_failure(seed)
    assert outcome.noticed and outcome.named and not outcome.failed


@each_adapter
def test_a_drive_that_is_held_while_it_is_asked_to_go_to_and_fro_trips(adapter):
    plant = {
        **adapter,
        "failures": [{"kind": "jammed"}],
        "gusts": [{"time": 0.2, "angle_vel": 0.1}],
    }
    rig = Rig(scene((0.3, -0.9), None, [], plant=plant))
    assert rig.run_to_trip(limit=4.0).part == "cart"


def test_an_angle_that_is_both_reversed_and_too_small_trips():
    failures = [
        {"kind": "reversed", "part": "angle"},
        {"kind": "scaled", "part": "angle", "size": 0.4},
    ]
    failures = [each | {"time": 0.0} for each in failures]
    rig = Rig(scene(obstacles=[], plant={"failures": failures})).run(3.0, checkpoints=40)
    assert rig.answers[-1].trip.part == "angle"
