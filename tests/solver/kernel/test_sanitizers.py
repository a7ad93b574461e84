"""The hand-written C under the address and undefined-behaviour sanitizers."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from fslp_rt.geometry import distance
from fslp_rt.native.compiler import load_library
from fslp_rt.solver.kernel import binding
from tests.control.rig import NOISE, Rig, scene, wall
from tests.solver.kernel.test_condensed import random_programs

FLAGS = "-O1", "-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"
# CasADi loads libraries with a flag that the sanitizer refuses.
PLAIN_DLOPEN = """
#define _GNU_SOURCE
#include <dlfcn.h>
void *dlopen(const char *name, int flags) {
  return ((void *(*)(const char *, int))dlsym(RTLD_NEXT, "dlopen"))(name, flags & ~RTLD_DEEPBIND);
}
"""


def sanitized(source, load, flags=()):
    library = load_library(source, load, (*flags, *FLAGS))
    assert library.__asan_init
    return library


def exercise():
    binding.load_library = distance.load_library = sanitized
    for kernel, *_, rng in random_programs(0):
        kernel.solve_lp()
        kernel.approach(rng.normal(size=kernel.nlp.variable_count))
    walls = [wall(0.1 + k / 300, 0.11 + k / 300, -0.7 - k / 100) for k in range(32)]
    rig = Rig(scene(obstacles=walls, plant=NOISE)).run(0.2, checkpoints=7).run(0.6)
    rig.controller.set_speed(0.1)
    rig.run(0.4).controller.stop()
    assert {answer.source for answer in rig.run(0.4).answers} >= {"optimised"}


@pytest.mark.long
def test_nothing_is_out_of_bounds_or_undefined():
    runtimes = [
        subprocess.check_output(["cc", f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libstdc++.so.6")
    ]
    if not os.path.isabs(runtimes[0]):
        pytest.skip("the compiler has no address sanitizer")
    preloaded = {
        "LD_PRELOAD": " ".join([load_library(PLAIN_DLOPEN, str), *runtimes]),
        "ASAN_OPTIONS": "detect_leaks=0:verify_asan_link_order=0",
    }
    script = f"import os; del os.environ['LD_PRELOAD']; from {__name__} import exercise; exercise()"
    done = subprocess.run(
        [sys.executable, "-c", script],
        env=os.environ | preloaded,
        cwd=Path(__file__).parents[3],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr[-3000:]
