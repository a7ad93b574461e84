"""`fslp-rt demo`: the controller and the simulated plant as two processes, on free ports."""

import argparse
import json
import select
import subprocess
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import numpy as np
import zmq

from fslp_rt.cli.checks import check_destination, check_new_recording
from fslp_rt.cli.children import child
from fslp_rt.cli.options import BAD_INPUT, DONE, FAILED, add_scene, port, positive
from fslp_rt.cli.progress import Progress
from fslp_rt.config import Config, ConfigError, doubts
from fslp_rt.config.loader import DEFAULT_SCENE, load_with_doubts, warn
from fslp_rt.extras import PLOT, require
from fslp_rt.geometry.moves import check_move
from fslp_rt.observers import picture
from fslp_rt.observers.view.browser import open_in_browser
from fslp_rt.observers.view.server import open_view
from fslp_rt.values import Trajectory
from fslp_rt.waiting import slow_step
from fslp_rt.wire import protocol
from fslp_rt.wire.client import subscribe
from fslp_rt.wire.ports import throwaway_service

_POLL_MS = 50
_BROWSER_SECONDS = 8.0

Status = dict[str, Any]
Process = subprocess.Popen[str]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scene(parser)
    showing = parser.add_mutually_exclusive_group()
    showing.add_argument(
        "--view", action="store_true", help="open the live view, and keep running until Ctrl-C"
    )
    showing.add_argument(
        "--picture",
        type=Path,
        metavar="FILE",
        help="save a picture of the move (PNG, SVG or PDF), or an animation (GIF)",
    )
    parser.add_argument("--port", type=port, default=0, help="the view's port (default: any)")
    parser.add_argument("--record", type=Path, metavar="FILE", help="record the run as MCAP")
    parser.add_argument("--force", action="store_true", help="let --record replace FILE")
    parser.add_argument(
        "--timeout",
        type=positive,
        metavar="SECONDS",
        help="end after this long (default: ample for the scene; with --view, never)",
    )


def run(arguments: argparse.Namespace) -> int:
    arguments.config = arguments.config or DEFAULT_SCENE
    overrides = ["service.log_level=warning", *arguments.overrides, *throwaway_service()]
    config, _ = load_with_doubts(arguments.config, overrides)  # The controller gives the warnings.
    warn([*doubts.about_start(config), *_idle_options(arguments)])
    _check(arguments, config)
    if not arguments.view:
        return _show_move(arguments, config, overrides)
    with suppress(KeyboardInterrupt):
        _show_view(arguments, config, overrides)
    return DONE


def _idle_options(arguments: argparse.Namespace) -> Iterator[str]:
    if arguments.port and not arguments.view:
        yield "--port has no effect without --view"
    if arguments.force and not arguments.record:
        yield "--force has no effect without --record"
    if any(map(_is_for_network, arguments.overrides)):
        yield "--set network.KEY has no effect: the demo runs on free ports of its own"


def _is_for_network(override: str) -> bool:
    return override.strip().startswith("network")


def _check(arguments: argparse.Namespace, config: Config) -> None:
    check_move(config)
    if config.move.target is None and not config.plant.targets and not arguments.view:
        raise ConfigError("there is no move to show: set move.target, or use --view")
    if arguments.picture:
        require("--picture", PLOT)
        check_destination(arguments.picture, [*picture.FORMATS, ".gif"])
    if arguments.record:
        check_new_recording(arguments.record, arguments.force)


@contextmanager
def _ready_for_plant(
    arguments: argparse.Namespace, config: Config, overrides: list[str]
) -> Iterator[tuple[Process, zmq.Socket]]:
    """Starts the controller and any recorder. Gives the controller, and its statuses."""
    print("Starting the controller.", file=sys.stderr)
    with (
        zmq.Context() as context,
        subscribe(context, config.network, protocol.STATUS) as feed,
        child("fslp_rt", ["controller", arguments.config], overrides) as controller,
    ):
        with slow_step("waiting for the controller to build and compile this scene's functions"):
            while not feed.poll(_POLL_MS):
                _expect_running("controller", controller)
        with _recorder(arguments, overrides) if arguments.record else nullcontext():
            yield controller, feed


@contextmanager
def _recorder(arguments: argparse.Namespace, overrides: list[str]) -> Iterator[None]:
    """Enters once the recorder hears the controller, so that the run can be replayed."""
    options = [f"--config={arguments.config}", *(["--force"] if arguments.force else [])]
    network = list(filter(_is_for_network, overrides))
    with child("fslp_rt", ["record", arguments.record.absolute(), *options], network) as recorder:
        assert recorder.stdout
        if not recorder.stdout.readline():
            raise _ended("recorder", recorder)
        try:
            yield
        finally:
            recorder.terminate()
            print(summary := recorder.stdout.read(), end="", file=sys.stderr)
        if not summary:
            raise _ended("recorder", recorder)


def _plant(
    arguments: argparse.Namespace, overrides: list[str], options: list[str]
) -> AbstractContextManager[Process]:
    # Its warnings would only repeat the controller's.
    quiet = [*overrides, "service.log_level=error"]
    return child("plant_sim", ["run", arguments.config, "--json", *options], quiet)


def _show_view(arguments: argparse.Namespace, config: Config, overrides: list[str]) -> None:
    limit = [f"--timeout={arguments.timeout}"] if arguments.timeout else []
    with (
        open_view(config.network, "127.0.0.1", arguments.port) as view,
        _ready_for_plant(arguments, config, overrides) as (controller, feed),
    ):
        feed.close()
        print(f"the view is at {view.url}\nCtrl-C ends the demo", flush=True)
        if open_in_browser(view.url):
            view.visited.wait(_BROWSER_SECONDS)  # so that the first move is seen
        with _plant(arguments, overrides, limit) as plant:
            assert plant.stdout
            while not select.select([plant.stdout], [], [], _POLL_MS / 1e3)[0]:
                _expect_running("controller", controller)
            if not plant.communicate()[0]:
                raise _ended("plant", plant)


def _show_move(arguments: argparse.Namespace, config: Config, overrides: list[str]) -> int:
    timeout = arguments.timeout or _ample_time(config)
    animated = arguments.picture and arguments.picture.suffix.lower() == ".gif"
    options = ["--until-arrived", "--timeout", str(timeout)]
    with _ready_for_plant(arguments, config, overrides) as (controller, feed):
        if animated:
            feed.subscribe(protocol.TRAJECTORY)
        with _plant(arguments, overrides, options) as plant:
            statuses, plans = _watch(feed, controller, plant, Progress(config.crane.machine))
            report, _ = plant.communicate()
    if not report:
        raise _ended("plant", plant)
    if not statuses:
        raise TimeoutError(f"the controller answered no state within {timeout:g} s")

    print(_summary(config, json.loads(report), statuses))
    if arguments.picture:
        with slow_step(f"drawing {arguments.picture}"):
            if animated:
                from fslp_rt.observers.animation import save_animation

                save_animation(arguments.picture, config, statuses, plans)
            else:
                picture.save_run(arguments.picture, config, statuses)
        print(f"{'picture':<19}{arguments.picture}")
    return DONE if plant.returncode == 0 else FAILED


def _ample_time(config: Config) -> float:
    """Several times what crossing the whole workspace takes, after the last scripted event."""
    machine = config.crane.machine
    crossing = float(
        (np.ptp(machine.spans, axis=1) / [axis.max_vel for axis in machine.axes]).sum()
    )
    return config.plant.last_event + 10.0 + 3 * crossing


def _watch(
    feed: zmq.Socket, controller: Process, plant: Process, progress: Progress
) -> tuple[list[Status], dict[int, Trajectory]]:
    """Show progress until the plant exits. Returns each answer's status, and any trajectories."""
    statuses: list[Status] = []
    plans = {}
    with closing(progress):
        while plant.poll() is None:
            _expect_running("controller", controller)
            if not feed.poll(_POLL_MS):
                continue
            topic, payload = feed.recv_multipart()
            if topic == protocol.TRAJECTORY:
                message = protocol.decode_trajectory(payload)
                plans[message.seq] = message.trajectory
                continue
            status = protocol.unpack(payload)
            if status["seq"] != (statuses[-1]["seq"] if statuses else None):
                statuses.append(status)
                progress.show(status)
    return statuses, plans


def _expect_running(name: str, process: Process) -> None:
    if process.poll() is not None:
        raise _ended(name, process)


def _ended(name: str, process: Process) -> Exception:
    if process.wait() == BAD_INPUT:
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
    if outcome["trip"]:
        rows["tripped"] = outcome["trip"]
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
