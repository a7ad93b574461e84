"""The time and memory that `fslp-rt identify` takes for an hour's log.

    python -m benchmarks long_identify --minutes 60

The recording is that of long_report.py. The CSV logs repeat two minutes of a laboratory crane that
is driven by hand.
"""

import argparse
import os
import platform
import tempfile
from dataclasses import replace
from pathlib import Path

from benchmarks.campaigns.crane_logs import FLAGS, driven_by_hand, write_csv
from benchmarks.campaigns.identification import flawed_crane
from benchmarks.speed.long_report import timed, write_long_recording
from fslp_rt.cli.options import positive

_LAP, _LAB_CRANE = 120, 8


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--minutes", type=positive, default=60.0)
    parser.add_argument("--rates", type=positive, nargs="*", default=[50, 1000], metavar="HZ")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="leave the files there")
    arguments = parser.parse_args()
    print(f"{platform.machine()}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        _measure(write_long_recording(folder / "long.mcap", arguments.minutes))
        config, _ = flawed_crane(_LAB_CRANE)
        for rate in arguments.rates:
            pace = replace(config.controller, period_ms=1e3 / rate, deadline_ms=500 / rate)
            lap = list(driven_by_hand(replace(config, controller=pace), _LAP))
            starts = range(0, round(60 * arguments.minutes), _LAP)
            rows = ((start + t, *rest) for start in starts for t, *rest in lap)
            _measure(write_csv(folder / f"{rate:g}-hz.csv", rows), *FLAGS)


def _measure(path: Path, *flags: str) -> None:
    cost = timed("identify", path, *flags, "--plot", path.with_suffix(".png"))
    print(f"{path.name}, {path.stat().st_size / 1e6:.0f} MB: {cost}", flush=True)
