"""What the subcommands share."""

import argparse
import json

from fslp_rt.config import Config, load_config
from fslp_rt.crane.scene import check_move
from plant_sim import summary
from plant_sim.judge import Verdict


def load(arguments: argparse.Namespace) -> Config:
    config = load_config(arguments.config, arguments.set)
    check_move(config)
    return config


def report(verdict: Verdict, arguments: argparse.Namespace) -> int:
    """Print the summary, and return the exit status that judges the move."""
    fields = summary.plain(verdict)
    print(json.dumps(fields) if arguments.json else summary.text(fields))
    return 0 if verdict.arrived and not (verdict.collided or verdict.trip) else 1
