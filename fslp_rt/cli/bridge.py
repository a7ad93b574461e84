"""`fslp-rt bridge`: joins a PLC to the controller."""

import argparse
import gc
import math
import time
from contextlib import ExitStack, closing, suppress
from dataclasses import replace

from fslp_rt.bridge.adapter import Adapter
from fslp_rt.bridge.dry_run import DryRun
from fslp_rt.bridge.panel_link import PanelLink
from fslp_rt.bridge.plc import Plc
from fslp_rt.cli.options import DONE, FAILED, add_overrides, positive
from fslp_rt.config import Config, signal_map
from fslp_rt.config.bridge import LAMPS, PANEL, Address
from fslp_rt.config.loader import load_with_doubts, warn
from fslp_rt.logs import service_logging

_BETWEEN_LOOKS = 0.5
# A dry run waits this long for a reply, so that it can say how slow a slow PLC is.
_PATIENCE_MS = 3000.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", metavar="CONFIG", help="a TOML file with a [bridge] section")
    parser.add_argument(
        "--dry-run",
        action="store_true",
        help="test the map, and show its values; write nothing, to PLC or controller",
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
    with service_logging(config.service), ExitStack() as stack:
        warn([*warnings, *signal_map.doubts(config)])
        if arguments.dry_run:
            return _watch(config, address, arguments.seconds)
        has_panel = config.bridge.signals((*PANEL, *LAMPS))
        panel = stack.enter_context(closing(PanelLink(config))) if has_panel else None
        plc = stack.enter_context(closing(Plc(config.bridge, address, panel=panel)))
        plc.wait_for_first_try()
        adapter = Adapter(plc.read, plc.write, config)
        # Collecting among the libraries' many objects would hold the loop up for several periods.
        gc.freeze()
        with suppress(KeyboardInterrupt):
            adapter.run(arguments.seconds)
    return DONE


def _watch(config: Config, address: Address, seconds: float) -> int:
    patient = replace(config.bridge, timeout_ms=max(config.bridge.timeout_ms, _PATIENCE_MS))
    passes, pause = False, config.controller.period_ms / 4e3
    with closing(Plc(patient, address)) as plc, suppress(KeyboardInterrupt):
        plc.wait_for_first_try()
        test, end = DryRun(plc, config, time.monotonic), time.monotonic() + seconds
        while True:
            look_at = time.monotonic() + _BETWEEN_LOOKS
            while (began := time.monotonic()) < look_at:
                test.read()
                time.sleep(max(began + pause - time.monotonic(), 0.0))
            text, passes = test.report()
            print(f"{text}\n", flush=True)
            if time.monotonic() >= end:
                break
    return DONE if passes else FAILED
