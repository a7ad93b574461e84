"""The flag never lies: the controller's check against the simulator's audit."""

from dataclasses import replace

import numpy as np
import pytest

from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.motion import Motion
from fslp_rt.planning.check import BREACHES, Checker
from plant_sim.audit import audit
from tests.control.rig import scene, wall


def checked(config, x0, t, u):
    motion = Motion(
        np.array(t, float), np.tile(np.array(x0, float), (len(t), 1)), np.array(u, float)
    )
    return Checker(Scene(config.crane, config.obstacles)).check(motion)


def test_random_courses_get_the_same_verdict_as_in_the_audit():
    config, rng = (
        scene(crane={"max_angle": 0.4, "rope_range": [0.5, 0.8]}),
        np.random.default_rng(0),
    )
    verdicts = []
    for _ in range(150):
        x0 = rng.uniform([-0.1, 0.52, -0.3, -0.3, -0.2, -1], [0.6, 0.78, 0.3, 0.3, 0.2, 1])
        t = np.cumsum(rng.uniform(0.01, 0.2, 5))
        verdicts.append(checked(config, x0, t, rng.normal(0, [1.5, 0.5], (4, 2))))
    seen = set()
    audits = audit(config, [verdict.trajectory(None) for verdict in verdicts], step=5e-4)
    for verdict, theirs in zip(verdicts, audits, strict=True):
        ours = dict(zip(BREACHES, verdict.excess, strict=True))
        assert "states" not in theirs
        assert (ours.pop("rope") > 0) >= ("rope" in theirs)
        for name, excess in ours.items():
            # Deep inside an obstacle the bound on the depth is coarser.
            slack = 0.01 if excess > 0.05 and name == "load_radius" else 1e-3
            assert theirs.get(name, 0) - 1e-5 <= excess <= theirs.get(name, 0) + slack, name
        seen |= set(theirs)
    assert len(seen) >= 8


@pytest.mark.parametrize(
    ("obstacle", "breach"),
    [(wall(0.25, 0.252, -0.5), "load_radius"), (wall(0.25, 0.2502, -0.4, -0.4002), "rope")],
)
def test_nothing_tunnels_between_nodes(obstacle, breach):
    config = scene(obstacles=[obstacle])
    verdict = checked(config, [0, 0.9, 0, 0.4, 0, 0], [0, 1.25], [[0, 0]])
    assert verdict.excess[BREACHES.index(breach)] > 0
    assert breach in audit(config, [verdict.trajectory(None)], step=2e-4)[0]


def test_an_overshoot_between_two_legal_nodes_is_found():
    verdict = checked(scene(), [0.59, 0.9, 0, 0.3, 0, 0], [0, 0.2], [[-3, 0]])
    assert verdict.excess[0] == pytest.approx(0.005)


def test_the_audit_notices_states_that_do_not_follow_from_the_controls():
    honest = checked(scene(), [0.4, 0.9, 0, 0, 0, 0], [0, 1], [[0, 0]]).trajectory(None)
    dishonest = replace(honest, x=honest.x + np.outer([0, 1], [2e-4, 0, 0, 0, 0, 0]))
    assert honest.feasible
    assert [set(found) for found in audit(scene(), [honest, dishonest])] == [set(), {"states"}]
