"""A user's own machine: loaded from its class, or read from the description that is published."""

import functools
import importlib
import math
import re
import sys
import types
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fslp_rt.kinematics.formula import Formula
from fslp_rt.kinematics.interface import Axis, Machine, Place, Point, Scalar

CLASS_NAME = re.compile(r"[A-Za-z_]\w*(\.[A-Za-z_]\w*)*:[A-Za-z_]\w*", re.ASCII)
AXIS_NAME = re.compile(r"[a-z][a-z0-9]{0,19}")
"""With no underscore, so that a key such as `luff_range` shows whose it is."""
UNITS = ("m", "rad")


class MachineError(ValueError):
    """A machine that cannot be used. The text names the method or the attribute."""


@dataclass(frozen=True)
class OwnMachine(Machine):
    name: str
    """module:Class"""
    names: tuple[str, ...]
    units: tuple[str, ...]
    wraps: tuple[bool, ...]
    pivot_formula: Formula
    frame_formula: Formula
    loaded: "_Loaded | None" = None
    """None for one that is only described, which can be drawn and cannot be driven."""

    def pivot(self, q: Sequence[Scalar]) -> Sequence[Scalar]:
        return self.pivot_formula(q)

    def frame(self, q: Sequence[Scalar]) -> Sequence[Sequence[Scalar]]:
        entries = self.frame_formula(q)
        return entries[:3], entries[3:6], entries[6:]

    def axes_over(self, point: Point) -> Place:
        """NaN for a point that the class has no answer for, as one beyond a boom's length."""
        if self.loaded is None:
            raise MachineError(f"only a config file or a flag may load the class {self.name}")
        try:
            with np.errstate(all="ignore"):
                place = self.loaded.machine.axes_over(np.array(point, float))
        except (ValueError, ArithmeticError):
            return (math.nan,) * len(point)
        return tuple(np.array(place, float).ravel().tolist())

    def description(self) -> dict[str, Any]:
        each = zip(self.names, self.units, self.wraps, strict=True)
        return {
            "axes": [{"name": name, "unit": unit, "wraps": wraps} for name, unit, wraps in each],
            "pivot": self.pivot_formula.fields(),
            "frame": self.frame_formula.fields(),
        }


@dataclass(frozen=True, eq=False)
class _Loaded:
    name: str
    folder: Path
    machine: Any

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker process, or a copy of a simulator, loads the class in the same way."""
        return _load_again, (self.name, self.folder)


def _load_again(name: str, folder: Path) -> _Loaded | None:
    return load(name, folder).loaded


def described(name: str, description: Any) -> OwnMachine:
    """The inverse of `description`. It imports nothing."""
    try:
        axes = [(each["name"], each["unit"], each["wraps"]) for each in description["axes"]]
        pivot, frame = Formula.read(description["pivot"], 3), Formula.read(description["frame"], 9)
    except (KeyError, TypeError, ValueError) as error:
        raise MachineError(f"its description is not understood: {error!r}") from None
    return OwnMachine(name, *_checked_axes(axes), pivot, frame)


def load(name: str, folder: Path) -> OwnMachine:
    """The module is a file in `folder`, or else an installed one. This runs its code."""
    path = folder.joinpath(*name.partition(":")[0].split(".")).with_suffix(".py")
    try:
        return _load(name, folder, path, path.read_bytes() if path.is_file() else None)
    except OSError as error:
        raise MachineError(f"cannot read {path}: {error.strerror}") from None


@functools.cache
def _load(name: str, folder: Path, path: Path, source: bytes | None) -> OwnMachine:
    from fslp_rt.kinematics.tracing import traced  # Late: it loads CasADi.

    machine, formulas = _instance(name, folder, path, source), []
    axes = getattr(machine, "axes", None)
    if not isinstance(axes, list | tuple) or not all(isinstance(each, Axis) for each in axes):
        raise MachineError("axes must be a tuple of fslp_rt.Axis")
    facts = _checked_axes([(each.name, each.unit, each.wraps) for each in axes])
    for method, shape in ((machine.pivot, (3, 1)), (machine.frame, (3, 3))):
        try:
            formulas.append(traced(method, shape))
        except ValueError as error:
            raise MachineError(f"{method.__name__}, for any q, {error}") from None
    return OwnMachine(name, *facts, formulas[0], formulas[1], _Loaded(name, folder, machine))


def _instance(name: str, folder: Path, path: Path, source: bytes | None) -> Machine:
    module_name, _, class_name = name.partition(":")
    sys.path.append(str(folder))  # for the files beside it
    try:
        module = importlib.import_module(module_name) if source is None else _run(path, source)
        found = getattr(module, class_name, None)
        if not (isinstance(found, type) and issubclass(found, Machine)):
            raise MachineError(f"{module_name} has no subclass {class_name} of fslp_rt.Machine")
        return found()
    except MachineError:
        raise
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and module_name.startswith(error.name or "?"):
            raise MachineError(f"there is no {path}, and no such module is installed") from None
        raise MachineError(f"loading it raises {type(error).__name__}: {error}") from None
    finally:
        sys.path.remove(str(folder))


def _run(path: Path, source: bytes) -> types.ModuleType:
    """Not by `import`, whose bytecode cache misses an edit of the same size within a second."""
    module = types.ModuleType(f"fslp_rt_machine_{path.stem}")
    module.__file__, sys.modules[module.__name__] = str(path), module
    exec(compile(source, path, "exec"), vars(module))
    return module


def _checked_axes(
    axes: Sequence[tuple[Any, Any, Any]],
) -> tuple[tuple[str, ...], tuple[str, ...], tuple[bool, ...]]:
    if len(axes) != 3 or axes[-1] != ("rope", "m", False):
        raise MachineError('axes must be two that move the pivot, and then Axis("rope", "m", ...)')
    for name, unit, wraps in axes:
        if not (isinstance(name, str) and AXIS_NAME.fullmatch(name)):
            raise MachineError(f"axes: a name must be one word in lower case, not {name!r}")
        if unit not in UNITS or type(wraps) is not bool or (wraps and unit != "rad"):
            raise MachineError(f'axes: {name} must be in "m" or "rad", and in "rad" if it wraps')
    names, units, wrapping = zip(*axes, strict=True)
    if len(set(names)) < len(names):
        raise MachineError(f"axes must have different names, not {', '.join(names)}")
    return names, units, wrapping
