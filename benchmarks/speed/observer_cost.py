"""Whether a recorder and a stalled viewer slow the controller.

    python -m benchmarks observer_cost

Rounds of the same shuttle run with and without observers, in the order ABBA, each on a fresh
controller. The observers are `fslp-rt record`, and a `fslp-rt view` that is frozen with SIGSTOP
once it has subscribed, so that messages pile up for it. Run it on a quiet machine.
"""

import argparse
import json
import os
import platform
import signal
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import numpy as np

from benchmarks.speed.answer_time import ready_controller, shuttle
from fslp_rt.cli.children import child
from fslp_rt.cli.options import count, positive
from fslp_rt.config import load_config
from fslp_rt.config.loader import DEFAULT_SCENE
from fslp_rt.wire.ports import throwaway_service


@contextmanager
def recorder(path: Path, overrides: list[str]) -> Iterator[None]:
    with child("fslp_rt", ["record", path, "--force"], overrides) as process:
        if not process.stdout.readline():
            raise SystemExit("the recorder did not start")
        yield
        process.terminate()
        if "none lost" not in (summary := process.stdout.read()):
            raise SystemExit(f"the recorder did not keep up: {summary}")


@contextmanager
def stalled_viewer(overrides: list[str]) -> Iterator[None]:
    with child("fslp_rt", ["view", "--port", "0"], overrides) as process:
        url, direct = process.stdout.readline().split()[-1], build_opener(ProxyHandler({}))
        while not json.load(direct.open(f"{url}news"))["connected"]:
            time.sleep(0.05)
        process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            process.send_signal(signal.SIGCONT)


def answer_times(observed: bool, seconds: float, folder: Path) -> list[float]:
    overrides = ["service.log_level=error", *throwaway_service()]
    config = load_config(DEFAULT_SCENE, overrides)
    with (
        ready_controller(DEFAULT_SCENE, overrides, config),
        recorder(folder / "run.mcap", overrides) if observed else nullcontext(),
        stalled_viewer(overrides) if observed else nullcontext(),
    ):
        return [status["answer_ms"] for status in shuttle(config, seconds).statuses.values()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--pairs", type=count, default=6, help="rounds of each kind")
    parser.add_argument("--seconds", type=positive, default=4.0, help="the length of a round")
    arguments = parser.parse_args()
    rounds: dict[bool, list[list[float]]] = {False: [], True: []}
    with tempfile.TemporaryDirectory() as folder:
        for pair in range(arguments.pairs):
            for observed in (False, True) if pair % 2 == 0 else (True, False):
                rounds[observed].append(answer_times(observed, arguments.seconds, Path(folder)))

    print(f"{platform.machine()}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}")
    medians = {}
    for observed, name in ((False, "alone"), (True, "observed")):
        times = np.concatenate(rounds[observed])
        medians[observed], slow = np.percentile(times, [50, 99])
        each = " ".join(f"{np.median(one):.2f}" for one in rounds[observed])
        print(
            f"{name:<9} median {medians[observed]:.2f} ms, p99 {slow:.2f} ms, "
            f"{len(times)} answers; medians of the rounds: {each}"
        )
    print(f"the median changes by {100 * (medians[True] / medians[False] - 1):+.1f} %")
