"""What a newcomer meets: `init`, hints, and words while waiting."""

import importlib.util
import logging
import shlex
import sys
import tomllib
from pathlib import Path

import pytest

from fslp_rt import extras, waiting
from fslp_rt.config import load_config
from fslp_rt.config.starter import CRANES
from plant_sim.trial import run_trial
from tests.observers.support import KEPT
from tests.processes import wait_for

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    "crane", [pytest.param(name, marks=[pytest.mark.long] * (name == "hall")) for name in CRANES]
)
def test_36_init_writes_a_commented_crane_that_arrives(fslp_rt, crane, tmp_path, caplog):
    path = tmp_path / "my crane's.toml"
    status, output, _ = fslp_rt("init", path, "--crane", crane)
    hints = [shlex.split(line) for line in output.splitlines() if line.startswith("  ")]
    assert status == 0 and hints and all(str(path) in hint for hint in hints)
    assert all(
        "#" in line
        for line in path.read_text().splitlines()
        if line[:8] != "vertices" and "=" in line
    )
    ticks = iter(range(2**62))
    result = run_trial(load_config(path), clock=lambda: next(ticks) * 2e-4)
    assert result.arrived and not (result.collided or result.violations)
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


def test_init_replaces_a_file_only_by_force(fslp_rt, tmp_path):
    (path := tmp_path / "crane.toml").write_text("# mine")
    status, _, errors = fslp_rt("init", path)
    assert (status, path.read_text()) == (2, "# mine") and "--force" in errors
    assert fslp_rt("init", path, "--force")[0] == 0 and "[crane]" in path.read_text()


@pytest.fixture
def without(monkeypatch):
    find = importlib.util.find_spec
    return lambda *names: monkeypatch.setattr(
        importlib.util,
        "find_spec",
        lambda name, *more: None if name in names else find(name, *more),
    )


def test_36_a_hint_installs_just_what_is_missing_into_this_python(fslp_rt, without, tmp_path):
    without("mcap", "matplotlib")
    status, _, errors = fslp_rt("record", tmp_path / "run.mcap")
    assert status == 2
    assert shlex.split(errors.splitlines()[-1]) == [
        sys.executable,
        "-m",
        "pip",
        "install",
        "mcap>=1.6",
    ]


def test_36_only_a_page_needs_matplotlib(fslp_rt, without, tmp_path):
    without("matplotlib")
    assert fslp_rt("report", KEPT, "--csv", tmp_path / "run.csv")[0] == 0
    assert "matplotlib" in fslp_rt("report", KEPT, "--output", tmp_path / "run.html")[2]


def test_the_hints_ask_for_what_the_extras_hold():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    hinted = {"plot": extras.PLOT, "record": extras.RECORD | extras.CHARTS}
    hinted |= {"metrics": extras.METRICS, "dask": extras.DASK}
    for extra, modules in hinted.items():
        assert set(modules.values()) == set(project["optional-dependencies"][extra])


def test_41_the_oldest_highs_allowed_is_one_without_a_banner_and_json_is_alone(site):
    assert '"highspy>=1.16.1"' in (ROOT / "pyproject.toml").read_text()
    plan = site.start("-m", "fslp_rt", "plan", "--json")
    assert plan.finish() == 0 and plan.output.startswith("{") and plan.output.count("\n") == 1


def test_of_nested_slow_steps_the_innermost_speaks(monkeypatch, caplog):
    monkeypatch.setattr(waiting, "_FIRST_WORD", 0.2)
    monkeypatch.setattr(waiting, "_BETWEEN_WORDS", 0.01)
    caplog.set_level(logging.INFO, waiting.log.name)
    with waiting.slow_step("building"):
        with waiting.slow_step("compiling"):
            wait_for(lambda: "compiling" in caplog.messages)
            caplog.clear()
            wait_for(lambda: len(caplog.messages) > 2)
            assert all(line.startswith("compiling (") for line in caplog.messages)
        wait_for(lambda: "building" in caplog.text)


def test_a_slow_compiler_is_announced(site, tmp_path):
    settings = {"FSLP_RT_CACHE": str(tmp_path / "cache"), "CC": "sh -c 'sleep 60'"}
    prefix = ["env", *(f"{name}={value}" for name, value in settings.items())]
    plan = site.start("-m", "fslp_rt", "plan", prefix=prefix).wait_for_log("kB of C")
    assert plan.poll() is None
