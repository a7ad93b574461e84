"""The boom crane as its user has it: an installed wheel, and two files in another folder."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.kinematics.support import boom_in
from tests.processes import ask_view, wait_for

ROOT = Path(__file__).parents[2]


@pytest.mark.long
def test_the_demo_shows_it_and_a_frozen_luffing_encoder_trips_it(site, tmp_path):
    source, packages = tmp_path / "source", tmp_path / "packages"
    for name in ("fslp_rt", "plant_sim"):
        shutil.copytree(ROOT / name, source / name)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    # pip builds a wheel of the source, and installs that.
    install = ["install", "--quiet", "--no-deps", "--target", packages, source]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    away = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(packages), "BROWSER": "true"}}
    where = site.start("-c", "import fslp_rt; print(fslp_rt.__file__)", **away)
    assert where.finish() == 0 and where.output.startswith(str(packages))

    path = boom_in(tmp_path).name
    subprocess.run([sys.executable, "-m", "fslp_rt", "plan", path], check=True, **away)
    failure = 'plant.failures=[{kind="frozen", part="luff", time=4}]'
    demo = site.start("-m", "fslp_rt", "demo", path, "--view", "--set", failure, **away)
    url = wait_for(lambda: re.search(r"http://\S+", demo.output), "the view")[0]

    def at_rest_after_a_trip():
        news = ask_view(url, "/news")[1]
        return news["status"] and news["status"]["trip"] and news["status"]["at_rest"] and news

    wait_for(lambda: ask_view(url, "/news")[1]["samples"], "the plant")
    news = wait_for(at_rest_after_a_trip, "the trip")
    assert news["status"]["trip_part"] == "luff" and news["scene"]["axes"] == [
        "luff",
        "slew",
        "rope",
    ]
