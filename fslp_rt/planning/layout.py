"""Where each variable and each row of the time-optimal problem stands.

The variables are a `Stage` for each interval, then the `Tail`. The rows are `Rows` for each
interval, then one for each entry of the last state. The parameters are a `Grid` for each interval,
the `Constants`, and then the cost of each variable. The obstacles are not among them: a `DistanceQuery`
adds their part of the rows.
"""

from dataclasses import dataclass

import numpy as np

from fslp_rt.geometry.distance import GROUPS
from fslp_rt.machine.pendulum import PENDULUM_SIZE
from fslp_rt.machine.planar import AXIS_COUNT, AXIS_POS, AXIS_VEL, STATE_SIZE, SWING
from fslp_rt.native.packing import Packing
from fslp_rt.solver.kernel.condensed import Elimination
from fslp_rt.values import Array


class Stage:
    """One interval's variables. Like the tail, it starts with a state."""

    _parts = Packing()
    STATE, CONTROL = _parts.block(STATE_SIZE), _parts.block(AXIS_COUNT)
    CLEARANCE_SLACK, ANGLE_SLACK = _parts.entry(), _parts.entry()
    SIZE = _parts.size


class Tail:
    """The last state, the duration T, and the slacks by which that state misses the goal."""

    _parts = Packing()
    STATE, DURATION = _parts.block(STATE_SIZE), _parts.entry()
    SHORTFALL, OVERSHOOT = _parts.block(STATE_SIZE), _parts.block(STATE_SIZE)
    SIZE = _parts.size


class Interval:
    """The variables on which one interval's rows depend. It starts with a `Stage`."""

    _parts = Packing()
    STAGE, NEXT_STATE = _parts.block(Stage.SIZE), _parts.block(STATE_SIZE)
    DURATION = _parts.entry()
    SIZE = _parts.size


class Rows:
    """One interval's rows. The number of clearance rows depends on the `Shape`."""

    _parts = Packing()
    DYNAMICS, RANGES, ANGLE = _parts.block(STATE_SIZE), _parts.block(AXIS_COUNT), _parts.entry()
    CLEARANCES = slice(_parts.size, None)


class Grid:
    """One interval's parameters."""

    _parts = Packing()
    SHARE = _parts.entry()
    """Of T."""
    HALVINGS = _parts.entry()
    """The interval has two to this power Runge-Kutta steps."""
    MAX_ANGLE = _parts.entry()
    INWARD = _parts.block(AXIS_COUNT)
    """1 or -1 for an axis that is out of range, whose row the clearance slack then softens."""
    SIZE = _parts.size


class Constants:
    _parts = Packing()
    LOAD_RADIUS, PENDULUM = _parts.entry(), _parts.block(PENDULUM_SIZE)
    SIZE = _parts.size


DURATION = Tail.DURATION - Tail.SIZE
"""T's place among all the variables, counted from their end."""
END_ROWS = slice(-STATE_SIZE, None)


@dataclass(frozen=True)
class Shape:
    intervals: int
    least_halvings: int
    """An interval has two to this power clearance samples."""
    strides: bool
    """There may be more than one Runge-Kutta step from a sample to the next."""

    @property
    def samples(self) -> int:
        return int(2**self.least_halvings)

    @property
    def stage_rows(self) -> int:
        return int(Rows.CLEARANCES.start) + self.samples * GROUPS


def split_variables(w: Array) -> tuple[Array, Array]:
    """Views of the stages, one to a row, and of the tail."""
    return w[: -Tail.SIZE].reshape(-1, Stage.SIZE), w[-Tail.SIZE :]


def interval_rows_of(g: np.ndarray, shape: Shape) -> np.ndarray:
    """A view of the rows, one interval to a row, without those of the end."""
    return g[: END_ROWS.start].reshape(shape.intervals, -1)


def elimination(shape: Shape) -> Elimination:
    """Leaves the speeds at the nodes as the LP's variables, so their limits are simple bounds.

    A speed row gives the control; the other dynamics rows then give the rest of the next state.
    """
    stages, others = np.arange(shape.intervals)[:, None], np.r_[AXIS_POS, SWING]
    rows = shape.stage_rows * stages + Rows.DYNAMICS.start + np.r_[AXIS_VEL, others]
    variables = Stage.SIZE * stages + np.r_[Stage.CONTROL, Interval.NEXT_STATE.start + others]
    return Elimination(rows.ravel().astype(np.int64), variables.ravel().astype(np.int64))
