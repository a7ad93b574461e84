"""Piecewise-constant controls with the states they pass through."""

from dataclasses import dataclass

import numpy as np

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

    @classmethod
    def through(cls, t: Array, x: Array, speeds: Array) -> "Motion":
        """From state `x`, with the axes at these speeds. The swing is left as it is in `x`."""
        states, steps, axes = np.tile(x, (len(t), 1)), (t[1:] - t[:-1])[:, None], speeds.shape[1]
        states[:, _first_speed(axes) :][:, :axes] = speeds
        states[1:, :axes] += np.cumsum(steps * (speeds[1:] + speeds[:-1]) / 2, axis=0)
        return cls(t, states, (speeds[1:] - speeds[:-1]) / steps)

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

    def first(self, count: int) -> "Motion":
        """So many of its intervals."""
        return Motion(self.t[: count + 1], self.x[: count + 1], self.u[:count])

    def after(self, time: float) -> "Motion | None":
        """The part from `time` on. Only the axes are carried to its first node."""
        first = max(0, int(self.t.searchsorted(time + SHORTEST_INTERVAL, "right")) - 1)
        if first >= len(self.u):
            return None
        t, x = self.t[first:].copy(), self.x[first:].copy()
        _coast(x[0], self.u[first], time - t.item(0))
        t[0] = time
        return Motion(t, x, self.u[first:])

    def travel(self, times: Array) -> tuple[Array, Array]:
        """The speeds and the ways that the controls add by `times`, which count from the start."""
        t, u = self.t - self.t[0], self.u
        steps, nodes = (t[1:] - t[:-1])[:, None], np.zeros((3, len(t), u.shape[1]))
        controls, speeds, ways = nodes
        controls[:-1] = u
        (u * steps).cumsum(axis=0, out=speeds[1:])
        ((speeds[1:] + speeds[:-1]) * (steps / 2)).cumsum(axis=0, out=ways[1:])
        k = t[1:].searchsorted(times, "right")
        (control, speed, way) = nodes.take(k, axis=1)
        elapsed = np.maximum(times - t.take(k), 0.0)[..., None]
        change = control * elapsed
        return speed + change, way + (speed + change / 2) * elapsed

    def split_longest(self) -> tuple["Motion", int]:
        """The same motion on one more interval, and the index of the interval that was halved."""
        t, x, u = self.t, self.x, self.u
        k = int((t[1:] - t[:-1]).argmax())
        half = (t[k + 1] - t[k]) / 2
        t, x = np.concatenate([t[: k + 1], t[k:]]), np.concatenate([x[: k + 1], x[k:]])
        t[k + 1] += half
        _coast(x[k + 1], u[k], half)
        return Motion(t, x, np.concatenate([u[: k + 1], u[k:]])), k


def _first_speed(axes: int) -> int:
    """It follows the axes, and an angle for each but the hoist."""
    return 2 * axes - 1


def _coast(x: Array, u: Array, duration: float) -> None:
    state, control, first = x.tolist(), u.tolist(), _first_speed(len(u))
    for axis, speed in enumerate(range(first, first + len(control))):
        x[axis] = state[axis] + duration * (state[speed] + duration / 2 * control[axis])
        x[speed] = state[speed] + duration * control[axis]
