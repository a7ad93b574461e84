"""`fslp-rt controller`: the service."""

import argparse
import logging
from functools import partial

from fslp_rt.cli.options import DONE, add_overrides
from fslp_rt.service.signals import Signals

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", metavar="CONFIG", help="a TOML file")
    parser.add_argument(
        "--fresh",
        action="store_true",
        help="discard the state file: forget the scene, the speed override and any trip",
    )
    add_overrides(parser)


def run(arguments: argparse.Namespace) -> int:
    signals = Signals()
    try:
        _serve(arguments, signals)
    except BaseException:
        # Native code that is interrupted reports it as an error of its own.
        if not signals.stopping:
            raise
    return DONE


def _serve(arguments: argparse.Namespace, signals: Signals) -> None:
    """Imports come after the signal handlers, because they take most of a warm start."""
    from fslp_rt.config.loader import load_config, load_with_doubts, warn
    from fslp_rt.logs import service_logging

    read_config = partial(load_config, arguments.config, arguments.overrides)
    config, warnings = load_with_doubts(arguments.config, arguments.overrides)
    with service_logging(config.service):
        log.info("starting with %s", arguments.config)
        warn(warnings)
        try:
            from fslp_rt.service.process import serve
            from fslp_rt.service.restart.state_file import state_path

            path = state_path(config, arguments.config)
            serve(config, read_config, signals, path, arguments.fresh)
        finally:
            if signals.stopping:
                log.info("stopped by a signal")
