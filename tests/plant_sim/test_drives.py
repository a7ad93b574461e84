"""The drives' flaws and the scripted failures, against their closed forms."""

import numpy as np
import pytest

from fslp_rt.config import ConfigError
from plant_sim.follower import Schedule
from plant_sim.plant import Plant
from tests.plant_sim.support import configured


def ramping(**settings):
    """The cart's setpoint rises at 1 m/s^2 to 0.3 m/s, and the rope's at half of that."""
    plant = Plant(configured(plant=settings))
    t, u, speed = [0.0, 0.3, 9.0], [[1.0, 0.5], [0.0, 0.0]], [[0, 0], [0.3, 0.15], [0.3, 0.15]]
    plant.send(Schedule(plant.run, plant.measure().seq, 1, t, u, speed), 0.0)
    return plant


def state_at(plant, t):
    plant.advance(t)
    return plant.crane.state


@pytest.mark.parametrize("adapter", ["acceleration", "speed"])
def test_gain_dead_time_and_dead_band_act_on_the_setpoint(adapter):
    plant = ramping(adapter=adapter, drive_gain=0.9, dead_time_ms=50, dead_band=0.25)
    assert state_at(plant, 0.149)[3] == 0
    assert state_at(plant, 0.2)[3] == pytest.approx(0.9 * 0.15)
    assert state_at(plant, 0.35)[0] == pytest.approx(0.9 * (0.3**2 - 0.1**2) / 2)
    assert plant.verdict().peak_setpoint == pytest.approx(0.75)
    assert plant.measure().enabled is (True if adapter == "speed" else None)


def test_a_jam_throws_the_load_forward_and_the_drive_leaps_when_freed():
    plant = ramping(failures=[{"kind": "jammed", "time": 0.5, "duration": 1.0}])
    _, rope, angle, _, _, angle_vel = state_at(plant, 0.499999)
    jammed = state_at(plant, 0.500001)
    assert jammed[3:] == pytest.approx((0, 0.15, angle_vel + 0.3 * np.cos(angle) / rope), abs=1e-4)
    assert state_at(plant, 1.49)[0] == pytest.approx(jammed[0])
    assert state_at(plant, 1.501)[3] == pytest.approx(0.3)


@pytest.mark.parametrize("reported", [False, True])
def test_an_emergency_stop_brakes_both_drives(reported):
    plant = ramping(failures=[{"kind": "emergency_stop", "time": 0.5, "reported": reported}])
    assert state_at(plant, 0.51)[3:5] == pytest.approx((0.2, 0.05))
    assert state_at(plant, 0.6)[3:5] == pytest.approx((0, 0))
    assert plant.adapter.setpoints == pytest.approx([0, 0] if reported else [0.3, 0.15])
    assert plant.measure().enabled is (False if reported else None)


@pytest.mark.parametrize(
    ("failure", "rope", "speed"),
    [
        ({"kind": "frozen"}, 0.9525, 0.15),
        ({"kind": "reversed"}, 0.9525 - 0.075, -0.15),
        ({"kind": "scaled", "size": 1000}, 1027.5, 150),
        ({"kind": "frozen", "reading": "position"}, 0.9525, 0.15),
        ({"kind": "reversed", "reading": "position"}, 0.9525 - 0.075, 0.15),
        ({"kind": "scaled", "size": 2, "reading": "speed"}, 1.0275, 0.3),
        ({"kind": "jumped", "size": -0.1}, 0.9275, 0.15),
    ],
)
def test_a_failed_sensor_spoils_its_position_and_its_speed(failure, rope, speed):
    plant = ramping(failures=[{"part": "rope", "time": 0.5, **failure}])
    for time in (0.5, 1.0):
        plant.advance(time)
        x = plant.measure().x
    assert (x[1], x[4]) == pytest.approx((rope, speed))
    assert x[0] == plant.crane.state[0]


def test_a_slipping_hoist_lowers_the_load_whatever_it_is_asked():
    slip = {"kind": "slipping", "part": "rope", "time": 0.5, "duration": 1.0, "size": 0.04}
    slipping, sound = ramping(failures=[slip]), ramping()
    assert state_at(slipping, 1.0)[3:5] == pytest.approx((0.3, 0.19))
    assert state_at(slipping, 2.0)[1] == pytest.approx(state_at(sound, 2.0)[1] + 0.04)


def test_a_spiking_sensor_spoils_its_share_of_the_samples():
    plant = ramping(failures=[{"kind": "spiking", "part": "angle", "size": 0.3, "share": 0.1}])
    plant.advance(0.0)
    angles = [plant.measure().x[2] for _ in range(2000)]
    assert set(angles) == {-0.3, 0, 0.3} and np.count_nonzero(angles) == pytest.approx(200, abs=40)


@pytest.mark.parametrize(
    ("failure", "message"),
    [
        ({"kind": "scaled"}, "needs a size"),
        ({"kind": "jammed", "part": "angle"}, "only an axis"),
        ({"kind": "slipping"}, "and a size"),
        ({"kind": "jammed", "reading": "speed"}, "in one reading"),
    ],
)
def test_a_failure_that_cannot_be_is_refused(failure, message):
    with pytest.raises(ConfigError, match=message):
        configured(plant={"failures": [failure]})
