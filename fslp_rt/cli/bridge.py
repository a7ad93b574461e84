"""`fslp-rt bridge`: joins a PLC to the controller."""

import argparse
import gc
import math
import time
from contextlib import closing, suppress

from fslp_rt.bridge.adapter import Adapter
from fslp_rt.bridge.dry_run import look
from fslp_rt.bridge.plc import Plc
from fslp_rt.cli.options import DONE, FAILED, add_overrides, positive
from fslp_rt.config import Config, signal_map
from fslp_rt.config.loader import load_with_doubts, warn
from fslp_rt.logs import service_logging

_BETWEEN_LOOKS = 0.5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", metavar="CONFIG", help="a TOML file with a [bridge] section")
    parser.add_argument(
        "--dry-run",
        action="store_true",
        help="show the converted values twice a second; write nothing, to PLC or controller",
    )
    parser.add_argument(
        "--seconds",
        type=positive,
        default=math.inf,
        help="brake and end after this long (default: at Ctrl-C or SIGTERM)",
    )
    add_overrides(parser)


def run(arguments: argparse.Namespace) -> int:
    config, warnings = load_with_doubts(arguments.config, arguments.overrides)
    address = signal_map.checked_address(config, writing=not arguments.dry_run)
    with service_logging(config.service), closing(Plc(config.bridge, address)) as plc:
        warn([*warnings, *signal_map.doubts(config)])
        plc.wait_for_first_try()
        if arguments.dry_run:
            return _watch(plc, config, arguments.seconds)
        adapter = Adapter(plc.read, plc.write, config)
        # Collecting among the libraries' many objects would hold the loop up for several periods.
        gc.freeze()
        with suppress(KeyboardInterrupt):
            adapter.run(arguments.seconds)
    return DONE


def _watch(plc: Plc, config: Config, seconds: float) -> int:
    end, usable = time.monotonic() + seconds, False
    with suppress(KeyboardInterrupt):
        while True:
            table, usable = look(plc, config)
            print(f"{table}\n", flush=True)
            if time.monotonic() + _BETWEEN_LOOKS > end:
                break
            time.sleep(_BETWEEN_LOOKS)
    return DONE if usable else FAILED
