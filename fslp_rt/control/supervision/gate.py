"""Keeps single bad samples from the estimator, and counts them."""

# The recent spikes are a sum that fades over some fifty samples. This many trip.
_FADING, _MOST_SPIKES = 0.98, 8.0
# A sample this many times as surprising as the last is a new event, and not more of the same.
_NEW_EVENT = 10.0
_MOST_HELD, _GROWTH, _SUSPECT = 3, 1.2, 0.4


class Gate:
    """For one sensor. A surprising sample is believed only once the next has borne it out."""

    def __init__(self, sigmas: float) -> None:
        self._sigmas = sigmas
        self._last_surprise = self._last_error = self._spikes = 0.0
        self._held: list[float] = []
        self.outliers = 0
        """How many samples the latest one has shown to be outliers."""

    @property
    def ratio(self) -> float:
        return self._spikes / _MOST_SPIKES

    def passes(self, position_surprise: float, speed_surprise: float, error: float) -> bool:
        """Surprises are in standard deviations. `error` is the position's, with its sign."""
        sigmas, held, surprise = self._sigmas, self._held, max(position_surprise, speed_surprise)
        self._spikes *= _FADING
        # A sensor that is known to spike loses the benefit of the doubt, or its spikes would get
        # through and be learned as noise.
        suspect = self.ratio > _SUSPECT
        clearly = sigmas if suspect else 2 * sigmas
        self.outliers = 0 if surprise > sigmas else len(held)
        if surprise <= sigmas:
            # One that only just failed says more about the model than about the sensor.
            self._spikes += sum(each > clearly for each in held)
            holds = False
        elif self._last_surprise <= sigmas or surprise > _NEW_EVENT * self._last_surprise:
            holds = len(held) < _MOST_HELD
        else:
            # What really pushes a crane makes the error grow. Two spikes in a row do not.
            grows = error * self._last_error > _GROWTH * self._last_error**2
            holds = 0 < len(held) < _MOST_HELD and position_surprise > clearly
            holds &= suspect or not grows
        if surprise > sigmas and len(held) == _MOST_HELD:  # So many must be believed at last.
            self._spikes += _MOST_HELD + 1
        self._last_surprise, self._last_error = surprise, error
        self._held = [*held, surprise] if holds else []
        return not holds

    def note_spike(self) -> None:
        """Count a sample that a closer look has found to be junk."""
        self._spikes += 1
