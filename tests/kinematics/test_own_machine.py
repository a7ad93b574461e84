"""A user's class: what is wrong with it, when it is loaded, and what is published of it."""

import json
import math
import re
import runpy

import casadi as ca
import numpy as np
import pytest

from fslp_rt.cli.main import main
from fslp_rt.config import ConfigError, config_from_dict, config_to_dict, load_config
from fslp_rt.kinematics.formula import FUNCTIONS, Formula
from fslp_rt.kinematics.tracing import traced
from fslp_rt.machine.model import Model
from fslp_rt.observers.scene import read_scene
from tests.kinematics.support import boom_in
from tests.machine.cranes import EXAMPLES

HEIGHT = "LENGTH * np.sin(luff)\n"
FAULTS = {
    "too few numbers": (f", {HEIGHT}", "\n", r"pivot, for any q, must return 3 numbers"),
    "a branch": (HEIGHT, "max(luff, 0.5)\n", r"pivot, for any q, branches on q"),
    "no rows": (", (0, 0, 1)", "", r"frame, for any q, must return 3 rows"),
    "no hoist": ('"rope"', '"wire"', r"axes must be two that move the pivot"),
    "a name in use": ('"luff"', '"hoist"', r"the name hoist is in use"),
    "no inverse": ("axes_over", "axes_under", r"abstract.*axes_over"),
    "a typing error": ("LENGTH = 30.0", "LENGTH = 30.0)", r"SyntaxError.*line 7"),
    "NaN": (HEIGHT, "np.sqrt(luff - 0.5)\n", r"pivot is not finite at luff = 0.35, slew"),
    "a kink": (HEIGHT, "np.fabs(luff - 0.7)\n", r"pivot has a kink .* luff near luff = 0.7,"),
    "a jump": (HEIGHT, "1e-3 * (luff < 0.9)\n", r"pivot has a kink or a jump .* luff = 0.9,"),
    "no whole turn": ("np.sin(slew), L", "np.sin(slew / 2), L", r"pivot changes with a whole turn"),
    "a mirror": ("(cos, -sin, 0)", "(cos, sin, 0)", r"frame is no rotation about z at luff ="),
    "upright": ("1.35", "1.7", r"pivot is singular near luff = 1.5\d*, .*crane.luff_range"),
    "x for y": ("arctan2(y, x)", "arctan2(x, y)", r"axes_over does not invert .* the point \("),
    "half a turn": ("arctan2(y, x)", "arctan(y / x)", r"axes_over does not invert .* luff ="),
    "a short inverse": ("return luff, np", "return np", r"axes_over .* returns 2 numbers"),
    "a raising inverse": ("x, y, z = point", "x, y = point[0]", r"axes_over .* raises TypeError"),
}


@pytest.fixture(autouse=True)
def _own_signals(monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)


@pytest.mark.parametrize(("old", "new", "message"), FAULTS.values(), ids=FAULTS)
def test_a_fault_names_its_method_and_a_place(tmp_path, capsys, old, new, message):
    path = boom_in(tmp_path, (old, new))
    assert main(["check", str(path)]) in (1, 2)
    assert re.search(message, capsys.readouterr().err)
    with pytest.raises(ConfigError, match=r"crane\.kind boom_crane:BoomCrane"):
        load_config(path)


@pytest.mark.long
def test_the_example_passes_the_check_and_a_blocked_move_does_not(capsys):
    words = ["check", str(EXAMPLES / "boom_crane.toml")]
    assert main(words) == 0
    assert capsys.readouterr().out.count(" ok") == 10
    assert main([*words, "--set", "move.target=[15, 12, 0]"]) == 1
    assert "(15, 12, 0) is inside obstacle 1" in capsys.readouterr().err


def test_the_example_is_short_and_uses_only_the_public_names():
    source = (EXAMPLES / "boom_crane.py").read_text()
    assert len(source.splitlines()) <= 40 and "fslp_rt." not in source
    assert (
        source.partition("\n\n")[2] in (EXAMPLES.parent / "docs/how-to/own-machine.md").read_text()
    )


def test_an_edit_of_the_same_size_is_another_machine_at_once(tmp_path):
    """A model's text is the key under which its compiled code is kept."""
    lengths = "30.0", "31.0", "30.0"
    cranes = [load_config(boom_in(tmp_path, ("30.0", each))).crane for each in lengths]
    booms = [math.hypot(*each.machine.pivot([1.0, 0.0, 5.0])) for each in cranes]
    assert booms == pytest.approx([30, 31, 30])
    first, second, third = (repr(Model.of(each.machine)) for each in cranes)
    assert first == third != second and cranes[0] != cranes[1]


def test_a_published_config_is_drawn_without_running_the_module(tmp_path, monkeypatch):
    mark = tmp_path / "ran"
    config = load_config(
        boom_in(tmp_path, ("LENGTH = ", f"open({str(mark)!r}, 'w').close()\nLENGTH = "))
    )
    published = json.loads(json.dumps(config_to_dict(config)))
    mark.unlink()
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)

    places = config.crane.machine.grid(5)
    assert (
        read_scene(published).crane.machine.pivots(places) == config.crane.machine.pivots(places)
    ).all()
    del published["crane"]["machine"]
    for read in (read_scene, config_from_dict):
        with pytest.raises(ConfigError, match="only a config file or a flag may name a module"):
            read(published)
    assert not mark.exists()


@pytest.mark.parametrize(
    "step", [["eval", 0], ["load", 0], ["sin", 9], ["sin", -1], ["add", 0], ["number", "1"], []]
)
def test_a_formula_with_any_other_step_is_refused(step):
    with pytest.raises(ValueError, match=r"not understood|not enough"):
        Formula.read({"steps": [step], "results": [3, 0, 0]}, 3)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_gives_the_same_for_numbers_and_for_symbols(name):
    function, q = getattr(np, name), [0.3, 0.7, 2.0]

    def pivot(q):
        return function(*q[: function.nin]), q[0] ** 2 - 2 * q[1], 1 / q[1]

    formula = traced(pivot, (3, 1))
    assert formula(q) == pytest.approx(pivot(q))
    symbolic = ca.evalf(ca.vertcat(*formula([ca.SX(each) for each in q])))
    assert symbolic.full().ravel() == pytest.approx(pivot(q))


def test_the_config_narrows_the_limits_that_the_class_gives(tmp_path):
    axes = runpy.run_path(str(EXAMPLES / "boom_crane.py"))["BoomCrane"].axes
    assert load_config(boom_in(tmp_path)).crane.machine.axes == axes
    crane = load_config(
        boom_in(tmp_path), ["crane.max_luff_vel=0.02", "crane.slew_range=-1,4"]
    ).crane
    assert (crane.axes["luff"].max_vel, crane.axes["slew"].range) == (0.02, (-1, 4))
    with pytest.raises(ConfigError, match="max_lift_vel"):
        load_config(boom_in(tmp_path), ["crane.max_lift_vel=0.02"])
