"""Finds the command, loads only that one, and turns its errors into exit statuses."""

import argparse
import importlib
import os
import signal
import sys
from collections.abc import Sequence

from fslp_rt.cli.options import BAD_INPUT, FAILED
from fslp_rt.waiting import log_to_terminal

COMMANDS = {
    "demo": "run the controller and the simulated crane, and show the move",
    "init": "write a commented config for a crane of your size",
    "check": "test a machine's kinematics and a few moves, before it is trusted",
    "controller": "run the controller service",
    "bridge": "join a crane's PLC to the controller, over Modbus TCP or OPC UA",
    "identify": "fit a crane's sensors, pendulum and drives to a log or a recording",
    "stopwatch": "find the pendulum's length from the time of a few swings",
    "plan": "solve one move to convergence",
    "move": "send the load to a new target",
    "stop": "bring the crane to rest",
    "pause": "bring the crane to rest, and keep the target",
    "resume": "go on after a pause",
    "park": "let the crane stand, whatever the load does",
    "jog": "give the load a velocity for a while",
    "speed": "keep to a share of the speed limits",
    "limits": "show or narrow the ranges and speed limits",
    "scene": "show or replace the obstacles, the load and its rigging",
    "reset": "clear a trip whose cause is gone",
    "status": "ask how the controller is; the exit status serves as a health check",
    "reload": "make the controller read its config again",
    "echo": "print the controller's messages as JSON lines",
    "view": "serve a live picture of the crane, with a target to click and a stop button",
    "record": "write all of the controller's messages to an MCAP file",
    "report": "turn a recording into an HTML page or CSV",
    "replay": "run a recording through the controller again, and compare",
    "keygen": "make a CURVE key",
}
_INTERRUPTED = 128 + signal.SIGINT


def main(argv: Sequence[str] | None = None) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # The matrices are small: BLAS threads would add only jitter. This must precede numpy's import.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    log_to_terminal()
    try:
        return _run(_parse(sys.argv[1:] if argv is None else list(argv)))
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # As in `fslp-rt echo | head`. Python flushes once more at exit, so give it a sink.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def _parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="fslp-rt",
        description="Real-time, time-optimal control of a crane.",
        epilog="Exit status: 0 done, 1 failed, 2 bad input.",
    )
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if words[:1] == [name]:
            module = importlib.import_module(f"fslp_rt.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser.parse_args(words)


class _ShowVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version  # too slow to import for every command

        print(f"fslp-rt {version('fslp-rt')}")
        parser.exit()


def _run(arguments: argparse.Namespace) -> int:
    try:
        status: int = arguments.run(arguments)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        raise
    except (ValueError, OSError) as error:
        # Imported late: numpy must not load before the controller has its signal handlers.
        from fslp_rt.config import ConfigError
        from fslp_rt.values import RefusedError
        from fslp_rt.wire.protocol import ProtocolError

        if not isinstance(error, ConfigError | RefusedError | ProtocolError | OSError):
            raise
        print(f"fslp-rt {arguments.command}: {error}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, ConfigError | RefusedError) else FAILED
