"""Where each number stands in the vectors that the filter's compiled functions take."""

from fslp_rt.native.packing import Packing


def _sizes(axes: int) -> tuple[int, int]:
    """How many angles and entries the state of a machine with so many axes has."""
    return axes - 1, 2 * (2 * axes - 1)


class Belief:
    """The filter's state, then its covariance."""

    def __init__(self, axes: int) -> None:
        parts, (angles, entries) = Packing(), _sizes(axes)
        self.true, self.setpoints = parts.block(entries), parts.block(axes)
        self.steady = parts.block(angles)
        """The angles that do not swing back: the wind's lean, or the sensor's offset."""
        self.length = parts.entry()
        """How much longer the pendulum swings than the rope and its declared offset."""
        self.gains, self.lags = parts.block(axes), parts.block(axes)
        self.delays, self.bands = parts.block(axes), parts.block(axes)
        self.parameters = slice(self.length, parts.size)
        self.learnt = slice(self.steady.start, parts.size)
        self.order = parts.size
        self.covariance = parts.block(self.order**2)
        self.size = parts.size


class Fixed:
    """What is declared. `windy` is 1 if the steady angle is wind, and 0 if it is the sensor's."""

    def __init__(self, axes: int) -> None:
        parts, order = Packing(), Belief(axes).order
        self.rope_offset, self.windy, self.angle_delay = (parts.entry() for _ in range(3))
        self.noise_factor = parts.entry()
        self.max_vel, self.variances = parts.block(axes), parts.block(_sizes(axes)[1])
        self.least, self.most = parts.block(order), parts.block(order)
        """What is believed of each entry, at the most."""
        self.size = parts.size


class Step:
    """One constant control. The doubt is how different it may have been.

    Then come how far the delayed setpoints are behind: at the start, on average and at the end.
    The slip is how far off the setpoints may have been, for this step alone.
    """

    def __init__(self, axes: int) -> None:
        parts = Packing()
        self.control, self.doubt = parts.block(axes), parts.block(axes)
        self.duration = parts.entry()
        self.first, self.mean, self.last, self.slip = (parts.block(axes) for _ in range(4))
        self.size = parts.size


class Memory:
    """What one correction leaves to the next, for each entry of the state."""

    def __init__(self, axes: int) -> None:
        parts, entries = Packing(), _sizes(axes)[1]
        self.noise_seen, self.innovations = parts.block(entries), parts.block(entries)
        self.scatter = parts.block(entries)
        """Like the noise, but a sling's quick swing counts too."""
        self.drift = parts.block(entries)
        """The recent mean of the innovations."""
        self.samples = parts.entry()
        self.size = parts.size


class Reading:
    """A measurement, with NaN for what was not measured, and the time since the last.

    `swing_then` is the estimate for when a late angle was taken. `sure` is 0 while it is in doubt
    what the drives were asked for.
    """

    def __init__(self, axes: int) -> None:
        parts, (angles, entries) = Packing(), _sizes(axes)
        self.state, self.gap = parts.block(entries), parts.entry()
        self.swing_then, self.sure = parts.block(2 * angles), parts.entry()
        self.size = parts.size


class Found:
    """What a correction reports."""

    def __init__(self, axes: int) -> None:
        parts, (angles, entries) = Packing(), _sizes(axes)
        self.corrected, self.expected = parts.block(entries), parts.block(entries)
        self.normalised = parts.block(entries)
        """Each innovation's size, in standard deviations."""
        self.noise = parts.block(entries)
        self.swung = parts.block(2 * angles)
        """The correction of the swing, with that of the pivot counted as one of the load."""
