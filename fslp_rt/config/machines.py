"""Finds the kind of crane that a `[crane]` table names. Only here is a user's class loaded."""

import functools
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fslp_rt.config.axis_keys import templates
from fslp_rt.config.bridge import BridgeConfig
from fslp_rt.config.control import CraneConfig, EstimatorConfig, limit_keys
from fslp_rt.config.convert import convert_key, plain_values
from fslp_rt.config.kinds import KINDS, Kind, kind_of_machine
from fslp_rt.config.plant import PlantConfig
from fslp_rt.config.schema import ConfigError, keys_of
from fslp_rt.kinematics import own
from fslp_rt.kinematics.faults import first_fault
from fslp_rt.kinematics.interface import Axis
from fslp_rt.kinematics.mechanism import Mechanism

DESCRIPTION = "machine"
"""The key under which a published `[crane]` describes a user's machine."""
# Places along each axis for the test at every load. `fslp-rt check` takes many more.
_QUICK = 9
# A trip names these in place of an axis, and the recordings' tables have such columns.
_TAKEN = ("drives", "time", "clearance", "iterations", "feasible", "session", "run", "mode", "trip")


def resolved(crane: Mapping[str, Any], folder: Path | None) -> tuple[Kind, dict[str, Any]]:
    """The kind, and the table with the limits that its class gives.

    A module is imported only with a `folder` to look in. Without, the table must describe it.
    """
    name = convert_key(CraneConfig, "kind", crane["kind"], "crane.kind")
    if name in KINDS:
        return KINDS[name], dict(crane)
    table = {key: value for key, value in crane.items() if key != DESCRIPTION}
    try:
        if folder is not None:
            machine = own.load(name, folder)
        elif DESCRIPTION in crane:
            machine = own.described(name, crane[DESCRIPTION])
        else:
            raise own.MachineError("only a config file or a flag may name a module")
        _check_names(kind := kind_of_machine(machine))
    except own.MachineError as error:
        raise ConfigError(f"crane.kind {name}: {error}") from None
    except ModuleNotFoundError as error:
        raise ConfigError(f"crane.kind {name}: reading a class needs {error.name}") from None
    return kind, (_limits_of(machine.loaded.machine.axes) if machine.loaded else {}) | table


def is_only_described(kind: Kind) -> bool:
    return isinstance(kind.kinematics, own.OwnMachine) and kind.kinematics.loaded is None


def description_of(kind: Kind) -> dict[str, Any]:
    """What a published `[crane]` has besides its keys."""
    machine = kind.kinematics
    return {DESCRIPTION: machine.description()} if isinstance(machine, own.OwnMachine) else {}


def check_kinematics(crane: CraneConfig) -> None:
    is_testable = not (crane.machine.is_straight or is_only_described(crane.geometry))
    if is_testable and (fault := _fault(crane.machine)):
        raise ConfigError(f"crane.kind {crane.kind}: {fault}")


@functools.lru_cache(maxsize=16)
def _fault(machine: Mechanism) -> str:
    return first_fault(machine, _QUICK)


def _limits_of(axes: tuple[Axis, ...]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for axis in axes:
        ends = None if axis.wraps and axis.range is Axis.ENDLESS else axis.range
        jerk = None if axis.max_jerk == math.inf else axis.max_jerk
        values = plain_values([ends, axis.max_vel, axis.max_acc, jerk])
        found |= zip(limit_keys(axis.name), values, strict=True)
    return found


def _check_names(kind: Kind) -> None:
    """An axis's keys must not be those of something else, as with an axis named `hoist`."""
    for section in (CraneConfig, EstimatorConfig, PlantConfig, BridgeConfig):
        taken = {*_TAKEN, *(entry.name for entry in keys_of(section))}
        for name, (_, axis) in templates(section, kind).items():
            if name in taken:
                raise own.MachineError(f"axes: the name {axis} is in use, as in {name}")
