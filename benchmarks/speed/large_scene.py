"""What a scene of 32 obstacles of 32 corners costs a real controller process, against one wall.

Each starts with an empty cache. The crane then shuttles while the scene is sent ten times a second,
with every obstacle a little moved.
"""

import argparse
import itertools
import math
import os
import tempfile
import time
from pathlib import Path

import psutil

import fslp_rt
from benchmarks.common import print_table
from tests.processes import Site

WALL = [[(0.1, -2.0), (0.2, -2.0), (0.2, -0.7), (0.1, -0.7)]]
_RING = [(math.cos(k * math.tau / 32), math.sin(k * math.tau / 32)) for k in range(32)]
RINGS = [
    [(0.15 + n / 200 + 0.05 * x, -0.75 - n / 30 + 0.05 * y) for x, y in _RING] for n in range(32)
]


def measure(obstacles: list, seconds: float) -> list:
    with tempfile.TemporaryDirectory() as folder, Site(Path(folder)) as site:
        tables = (f"[[obstacles]]\nvertices = {[list(at) for at in each]}" for each in obstacles)
        site.path.write_text("\n".join(['[plant]\nadapter = "speed"', *tables]))
        began = time.perf_counter()
        controller = site.controller(
            env=os.environ | {"FSLP_RT_CACHE": f"{folder}/cache", "XDG_STATE_HOME": folder}
        ).ready()
        first_start = time.perf_counter() - began
        site.plant()
        crane, targets = fslp_rt.Client(overrides=site.overrides), itertools.cycle([0.55, -0.05])
        next(status for status in crane.statuses() if status["link"] == "live")
        before, began, replies = crane.status()["counters"], time.perf_counter(), []
        for count in range(round(10 * seconds)):
            time.sleep(max(began + count / 10 - time.perf_counter(), 0))
            if count % 35 == 0:
                crane.move(next(targets), -0.9)
            lift = 0.002 * math.sin(count)
            moved, sent = (
                [[(x, y + lift) for x, y in each] for each in obstacles],
                time.perf_counter(),
            )
            crane.scene(moved)
            replies.append(1e3 * (time.perf_counter() - sent))
        after = crane.status()["counters"]
        counts = [
            after[name] - before[name] for name in ("answers", "states_superseded", "answers_late")
        ]
        memory = psutil.Process(controller.pid).memory_info().rss / 1e6
    return [len(obstacles), first_start, memory, sorted(replies)[len(replies) // 2], *counts]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20.0)
    seconds = parser.parse_args().seconds
    header = ["obstacles", "first start, s", "memory, MB", "scene's round trip, ms", "answers"]
    print_table(
        [*header, "periods missed", "late"], (measure(each, seconds) for each in (WALL, RINGS))
    )
