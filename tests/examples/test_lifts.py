"""The two examples of whole lifts, in lockstep with the simulator."""

import math
from pathlib import Path

import pytest

from benchmarks.campaigns.lockstep_client import LockstepClient
from fslp_rt.config import load_config

CONFIGS = Path(__file__).parents[2] / "configs"


def assert_well_done(crane, moves, restarts=()):
    """A move that was under way at one of the `restarts` is sent again, and counts only then."""
    config, verdict = crane.site.config, crane.site.plant.verdict()
    crane.site.kill()
    cut = [[move for move in verdict.moves if move.started <= t][-1] for t in restarts]
    whole = [move for move in verdict.moves[1:] if move not in cut]
    assert [move.arrival_time is not None for move in whole] == [True] * moves
    assert not (verdict.collided or verdict.violations or verdict.missed_waypoints)
    assert verdict.drift <= config.arrival_bounds.distance
    assert 0 < verdict.touchdown_speed <= config.move.creep * config.crane.max_rope_vel


@pytest.mark.long
def test_coils_are_carried_round_the_walkway(tmp_path, capsys):
    crane = LockstepClient(load_config(CONFIGS / "coil-hall.toml"), tmp_path / "state.json")
    places = []
    crane.on_look = lambda _: places.append(crane.site.plant.crane.state[:2])
    crane.run_example("carry_coils.py")
    assert capsys.readouterr().out.count("carried a coil") == 3
    assert min(x for x, y in places if 15 <= y <= 17) > 12
    assert_well_done(crane, moves=6)


@pytest.mark.long
def test_twenty_jobs_in_the_yard_outlast_restarts(tmp_path, capsys):
    crane = LockstepClient(load_config(CONFIGS / "container-yard.toml"), tmp_path / "state.json")
    due, restarts, sessions = [300.0, 700.0, math.inf], [], set()

    def restart_when_due(status):
        sessions.add(status["session"])
        if crane.site.plant.t > due[len(restarts)] and status["mode"] == "move":
            restarts.append(crane.site.plant.t)
            crane.restart(3.0)

    crane.on_look = restart_when_due
    crane.run_example("work_the_yard.py")
    assert capsys.readouterr().out.count("job ") == 20 and len(sessions) == 3
    assert_well_done(crane, moves=40, restarts=restarts)
