"""Drawn cranes are legal, and cover the ranges that the docs state."""

from itertools import pairwise

import numpy as np

from benchmarks.campaigns.failures import KINDS_OF
from benchmarks.campaigns.flaws import flawed_move
from benchmarks.cranes import GANTRY
from benchmarks.drawn_cranes import drawn_gantry_move, drawn_move, drawn_tower_move
from fslp_rt.geometry.moves import check_move
from fslp_rt.geometry.scene import Scene
from plant_sim.geometry import convex


def test_drawn_towers_turn_either_way_and_some_cross_the_heading_at_which_an_encoder_wraps():
    turns, crosses = [], []
    for seed in range(60):
        config = drawn_tower_move(np.random.default_rng(seed))
        scene, move = Scene(config), config.move
        first, last = scene.place_for(move.start)[1], scene.check_way(move.start, move.target)[1]
        turns.append(last - first)
        crosses.append(config.plant.wrapping_encoder and abs(last) > np.pi)
    assert min(turns) < -1 and max(turns) > 1 and any(crosses)


def test_each_drawn_move_can_be_made_and_together_they_span_the_stated_ranges():
    configs = [drawn_move(np.random.default_rng(seed)) for seed in range(300)]
    for config in configs:
        check_move(config)
        scene = Scene(config)
        scene.check_point(config.move.start, "the start")
        ends = config.move.start, config.move.target
        assert scene.travel_rope(np.array(ends) * [1, -1]) < min(-y for _, y in ends)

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


def clearance(config, *corners):
    way = np.vstack([np.linspace(*ends, 100) for ends in pairwise(corners)])
    return min(convex(each.vertices).distance(*way.T).min() for each in config.obstacles)


def test_a_drawn_gantry_move_is_blocked_on_the_straight_way_and_open_on_another():
    for seed in range(40):
        config = drawn_gantry_move(np.random.default_rng(seed))
        start, target, radius = config.move.start, config.move.target, config.crane.load_radius
        tops = [max(z for *_, z in each.vertices) for each in config.obstacles]
        assert tops[0] < 0 < tops[1]
        assert clearance(config, start, target) < 0
        high = -config.crane.rope_range[0]
        above = (*start[:2], high), (*target[:2], high)
        corners = (start[0], target[1], high), (target[0], start[1], high)
        assert (
            max(clearance(config, start, above[0], c, above[1], target) for c in corners) > radius
        )


def test_the_campaigns_draw_flaws_and_failures_for_the_second_axis_and_angle():
    plants = [flawed_move(seed, True, [GANTRY])[0].plant for seed in range(20)]
    for name in ("side_wind_lean", "side_angle_offset", "gantry_gain", "gantry_dead_time_ms"):
        assert len({getattr(plant, name) for plant in plants}) > 2
    assert KINDS_OF[GANTRY]["gantry jammed"][:2] == ("jammed", "gantry")
    assert KINDS_OF[GANTRY]["side_angle reversed"][:2] == ("reversed", "side_angle")
