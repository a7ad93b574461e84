"""`plant-sim run`"""

import argparse

from fslp_rt.config.loader import warn
from fslp_rt.logs import service_logging
from plant_sim.cli.common import load, report
from plant_sim.live.loop import run_live


def run(arguments: argparse.Namespace) -> int:
    config, warnings = load(arguments)
    with service_logging(config.service):
        warn(warnings)
        verdict = run_live(
            config,
            arguments.stopped,
            until_arrived=arguments.until_arrived,
            timeout=arguments.timeout,
            status_endpoint=arguments.status_endpoint,
        )
    status = report(verdict, arguments)
    return status if arguments.until_arrived else 0
