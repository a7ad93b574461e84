"""Counts the turns of an axis whose encoder wraps, so that its position has no jump."""

import math
from dataclasses import replace

from fslp_rt.machine.crane import Crane
from fslp_rt.values import Array, Measurement


def unwrapped(measurement: Measurement, crane: Crane, last: Array | None) -> Measurement:
    """In the turn nearest to the `last` state. A first reading stays as it is if that is within
    the range in force, and is otherwise put in the turn that brings it nearest."""
    x, machine = list(measurement.x), crane.machine
    for k in machine.wrapping:
        if (read := x[k]) is None or not math.isfinite(read):
            continue
        if last is None:
            place = tuple(each or 0.0 for each in x[: len(machine.axes)])
            wanted = machine.turned(place, place, crane.ranges)[k]
        else:
            wanted = last.item(k)
        x[k] = read + math.tau * round((wanted - read) / math.tau)
    return replace(measurement, x=tuple(x))
