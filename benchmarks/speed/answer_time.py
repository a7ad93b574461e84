"""How fast the controller process answers, and what it costs to run.

    python -m benchmarks answer_time --deadline 10 --period 20 --seconds 60

A simulated crane shuttles between the scene's start and target in real time. This process is its
plant, so that it can also time each round trip from outside: from handing a state to ZeroMQ until
the trajectory that answers it is read. Run it on a quiet machine.
"""

import argparse
import json
import os
import platform
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import zmq
from tqdm import tqdm

from fslp_rt.cli.children import child
from fslp_rt.cli.options import add_scene, positive
from fslp_rt.config import Config, ConfigError, load_config
from fslp_rt.config.loader import DEFAULT_SCENE
from fslp_rt.wire import protocol
from fslp_rt.wire.client import request, subscribe
from fslp_rt.wire.ports import throwaway_service
from fslp_rt.wire.sockets import connect
from plant_sim.follower import Schedule
from plant_sim.plant import Plant

PERCENTILES = {"median": 50, "p90": 90, "p99": 99, "p99.9": 99.9, "max": 100}


@dataclass
class Run:
    round_trip_ms: dict[int, float] = field(default_factory=dict)
    statuses: dict[int, dict[str, Any]] = field(default_factory=dict)
    """Both by the `seq` of the state."""
    arrivals: list[float] = field(default_factory=list)
    """On the plant's clock."""

    @property
    def moves(self) -> int:
        return len(self.arrivals)


@contextmanager
def ready_controller(
    path: Path, overrides: list[str], config: Config
) -> Iterator[tuple[subprocess.Popen[str], float]]:
    """The process, and the seconds from starting it to its first reply."""
    started = time.perf_counter()
    with child("fslp_rt", ["controller", path], overrides) as process:
        while True:
            if process.poll() is not None:
                raise SystemExit("the controller did not start")
            try:
                request(config.network, {"op": "status"}, 1.0)
                break
            except TimeoutError:
                continue
        yield process, time.perf_counter() - started


def shuttle(config: Config, seconds: float) -> Run:
    network, period = config.network, config.controller.period_ms / 1e3
    plant, run, sent_at = Plant(config), Run(), {}
    ends = [config.move.target, config.move.start]
    with (
        zmq.Context() as context,
        connect(context, zmq.PUB, network.state, network) as states,
        connect(context, zmq.REQ, network.command, network) as commands,
        subscribe(context, network, protocol.TRAJECTORY, protocol.STATUS) as inbox,
    ):
        inbox.poll(5000)
        start = time.perf_counter()
        for tick in tqdm(range(round(seconds / period)), unit="period", disable=None, leave=False):
            plant.advance(tick * period)
            plant.measure()
            for measurement in plant.states.receive(plant.t):
                payload = protocol.encode_state(measurement)
                sent_at[measurement.seq] = time.perf_counter()
                states.send_multipart([protocol.STATE, payload])

            while (left := start + (tick + 1) * period - time.perf_counter()) > 0:
                # ZeroMQ's poll counts whole milliseconds; the last one is spent spinning.
                if not inbox.poll(int(left * 1e3)):
                    continue
                topic, payload = inbox.recv_multipart()
                now, fields = time.perf_counter(), protocol.unpack(payload)
                seq = fields["state_seq"]
                if topic == protocol.TRAJECTORY:
                    run.round_trip_ms[seq] = 1e3 * (now - sent_at[seq])
                    keys = ("run", "state_seq", "seq", "t", "u")
                    plant.send(Schedule(*(fields[key] for key in keys)), now - start)
                elif seq is not None:
                    run.statuses.setdefault(seq, fields)
                    if fields["arrived"] and tuple(fields["target"]) == ends[run.moves % 2]:
                        run.arrivals.append(fields["t"])
                        commands.send(protocol.pack({"op": "move", "target": ends[run.moves % 2]}))
            if commands.poll(0) and not (reply := protocol.decode_reply(commands.recv()))["ok"]:
                raise SystemExit(f"a move was refused: {reply['error']}")
    return run


def spread(values: list[float]) -> dict[str, float]:
    return {name: float(np.percentile(values, at)) for name, at in PERCENTILES.items()}


def measure(path: Path, overrides: list[str], seconds: float) -> dict[str, Any]:
    config = load_config(path, overrides)
    if config.move.target is None:
        raise ConfigError("the scene needs a move.target")
    with ready_controller(path, overrides, config):
        pass  # fills the cache
    with ready_controller(path, overrides, config) as (controller, start_up):
        process = psutil.Process(controller.pid)
        process.cpu_percent()
        run = shuttle(config, seconds)
        cpu_percent, rss = process.cpu_percent(), process.memory_info().rss
        status = request(config.network, {"op": "status"}, 5.0)
    if not run.statuses:
        raise SystemExit("no state was answered")
    answers = list(run.statuses.values())
    return {
        "machine": f"{platform.machine()}, {os.cpu_count()} cores",
        "python": platform.python_version(),
        "period_ms": config.controller.period_ms,
        "deadline_ms": config.controller.deadline_ms,
        "compiled": status["compiled"],
        "moves": run.moves,
        "first_arrival_s": run.arrivals[0] if run.arrivals else None,
        "late_share": status["counters"]["answers_late"] / status["counters"]["answers"],
        "warm_start_up_s": round(start_up, 2),
        "rss_mb": round(rss / 1e6),
        "cpu_percent": cpu_percent,
        "counters": {name: count for name, count in status["counters"].items() if count},
        "ms": {
            "answer time": spread([answer["answer_ms"] for answer in answers]),
            "round trip": spread(list(run.round_trip_ms.values())),
        },
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    add_scene(parser)
    parser.add_argument("--deadline", type=positive, metavar="MS")
    parser.add_argument("--period", type=positive, metavar="MS")
    parser.add_argument("--seconds", type=positive, default=60.0)
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    timing = {"deadline_ms": arguments.deadline, "period_ms": arguments.period}
    overrides = [
        "service.log_level=warning",
        *(f"controller.{name}={value}" for name, value in timing.items() if value),
        *arguments.overrides,
        *throwaway_service(),
    ]
    try:
        result = measure(arguments.config or DEFAULT_SCENE, overrides, arguments.seconds)
    except ConfigError as error:
        parser.error(str(error))
    if arguments.json:
        print(json.dumps(result))
        return
    times = result.pop("ms")
    for name, value in result.items():
        print(f"{name:<17}{value}")
    print(f"\n{'ms':<12}" + "".join(f"{name:>8}" for name in PERCENTILES))
    for name, row in times.items():
        print(f"{name:<12}" + "".join(f"{value:8.2f}" for value in row.values()))
