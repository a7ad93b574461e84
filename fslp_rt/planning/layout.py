"""Where each variable and each row of the time-optimal problem stands.

The variables are a `Stage` for each interval, then the `Tail`. The rows are `Rows` for each
interval, then one for each entry of the last state. The parameters are a `Grid` for each interval,
the `Constants`, and then the cost of each variable. The obstacles are not among them: a
`DistanceQuery` adds their part of the rows.
"""

import numpy as np

from fslp_rt.geometry.distance import GROUPS
from fslp_rt.machine.model import Model
from fslp_rt.machine.state import StateLayout
from fslp_rt.native.packing import Packing
from fslp_rt.solver.kernel.condensed import Elimination
from fslp_rt.values import Array


class Stage(Packing):
    """One interval's variables. Like the tail, it starts with a state."""

    def __init__(self, model: StateLayout, waypoints: int = 0) -> None:
        super().__init__()
        self.state, self.control = self.block(model.size), self.block(model.axis_count)
        self.clearance_slack, self.angle_slack = self.entry(), self.entry()
        self.waypoint_slack = self.block(waypoints)


class Tail(Packing):
    """The last state, the duration T, and the slacks by which that state misses the goal."""

    def __init__(self, model: StateLayout) -> None:
        super().__init__()
        self.state, self.duration = self.block(model.size), self.entry()
        self.shortfall, self.overshoot = self.block(model.size), self.block(model.size)


class Rows(Packing):
    """One interval's rows."""

    def __init__(self, model: Model, samples: int, waypoints: int) -> None:
        super().__init__()
        self.dynamics, self.ranges = self.block(model.size), self.block(model.axis_count)
        self.angle, self.waypoint = self.block(model.members), self.block(waypoints)
        self.clearances = self.block(samples * model.members * GROUPS)


class Grid(Packing):
    """One interval's parameters."""

    def __init__(self, model: StateLayout, waypoints: int) -> None:
        super().__init__()
        self.share = self.entry()
        """Of T."""
        self.halvings = self.entry()
        """The interval has two to this power Runge-Kutta steps."""
        self.max_angle = self.entry()
        self.inward = self.block(model.axis_count)
        """1 or -1 for an axis that is out of range, whose row the clearance slack then softens."""
        self.waypoint = self.block(waypoints * (model.axis_count + 1))
        """The centre and the radius of a `Ball`."""


class Constants(Packing):
    def __init__(self, model: Model) -> None:
        super().__init__()
        self.load_radius, self.pendulum = self.entry(), self.block(model.pendulum_size)


class Shape:
    """An interval has two to the power `least_halvings` clearance samples. With `strides`, there
    may be more than one Runge-Kutta step from a sample to the next, and it can hold a waypoint."""

    def __init__(self, model: Model, intervals: int, least_halvings: int, strides: bool) -> None:
        self.model, self.intervals = model, intervals
        self.least_halvings, self.strides = least_halvings, strides
        self.samples: int = 2**least_halvings
        self.stage, self.rows = Stage(model, strides), Rows(model, self.samples, strides)
        self.tail, self.grid, self.constants = Tail(model), Grid(model, strides), Constants(model)
        self.variable_count = self.stage.size * intervals + self.tail.size
        self.duration = self.tail.duration - self.tail.size
        """T's place among all the variables, counted from their end."""
        self.end_rows = slice(-model.size, None)

    def __repr__(self) -> str:
        """The compile cache's key takes this in."""
        return f"Shape{self.model, self.intervals, self.least_halvings, self.strides}"

    def __eq__(self, other: object) -> bool:
        return repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash((self.model, self.intervals, self.least_halvings, self.strides))

    def split(self, w: Array) -> tuple[Array, Array]:
        """Views of the stages, one to a row, and of the tail."""
        return w[: -self.tail.size].reshape(-1, self.stage.size), w[-self.tail.size :]

    def by_interval(self, g: np.ndarray) -> np.ndarray:
        """A view of the rows, one interval to a row, without those of the end."""
        return g[: self.end_rows.start].reshape(self.intervals, -1)

    def elimination(self) -> Elimination:
        """Leaves the speeds at the nodes as the LP's variables, so their limits are simple bounds.

        A speed row gives the control; the other dynamics rows then give the rest of the next state.
        """
        model, stage, stages = self.model, self.stage, np.arange(self.intervals)[:, None]
        others = np.r_[model.axis_pos, model.swing]
        rows = self.rows.size * stages + self.rows.dynamics.start + np.r_[model.axis_vel, others]
        variables = stage.size * stages + np.r_[stage.control, stage.size + others]
        return Elimination(rows.ravel().astype(np.int64), variables.ravel().astype(np.int64))
