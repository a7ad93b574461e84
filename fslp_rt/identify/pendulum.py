"""The swing that a log's cart and rope must have caused, in all its windows at once."""

import numpy as np

from fslp_rt.identify.windows import Windows
from fslp_rt.values import GRAVITY, Array

_SHORTEST = 1e-3


def simulate(
    windows: Windows, offset: Array, damping: Array, start: Array, drive: Array | float = 1.0
) -> Array:
    """The angle at each sample: (variants, windows, samples).

    `offset`, `damping` and `drive`, a factor on the cart's motion, are (variants, 1). `start` is
    (variants, windows, 2): the angle, and its speed over the swing's frequency.

    The second state is the load's angular momentum about the cart's track. Its equation holds no
    acceleration, which a log could give only with much noise.
    """

    def inputs(point: int) -> tuple[Array, Array, Array]:
        length = np.maximum(windows.rope[:, point] + offset, _SHORTEST)
        return length, drive * windows.cart_vel[:, point], windows.rope_vel[:, point]

    def rates(
        angle: Array, momentum: Array, now: tuple[Array, Array, Array]
    ) -> tuple[Array, Array]:
        length, cart_vel, rope_vel = now
        along = cart_vel * np.cos(angle)
        spin = (momentum / length - along) / length
        pull = (GRAVITY + cart_vel * spin) * np.sin(angle) + damping * length * spin
        return spin, rope_vel * along - length * pull

    first, step = inputs(0), windows.step
    angle = start[..., 0]
    spin = start[..., 1] * np.sqrt(GRAVITY / first[0])
    momentum = first[0] * (first[0] * spin + first[1] * np.cos(angle))
    angles = [angle]
    for point in range(1, windows.points.shape[1], 2):
        middle, last = inputs(point), inputs(point + 1)
        a1, p1 = rates(angle, momentum, first)
        a2, p2 = rates(angle + step * a1, momentum + step * p1, middle)
        a3, p3 = rates(angle + step * a2, momentum + step * p2, middle)
        a4, p4 = rates(angle + 2 * step * a3, momentum + 2 * step * p3, last)
        angle = angle + step / 3 * (a1 + 2 * (a2 + a3) + a4)
        momentum = momentum + step / 3 * (p1 + 2 * (p2 + p3) + p4)
        angles.append(angle)
        first = last
    return np.nan_to_num(np.stack(angles, axis=-1), nan=0.0).clip(-1e3, 1e3)
