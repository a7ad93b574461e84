"""The manual's commands, taken from its pages and run in an empty folder on private ports."""

import os
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from tests.processes import wait_for

ROOT = Path(__file__).parents[2]
# A first start compiles, and the hall crane's move takes 40 s.
PATIENCE = 300
pytestmark = pytest.mark.long


class Reader:
    """Types a page's commands. The packages that it says to install are here already."""

    def __init__(self, site, page):
        self.site, self.folder = site, site.folder / "empty"
        self.folder.mkdir()
        blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
        lines = [shlex.split(line) for block in blocks for line in block.splitlines()]
        self.left = [words for words in lines if words[0] in ("fslp-rt", "plant-sim", "python")]
        self.settings = dict(override.split("=") for override in site.overrides)

    def start(self, begins, *more):
        program, *words = command = self.left.pop(0)
        assert shlex.join(command).startswith(begins)
        if program == "python":
            shutil.copy(ROOT / "examples" / words[0], self.folder)
        else:
            words.insert(0, Path(sys.executable).with_name(program))
        variables = {
            f"FSLP_RT_{key.replace('.', '__').upper()}": value
            for key, value in self.settings.items()
        }
        return self.site.start(*words, *more, cwd=self.folder, env=os.environ | variables)

    def run(self, begins, *more, status=0):
        process = self.start(begins, *more)
        assert process.wait(PATIENCE) == status, process.output + process.log
        return process.output


def test_the_tutorial(site):
    reader = Reader(site, "tutorial.md")
    reader.run("fslp-rt init")
    reader.run("fslp-rt plan")
    verdict = reader.run("plant-sim trial")
    assert re.search(r"collision +none", verdict) and re.search(r"limits +kept", verdict)
    reader.run("fslp-rt demo")
    assert {path.name for path in reader.folder.glob("*.png")} == {"plan.png", "move.png"}
    reader.start("fslp-rt controller").ready()
    reader.start("plant-sim run")
    wait_for(lambda: site.ask("status")["link"] == "live", "the plant")
    reader.run("fslp-rt move")
    assert "live" in reader.run("fslp-rt status")
    reader.run("fslp-rt stop")
    assert reader.left == []


def test_mujoco_is_carried_over_the_wall_in_lockstep(site):
    reader = Reader(site, "how-to/lockstep.md")
    reader.run("fslp-rt init")
    reader.start("fslp-rt controller").ready()
    ends = [f"--{name}={reader.settings[f'network.{name}']}" for name in ("state", "trajectory")]
    place = re.findall(r"-?\d\.\d+", reader.run("python lockstep.py", *ends))
    assert list(map(float, place)) == pytest.approx([0.5, -0.9], abs=0.005)
    counters = site.ask("status")["counters"]
    assert (counters["answers"], counters["states_lost"], counters["trips"]) == (250, 0, 0)
    assert reader.left == []


def test_two_controllers_are_compared(site):
    reader = Reader(site, "how-to/compare.md")
    reader.run("fslp-rt init")
    output = reader.run("python compare_controllers.py")
    ours, other = map(float, re.findall(r"arrives in ([\d.]+) s; limits passed: none", output))
    assert ours < other
    assert reader.left == []
