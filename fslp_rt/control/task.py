"""What the planner is to do now."""

from dataclasses import dataclass

from fslp_rt.config.move import PLAIN_MOVE, MoveOptions
from fslp_rt.geometry.shafts import Shaft
from fslp_rt.kinematics.interface import Place, Point


@dataclass(frozen=True, slots=True)
class Task:
    target: Point | None = None
    """None asks for rest anywhere."""
    options: MoveOptions = PLAIN_MOVE
    """Without a lift that has begun, and without the waypoints that have been passed."""
    refusal: str = ""
    """Why the last target was given up."""
    creeps: bool = False
    """The whole move is made at `move.creep`."""
    way_out: Place | None = None
    """A place outside an obstacle's margin, which is sought before the target."""
    drifted_from: Point | None = None
    """Where a target that keeps being corrected was when the patience for it last began."""
    is_pending: bool = False
    """Its shafts wait until it is known where the load is and, for a lift, until that is calm."""
    landing: Shaft | None = None
    horizon: int = 0
    """So many of the waypoints are passed by the present plan, which ends at the next."""

    turns: tuple[Place, ...] = ()
    """For axes that wrap, once it is known where they are: about where they will stand at each
    waypoint and at the target. The places of waypoints that have been passed stay in it."""
    # The rest outlasts a change of target.
    shaft: Shaft | None = None
    """The one that the load is in."""
    speed_share: float = 1.0
    """The override."""
    top_speeds: tuple[float, ...] | None = None
    """For each axis, if any is narrowed."""
    stays: bool = False
    """Without a target, the crane does not leave a margin by itself."""

    def heading_for(self, target: Point | None, options: MoveOptions, refusal: str) -> "Task":
        return Task(
            target,
            options,
            refusal,
            is_pending=target is not None and bool(self.shaft or options.lift or options.land),
            shaft=self.shaft,
            speed_share=self.speed_share,
            top_speeds=self.top_speeds,
            stays=self.stays and target is None,
        )

    @property
    def is_landing(self) -> bool:
        return self.shaft is not None and self.shaft is self.landing

    @property
    def sees_the_end(self) -> bool:
        """The present plan leads all the way to the target."""
        return not self.is_pending and self.horizon == len(self.options.via)
