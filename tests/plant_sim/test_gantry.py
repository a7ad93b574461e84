"""A gantry crane's drives, sensors and script, and what the judge and the audit make of it."""

import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from fslp_rt.config import ConfigError
from fslp_rt.values import Trajectory
from plant_sim import summary
from plant_sim.audit import audit
from plant_sim.follower import Schedule
from plant_sim.judge import Judge
from plant_sim.plant import Plant
from plant_sim.spherical import GantryCrane
from plant_sim.state import state_at_rest
from plant_sim.trial import run_trial, time_allowed
from tests.plant_sim.support import configured, in_space, ticking_clock

NAMES = ("cart", "gantry", "rope", "angle", "side_angle")
NAMES += tuple(f"{name}_vel" for name in NAMES)


def at(**entries):
    return tuple((dict.fromkeys(NAMES, 0.0) | {"rope": 0.9} | entries).values())


def ramping(until, **settings):
    """The setpoints rise to (0.3, -0.24, 0.15) m/s in 0.3 s. The sensors are read every 10 ms."""
    plant, top = Plant(in_space(plant=settings)), [0.3, -0.24, 0.15]
    t, u, speed = [0.0, 0.3, 9.0], [[1.0, -0.8, 0.5], [0.0] * 3], [[0.0] * 3, top, top]
    plant.send(Schedule(plant.run, plant.measure().seq, 1, t, u, speed), 0.0)
    for step in range(1, round(until * 100) + 1):
        plant.advance(step / 100)
        reading = plant.measure().x
    return plant, reading


@pytest.mark.parametrize("adapter", ["acceleration", "speed"])
def test_the_gantry_drive_has_the_carts_flaws_unless_it_is_given_its_own(adapter):
    shared = {"adapter": adapter, "drive_gain": 0.9, "dead_time_ms": 50}
    plant, _ = ramping(0.2, **shared)
    assert plant.crane.state[5:8] == pytest.approx(0.9 * 0.15 * np.array([1.0, -0.8, 0.5]))
    own = {"gantry_gain": 1.1, "gantry_dead_time_ms": 0, "gantry_lag_ms": 100}
    plant, _ = ramping(0.2, **shared, **own)
    lagging = -0.8 * 1.1 * (0.2 - 0.1 * (1 - math.exp(-2)))
    assert plant.crane.state[5:8] == pytest.approx([0.135, lagging, 0.0675])
    plant, _ = ramping(1.0, adapter=adapter, gantry_dead_band=0.5)
    assert plant.crane.state[5:8] == pytest.approx([0.3, 0.0, 0.15])


@pytest.mark.parametrize(
    ("failure", "speeds"),
    [
        ({"kind": "jammed", "part": "gantry"}, [0.3, 0.0, 0.15]),
        ({"kind": "jammed", "part": "rope"}, [0.3, -0.24, 0.0]),
        ({"kind": "slipping", "part": "gantry", "size": 0.1}, [0.3, -0.14, 0.15]),
        ({"kind": "emergency_stop", "reported": True}, [0.0, 0.0, 0.0]),
    ],
)
def test_a_drives_failure_strikes_its_own_axis(failure, speeds):
    plant, _ = ramping(0.6, failures=[failure | {"time": 0.4}])
    assert plant.crane.state[5:8] == pytest.approx(speeds)
    assert plant.adapter.setpoints == pytest.approx(
        [0.0] * 3 if "reported" in failure else [0.3, -0.24, 0.15]
    )


@pytest.mark.parametrize("part", range(5), ids=NAMES[:5])
def test_a_sensors_failure_spoils_its_own_two_readings(part):
    onset = ramping(0.1)[1]
    plant, reading = ramping(0.2, failures=[{"kind": "reversed", "part": NAMES[part], "time": 0.1}])
    expected = list(plant.crane.state)
    expected[part] = (2 * onset[part] if part < 3 else 0.0) - expected[part]
    expected[5 + part] *= -1
    assert reading == pytest.approx(expected)


def test_each_angle_has_its_offset_and_both_are_late():
    flaws = {"angle_offset": 0.01, "side_angle_offset": -0.02, "rope_offset": 0.03}
    plant, reading = ramping(0.2, angle_delay_ms=50, **flaws)
    now, then = plant.crane.state, ramping(0.15)[0].crane.state
    expected = np.array([*now[:3], *then[3:5], *now[5:8], *then[8:]])
    assert reading == pytest.approx(expected + at(rope=-0.03, angle=0.01, side_angle=-0.02))
    assert ramping(0.01, positions_only=True)[1][5:] == (None,) * 5


@pytest.mark.parametrize("sling", [0.0, 0.2])
def test_a_gust_pushes_both_angles(sling):
    gust = {"time": 0.1, "angle_vel": 0.1, "side_angle_vel": -0.2}
    pushed, calm = (ramping(0.1, sling=sling, gusts=gusts)[1] for gusts in ([gust], []))
    change = at(rope=0.0, angle_vel=0.1, side_angle_vel=-0.2)
    assert np.subtract(pushed, calm) == pytest.approx(change, abs=1e-12)


@pytest.mark.parametrize(
    "setting",
    [
        *({f"gantry_{flaw}": 0.2} for flaw in ("gain", "dead_band", "lag_ms", "dead_time_ms")),
        {"side_wind_lean": 0.01},
        {"side_angle_offset": 0.01},
        {"gusts": [{"side_angle_vel": 0.1}]},
        {"failures": [{"part": "gantry"}]},
        {"failures": [{"part": "side_angle"}]},
    ],
)
def test_a_planar_crane_refuses_what_needs_a_gantry(setting):
    in_space(plant=setting)
    with pytest.raises(ConfigError, match=f'plant.{next(iter(setting))}.* needs crane.kind = "gan'):
        configured(plant=setting)


def test_an_angle_cannot_be_jammed_and_a_state_must_fit_the_crane():
    with pytest.raises(ConfigError, match="a stuck angle sensor is frozen"):
        in_space(plant={"failures": [{"kind": "jammed", "part": "side_angle"}]})
    with pytest.raises(ValueError, match="10 numbers on a gantry crane, not 6"):
        Plant(in_space(), (0.0, 0.9, 0.0, 0.0, 0.0, 0.0))


def judged(state, **sections):
    """The verdict on a crane that stays in `state` for 2 s, with the target (0, 0, -0.9)."""
    judge = Judge(in_space(**sections), state)
    judge.begin_move((0.0, 0.0, -0.9), 0.0)
    judge.record((2.0, *state))
    return judge.verdict()


@pytest.mark.parametrize(
    ("names", "bound", "distance"),
    [
        (("cart", "gantry"), 0.005, None),
        (("angle", "side_angle"), 0.01, 0.05),
        (("angle_vel", "side_angle_vel"), 0.05, None),
        (("gantry_vel",), 0.02, None),
    ],
)
def test_arrival_bounds_the_whole_distance_and_the_whole_sway(names, bound, distance):
    for share, arrived in ((0.99, True), (1.01, False)):
        state = at(**dict.fromkeys(names, share * bound / math.sqrt(len(names))))
        arrival = {"distance": distance} if distance else {}
        assert judged(state, arrival=arrival).arrived is arrived


def test_a_load_that_leans_in_the_wind_has_arrived():
    verdict = judged(state_at_rest((0, 0, -0.9), 0.0, 0.1), plant={"side_wind_lean": 0.1})
    assert "(0, 0, -0.9): arrived in 0.000 s" in summary.text(summary.plain(verdict))


def test_the_gantrys_limits_and_the_ropes_whole_angle_are_judged():
    verdict = judged(at(gantry=-1.1, gantry_vel=0.7, angle=0.6, side_angle=-0.6))
    whole = math.acos(math.cos(0.6) ** 2)
    expected = {"gantry_range": 0.1, "max_gantry_vel": 0.2, "max_angle": whole - 0.75}
    assert verdict.violations == pytest.approx(expected)


@pytest.mark.parametrize(
    ("box", "clearance", "collided", "touched"),
    [
        ([[0.03, 0.04, -2], [1, 1, -1.02]], 0.13, False, False),
        ([[0.03, 0.04, -2], [1, 1, 0.5]], 0.05, True, False),
        ([[-1, 0.01, -0.5], [1, 1, -0.4]], math.hypot(0.4, 0.01), False, False),
        ([[-1, -0.01, -0.5], [1, 1, -0.4]], 0.4, True, True),
    ],
)
def test_load_and_rope_are_judged_against_solids(box, clearance, collided, touched):
    verdict = judged(at(), obstacles=[{"box": box}])
    assert verdict.min_clearance == pytest.approx(clearance)
    assert (verdict.collided, verdict.rope_touched) == (collided, touched)


def played(start, controls, step, leans=(0.0, 0.0), offset=0.0):
    """A trajectory with the states of the simulator's crane."""
    crane, states = GantryCrane(start, leans=leans, swing_offset=offset), [start]
    for index, control in enumerate(controls, start=1):
        crane.drive(*control, index * step, lambda sample: None)
        states.append(crane.state)
    t, u = step * np.arange(len(states)), np.array(controls, float)
    return Trajectory(t, np.array(states), u, lean=leans[0], side_lean=leans[1], gain=(1.0,) * 3)


def test_the_audits_model_is_the_simulators():
    controls = np.random.default_rng(0).uniform(-1, 1, (10, 3))
    start = at(angle=0.3, side_angle=-0.4, angle_vel=0.5)
    true = played(start, controls, 0.1, leans=(0.1, -0.2), offset=0.1)
    config = in_space(estimator={"rope_offset": 0.1})
    found = audit(config, [true, replace(true, side_lean=-0.199)], step=0.005)
    assert ["states" in each for each in found] == [False, True]


def test_the_audit_names_what_a_trajectory_in_space_breaches():
    # An acceleration that lasts a whole swing leaves no sway.
    swing = math.tau * math.sqrt(0.9 / 9.81)
    move = played(at(), [(0, 0.1, 0), (0, -0.1, 0)], swing)

    def breaches(trajectory=move, **sections):
        return set(audit(in_space(**sections), [trajectory], step=0.01)[0])

    assert breaches() == set()
    tight = {"gantry_range": [0, 0.3], "max_gantry_vel": 0.1, "max_gantry_acc": 0.09}
    tight |= {"max_gantry_jerk": 1.0, "max_angle": 0.015}
    assert breaches(crane=tight) == tight.keys()
    assert breaches(obstacles=[{"box": [[0.05, 0.1, -2], [1, 0.2, 1]]}]) == {"load_radius"}
    assert breaches(obstacles=[{"box": [[-1, 0.1, -0.5], [1, 0.2, -0.4]]}]) == {"rope"}
    assert breaches(played(at(side_angle=0.02), [(0, 0, 0)], swing)) == {"rest"}
    fast = replace(move, speed=3 * move.x[:, 5:8])
    assert breaches(fast, plant={"adapter": "speed"}) == {"max_gantry_vel", "gantry_range"}


def test_a_trial_allows_time_for_the_gantry_and_for_going_round():
    ends = {"target": [0.0, 1.0, -0.9]}
    wall = {"box": [[-1, 0.4, -2], [0.4, 0.5, 1]]}
    stay, go, round_it = in_space(), in_space(move=ends), in_space(move=ends, obstacles=[wall])
    assert time_allowed(go) > time_allowed(stay) + 1.0 / 0.5
    assert time_allowed(round_it) > time_allowed(go) + 2 * 0.48 / 0.4


def test_a_planar_plant_does_not_load_scipy():
    code = "import sys, plant_sim.audit, plant_sim.plant as p, fslp_rt.config as c\n"
    code += "p.Plant(c.load_config(None)).verdict(); sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], timeout=60).returncode == 0


@pytest.mark.long
def test_the_controller_carries_a_slung_load_along_both_axes():
    plant = {"adapter": "speed", "sling": 0.1, "gantry_lag_ms": 30}
    config, sent = in_space(move={"target": [0.4, -0.5, -0.7]}, plant=plant), []
    result = run_trial(
        config, clock=ticking_clock(2e-4), on_answer=lambda _, a, __: sent.append(a.trajectory)
    )
    assert result.arrived and not result.trip
    assert not any(audit(config, [each for each in sent if each.feasible], step=0.005))
