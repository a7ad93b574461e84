"""Does a coordinate change as its measured speed says?"""

import math

from fslp_rt.control.supervision.check import Check, Sample
from fslp_rt.control.supervision.cusum import DRIFT
from fslp_rt.control.supervision.reach import Reach
from fslp_rt.control.supervision.tolerances import Tolerances


class Speed(Check):
    kind = "speed"

    def __init__(self, tolerances: Tolerances, index: int) -> None:
        super().__init__(tolerances, index)
        self._last: tuple[float, float] | None = None
        self._reach = Reach()

    @property
    def sound_until(self) -> float:
        # An error in the speed that grows with the swing takes a while to add up.
        return self.cusum.onset - self._tolerances.usual_swing / 2

    def accepts(self, sample: Sample, is_believed: bool) -> bool:
        position, speed = sample.reading[self.index], sample.reading[self._speed_index]
        if math.isnan(position + speed):
            return True
        tolerances, time = self._tolerances, sample.time
        (then, before), self._last = self._last or (time, speed), (time, speed)
        span, noise, speed_noise = (
            time - then,
            sample.noise[self.index],
            sample.noise[self._speed_index],
        )
        # Between two samples the speed may bulge. On average it does so by a quarter of this.
        slack = tolerances.acceleration(self.index, sample.expected) * span / 4
        slack += tolerances.settings.speed_tolerance * abs(speed) + DRIFT * speed_noise
        slack += tolerances.creep[self.index]
        self._reach.advance(min(before, speed) - slack, max(before, speed) + slack, span)
        # Summed noise outruns a drift of k standard deviations by x with a chance of e^(-2 k x).
        walk = tolerances.threshold / (2 * DRIFT) * speed_noise * span
        excess = self._reach.excess(position) - walk - tolerances.step(self.index, speed)
        if (accepted := self._accepts(time, excess / noise)) and is_believed:
            self._reach.narrow(position, tolerances.sure_sigmas * noise)
        return accepted
