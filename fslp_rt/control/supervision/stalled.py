"""Does an axis stand still, though it is asked to go to and fro?

Each of those requests may be too brief for the following error, which allows for every drive from
the quickest to the slowest. The residual is how far even the slowest would have got.
"""

import math

from fslp_rt.control.link.setpoints import Asked
from fslp_rt.control.supervision.check import Check, Sample
from fslp_rt.control.supervision.tolerances import Tolerances


class Stalled(Check):
    kind, involves_drive = "stalled", True

    def __init__(self, tolerances: Tolerances, index: int) -> None:
        super().__init__(tolerances, index)
        self._begin(-math.inf, math.inf)

    def _begin(self, time: float, position: float) -> None:
        self._stands_since, self._driven_since, self._position = time, time, position
        self._speed = self._way = self._least = self._most = 0.0
        self.cusum.clear(time)

    @property
    def sound_until(self) -> float:
        return self._driven_since - 2 * self._tolerances.response

    def accepts(self, sample: Sample, asked: Asked) -> bool:
        tolerances, axis, noise = self._tolerances, self.index, sample.noise[self.index]
        if (count := sample.counts[axis]).repeats:
            # It is exact to a count, whatever noise has been learnt.
            noise = min(noise, max(count.size, tolerances.noise[axis]))
        band = tolerances.sure_sigmas * noise
        if abs(sample.reading[axis] - self._position) > band:
            self._begin(sample.time, sample.reading[axis])
            return True
        (began, _), (time, setpoints) = asked.nodes[0], asked.nodes[-1]
        if time - began > tolerances.silence:  # It speaks neither for the axis nor against it.
            return True
        heeded = abs(setpoints[axis]) - tolerances.creep[axis] - max(asked.errors[axis])
        least = math.copysign(max(heeded, 0.0), setpoints[axis]) * (
            1 - tolerances.settings.speed_tolerance
        )
        # An axis that is turning round also stays within the band for a while, but not for so long.
        if time < self._stands_since + tolerances.response or not (least or self._speed):
            self._driven_since = time
            return True
        self._speed -= (least - self._speed) * math.expm1((began - time) / tolerances.response)
        self._way += self._speed * (time - began)
        self._least, self._most = min(self._least, self._way), max(self._most, self._way)
        return self._accepts(
            time, (self._most - self._least - tolerances.error[axis] - band) / noise
        )
