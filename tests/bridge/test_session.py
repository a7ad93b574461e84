"""A plant's rules, with no socket and no clock."""

import math
import random

import numpy as np
import pytest

from fslp_rt import Reading, TrajectoryMessage
from fslp_rt.bridge.freshness import Freshness
from fslp_rt.bridge.session import Session
from fslp_rt.config import Config
from fslp_rt.config.bridge import BridgeConfig, SignalConfig
from fslp_rt.values import Trajectory

STILL = Reading(0.0, 0.9, 0.0)


def answer(state, speed=0.3, start=None, run=None):
    """Asks for `speed` on the cart at once, and for a second."""
    t = np.array([0.0, 1.0, 1.1]) + (state.t + 0.02 if start is None else start)
    speeds = np.array([[speed, 0.0], [speed, 0.0], [0.0, 0.0]])
    plan = Trajectory(t, np.zeros((3, 6)), np.zeros((2, 2)), speed=speeds)
    return TrajectoryMessage(run or state.run, state.seq, state.seq + 1, "move", plan)


def play(session, start, end):
    return [session.player.advance(t, 0.005)[0] for t in np.arange(start, end, 0.005)]


@pytest.fixture
def moving():
    session = Session(Config())
    session.take_trajectory(answer(session.take_reading(STILL, 0.0)))
    assert play(session, 0.0, 0.2)[-1] == 0.3
    return session


def test_setpoints_wait_for_their_time_never_jump_keep_the_limit_and_end_at_zero():
    session = Session(Config())
    session.take_trajectory(answer(session.take_reading(STILL, 0.0), speed=9.0, start=0.1))
    speeds = np.array(play(session, 0.0, 1.3))
    assert not speeds[:20].any() and speeds.max() == 0.4 and speeds[-1] == 0
    assert np.abs(np.diff(speeds)).max() <= 5.0 * 0.005 + 1e-12


def test_old_foreign_and_unasked_answers_are_ignored():
    session = Session(Config())
    first, second = session.take_reading(STILL, 0.0), session.take_reading(STILL, 0.02)
    session.take_trajectory(answer(second, 0.1))
    session.take_trajectory(answer(first, 0.3))
    third = session.take_reading(STILL, 0.04)
    session.take_trajectory(answer(third, 0.3, run="another"))
    session.take_trajectory(answer(type(third)(third.run, 99, 0.04, third.x), 0.3))
    assert max(play(session, 0.04, 0.5)) == 0.1
    assert third.trajectory_seq == 2


def test_drives_that_go_off_get_zero_at_once_and_stay_off_until_that_is_answered(moving):
    off = moving.take_reading(Reading(0.0, 0.9, 0.0, enabled=False, off_reason="gate open"), 0.2)
    assert moving.player.speeds == [0.0, 0.0]
    unanswered = moving.take_reading(STILL, 0.22)
    assert [(s.enabled, s.off_reason) for s in (off, unanswered)] == [(False, "gate open")] * 2
    moving.take_trajectory(answer(unanswered))
    on = moving.take_reading(STILL, 0.24)
    assert (on.enabled, on.off_reason) == (True, "")
    assert not any(play(moving, 0.24, 0.5))


@pytest.mark.parametrize(
    ("reading", "reason"),
    [
        (Reading(math.nan, 0.9, 0.0), "cart reads nan"),
        (Reading(0.0, 0.9, None), "angle reads None"),
        (Reading(0.0, 0.9, 0.0, 0.0, math.inf, 0.0), "rope_vel reads inf"),
        (Reading(0.0, 0.0, 0.0), "rope does not read above 0"),
        (Reading(0.0, 0.9, 0.0, age=0.3), "stale"),
    ],
)
def test_a_useless_reading_ramps_the_drives_down_and_says_why(moving, reading, reason):
    state = moving.take_reading(reading, 0.2)
    assert state.stale and state.enabled is False and reason in state.off_reason
    assert state.x == STILL.x
    moving.take_trajectory(answer(state))
    assert moving.take_reading(STILL, 0.22).enabled is False, "it is still ramping down"
    speeds = play(moving, 0.22, 0.4)
    assert speeds[0] == pytest.approx(0.275) and speeds[-1] == 0
    assert moving.take_reading(STILL, 0.4).enabled


def test_no_state_is_made_up_before_the_first_reading_or_from_a_repeated_one():
    session = Session(Config())
    assert session.take_blindness("no connection", 0.0) is None
    assert session.take_reading(Reading(0.0, 0.9, 0.0, age=0.005), 0.1).t == pytest.approx(0.095)
    assert session.take_reading(Reading(0.0, 0.9, 0.0, age=0.025), 0.12) is None


@pytest.mark.parametrize("returned", [None, 1.0, [0.0, 0.9], {"cart": 0, "rope": 1, "angle": 0}])
def test_what_is_no_reading_is_named(returned):
    with pytest.raises(TypeError, match="read must return a Reading"):
        Reading.of(returned)


def test_a_plcs_clock_dates_its_readings_through_wraps_drift_a_halt_and_a_restart():
    freshness = Freshness(BridgeConfig(clock=SignalConfig(type="int16", scale=1e-4)))
    rng, errors = random.Random(1), []
    for now in np.arange(0.0, 30.0, 0.02):
        asked = now + rng.uniform(0, 0.004)
        sampled = asked - rng.uniform(0, 0.01)
        if 10 < now < 11:  # The PLC stands still, and then counts from zero.
            assert freshness.sampled_at(77, asked, asked + 0.001) < 10.1
            continue
        count = round(1e4 * 1.0002 * (sampled - 11 * (now >= 11)))
        dated = freshness.sampled_at((count + 2**15) % 2**16 - 2**15, asked, asked + 0.001)
        assert dated <= asked + 0.001 + 1e-9
        errors += [dated - sampled] if now % 11 > 2 else []
    assert np.ptp(errors) < 0.002


@pytest.mark.parametrize("count", [math.nan, math.inf])
def test_a_plcs_clock_that_is_not_a_number_leaves_its_readings_stale(count):
    freshness = Freshness(BridgeConfig(clock=SignalConfig(type="float32")))
    assert freshness.sampled_at(1.0, 5.0, 5.0) == 5.0
    assert [freshness.sampled_at(count, now, now) for now in (5.1, 6.0)] == [5.0, 5.0]
    assert freshness.sampled_at(2.1, 6.1, 6.1) == pytest.approx(6.1)


def test_an_enabled_that_is_not_a_number_is_no_reading():
    assert Reading(0.0, 0.9, 0.0, enabled=math.nan).flaw(0.2) == "enabled reads nan"
