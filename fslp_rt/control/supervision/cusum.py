"""Page's cumulative sum test, on which every check decides."""

import math

DRIFT = 3.0
"""In standard deviations: half of the shift that is looked for. A smaller residual is healthy."""


def threshold_for(false_alarms_per_hour: float, period: float, checks: int) -> float:
    """A sum of log-likelihood ratios takes e^h samples or more, on average, to reach h by chance
    (Lorden's bound). The checks share the rate."""
    return math.log(checks * 3600 / period / false_alarms_per_hour)


def shifted(residual: float) -> float:
    """The log-likelihood ratio that a normalised residual is 2 `DRIFT` off, either way."""
    return 2 * DRIFT * (residual - DRIFT) - math.log(2)


class Cusum:
    def __init__(self, threshold: float) -> None:
        self._threshold = threshold
        self.ratio = 0.0
        """The sum over its threshold. NaN is kept, so that it cannot pass for health."""
        self.onset = -math.inf
        """When the sum was last zero: the likeliest time of the change."""

    def add(self, time: float, log_likelihood_ratio: float, least_samples: float) -> None:
        """A sample's weight is capped, so that fewer than `least_samples` cannot raise an alarm."""
        step, most = log_likelihood_ratio / self._threshold, 1 / (least_samples - 0.5)
        self.ratio += most if step > most else -most if step < -most else step
        if self.ratio <= 0:
            self.clear(time)

    def clear(self, time: float) -> None:
        self.ratio, self.onset = 0.0, time
