"""The time and memory that the report of a long recording takes.

    python -m benchmarks long_report --minutes 60

The recording is not made in real time. It repeats the real messages of one noisy round trip over
the wall, with their times and numbers shifted, so the crane never rests and no plan is small.
"""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from tqdm import trange

from benchmarks.speed.answer_time import ready_controller, shuttle
from benchmarks.speed.observer_cost import recorder
from fslp_rt.cli.options import positive
from fslp_rt.config import load_config
from fslp_rt.observers.recording.format import Fields
from fslp_rt.observers.recording.reader import Recorded, Recording
from fslp_rt.observers.recording.writer import RecordingWriter
from fslp_rt.wire.ports import throwaway_service

SCENE = Path(__file__).parents[2] / "configs" / "noisy.toml"
_SECONDS_RECORDED = 10.0
_MESSAGES_PER_CHUNK = 100  # as the recorder's flushes make them


def record_round_trip(path: Path) -> list[Recorded]:
    """The messages from the controller's start until the third move is ordered."""
    overrides = ["service.log_level=error", *throwaway_service()]
    config = load_config(SCENE, overrides)
    with ready_controller(SCENE, overrides, config), recorder(path, overrides):
        if shuttle(config, _SECONDS_RECORDED).moves < 2:
            raise SystemExit("the crane did not come back in time: is the machine busy?")
    messages = list(Recording(path).messages())
    commands = [index for index, message in enumerate(messages) if message.topic == "command"]
    return messages[: commands[1]]


def repeated(messages: list[Recorded], seconds: float) -> Iterator[Recorded]:
    last = {message.topic: message.fields for message in messages}
    status, entries = last["status"], last["journal"]["seq"] + 1
    span, states = status["t"] + status["period_ms"] / 1e3, status["state_seq"] + 1
    first = next(index for index, message in enumerate(messages) if message.topic == "trajectory")
    entries -= sum(message.topic == "journal" for message in messages[:first])
    steps = {
        "state": {"t": span, "seq": states},
        "trajectory": {"seq": status["seq"], "state_seq": states},
        "status": {"t": span, "end_t": span, "seq": status["seq"], "state_seq": states},
        "command": {"t": span},
        "journal": {"seq": entries},
        "config": {},
    }

    def shifted(fields: Fields, by: Fields, laps: int) -> Fields:
        return fields | {key: fields[key] + laps * step for key, step in by.items()}

    yield from messages[:first]
    for lap in trange(int(seconds // span) + 1, unit="lap", disable=None, leave=False):
        for topic, original, time_ns in messages[first:]:
            fields = shifted(original, steps[topic], lap)
            if topic == "trajectory":
                fields["t"] = [t + lap * span for t in original["t"]]
            elif topic == "status":
                fields["counters"] = shifted(original["counters"], status["counters"], lap)
            yield Recorded(topic, fields, time_ns + round(1e9 * lap * span))


def write_long_recording(path: Path, minutes: float) -> Path:
    with tempfile.TemporaryDirectory() as scratch:
        messages = record_round_trip(Path(scratch) / "lap.mcap")
    with closing(RecordingWriter(path)) as writer:
        for count, message in enumerate(repeated(messages, 60 * minutes)):
            writer.add(*message)
            if count % _MESSAGES_PER_CHUNK == 0:
                writer.flush()
    return path


def timed(*arguments: str | Path) -> str:
    """What a command of `fslp-rt` costs."""
    began, command = time.perf_counter(), [sys.executable, "-m", "fslp_rt", *arguments]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{arguments[0]} failed")
    return (
        f"{time.perf_counter() - began:.1f} s ({usage.ru_utime + usage.ru_stime:.1f} s of CPU), "
        f"peak memory {usage.ru_maxrss * (1 if sys.platform == 'darwin' else 1024) / 1e6:.0f} MB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--minutes", type=positive, default=60.0)
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="leave the files there")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        path = write_long_recording(folder / "long.mcap", arguments.minutes)
        page = folder / "long.html"
        cost = timed("report", path, "--output", page, "--csv", folder / "long.csv")
        print(f"{platform.machine()}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}")
        print(f"recording     {arguments.minutes:g} min, {path.stat().st_size / 1e6:.0f} MB")
        print(f"page and CSV  {cost}; the page has {page.stat().st_size / 1e6:.1f} MB")
