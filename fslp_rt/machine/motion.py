"""Piecewise-constant controls with the states they pass through."""

from dataclasses import dataclass

import numpy as np

from fslp_rt.machine.planar import AXIS_COUNT, AXIS_ENTRIES
from fslp_rt.values import Array

# What is left of an interval counts as used up below this, so that times keep rising on the wire.
SHORTEST_INTERVAL = 1e-6


@dataclass(frozen=True, slots=True)
class Motion:
    """Control `u[k]` holds over `[t[k], t[k+1])`. Unlike a `Trajectory`, it promises nothing.

    Shapes: t (n+1,), x (n+1, state), u (n, axis).
    """

    t: Array
    x: Array
    u: Array

    @property
    def duration(self) -> float:
        return self.t.item(-1) - self.t.item(0)

    def then(self, other: "Motion") -> "Motion":
        """This motion, followed by one that starts where it ends."""
        return Motion(
            np.concatenate([self.t, other.t[1:]]),
            np.concatenate([self.x, other.x[1:]]),
            np.concatenate([self.u, other.u]),
        )

    def after(self, time: float) -> "Motion | None":
        """The part from `time` on. Only cart and rope are carried to its first node."""
        first = max(0, int(self.t.searchsorted(time + SHORTEST_INTERVAL, "right")) - 1)
        if first >= len(self.u):
            return None
        t, x = self.t[first:].copy(), self.x[first:].copy()
        _coast(x[0], self.u[first], time - t.item(0))
        t[0] = time
        return Motion(t, x, self.u[first:])

    def travel(self, times: Array) -> tuple[Array, Array]:
        """The speeds and the ways that the controls add by `times`, which count from the start."""
        t, u = self.t - self.t[0], np.vstack([self.u, np.zeros(AXIS_COUNT)])
        spans = np.diff(t, append=t[-1])[:, None]
        speeds = (u * spans).cumsum(axis=0) - u * spans
        steps = (speeds + u * spans / 2) * spans
        k = np.maximum(t.searchsorted(times, "right") - 1, 0)
        elapsed = np.maximum(times - t[k], 0.0)[..., None]
        ways = (steps.cumsum(axis=0) - steps)[k] + (speeds[k] + u[k] * elapsed / 2) * elapsed
        return speeds[k] + u[k] * elapsed, ways

    def split_longest(self) -> tuple["Motion", int]:
        """The same motion on one more interval, and the index of the interval that was halved."""
        t, x, u = self.t, self.x, self.u
        k = int((t[1:] - t[:-1]).argmax())
        half = (t[k + 1] - t[k]) / 2
        t, x = np.concatenate([t[: k + 1], t[k:]]), np.concatenate([x[: k + 1], x[k:]])
        t[k + 1] += half
        _coast(x[k + 1], u[k], half)
        return Motion(t, x, np.concatenate([u[: k + 1], u[k:]])), k


def _coast(x: Array, u: Array, duration: float) -> None:
    state, control = x.tolist(), u.tolist()
    for axis, speed in AXIS_ENTRIES:
        x[axis] = state[axis] + duration * (state[speed] + duration / 2 * control[axis])
        x[speed] = state[speed] + duration * control[axis]
