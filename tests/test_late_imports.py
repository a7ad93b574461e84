"""A library that is first loaded by a command would stall a crane that is on its way."""

import subprocess
import sys
from pathlib import Path

import pytest

CONFIGS = Path(__file__).parents[1] / "configs"
PROGRAM = """
import itertools, sys
from fslp_rt.config import load_config
from fslp_rt.config.scene import SceneChange
from {module} import {name} as Process

config = load_config(sys.argv[1], ["obstacles=[]", "move.target=none", "solver.compile=false"])
size, process = config.crane.geometry.dimensions, Process(config)
before = set(sys.modules)
box = [[*spot, -1.5] for spot in itertools.product([0.1, 0.2], repeat=size - 1)]
box.append([0.15] * (size - 1) + [-2.0])
fields = {{"obstacles": [box], "load_size": [0.02] * size}}
process.{method}(SceneChange.read(fields, config.crane.geometry))
print(*sorted(set(sys.modules) - before))
"""
CONTROLLER = {"module": "fslp_rt.control.controller", "name": "Controller", "method": "set_scene"}
PLANT = {"module": "plant_sim.plant", "name": "Plant", "method": "change_scene"}


@pytest.mark.long
@pytest.mark.parametrize("config", ["crane.toml", "inteco.toml"])
@pytest.mark.parametrize("process", [CONTROLLER, PLANT], ids=["controller", "plant"])
def test_the_first_obstacle_and_the_first_box_load_no_library(process, config):
    command = [sys.executable, "-c", PROGRAM.format(**process), CONFIGS / config]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert done.stdout.split() == []
