"""`plant-sim trial`"""

import argparse

from plant_sim.cli.common import load, report
from plant_sim.trial import run_trial


def run(arguments: argparse.Namespace) -> int:
    result = run_trial(load(arguments), duration=arguments.duration)
    return report(result, arguments) or int(bool(result.refusals))
