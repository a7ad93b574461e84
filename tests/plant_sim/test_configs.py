"""Every shipped scene loads, and the controller gets through it."""

import pytest

from fslp_rt.config import load_config
from fslp_rt.geometry.moves import check_move
from plant_sim.trial import run_trial
from tests.plant_sim.support import CONFIGS, ticking_clock

# A gantry crane has a compile of its own.
SCENES = [
    pytest.param(path.name, marks=[pytest.mark.long] * (load_config(path).crane.kind == "gantry"))
    for path in sorted(CONFIGS.glob("*.toml"))
]


@pytest.mark.parametrize("name", SCENES)
def test_the_load_arrives_clear_and_within_limits(name):
    """container-crane.toml is field case 18."""
    config = load_config(CONFIGS / name)
    check_move(config)
    result = run_trial(config, clock=ticking_clock(config.controller.period_ms / 1e3 / 40))
    assert result.arrived, result
    assert not result.collided, result
    assert (result.violations, result.refusals) == ({}, ())


def test_a_ticking_clock_makes_a_noisy_trial_repeatable():
    def trial(seed):
        config = load_config(CONFIGS / "noisy.toml", [f"plant.seed={seed}"])
        return run_trial(config, clock=ticking_clock(5e-4), duration=0.6)

    assert trial(1) == trial(1) != trial(2)
