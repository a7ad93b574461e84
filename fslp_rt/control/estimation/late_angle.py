"""The swing's recent estimates, with which a late reading of the angle is compared."""

import cmath
from collections import deque


class SwingLog:
    def __init__(self, delay: float) -> None:
        self.delay = delay
        self._swings: deque[tuple[float, float, float]] = deque()

    def clear(self) -> None:
        self._swings.clear()

    def note(self, time: float, angle: float, speed: float) -> None:
        swings = self._swings
        swings.append((time, angle, speed))
        while len(swings) > 1 and swings[1][0] <= time - self.delay:
            swings.popleft()

    def then(self) -> tuple[float, float]:
        """The angle and its speed `delay` before the newest entry."""
        (began, angle, speed), time = self._swings[0], self._swings[-1][0] - self.delay
        if time <= began:
            return angle, speed
        ended, next_angle, next_speed = self._swings[1]
        share = (time - began) / (ended - began)
        bulge = share * (1 - share) * (ended - began) * (speed - next_speed) / 2
        return angle + share * (next_angle - angle) + bulge, speed + share * (next_speed - speed)

    def amend(self, angle: float, speed: float, lean: float, rate: float) -> None:
        """The newest entry, and the lean, have been corrected by so much. Swing that back."""
        now, sway = self._swings[-1][0], complex(angle - lean, speed / rate)
        turned = (sway * cmath.exp(1j * rate * (now - time)) for time, _, _ in self._swings)
        self._swings = deque(
            (time, old_angle + lean + change.real, old_speed + rate * change.imag)
            for (time, old_angle, old_speed), change in zip(self._swings, turned, strict=True)
        )

    def replace_newest(self, angle: float, speed: float) -> None:
        self._swings[-1] = self._swings[-1][0], angle, speed
