"""What the subcommands share."""

import argparse
import json

from fslp_rt.config import Config, doubts
from fslp_rt.config.loader import load_with_doubts
from fslp_rt.config.plant import PLC_FAILURES
from fslp_rt.geometry.moves import check_move
from plant_sim import summary
from plant_sim.judge import Verdict


def load(arguments: argparse.Namespace) -> tuple[Config, list[str]]:
    """The config, and the warnings about it."""
    config, warnings = load_with_doubts(arguments.config, arguments.set)
    check_move(config)
    kinds = sorted({failure.kind for failure in config.plant.failures} & set(PLC_FAILURES))
    if kinds and arguments.command != "plc":
        warnings.append(f"a failure of the kind {kinds[0]} has an effect only in `plant-sim plc`")
    return config, [*warnings, *doubts.about_start(config)]


def report(verdict: Verdict, arguments: argparse.Namespace) -> int:
    """Print the summary, and return the exit status that judges the move."""
    fields = summary.plain(verdict)
    print(json.dumps(fields) if arguments.json else summary.text(fields))
    return 0 if verdict.arrived and not (verdict.collided or verdict.trip) else 1
