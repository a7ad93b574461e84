"""`fslp-rt demo`: the controller and the simulated plant as two processes, on free ports."""

import argparse
import json
import subprocess
import sys
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np
import zmq

from fslp_rt import protocol
from fslp_rt.cli.children import child
from fslp_rt.cli.options import BAD_INPUT, DONE, FAILED, add_scene, positive
from fslp_rt.cli.progress import Progress
from fslp_rt.config import Config, ConfigError, load_config
from fslp_rt.config.loader import DEFAULT_SCENE
from fslp_rt.crane.scene import check_move
from fslp_rt.service.client import subscribe
from fslp_rt.service.ports import private_network
from fslp_rt.tools import picture

_POLL_MS = 50

Status = dict[str, Any]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scene(parser)
    parser.add_argument(
        "--picture", type=Path, metavar="FILE", help="save a picture of the move (PNG, SVG or PDF)"
    )
    parser.add_argument(
        "--timeout",
        type=positive,
        metavar="SECONDS",
        help="give the move up after this long (default: ample for the scene)",
    )


def run(arguments: argparse.Namespace) -> int:
    path = arguments.config or DEFAULT_SCENE
    overrides = ["service.log_level=warning", *arguments.overrides, *private_network()]
    config = load_config(path, overrides)
    check_move(config)
    if config.move.target is None and not config.plant.targets:
        raise ConfigError("there is no move to show: set move.target")
    if arguments.picture:
        picture.check_destination(arguments.picture)
    timeout = arguments.timeout or _ample_time(config)

    with ExitStack() as stack:
        context = stack.enter_context(zmq.Context())
        feed = stack.enter_context(subscribe(context, config.network, protocol.STATUS))
        print("Starting the controller; a first run compiles its functions.", file=sys.stderr)
        controller = stack.enter_context(child("fslp_rt", ["controller", path], overrides))
        while not feed.poll(_POLL_MS):
            _expect_running(controller)
        words = ["run", path, "--until-arrived", "--timeout", str(timeout), "--json"]
        plant = stack.enter_context(child("plant_sim", words, overrides))
        statuses = _watch(feed, controller, plant)
        report, _ = plant.communicate()
    if not report:
        raise _ended("plant", plant)
    if not statuses:
        raise TimeoutError(f"the controller answered no state within {timeout:g} s")

    outcome = json.loads(report)
    print(_summary(config, outcome, statuses))
    if arguments.picture:
        picture.save_run(arguments.picture, config, statuses)
        print(f"{'picture':<19}{arguments.picture}")
    return DONE if plant.returncode == 0 else FAILED


def _ample_time(config: Config) -> float:
    """Several times what crossing the whole workspace takes, after the last scripted event."""
    crane, plant = config.crane, config.plant
    travel = (crane.cart_range[1] - crane.cart_range[0]) / crane.max_cart_vel
    hoist = (crane.rope_range[1] - crane.rope_range[0]) / crane.max_rope_vel
    script = [target.time for target in plant.targets] + [gust.time for gust in plant.gusts]
    return max(script, default=0.0) + 10.0 + 3 * (travel + hoist)


def _watch(
    feed: zmq.Socket, controller: subprocess.Popen[str], plant: subprocess.Popen[str]
) -> list[Status]:
    """Show progress until the plant exits, and return the status of every answer."""
    statuses: list[Status] = []
    with closing(Progress()) as progress:
        while plant.poll() is None:
            _expect_running(controller)
            if not feed.poll(_POLL_MS):
                continue
            status = protocol.unpack(feed.recv_multipart()[1])
            if status["seq"] != (statuses[-1]["seq"] if statuses else None):
                statuses.append(status)
                progress.show(status)
    return statuses


def _expect_running(controller: subprocess.Popen[str]) -> None:
    if controller.poll() is not None:
        raise _ended("controller", controller)


def _ended(name: str, process: subprocess.Popen[str]) -> Exception:
    if process.returncode == BAD_INPUT:
        return ConfigError(f"the {name} refused the config")
    return ChildProcessError(f"the {name} ended early, with exit status {process.returncode}")


def _summary(config: Config, outcome: dict[str, Any], statuses: list[Status]) -> str:
    counters = statuses[-1]["counters"]
    median, slow = np.percentile([status["answer_ms"] for status in statuses], [50, 99])
    excesses = ", ".join(f"{name} by {by:.3g}" for name, by in outcome["violations"].items())
    rows = {
        "result": f"arrived in {outcome['arrival_time']:.2f} s"
        if outcome["arrived"]
        else f"did not arrive within {outcome['duration']:.1f} s",
        "collision": "yes" if outcome["collided"] else "none",
        "limits exceeded": excesses or "none",
    }
    if outcome["min_clearance"] is not None:
        rows["smallest clearance"] = (
            f"{outcome['min_clearance']:.4f} m (load radius {config.crane.load_radius:g} m)"
        )
    rows["answer time"] = (
        f"median {median:.1f} ms, 99th percentile {slow:.1f} ms "
        f"(deadline {config.controller.deadline_ms:g} ms)"
    )
    rows["trajectories"] = (
        f"{counters['answers']} sent, {counters['answers_cut']} cut short by the deadline, "
        f"{counters['answers_late']} late, {counters['answers_infeasible']} not feasible"
    )
    return "\n".join(f"{name:<19}{value}" for name, value in rows.items())
