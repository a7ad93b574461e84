"""`plant-sim plc`"""

import argparse

from fslp_rt.config.loader import warn
from fslp_rt.logs import service_logging
from plant_sim.cli.common import load, report
from plant_sim.plc.loop import run_plc


def run(arguments: argparse.Namespace) -> int:
    config, warnings = load(arguments)
    if config.plant.targets or config.plant.scenes:
        warnings.append("a PLC sends no commands, so plant.targets and plant.scenes have no effect")
    if config.plant.message_loss or config.plant.delay_ms or config.plant.jitter_ms:
        warnings.append("the PLC's link is real, so the keys for a bad link have no effect")
    with service_logging(config.service):
        warn(warnings)
        verdict = run_plc(
            config,
            arguments.stopped,
            until_arrived=arguments.until_arrived,
            timeout=arguments.timeout,
            status_endpoint=arguments.status_endpoint,
            private_key=arguments.private_key,
        )
    status = report(verdict, arguments)
    return status if arguments.until_arrived else 0
