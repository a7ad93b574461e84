"""The interval that a coordinate can have reached since its earlier readings."""

import math


class Reach:
    """The bounds are sure ones, so a reading's distance from them has only its own noise."""

    def __init__(self) -> None:
        self._floor, self._ceiling = -math.inf, math.inf

    def advance(self, least_speed: float, most_speed: float, span: float) -> None:
        self._floor += least_speed * span
        self._ceiling += most_speed * span

    def excess(self, position: float) -> float:
        """Negative within the interval."""
        return max(self._floor - position, position - self._ceiling)

    def narrow(self, position: float, margin: float) -> None:
        """The coordinate is now within `margin` of `position`. Neither bound gives way, so an error
        that grows slowly still adds up."""
        self._floor = max(self._floor, position - margin)
        self._ceiling = min(self._ceiling, position + margin)
