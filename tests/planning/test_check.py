"""The flag never lies: the controller's check against the simulator's audit."""

from dataclasses import replace

import numpy as np
import pytest

from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.motion import Motion
from fslp_rt.planning.check import Checker
from plant_sim.audit import audit
from tests.control.rig import scene, wall


def checked(config, x0, t, u):
    motion = Motion(
        np.array(t, float), np.tile(np.array(x0, float), (len(t), 1)), np.array(u, float)
    )
    checker = Checker(Scene(config))
    result = checker.check(motion)
    return result.breaches, checker.trajectory(result)


def test_random_motions_get_the_same_verdict_as_in_the_audit():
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
    audits = audit(config, [trajectory for _, trajectory in verdicts], step=5e-4)
    for (ours, _), theirs in zip(verdicts, audits, strict=True):
        assert "states" not in theirs
        assert (ours.pop("rope", 0) > 0) >= ("rope" in theirs)
        for name in ours.keys() | theirs.keys() - {"rope"}:
            excess = ours.get(name, 0.0)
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
    breaches, trajectory = checked(config, [0, 0.9, 0, 0.4, 0, 0], [0, 1.25], [[0, 0]])
    assert breaches[breach] > 0
    assert breach in audit(config, [trajectory], step=2e-4)[0]


def test_an_overshoot_between_two_legal_nodes_is_found():
    breaches, _ = checked(scene(), [0.59, 0.9, 0, 0.3, 0, 0], [0, 0.2], [[-3, 0]])
    assert breaches["cart_range"] == pytest.approx(0.005)


def test_the_audit_notices_states_that_do_not_follow_from_the_controls():
    _, honest = checked(scene(), [0.4, 0.9, 0, 0, 0, 0], [0, 1], [[0, 0]])
    dishonest = replace(honest, x=honest.x + np.outer([0, 1], [2e-4, 0, 0, 0, 0, 0]))
    assert honest.feasible
    assert [set(found) for found in audit(scene(), [honest, dishonest])] == [set(), {"states"}]
