"""Ordinary slips: a refusal names its cause, and a valid but unlikely value gets a warning."""

from pathlib import Path

import pytest

from fslp_rt.config import ConfigError, load_config
from fslp_rt.config.loader import load_network

CONFIGS = sorted((Path(__file__).parents[2] / "configs").glob("*.toml"))


def wall(left, right, floor, top):
    return f"obstacles=[{{vertices={[[left, floor], [right, floor], [right, top], [left, top]]}}}]"


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        (wall(100, 200, -2000, -700), "millimetres"),
        (wall(10, 20, -200, -70), "centimetres"),
        (wall(0.1, 0.2, 2, 0.7), "above the rail"),
        (wall(0.1, 0.2, 0, 1.3), "above the rail"),
        (wall(5, 6, -2, -0.7), "beyond crane.cart_range"),
    ],
)
def test_32_an_obstacle_out_of_reach_gets_a_warning_with_the_likely_cause(override, cause, caplog):
    assert len(load_config(None, [override]).obstacles) == 1
    (warning,) = caplog.messages
    assert "never reach obstacle 1" in warning and cause in warning


def test_an_obstacle_that_only_a_swinging_load_reaches_gets_none(caplog):
    load_config(None, [wall(1.0, 1.1, -2, -0.7)])
    assert caplog.messages == []


@pytest.mark.parametrize("path", CONFIGS, ids=lambda path: path.name)
def test_the_shipped_configs_get_no_warning(path, caplog):
    load_config(path)
    assert caplog.messages == []


@pytest.mark.parametrize(
    ("override", "warning"),
    [
        ("crane.max_cart_vel=40", "m/min, write 0.667"),
        ("crane.rope_range=10,2000", "millimetres"),
        ("crane.load_radius=80", "more than the longest rope"),
        ("controller.deadline_ms=0.01", "for 0.01 s, write 10"),
        ("estimator.drive_lag_ms=0.05", "for 0.05 s, write 50"),
    ],
)
def test_a_value_in_another_unit_is_kept_with_a_warning(override, warning, caplog):
    assert load_config(None, [override]) != load_config(None)
    assert warning in caplog.text


@pytest.mark.parametrize("load", [load_config, load_network])
@pytest.mark.parametrize(
    ("variable", "hint"),
    [
        ("FSLP_RT_CRANE_MAX_CART_VEL", "did you mean FSLP_RT_CRANE__MAX_CART_VEL?"),
        ("fslp_rt_network__host", "did you mean FSLP_RT_NETWORK__HOST?"),
        ("FSLPRT_CACHE", "did you mean FSLP_RT_CACHE?"),
        ("FSLP_RT_WHATEVER_IT_IS_CALLED", "FSLP_RT_SECTION__KEY"),
    ],
)
def test_34_a_misspelt_variable_is_named(load, variable, hint, monkeypatch, caplog):
    before = load(None)
    monkeypatch.setenv(variable, "0.1")
    assert load(None) == before
    (warning,) = caplog.messages
    assert f"{variable} has no effect" in warning and hint in warning


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("crane.max_angle=15", "radians: for 15 degrees, write 0.262"),
        ("crane.max_cart_vel=0,3", "with a point, not a comma: 0.3"),
        ("crane.max_cart_vel=0.3 m/s", "leave the unit out"),
        ('crane.max_cart_vel="0.3"', "without quotes"),
        ("crane.cart_range=0,18000", "metres: for 18000 mm, write 18"),
        ("controller.period_ms=0.02", "milliseconds: for 0.02 s, write 20"),
        ("controller.limit_reserve=2", "for 2 %, write 0.02"),
        ("move.target=0,5,-0,9", "with a point"),
    ],
)
def test_37_a_refused_value_names_its_cause_and_no_other(override, cause):
    with pytest.raises(ConfigError) as refusal:
        load_config(None, [override])
    assert cause in str(refusal.value) and str(refusal.value).count(";") == 1


def test_a_decimal_comma_in_a_file_is_named(tmp_path):
    (path := tmp_path / "crane.toml").write_text("[crane]\nmax_cart_vel = 0,3\n")
    with pytest.raises(ConfigError, match="with a point"):
        load_config(path)


def test_an_override_for_a_gantry_crane_cannot_block_a_stop(monkeypatch):
    monkeypatch.setenv("FSLP_RT_MOVE__TARGET", "5,5,-7")
    assert load_network(None, ["crane.max_gantry_vel=1", "network.host=hall"]).host == "hall"
    with pytest.raises(ConfigError, match="did you mean network"):
        load_network(None, ["netwrk.host=hall"])


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (["move.target=1,2,-3"], r"\[x, y\] on a planar crane"),
        (["crane.max_gantry_vel=1", "move.target=1,2,-3"], 'max_gantry_vel needs kind = "gantry"'),
        (["crane.kind=gantry", "move={}"], "needs gantry_range, max_gantry_vel, max_gantry_acc"),
        (["obstacles=[{box=[[1,-1],[2,-3]]}]"], "y goes from -1 to -3"),
        (["obstacles=[{box=[[1,-3],[2,-1]],vertices=[[0,0]]}]"], "a box or vertices, not both"),
    ],
)
def test_a_point_or_a_key_of_another_kind_of_crane_is_refused(overrides, cause):
    with pytest.raises(ConfigError, match=cause):
        load_config(None, overrides)
