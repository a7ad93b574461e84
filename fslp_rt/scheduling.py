"""`fslp_rt.plan`: a move's trajectory and time, in the caller's own process."""

import functools
import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from fslp_rt.config import Config, ConfigError, config_from_dict, load_config
from fslp_rt.config.control import MoveConfig
from fslp_rt.config.convert import convert_key, plain_values
from fslp_rt.config.limits import KEYS, other_keys, read_limits
from fslp_rt.config.machines import is_only_described
from fslp_rt.config.move import as_waypoints, read_options
from fslp_rt.config.scene import SceneChange
from fslp_rt.control.offline import make_planner, plan_afresh
from fslp_rt.values import RefusedError, Trajectory

# A planner takes as long to build as some ten moves take to solve, so it is kept and shared.
_planner_for = functools.lru_cache(maxsize=4)(make_planner)
_in_use = threading.Lock()


def plan(
    config: str | Path | Mapping[str, Any] | None,
    start: Sequence[float],
    target: Sequence[float],
    *,
    lift: float = 0.0,
    land: float = 0.0,
    creep: float | None = None,
    via: Sequence[Mapping[str, Any] | Sequence[float]] = (),
    wait_clear: float = 0.0,
    speed_share: float = 1.0,
    limits: Mapping[str, Any] | None = None,
    obstacles: Sequence[Sequence[Sequence[float]]] | None = None,
    load_radius: float | None = None,
    load_size: Sequence[float] | None = None,
    load_drop: float | None = None,
    rope_offset: float | None = None,
) -> Trajectory:
    """The trajectory from rest at `start` to rest at `target`. Its `duration` is the move's time.

    `config` is a file, the dictionary that `Client.config` returns, or None for the packaged
    scene. The keywords are those of the commands `move`, `speed`, `limits` and `scene`. Nothing
    clears here, so `wait_clear` has no effect.

    Raises `RefusedError` with the name of a bad value, or the reason why there is no such move.
    """
    given = plain_values({name: value for name, value in locals().items() if name != "config"})
    try:
        read = config_from_dict(config) if isinstance(config, Mapping) else load_config(config)
        if is_only_described(kind := read.crane.geometry):
            raise ConfigError(f"only a config file may load the class {kind.name}; pass its path")
        first, last = (
            convert_key(MoveConfig, "start", given[n], n, kind) for n in ("start", "target")
        )
        options = read_options(given | {"via": as_waypoints(given["via"])}, kind)
        creep = options.creep or read.move.creep
        move = MoveConfig(
            first, last, creep=creep, lift=options.lift, land=options.land, via=options.via
        )
        share = given["speed_share"]
        if type(share) not in (int, float) or not 0 < share <= 1:
            raise ConfigError(f"speed_share must be above 0 and at most 1, not {share!r}")
        if unknown := set(names := given["limits"] or ()) - {*KEYS, *other_keys(names)}:
            raise ConfigError(f"limits takes {', '.join(KEYS)}; not {', '.join(map(str, unknown))}")
        narrowed = read_limits(given["limits"] or {})
        in_force = replace(SceneChange.read(given, kind).applied_to(read), move=move)
        with _in_use:
            return plan_afresh(_planner_for(_crane_alone(read)), in_force, share, narrowed)
    except ConfigError as error:
        raise RefusedError(str(error)) from None


def _crane_alone(config: Config) -> Config:
    """Without what changes from lift to lift."""
    no_box = (0.0,) * config.crane.geometry.dimensions
    return SceneChange((), 1.0, no_box, 0.0, 0.0).applied_to(config)
