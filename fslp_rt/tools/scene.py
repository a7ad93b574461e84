"""The scene of a published config, whichever version of the controller sent it."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from fslp_rt.config import Config, config_from_dict
from fslp_rt.config.control import CraneConfig


def read_scene(published: Mapping[str, Any]) -> Config:
    """A config with only the crane and the obstacles set. Keys unknown here are left out."""
    known = {entry.name for entry in fields(CraneConfig)}
    crane = {name: value for name, value in published["crane"].items() if name in known}
    obstacles = [{"vertices": obstacle["vertices"]} for obstacle in published["obstacles"]]
    return config_from_dict({"crane": crane, "obstacles": obstacles})
