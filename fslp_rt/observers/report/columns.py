"""The names of a run's columns, for each kind of crane."""

from fslp_rt.config.kinds import Kind
from fslp_rt.machine.kinds import layout_of

COPIED = ("state_seq", "answer_ms", "deadline_ms", "iterations", "feasible", "arrived")
"""The numbers that come from a status as they are."""
TEXTS = ("session", "run", "mode", "stop_reason", "trip")


def point_names(kind: Kind, point: str) -> tuple[str, ...]:
    return tuple(f"{point}_{letter}" for letter in "xyz"[: kind.dimensions])


def streamed_names(kind: Kind) -> tuple[str, ...]:
    """The numbers that are read from the recording. The others follow from them."""
    layout = layout_of(kind)
    measured = (f"measured_{name}" for name in layout.names)
    return (
        *("time", "plant_time", *layout.names, *measured, *layout.control_names),
        *(*point_names(kind, "target"), *COPIED),
    )
