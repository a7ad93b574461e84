"""`fslp-rt scene`: shows the obstacles and the load's radius, or replaces them."""

import argparse
import json
from pathlib import Path
from typing import Any

from fslp_rt.cli.options import DONE, add_connection, finite
from fslp_rt.cli.remote import Remote
from fslp_rt.config import ConfigError, config_from_dict
from fslp_rt.config.scene import SceneChange
from fslp_rt.config.text import read_toml


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        type=Path,
        metavar="FILE",
        help="a TOML file with [[obstacles]], crane.load_radius or both",
    )
    parser.add_argument(
        "--obstacles",
        type=_json,
        metavar="LIST",
        help="all obstacles, as in '[[[0,-2],[1,-2],[1,-1]]]'; '[]' for none",
    )
    parser.add_argument("--load-radius", type=finite, metavar="METRES")
    add_connection(parser)


def run(arguments: argparse.Namespace) -> int:
    given = {"obstacles": arguments.obstacles, "load_radius": arguments.load_radius}
    fields = _read(arguments.file) if arguments.file else {}
    fields |= SceneChange.read(given).fields()
    remote = Remote(arguments)
    if fields:
        print(f"scene {remote.scene(**fields)['scene_seq']} is in force")
    else:
        print(_as_toml(remote.config()))
    return DONE


def _read(path: Path) -> dict[str, Any]:
    table = read_toml(path)
    config = config_from_dict(table)  # which names a misspelt key
    radius = config.crane.load_radius if "load_radius" in table.get("crane", {}) else None
    fields = SceneChange(config.obstacles if "obstacles" in table else None, radius).fields()
    if not fields:
        raise ConfigError(f"{path} has neither [[obstacles]] nor crane.load_radius")
    return fields


def _as_toml(config: dict[str, Any]) -> str:
    tables = [f"[crane]\nload_radius = {config['crane']['load_radius']!r}"]
    tables += [f"[[obstacles]]\nvertices = {each['vertices']}" for each in config["obstacles"]]
    return "\n\n".join(tables if config["obstacles"] else ["obstacles = []", *tables])


def _json(text: str) -> object:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise argparse.ArgumentTypeError(f"not a list of lists of [x, y]: {error}") from None
