"""`fslp-rt scene`: shows the obstacles, the load and its rigging, or replaces them."""

import argparse
import json
from pathlib import Path
from typing import Any

from fslp_rt.cli.options import DONE, add_connection, allow_negative_numbers, finite
from fslp_rt.cli.remote import Remote
from fslp_rt.config import ConfigError, config_from_dict
from fslp_rt.config.kinds import GANTRY, kind_of_point
from fslp_rt.config.loader import folder_of
from fslp_rt.config.scene import SceneChange
from fslp_rt.config.text import read_toml

_ANY_GANTRY = {"kind": "gantry", "gantry_range": [0, 1], "max_gantry_vel": 1, "max_gantry_acc": 1}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    allow_negative_numbers(parser)
    parser.add_argument(
        "file",
        nargs="?",
        type=Path,
        metavar="FILE",
        help="a TOML file with any of [[obstacles]], crane.load_* and estimator.rope_offset",
    )
    parser.add_argument(
        "--obstacles",
        type=_json,
        metavar="LIST",
        help="all obstacles, as in '[[[0,-2],[1,-2],[1,-1]]]'; '[]' for none",
    )
    parser.add_argument("--load-radius", type=finite, metavar="METRES")
    parser.add_argument(
        "--load-size",
        type=finite,
        nargs="+",
        metavar="SIDE",
        help="a box's sides; zeros for no box",
    )
    parser.add_argument("--load-drop", type=finite, metavar="METRES")
    parser.add_argument("--rope-offset", type=finite, metavar="METRES")
    add_connection(parser)


def run(arguments: argparse.Namespace) -> int:
    fields = _read(arguments.file) if arguments.file else {}
    fields |= SceneChange.read(vars(arguments)).fields()
    remote = Remote(arguments)
    if fields:
        print(f"scene {remote.scene(**fields)['scene_seq']} is in force")
    else:
        print(_as_toml(remote.config()))
    return DONE


def _read(path: Path) -> dict[str, Any]:
    table = read_toml(path)
    crane = table.get("crane", {})
    is_bare = _is_in_space(table) and isinstance(crane, dict) and "kind" not in crane
    config = config_from_dict(
        table | {"crane": _ANY_GANTRY | crane} if is_bare else table, folder_of(path)
    )
    given = {*table, *crane, *table.get("estimator", {})}
    fields = {name: each for name, each in SceneChange.of(config).fields().items() if name in given}
    if not fields:
        raise ConfigError(
            f"{path} has neither [[obstacles]] nor a key of the load, such as crane.load_radius"
        )
    return fields


def _is_in_space(table: dict[str, Any]) -> bool:
    """A scene need not describe its crane, whose kind then shows in the first point."""
    match table:
        case {"obstacles": [{"box": [point, *_]} | {"vertices": [point, *_]}, *_]}:
            return kind_of_point(point) is GANTRY
        case {"crane": {"load_size": size}}:
            return kind_of_point(size) is GANTRY
    return False


def _as_toml(config: dict[str, Any]) -> str:
    load = SceneChange.published(config)
    tables = [
        f"[crane]\nload_radius = {load.load_radius!r}\nload_size = {list(load.load_size or ())}\n"
        f"load_drop = {load.load_drop or 0.0!r}",
        f"[estimator]\nrope_offset = {load.rope_offset or 0.0!r}",
    ]
    tables += [f"[[obstacles]]\nvertices = {each['vertices']}" for each in config["obstacles"]]
    return "\n\n".join(tables if config["obstacles"] else ["obstacles = []", *tables])


def _json(text: str) -> object:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise argparse.ArgumentTypeError(f"not a list of lists of points: {error}") from None
