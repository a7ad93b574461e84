"""Feeds seeded bad input to a parser, and lists each kind of exception that it should not raise."""

import argparse
import itertools
import logging
import tempfile
import time
import traceback
from pathlib import Path
from random import Random

from benchmarks.campaigns.fuzzing.targets import TARGETS


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("--seconds", type=float, default=180.0)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    logging.disable()
    end, found = time.monotonic() + arguments.seconds, set()
    with (
        tempfile.TemporaryDirectory() as folder,
        TARGETS[arguments.target](Path(folder)) as attempt,
    ):
        for seed in itertools.count(arguments.first_seed):
            if time.monotonic() > end:
                break
            try:
                attempt(Random(seed))
            except Exception as error:
                frames = traceback.extract_tb(error.__traceback__)
                ours = [frame for frame in frames if "fslp_rt" in Path(frame.filename).parts]
                frame = (ours or frames)[-1]
                kind = f"{Path(frame.filename).name}:{frame.lineno}", repr(error)[:24]
                if kind not in found:
                    print(f"seed {seed}: {kind[0]}: {error!r:.200}", flush=True)
                found.add(kind)
    print(f"{seed - arguments.first_seed:,} inputs, {len(found)} kinds of failure")
    return int(bool(found))
