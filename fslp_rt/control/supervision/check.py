"""What all checks have in common, and what they are given."""

import enum
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from fslp_rt.control.estimation.counts import Count
from fslp_rt.control.supervision.cusum import DRIFT, Cusum, shifted
from fslp_rt.control.supervision.tolerances import Tolerances


class Load(enum.Enum):
    """How far the angles can be held to a pendulum's equation."""

    FREE = enum.auto()
    HANDLED = enum.auto()
    """Someone may be holding it aside."""
    DOWN = enum.auto()
    """It may bear on something, with a slack rope. The angles then mean nothing."""


class Sample(NamedTuple):
    """One measurement. Each sequence has the entries of a state, with NaN for what is not read."""

    time: float
    reading: Sequence[float]
    expected: Sequence[float]
    """The filter's forecast of the reading."""
    normalised: Sequence[float]
    """The filter's innovations, in their standard deviations."""
    noise: Sequence[float]
    """The most that the readings' standard deviations can be."""
    steady: Sequence[float] = (0.0, 0.0)
    """For each angle alone: what the filter takes it to read when the load hangs still."""
    counts: Sequence[Count] = ()


class Check:
    """A residual of one coordinate, summed over time."""

    kind: ClassVar[str]
    involves_drive: ClassVar[bool] = False
    """A failed drive would raise this residual as well as a failed sensor."""

    def __init__(self, tolerances: Tolerances, index: int) -> None:
        self._tolerances, self._samples = tolerances, tolerances.settings.samples
        self.index, self._speed_index = index, tolerances.layout.speeds.start + index
        self.part = tolerances.layout.coordinates[index]
        self.name = f"{self.part}_{self.kind}"
        self.cusum = Cusum(tolerances.threshold)

    @property
    def sound_until(self) -> float:
        """After an alarm: a time at which the failure had not yet spoilt the estimate."""
        return self.cusum.onset

    def _accepts(self, time: float, residual: float) -> bool:
        """Add a normalised residual. True if it speaks for health."""
        if residual < DRIFT and not self.cusum.ratio:  # The usual case, kept quick.
            self.cusum.onset = time
            return True
        evidence = shifted(residual)
        self.cusum.add(time, evidence, self._samples)
        return evidence <= 0
