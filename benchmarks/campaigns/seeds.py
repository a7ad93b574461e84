"""The options by which every campaign takes its range of seeds."""

import argparse


def add_seed_options(parser: argparse.ArgumentParser, count_option: str, count: int) -> None:
    parser.add_argument(count_option, dest="count", type=int, default=count, metavar="N")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int, help="processes (default: one for each core)")


def seeds_of(arguments: argparse.Namespace) -> range:
    return range(arguments.first_seed, arguments.first_seed + arguments.count)
