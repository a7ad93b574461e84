"""Drawn cranes are legal, and cover the ranges that the docs state."""

import numpy as np

from benchmarks.drawn_cranes import drawn_move
from fslp_rt.geometry.scene import Scene, check_move


def test_each_drawn_move_can_be_made_and_together_they_span_the_stated_ranges():
    configs = [drawn_move(np.random.default_rng(seed)) for seed in range(300)]
    for config in configs:
        check_move(config)
        scene = Scene(config)
        scene.check_point(config.move.start, "the start")
        ends = config.move.start, config.move.target
        assert scene.travel_rope(ends[0][0], ends[1][0]) < min(-y for _, y in ends)

    def span(read):
        values = list(map(read, configs))
        return min(values), max(values)

    shortest, longest = span(lambda each: each.crane.rope_range[1])
    assert 0.3 <= shortest < 0.35 and 90 < longest <= 100
    assert span(lambda each: each.controller.period_ms) == (5, 200)
    assert span(lambda each: each.crane.max_rope_vel)[1] == 5
    least, most = span(lambda each: each.estimator.angle_noise)
    assert most > 80 * least
    assert span(lambda each: each.plant.positions_only) == (False, True)
    assert span(lambda each: each.plant.position_resolution > 0) == (False, True)
