"""Jerk limits are part of the first promise."""

import numpy as np
import pytest

from fslp_rt.control.offline import plan_move
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.kinds import rest_state
from fslp_rt.machine.motion import Motion
from fslp_rt.planning.check import Checker
from plant_sim.audit import audit
from tests.control.rig import ENCODERS, A, Rig, scene, workshop

LIMITS = {"max_cart_jerk": 60.0, "max_rope_jerk": 40.0}


@pytest.mark.parametrize("limits", [LIMITS, {"max_cart_jerk": 5.0}, {"max_rope_jerk": 1000.0}])
def test_a_plan_keeps_the_limits_and_reaches_the_target(limits):
    config = scene(crane=limits)
    trajectory = plan_move(config).trajectory
    assert trajectory.feasible and trajectory.reaches_target and trajectory.t[-1] < 3.4
    assert audit(config, [trajectory]) == [{}]


def test_the_audit_finds_a_plan_that_was_made_without_them():
    (found,) = audit(scene(crane=LIMITS), [plan_move(scene()).trajectory])
    assert found.keys() == LIMITS.keys()


@pytest.mark.parametrize(
    ("controls", "before", "excess"),
    [
        ([1.2, 2.4, 1.2, 0, -1.2, -2.4, -1.2], 0.0, 0.0),
        ([1.2, 2.5, 1.2, 0, -1.2, -2.5, -1.2], 0.0, 0.2),
        ([1.2, 0.0, -1.2], -0.5, 0.5),
        ([-1.2, -0.4, 0.0, 0.1, 1.3, 0.2, 1.3], 0.0, 0.1),
    ],
    ids=["at the limit", "in the middle", "from the last trajectory", "at the end"],
)
def test_the_check_measures_a_change_that_is_too_quick(controls, before, excess):
    t, u = 0.02 * np.arange(len(controls) + 1), np.column_stack([controls, np.zeros(len(controls))])
    motion = Motion(t, np.tile(rest_state(A), (len(t), 1)), u)
    checker = Checker(Scene(scene(obstacles=[], crane=LIMITS)), period=0.02)
    breaches = checker.check(motion, np.array([before, 0.0])).breaches
    assert [breaches.get(name, 0.0) for name in LIMITS] == pytest.approx([excess, 0.0])


@pytest.mark.parametrize("adapter", ["speed", "acceleration"])
def test_cut_solves_new_targets_lost_messages_and_a_stop_keep_the_limits(adapter):
    rig, rng = Rig(scene(crane=LIMITS, plant={"adapter": adapter})), np.random.default_rng(0)
    for period in range(150):
        if period in (40, 110):
            rig.move((-0.05, -0.6) if period == 40 else (0.55, -0.8))
        if period == 80:
            rig.controller.stop()
        rig.step(rng.integers(0, 30), idle=rng.integers(0, 30), deliver=period % 7 != 3)
    rig.assert_clean_arrival(every=10)


@pytest.mark.parametrize("adapter", ["speed", "acceleration"])
def test_flawed_drives_are_asked_for_no_more_jerk(adapter):
    plant = {
        **ENCODERS,
        "adapter": adapter,
        "drive_gain": 0.92,
        "hoist_gain": 1.08,
        "drive_lag_ms": 150,
    }
    rig = Rig(workshop(crane={"max_cart_jerk": 0.6, "max_rope_jerk": 0.4}, plant=plant))
    assert not rig.assert_calm_arrival().violations.keys() & LIMITS.keys()
    assert rig.broken_promises(every=40, step=0.02) == []
