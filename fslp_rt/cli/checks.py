"""What a command checks before it starts, so that it fails before the work and not after."""

import os
from collections.abc import Sequence
from pathlib import Path

from fslp_rt.config import ConfigError
from fslp_rt.extras import RECORD, require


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
    require("recording", RECORD)
    check_new_file(path, ".mcap", overwrite)


def check_new_file(path: Path, suffix: str, overwrite: bool) -> None:
    check_destination(path, [suffix])
    if os.path.lexists(path) and not overwrite:
        raise ConfigError(f"{path} exists: choose another name, or pass --force to replace it")
