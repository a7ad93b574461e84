"""What a command checks before it starts, so that it fails before the work and not after."""

import importlib.util
import os
from collections.abc import Sequence
from pathlib import Path

from fslp_rt.config import ConfigError

_EXTRAS = {"plot": ("matplotlib", "PIL"), "record": ("matplotlib", "mcap", "orjson")}


def require_extra(extra: str) -> None:
    for module in _EXTRAS[extra]:
        if importlib.util.find_spec(module) is None:
            raise ConfigError(f"{module} is missing; it comes with: pip install '.[{extra}]'")


def check_destination(path: Path, suffixes: Sequence[str]) -> None:
    """The suffixes also keep a slip of the hand from writing over a file of another kind."""
    if path.suffix.lower() not in suffixes:
        choice = "one of " if len(suffixes) > 1 else ""
        raise ConfigError(f"{path} must end in {choice}{', '.join(suffixes)}")
    if os.path.exists(path):
        writable = os.path.isfile(path) and os.access(path, os.W_OK)
    else:
        writable = os.path.isdir(path.parent) and os.access(path.parent, os.W_OK)
    if not writable:
        raise ConfigError(f"cannot write {path}: it must be a file in a writable folder")


def check_new_recording(path: Path, overwrite: bool) -> None:
    require_extra("record")
    check_destination(path, [".mcap"])
    if os.path.lexists(path) and not overwrite:
        raise ConfigError(f"{path} exists: choose another name, or pass --force to replace it")
