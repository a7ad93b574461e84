"""What the crane has been told to do."""

from dataclasses import dataclass

from fslp_rt.machine.interface import Place, Point


@dataclass(frozen=True, slots=True)
class Task:
    target: Point | None = None
    """None asks for rest anywhere."""
    speed_share: float = 1.0
    """The override."""
    refusal: str = ""
    """Why the last target was given up."""
    way_out: Place | None = None
    """A place outside an obstacle's margin, which is sought before the target."""
    drifted_from: Point | None = None
    """Where a target that keeps being corrected was when the patience for it last began."""
