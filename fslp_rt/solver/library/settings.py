"""The options that `nlpsol` takes: the presets, and their checks."""

import dataclasses
import difflib
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fslp_rt.solver.options import Options

# These concern the controller's condensed LP and its deadline, and are not `nlpsol`'s to set.
_INTERNAL = ("foresight", "pivots_per_checkpoint")
_CASADIS = {"jit": "compile"}
# Options of CasADi's that ask for nothing here: times are always recorded, and $CC is the compiler.
_NEEDLESS = ("record_time", "compiler", "jit_options", "jit_cleanup", "jit_temp_suffix")


@dataclass(frozen=True)
class Settings(Options):
    """The algorithm's options and the library's own. docs/reference/nlpsol.md describes each."""

    second_order: bool = True
    stationarity_tol: float = 1e-4
    refine: bool = True
    trust_region_scale: Any = None
    tie_break: float = 1e-6
    divergence_limit: float = 1e12
    compile: bool = False
    verbose: bool = False
    expand: bool = False
    print_time: bool = False
    error_on_fail: bool = False
    calc_lam_p: bool = True

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> "Settings":
        if not isinstance(options, Mapping):
            raise TypeError(f"options must be a dict, not {type(options).__name__}")
        if isinstance(nested := options.get("fslp"), Mapping):  # As CasADi has "ipopt".
            options = {**{key: options[key] for key in options if key != "fslp"}, **nested}
        options = {str(key).removeprefix("fslp."): value for key, value in options.items()}
        options = {_CASADIS.get(key, key): value for key, value in options.items()}
        options = {key: value for key, value in options.items() if key not in _NEEDLESS}
        valid = sorted(["preset", *OPTION_TYPES])
        for name in options:
            if name not in valid:
                close = difflib.get_close_matches(str(name), valid, n=1)
                hint = f" (did you mean {close[0]!r}?)" if close else ""
                raise ValueError(f"unknown option {name!r}{hint}; valid are {', '.join(valid)}")
        chosen = dict(options)
        preset = chosen.pop("preset", "default")
        if not isinstance(preset, str) or preset not in _PRESETS:
            raise ValueError(f"unknown preset {preset!r}; valid are {', '.join(_PRESETS)}")
        for name, value in chosen.items():
            _check(name, OPTION_TYPES[name], value)
        settings = cls(**{**_PRESETS[preset], **chosen})
        first, largest = settings.initial_radius, settings.max_radius
        if first > largest:
            raise ValueError(f"initial_radius = {first} is above max_radius = {largest}")
        return settings


OPTION_TYPES = {f.name: f.type for f in dataclasses.fields(Settings) if f.name not in _INTERNAL}
_PRESETS: dict[str, dict[str, Any]] = {
    "default": {},
    # Spelled out in full, so that a change of defaults cannot reach it.
    "paper": {
        "second_order": False,
        "feasibility_tol": 1e-7,
        "optimality_tol": 1e-8,
        "refine": False,
        "initial_radius": 1.0,
        "max_radius": 10.0,
        "anderson": False,
        "max_feasibility_iterations": 50,
        "watchdog_interval": 5,
        "watchdog_contraction": 0.3,
        "shrink_factor": 0.25,
    },
}
_MAY_BE_ZERO = ("max_iterations", "optimality_tol", "tie_break")
_MAY_BE_INFINITE = ("max_radius", "divergence_limit")
_FRACTIONS = ("shrink_factor", "stationarity_tol")


def _check(name: str, kind: object, value: Any) -> None:
    is_flag = isinstance(value, bool | np.bool_)
    if kind is bool and not is_flag:
        raise TypeError(f"option {name} must be True or False, not {value!r}")
    if kind not in (int, float):
        return
    if is_flag or not isinstance(value, numbers.Integral if kind is int else numbers.Real):
        wanted = "a whole number" if kind is int else "a number"
        raise TypeError(f"option {name} must be {wanted}, not {value!r}")
    value = float(value)
    if not (value > 0 or (value == 0 and name in _MAY_BE_ZERO)):
        wanted = "zero or more" if name in _MAY_BE_ZERO else "above zero"
        raise ValueError(f"option {name} must be {wanted}, not {value:g}")
    if math.isinf(value) and name not in _MAY_BE_INFINITE:
        raise ValueError(f"option {name} must be finite")
    if value >= 1 and name in _FRACTIONS:
        raise ValueError(f"option {name} must be below 1, not {value}")
