"""`fslp-rt identify` as a user runs it."""

import json
import tomllib

import matplotlib.image
import numpy as np
import pytest

from benchmarks.campaigns.crane_logs import FLAGS, record_moves, write_csv
from fslp_rt.config import config_from_dict
from fslp_rt.config.kinds import PLANAR
from fslp_rt.identify.findings import names_of
from tests.identify.support import columns, crane
from tests.observers.support import KEPT


def saved(tmp_path, logged):
    return write_csv(tmp_path / "log.csv", zip(*logged.values(), strict=True))


def test_the_output_is_a_config_and_the_plot_a_picture(fslp_rt, tmp_path):
    picture = tmp_path / "fit.png"
    status, output, _ = fslp_rt("identify", saved(tmp_path, columns()), *FLAGS, "--plot", picture)
    config = config_from_dict(tomllib.loads(output))
    assert status == 0 and "cannot determine" in output
    assert config.estimator.angle_delay_ms == pytest.approx(120, abs=5)
    assert config.estimator.rope_offset == config.plant.swing_offset == pytest.approx(0.08, 0.05)
    assert config.plant.hoist_lag_ms == pytest.approx(50, abs=10)
    assert matplotlib.image.imread(picture).std() > 0.05


def test_a_plcs_units_give_the_bridges_scales(fslp_rt, tmp_path):
    logged = columns()
    logged |= {name: 1e3 * logged[name] for name in ("time", "cart", "rope", "rope_setpoint")}
    logged |= {"angle": -100 * np.degrees(logged["angle"])}
    path, units = saved(tmp_path, logged), ("--time-unit", "ms", "--length-unit", "mm")
    found = json.loads(fslp_rt("identify", path, *FLAGS, *units, "--json")[1])
    assert found["angle_unit"] == "hundredths of a degree"
    assert found["angle_scale"] == pytest.approx(-np.radians(0.01))
    assert found["rope_offset"] == pytest.approx(0.08, abs=0.003)
    assert found["rope_gain"] == pytest.approx(1.05, abs=0.01)
    assert found["cart_gain"] == pytest.approx(930, abs=10)
    assert "drive_gain" not in found["config"]["plant"]


@pytest.mark.parametrize("adapter", ["speed", "acceleration"])
def test_a_recording_gives_the_drives_too(fslp_rt, tmp_path, adapter):
    path = record_moves(tmp_path / "run.mcap", crane(adapter=adapter, angle_delay_ms=40), 2)
    found = json.loads(fslp_rt("identify", path, "--json")[1])
    assert found["rope_offset"] == pytest.approx(0.08, abs=0.009)
    times = [found[name] for name in ("angle_delay", "cart_lag", "cart_dead_time")]
    assert times == pytest.approx([0.04, 0.08, 0.04], abs=0.01)
    assert found["config"]["plant"]["drive_gain"] == pytest.approx(0.93, abs=0.01)


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.long
def test_frequent_gusts_under_feedback_do_not_bias_the_fit(fslp_rt, tmp_path, seed):
    gusts = [{"time": t, "angle_vel": push} for t, push in ((1.2, 0.3), (5, -0.3), (9, 0.2))]
    path = record_moves(tmp_path / "run.mcap", crane(gusts=gusts, seed=seed), 3)
    found = json.loads(fslp_rt("identify", path, "--json")[1])
    assert found["rope_offset"] == pytest.approx(0.08, abs=0.009)
    assert found["angle_delay"] == pytest.approx(0.12, abs=0.01)


def test_a_recording_of_format_1_is_understood(fslp_rt):
    status, output, _ = fslp_rt("identify", KEPT, "--json")
    found = json.loads(output)
    assert status == 0 and found["angle_scale"] == 1
    assert found["rope_offset"] == pytest.approx(0, abs=0.009)
    assert all(
        (found[name] is None) == (name in found["undetermined"]) for name in names_of(PLANAR)
    )


def test_a_misfit_fails_with_its_cause(fslp_rt, tmp_path):
    logged = columns(8)
    path = saved(tmp_path, logged | {"angle": logged["rope_setpoint"]})
    status, output, errors = fslp_rt("identify", path, *FLAGS[:8])
    assert status == 1 and "not move like a pendulum" in errors
    assert "rope_offset" not in tomllib.loads(output)["estimator"]


def test_an_unusual_unit_is_doubtful_until_it_is_stated(fslp_rt, tmp_path):
    logged, count = columns(), 2 * np.pi / 8192
    path = saved(tmp_path, logged | {"angle": -logged["angle"] / count})
    for flags in ([], ["--angle-unit", 2 * count]):
        status, output, errors = fslp_rt("identify", path, *FLAGS[:8], *flags, "--json")
        found = json.loads(output)
        assert status == 1 and "--angle-unit" in errors
        assert found["doubtful"] and found["angle_scale"] is None
    status, output, _ = fslp_rt("identify", path, *FLAGS[:8], "--angle-unit", count, "--json")
    assert status == 0 and json.loads(output)["angle_scale"] == pytest.approx(-count)


@pytest.mark.parametrize("axes", [["cart"], ["cart", "rope"]])
def test_without_an_angle_the_drives_are_still_fitted(fslp_rt, tmp_path, axes):
    path, picture = saved(tmp_path, columns()), tmp_path / "fit.png"
    flags = [
        f"--{axis}{part}={axis}{part.replace('-', '_')}"
        for axis in axes
        for part in ("", "-setpoint")
    ]
    status, output, _ = fslp_rt(
        "identify", path, "--time=time", *flags, "--json", "--plot", picture
    )
    found = json.loads(output)
    assert status == 0 and "stopwatch" in found["undetermined"]["rope_offset"]
    assert [found[f"{axis}_gain"] for axis in axes] == pytest.approx(
        [0.93, 1.05][: len(axes)], 0.01
    )
    assert found["config"]["estimator"]["drive_lag_ms"] == pytest.approx(80, abs=10)
    assert matplotlib.image.imread(picture).std() > 0.05


def test_a_cells_text_stays_in_a_comment(fslp_rt, tmp_path):
    path = saved(tmp_path, columns(8))
    path.write_text(path.read_text() + '21,"\n[crane]\nmax_angle = 1",1,0,0,0\n')
    status, output, _ = fslp_rt("identify", path, *FLAGS[:8])
    assert status == 0 and "[crane]" in output and "crane" not in tomllib.loads(output)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["missing.csv"], "cannot read missing.csv"),
        ([KEPT.parent], "not a regular file"),
        ([KEPT, "--angle", "phi"], "takes no flags"),
        ([KEPT, "--plot", "fit.doc"], ".png"),
    ],
)
def test_bad_input_is_named(fslp_rt, words, cause):
    status, _, errors = fslp_rt("identify", *words)
    assert status == 2 and cause in errors
