"""Parses the command line and runs one subcommand. Imports little, so that signals work at once."""

import argparse
import importlib
import math
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from fslp_rt.cli.options import positive
from fslp_rt.waiting import log_to_terminal
from plant_sim.cli.signals import stop_requests


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 1 the move failed, 2 bad input, 130 interrupted."""
    arguments = build_parser().parse_args(argv)
    # Time the controller as the service runs it. This must precede numpy's import.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    try:
        with stop_requests(interrupt=arguments.command not in ("run", "plc")) as stopped:
            arguments.stopped = stopped
            return _dispatch(arguments)
    except KeyboardInterrupt:
        print("plant-sim: interrupted", file=sys.stderr)
        return 128 + signal.SIGINT
    except BrokenPipeError:
        # Python would report the closed pipe once more when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def _dispatch(arguments: argparse.Namespace) -> int:
    from fslp_rt.config import ConfigError
    from fslp_rt.values import RefusedError

    log_to_terminal()
    try:
        status: int = importlib.import_module(f"plant_sim.cli.{arguments.command}").run(arguments)
    except (ConfigError, RefusedError) as error:
        print(f"plant-sim: {error}", file=sys.stderr)
        return 2
    except ModuleNotFoundError as error:
        if error.name not in ("casadi", "highspy", "tqdm"):
            raise
        print(
            f"plant-sim: {arguments.command} runs the controller, which needs {error.name}",
            file=sys.stderr,
        )
        return 2
    sys.stdout.flush()
    return status


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="plant-sim", description="A simulated overhead crane for the fslp-rt controller."
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(name: str, summary: str, *, config: bool = True) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=summary, description=summary)
        command.add_argument("--json", action="store_true", help="print one JSON object")
        if config:
            command.add_argument("config", type=Path, metavar="CONFIG", help="a TOML file")
            command.add_argument(
                "--set",
                action="append",
                default=[],
                metavar="KEY=VALUE",
                help="override a key, as in plant.seed=3; may be repeated",
            )
        return command

    run = add("run", "be the crane, in real time, for a controller in another process")
    plc = add("plc", "be the crane behind a PLC on loopback, for `fslp-rt bridge`")
    plc.add_argument(
        "--private-key", metavar="FILE", help="for OPC UA: the key of bridge.plc_certificate_file"
    )
    for live in (run, plc):
        live.add_argument(
            "--until-arrived",
            action="store_true",
            help="end once the load rests at the last target; "
            "exit with 1 if it does not, or collides",
        )
        live.add_argument(
            "--timeout",
            type=positive,
            default=math.inf,
            metavar="SECONDS",
            help="end after this long",
        )
        live.add_argument(
            "--status-endpoint",
            metavar="ENDPOINT",
            help="answer `plant-sim status` at ipc://PATH or tcp://127.0.0.1:PORT",
        )

    status = add("status", "ask a running plant how it is; exit with 1 if silent", config=False)
    status.add_argument("endpoint", metavar="ENDPOINT", help="the plant's --status-endpoint")
    status.add_argument(
        "--timeout", type=positive, default=2.0, metavar="SECONDS", help="default: 2"
    )

    trial = add("trial", "run controller and crane in lockstep; solve time counts as delay")
    trial.add_argument(
        "--duration",
        type=positive,
        metavar="SECONDS",
        help="simulate this long; default: until the load has settled",
    )

    tune = add("tune", "run trials at several deadlines, and recommend one")
    tune.add_argument(
        "--deadlines",
        type=_positive_list,
        metavar="MS,MS,...",
        help="default: 5, 10, 25, 50 and 75 %% of the period",
    )
    tune.add_argument(
        "--trials",
        type=_count,
        metavar="N",
        help="seeds at each deadline; default: as many as fit in 45 s, from 1 to 5",
    )
    where = tune.add_mutually_exclusive_group()
    where.add_argument(
        "--workers", type=_count, metavar="N", help="default: one for each physical core"
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask cluster")
    picture = tune.add_mutually_exclusive_group()
    picture.add_argument(
        "--plot",
        type=Path,
        metavar="FILE",
        help="a .png, .svg or .pdf file; default: tuning.png, or none with --json",
    )
    picture.add_argument("--no-plot", action="store_true", help="save no picture")
    return parser


def _positive_list(text: str) -> list[float]:
    return sorted({positive(entry) for entry in text.split(",")})


def _count(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= 10_000):
        raise argparse.ArgumentTypeError(f"must be a whole number from 1 to 10000, not {text!r}")
    return int(text)
