"""The pictures of a crane in space, from made-up motions."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

from fslp_rt.config import load_config
from fslp_rt.config.kinds import KINDS
from fslp_rt.machine.kinds import layout_of, payload, rest_state
from fslp_rt.machine.motion import Motion
from fslp_rt.observers import picture
from fslp_rt.observers.animation import save_animation
from fslp_rt.observers.load_path import payload_path, pivot_path, whole_angle
from fslp_rt.observers.views import Views
from fslp_rt.values import Trajectory
from tests.observers.support import CONFIGS

HALL = load_config(CONFIGS / "hall.toml", [])
TIMES = np.linspace(0, 40, 21)
STATES = np.linspace(rest_state(HALL.move.start), rest_state(HALL.move.target), len(TIMES))
PLAN = Trajectory(TIMES, STATES, np.zeros((len(TIMES) - 1, 3)))
STATUSES = [
    {"t": t, "seq": seq, "estimate": x, "target": HALL.move.target, "mode": "move"}
    | {"arrived": False, "answer_ms": 2.0, "deadline_ms": 20.0}
    for seq, (t, x) in enumerate(zip(TIMES, STATES, strict=True))
]


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_the_drawn_load_is_the_controllers(kind):
    states = np.random.default_rng(0).uniform(0.1, 1.0, (20, layout_of(kind).size))
    path = payload_path(kind, states)
    np.testing.assert_allclose(path, [payload(x, kind.kinematics) for x in states], atol=1e-12)
    rope = path - pivot_path(kind, states)
    tilt = np.arctan2(np.linalg.norm(rope[:, :-1], axis=1), -rope[:, -1])
    np.testing.assert_allclose(whole_angle(kind, states), tilt, atol=1e-12)


@pytest.mark.parametrize(("name", "letters"), [("hall", "yxz"), ("inteco", "xyz")])
def test_a_plan_is_seen_from_above_at_the_side_views_scale(name, letters):
    config, figure = load_config(CONFIGS / f"{name}.toml", []), Figure()
    views = Views(figure.subplots(), config, np.array([config.move.start]))
    in_plan, from_side = views.line([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)])
    figure.draw_without_rendering()
    plan, side = figure.axes
    assert [side.get_xlabel()[0], plan.get_ylabel()[0], side.get_ylabel()[0]] == [*letters]

    def steps(line):
        pixels = line.get_transform().transform(line.get_xydata())
        return pixels[1:] - pixels[0]

    scale = steps(from_side)[2, 1]
    assert scale > 0 and np.linalg.det(steps(in_plan)[:2]) == pytest.approx(scale**2)
    np.testing.assert_allclose(steps(in_plan)[:, 0], steps(from_side)[:, 0])


def test_obstacles_show_their_heights_their_shapes_and_where_nothing_passes():
    figure = Figure()
    Views(figure.subplots(), HALL, np.array([HALL.move.start]))
    plan, side = figure.axes
    assert {"-3.5", "-7.2", "no go"} <= {text.get_text() for text in plan.texts}
    (office,) = (patch for patch in plan.patches if patch.get_hatch())
    assert {*map(tuple, office.get_xy())} == {(19, 12), (25, 12), (25, 23), (19, 23)}
    hood = {(29, -9.5), (35, -9.5), (33, -4), (31, -4)}
    assert hood in [{*map(tuple, patch.get_xy())} for patch in side.patches]


@pytest.mark.long
def test_a_plan_and_a_run_have_both_views_and_every_axis(tmp_path):
    picture.save_plan(tmp_path / "plan.svg", HALL, [Motion(PLAN.t, PLAN.x, PLAN.u)], PLAN)
    picture.save_run(tmp_path / "run.svg", HALL, STATUSES)
    plan, run = ((tmp_path / f"{name}.svg").read_text() for name in ("plan", "run"))
    for text in ("x (m)", "y (m)", "z (m)", "cart", "gantry", "rope"):
        assert f"<!-- {text} -->" in plan and f"<!-- {text} -->" in run
    assert "<!-- side angle -->" in run


def test_an_animation_can_be_sped_up(tmp_path):
    save_animation(tmp_path / "run.gif", HALL, STATUSES, {0: PLAN}, speed=200)
    with Image.open(tmp_path / "run.gif") as animation:
        assert animation.n_frames in (6, 7) and animation.info["duration"] == 40
