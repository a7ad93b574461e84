"""What a hard gust, a weak drive or a frozen speed must not lead to."""

import numpy as np
import pytest

from benchmarks.campaigns.failures import run_failure
from benchmarks.campaigns.lifts import run_lift
from benchmarks.cranes import DRAWN
from fslp_rt.budget import Budget
from fslp_rt.control.guidance.initial_condition import InitialCondition
from fslp_rt.control.guidance.integrating import IntegratingPlant
from fslp_rt.control.guidance.plans import Plan, Source
from fslp_rt.control.offline import make_planner
from fslp_rt.machine.motion import Motion
from tests.control.rig import Rig, scene

QUICK_HOIST = {"max_rope_vel": 1.0, "max_cart_vel": 0.15, "max_cart_acc": 0.3}


@pytest.mark.parametrize("time", [0.5, 2.0, 3.5])
def test_a_quick_hoist_does_not_pump_the_sway_away(time):
    plant = {"adapter": "speed", "gusts": [{"time": time, "angle_vel": 0.8}]}
    rig = Rig(scene(obstacles=[], crane=QUICK_HOIST, plant=plant))
    assert rig.run_to_rest(25.0).arrived
    for answer in rig.answers[round(time / rig.period) + 5 :]:
        hoist = answer.trajectory.speed[:, 1]
        directions = np.sign(hoist[np.abs(hoist) > 0.1])
        assert np.count_nonzero(np.diff(directions)) <= 2


def test_a_long_plan_that_nothing_solves_any_more_is_replaced():
    """As when a gust in a move's last part has made the regulator's tail a part of the plan."""
    planner = make_planner(scene(obstacles=[]))
    planner.aim((0.5, -0.9))
    x = planner.scene.state_at((0.5, 0.9))
    planner.improve(planner.ideal(0.0, x), Budget())
    assert not planner.has_work
    long = Motion(np.array([5.0, 60.0]), np.array([x, x]), np.zeros((1, 2)))
    plan = Plan(long, (0.5, 0.9), Source.OPTIMISED)
    planner._warm_start.review(planner.ideal(5.0, x), plan, falls_short=False)
    assert planner.has_work


def test_a_weak_drive_that_integrates_u_can_reverse_within_the_limits():
    planner = make_planner(scene(obstacles=[]))
    crane, gains = planner.scene, np.array([0.9, 1.0])

    def reversal(speed):
        """It was promised before the plan's start, as on a slow link."""
        x = crane.state_at((0.25, 0.9))
        x[3] = speed
        speeds = np.array([[speed, 0.0], [-speed, 0.0], [-speed, 0.0], [0.0, 0.0]])
        whole = Motion.through(np.array([0.0, 0.2, 0.3, 0.4]), x, speeds)
        lead_in, plan = Motion(whole.t[:2], whole.x[:2], whole.u[:1] / gains), whole.after(0.2)
        known = crane, planner.smoother, 0.2, plan.x[0], plan.x[0], speeds[0] / gains, gains, (0, 0)
        return IntegratingPlant(*known, lead_in), plan

    def is_too_fast(at, plan):
        return "max_cart_vel" in at.check(planner.checker, plan).breaches

    at, _ = reversal(0.1)
    assert is_too_fast(*reversal(InitialCondition.top_speeds(at)[1][0]))
    assert not is_too_fast(*reversal(at.top_speeds()[1][0]))


@pytest.mark.parametrize("seed", [820669, 821652])
def test_a_speed_that_freezes_does_not_mislead_the_filter_before_its_trip(seed):
    outcome = run_failure(seed, (DRAWN,))
    assert outcome.kind.endswith("frozen, speed alone")
    assert outcome.noticed and not outcome.hit_unseen


@pytest.mark.parametrize("seed", [1020049, 1020062], ids=["in its dead band", "late to start"])
def test_a_healthy_axis_that_stands_for_a_while_is_not_given_up(seed):
    assert run_lift(seed).landed


@pytest.mark.parametrize("adapter", ["speed", "acceleration"])
def test_a_move_goes_on_after_a_silence_of_more_than_a_swing(adapter):
    slow = {"crane": {"max_cart_vel": 0.1}, "plant": {"adapter": adapter}}
    rig = Rig(scene((0.0, -0.3), (0.3, -0.3), [], **slow)).run(0.3)
    for _ in range(round(1.5 / rig.period)):
        rig.skip()
    assert rig.run_to_rest().arrived and rig.answers[-1].arrived


@pytest.mark.parametrize(("part", "within"), [("angle", 4.0), ("cart", 2.0)])
def test_a_link_that_keeps_falling_silent_hides_no_frozen_sensor(part, within):
    plant = {"adapter": "speed", "failures": [{"time": 0.6, "part": part, "kind": "frozen"}]}
    rig = Rig(scene(target=(0.6, -0.9), obstacles=[], crane={"max_cart_vel": 0.15}, plant=plant))
    rig.run(0.4, checkpoints=60)
    while not rig.controller.trip:
        assert rig.plant.t < 0.6 + within
        rig.run(3 * rig.period, checkpoints=60)
        for _ in range(15):
            rig.skip()
    assert rig.run_to_trip().part == part


def test_an_axis_is_not_sent_on_for_ever_behind_a_frozen_encoder():
    """Its speed is still read, and is too low to show against that sensor's noise."""
    outcome = run_failure(1020196, (DRAWN,))
    assert outcome.kind == "cart frozen, position alone" and outcome.rests
