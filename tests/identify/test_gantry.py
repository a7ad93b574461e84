"""A gantry crane's log: two planes, three drives and one pendulum."""

import json
import tomllib
from functools import cache

import matplotlib.image
import numpy as np
import pytest

from benchmarks.campaigns.crane_logs import (
    columns_of,
    driven_by_hand,
    flags_of,
    record_moves,
    write_csv,
)
from fslp_rt.config import config_from_dict
from fslp_rt.config.kinds import GANTRY, PLANAR
from fslp_rt.identify.findings import identify, names_of
from fslp_rt.identify.log import Log, LogError, Signal
from fslp_rt.identify.recorded import LogBuilder
from tests.identify.support import FLAWS

pytestmark = pytest.mark.long
COLUMNS, FLAGS = columns_of(GANTRY), flags_of(GANTRY)
CRANE = {"kind": "gantry", "gantry_range": [-1, 1], "max_gantry_vel": 0.12, "max_gantry_acc": 1}
CRANE |= {"max_cart_vel": 0.12, "max_cart_acc": 1, "max_angle": 0.12}
BRISK = {"max_cart_vel": 0.3, "max_gantry_vel": 0.3, "max_angle": 0.3}
OWN = {"gantry_gain": 1.04, "gantry_dead_band": 0, "gantry_lag_ms": 130, "gantry_dead_time_ms": 60}
OWN |= {"side_angle_offset": -0.01}


def gantry(brisk=False, **plant):
    move = {"start": [0.0, 0.0, -0.9], "target": [0.5, -0.3, -0.8]}
    crane = CRANE | BRISK if brisk else CRANE
    return config_from_dict({"move": move, "crane": crane, "plant": FLAWS | OWN | plant})


@cache
def _rows(seconds, untouched, plant):
    return np.array(list(driven_by_hand(gantry(**dict(plant)), seconds, untouched)))


def columns(seconds=25, untouched=(), **plant):
    rows = _rows(seconds, untouched, tuple(plant.items()))
    return dict(zip(COLUMNS, rows.T.copy(), strict=True))


def fitted(logged):
    signals = {name: Signal(logged["time"], logged[name]) for name in COLUMNS[1:6]}
    return identify(Log(signals, kind=GANTRY))


def saved(tmp_path, logged):
    return write_csv(tmp_path / "log.csv", zip(*logged.values(), strict=True), GANTRY)


def test_each_angle_and_each_drive_gets_its_own_numbers(fslp_rt, tmp_path):
    logged = columns()
    logged |= {name: 1e3 * logged[name] for name in COLUMNS if "angle" not in name}
    # Two samples later than the other angle, and in degrees that count the other way.
    logged["side_angle"] = -np.degrees(np.pad(logged["side_angle"], (2, 0), "edge")[:-2])
    units = "--time-unit", "ms", "--length-unit", "mm"
    status, output, _ = fslp_rt("identify", saved(tmp_path, logged), *FLAGS, *units, "--json")
    found = json.loads(output)
    assert status == 0 and set(names_of(GANTRY)) <= found.keys()
    assert (found["angle_unit"], found["side_angle_unit"]) == ("radians", "degrees")
    assert not found["notes"]
    truths = {
        "angle_scale": (1.0, 0),
        "side_angle_scale": (-np.radians(1), 1e-9),
        "angle_offset": (0.015, 0.001),
        "side_angle_offset": (-0.01, 0.001),
        "angle_delay": (0.12, 0.005),
        "side_angle_delay": (0.16, 0.005),
        "side_angle_noise": (0.002, 4e-4),
        "gantry_noise": (3e-4, 6e-5),
        "rope_offset": (0.08, 0.005),
        "damping": (0.05, 0.01),
        "cart_gain": (0.93, 0.005),
        "gantry_gain": (1.04, 0.005),
        "rope_gain": (1.05, 0.005),
        "gantry_lag": (0.13, 0.01),
        "gantry_dead_time": (0.06, 0.01),
    }
    for name, (truth, allowed) in truths.items():
        assert found[name] == pytest.approx(truth, abs=allowed), name
    assert found["config"]["estimator"]["angle_delay_ms"] == pytest.approx(140, abs=5)
    assert found["config"]["estimator"]["drive_lag_ms"] == pytest.approx(105, abs=10)


def test_the_output_is_a_gantry_cranes_config_and_the_plot_a_picture(fslp_rt, tmp_path):
    picture = tmp_path / "fit.png"
    status, output, _ = fslp_rt("identify", saved(tmp_path, columns()), *FLAGS, "--plot", picture)
    sections = tomllib.loads(output) | {"crane": CRANE, "move": {"start": [0, 0, -1]}}
    assert status == 0 and "For bridge.angle," in output and "For bridge.side_angle," in output
    assert config_from_dict(sections).plant.gantry_lag_ms == pytest.approx(130, abs=10)
    assert matplotlib.image.imread(picture).std() > 0.05


@pytest.mark.parametrize(("axis", "angle"), [("cart", "angle"), ("gantry", "side_angle")])
def test_an_axis_that_never_moved_leaves_its_plane_open(fslp_rt, tmp_path, axis, angle):
    logged = columns(15, untouched=(axis,))
    if axis == "gantry":  # Under the controller, the idle axis's setpoint answers the noise.
        logged["gantry_setpoint"] += np.random.default_rng(0).normal(0, 1e-4, len(logged["time"]))
    path = saved(tmp_path, logged)
    status, output, _ = fslp_rt("identify", path, *FLAGS, "--json")
    found = json.loads(output)
    assert status == 0 and found["rope_offset"] == pytest.approx(0.08, abs=0.005)
    assert found[f"{angle}_scale"] is None and found[f"{axis}_gain"] is None
    assert f"move the {axis} briskly" in found["undetermined"][f"{angle}_scale"]
    reason = {"cart": "the cart's drive is never asked", "gantry": "the gantry stands"}[axis]
    assert reason in found["undetermined"][f"{axis}_gain"]
    assert found["config"]["estimator"]["angle_delay_ms"] == pytest.approx(120, abs=5)


def test_a_wide_swing_in_one_plane_does_not_bias_the_other():
    logged = columns(brisk=True)
    values = {name: each.value for name, each in fitted(logged).values.items()}
    assert np.abs(logged["side_angle"]).max() > 0.3
    assert values["rope_offset"] == pytest.approx(0.08, abs=0.002)
    assert [values["angle_delay"], values["side_angle_delay"]] == pytest.approx(
        [0.12] * 2, abs=3e-3
    )


def test_angles_that_are_swapped_are_named_and_give_no_unit():
    logged = columns(12)
    found = fitted(logged | {"angle": logged["side_angle"], "side_angle": logged["angle"]})
    assert "the angle answers the gantry" in found.misfits[0]
    assert "the side_angle answers the cart" in found.misfits[1]
    assert not {"angle_scale", "side_angle_scale", "rope_offset"} & found.values.keys()


def test_a_load_that_swings_with_two_lengths_gets_one_between_them_and_a_note():
    along, across = columns(15, ("gantry", "rope")), columns(15, ("cart", "rope"), swing_offset=0)
    found = fitted(along | {name: across[name] for name in ("gantry", "side_angle")})
    assert 0.005 < found.values["rope_offset"].value < 0.075
    assert found.values["rope_offset"].sigma > 0.01
    assert "in the side_angle" in found.log.notes[-1]


def test_half_of_a_gantry_cranes_columns_are_refused(fslp_rt, tmp_path):
    path = saved(tmp_path, columns())
    status, _, errors = fslp_rt("identify", path, *flags_of(PLANAR), "--gantry", "gantry")
    assert status == 2 and "a gantry crane's other columns with --side-angle;" in errors


def test_a_recording_of_two_kinds_of_crane_is_refused():
    builder = LogBuilder()
    builder.take("config", {"config": {"crane": {}, "obstacles": []}})
    with pytest.raises(LogError, match="more than one kind"):
        builder.take("config", {"config": {"crane": CRANE, "obstacles": []}})


def test_a_recording_gives_both_planes_and_the_drives(fslp_rt, tmp_path):
    path = record_moves(tmp_path / "run.mcap", gantry(True, adapter="speed", angle_delay_ms=40), 2)
    found = json.loads(fslp_rt("identify", path, "--json")[1])
    assert found["rope_offset"] == pytest.approx(0.08, abs=0.009)
    times = [found[name] for name in ("angle_delay", "side_angle_delay", "cart_lag", "gantry_lag")]
    assert times == pytest.approx([0.04, 0.04, 0.08, 0.13], abs=0.01)
    assert found["config"]["plant"]["gantry_gain"] == pytest.approx(1.04, abs=0.01)
