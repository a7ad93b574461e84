"""Very long and very short moves, and those at the ends of the ranges."""

import pytest

from benchmarks.speed.long_moves import MOST_RATIO, MOVES, move_config, run_move
from fslp_rt.control.offline import plan_move
from tests.control.rig import Rig, scene


@pytest.mark.parametrize("move", [MOVES[k] for k in (4, 6, 14, 17, 30)], ids=str)
@pytest.mark.long
def test_a_plan_keeps_the_promise_and_is_nearly_as_quick_as_ipopts(move):
    *_, source, _, _, ratio = run_move(move)
    assert source == "optimised" and 0.99 < ratio <= MOST_RATIO


@pytest.mark.long
def test_a_70_m_move_takes_little_longer_than_the_cart_needs_at_top_speed():
    verdict = Rig(move_config(*MOVES[18])).assert_clean_arrival(130, every=300, step=0.02)
    assert verdict.arrival_time < 1.04 * 70 / 0.67


@pytest.mark.parametrize(
    ("config", "source"),
    [
        (scene(solver={"max_iterations": 0}), "guess"),
        (scene(target=(0.002, -0.9)), "nudge"),
        (scene(target=None), "stand"),
    ],
)
def test_what_is_not_optimised_is_not_called_converged(config, source):
    planned = plan_move(config)
    assert planned.source == source and planned.stop_reason != "converged"
