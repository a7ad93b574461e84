"""`plant-sim trial`"""

import argparse

from fslp_rt.config.loader import warn
from fslp_rt.waiting import slow_step
from plant_sim.cli.common import load, report
from plant_sim.trial import run_trial


def run(arguments: argparse.Namespace) -> int:
    config, warnings = load(arguments)
    warn(warnings)
    with slow_step("simulating"):
        result = run_trial(config, duration=arguments.duration)
    return report(result, arguments) or int(bool(result.refusals))
