from fslp_rt.config.kinds import GANTRY, PLANAR
from fslp_rt.observers.learnt import describe
from fslp_rt.values import learnt_names


def test_a_planar_crane_has_one_angle_and_two_drives():
    lines = describe(dict.fromkeys(learnt_names(PLANAR.axes, PLANAR.sway), 0.0))
    assert list(lines) == ["load", "cart drive", "hoist drive"]
    assert lines["load"] == "angle offset 0.0000 rad, lean 0.0000 rad, rope offset 0.000 m"


def test_a_gantry_crane_has_its_own_drive_and_side_angle():
    learnt = dict.fromkeys(learnt_names(GANTRY.axes, GANTRY.sway), 0.0)
    lines = describe(learnt | {"gantry_lag": 0.08, "side_angle_offset": 0.01, "side_lean": -0.02})
    assert list(lines) == ["load", "cart drive", "gantry drive", "hoist drive"]
    assert "side angle offset 0.0100 rad" in lines["load"] and "side lean -0.0200" in lines["load"]
    assert "lag 80 ms" in lines["gantry drive"] and "lag 0 ms" in lines["cart drive"]
