"""examples/crane_adapter.py follows the protocol as the simulator does."""

import numpy as np
import pytest

from examples.crane_adapter import LIMITS, MAX_ACC, MAX_VEL, TICK, Follower, StandInCrane
from fslp_rt.config import load_config
from plant_sim.follower import Schedule
from plant_sim.plant import Plant
from tests.plant_sim.support import CONFIGS, configured


def plan(state_seq, t, speed, run="a"):
    return {
        "v": 1,
        "run": run,
        "state_seq": state_seq,
        "seq": state_seq + 1,
        "t": t,
        "speed": speed,
    }


def test_the_adapter_moves_its_crane_as_the_simulator_would():
    random = np.random.default_rng(0)
    plant, crane = Plant(configured(plant={"adapter": "speed"})), StandInCrane()
    follower = Follower(plant.run)
    for tick in range(400):
        now = tick * TICK
        # Some start late, some wait, some are stale or foreign; after 1.5 s the crane must brake.
        if tick % 4 == 0 and now < 1.5:
            state_seq = max(0, plant.measure().seq - 5 * (random.random() < 0.2))
            t = TICK * (tick + random.integers(-4, 12) + np.cumsum([0, *random.integers(3, 7, 4)]))
            speed = random.uniform(0.05, 0.08, (5, 2)).tolist()
            run = plant.run if random.random() < 0.9 else "other"
            follower.accept(plan(state_seq, t.tolist(), speed, run))
            plant.send(Schedule(run, state_seq, 0, t.tolist(), [[0, 0]] * 4, speed), plant.t)
        follower.advance(now, (tick + 1) * TICK - 1e-9)
        crane.ramp_to(*follower.speeds)
        plant.advance((tick + 1) * TICK)
        assert crane.read()[3:5] == pytest.approx(plant.crane.state[3:5], abs=1e-6)
    assert crane.read() == pytest.approx(plant.crane.state, abs=2e-3)
    assert abs(crane.read()[0]) > 0.01
    assert follower.speeds == [0, 0]


def test_whatever_it_is_sent_the_setpoints_keep_their_limits_and_never_jump():
    follower = Follower("a")
    follower.accept(plan(0, [0.0, 0.5, 1.0], [[9, -9], [9, -9], [-9, 9]]))
    speeds = [list(follower.speeds)]
    for tick in range(300):
        follower.advance(tick * TICK, (tick + 1) * TICK)
        speeds.append(list(follower.speeds))
    assert np.abs(speeds).max(axis=0).tolist() == list(MAX_VEL)
    assert np.abs(np.diff(speeds, axis=0)).max(axis=0) == pytest.approx(np.multiply(MAX_ACC, TICK))
    assert speeds[-1] == [0, 0]


def test_a_short_stop_is_reported_until_it_is_answered_and_nothing_moves_meanwhile():
    follower, cruise = Follower("a"), ([0.0, 9.0], [[0.3, 0.0]] * 2)
    follower.accept(plan(4, *cruise))
    follower.advance(0.0, 1.0)
    assert follower.speeds == [0.3, 0]
    assert not follower.note_drives(False, next_seq=6)
    follower.accept(plan(5, *cruise))
    assert not follower.note_drives(True, next_seq=7)
    follower.advance(1.0, 2.0)
    assert follower.speeds == [0, 0]
    follower.accept(plan(7, [2.0, 2.1], [[0, 0]] * 2))
    assert follower.note_drives(True, next_seq=8)


def test_a_gantry_cranes_stand_in_swings_as_the_simulator_does():
    config = load_config(CONFIGS / "inteco.toml")
    assert LIMITS["gantry"] == tuple(
        zip(*(axis[1:3] for axis in config.crane.axes.values()), strict=True)
    )
    plant, crane = Plant(config), StandInCrane(kind="gantry")
    follower, t = Follower(plant.run, "gantry"), [0.0, 0.5, 1.0, 1.5]
    speed = [[0, 0, 0], [0.3, 0.1, -0.2], [0.0, 0.3, -0.1], [0, 0, 0]]
    follower.accept(plan(plant.measure().seq, t, speed, plant.run))
    plant.send(Schedule(plant.run, 0, 1, t, [[0, 0, 0]] * 3, speed), 0.0)
    for tick in range(400):
        follower.advance(tick * TICK, (tick + 1) * TICK)
        crane.ramp_to(*follower.speeds)
    plant.advance(400 * TICK)
    assert crane.read() == pytest.approx(plant.crane.state, abs=2e-3)
    assert min(map(abs, crane.read()[8:])) > 0.05


@pytest.mark.parametrize(("kind", "axes"), [("planar", 3), ("gantry", 2)])
def test_a_trajectory_for_another_kind_of_crane_moves_nothing(kind, axes, capsys):
    follower = Follower("a", kind)
    follower.accept(plan(0, [0.0, 9.0], [[0.1] * axes] * 2))
    follower.advance(0.0, 1.0)
    assert not any(follower.speeds) and f"not for a {kind} crane" in capsys.readouterr().err
