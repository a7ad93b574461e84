"""A luffing boom crane. The origin is the boom's foot. See docs/how-to/own-machine.md."""

import numpy as np

from fslp_rt import Axis, Machine

LENGTH = 30.0


class BoomCrane(Machine):
    axes = (
        Axis("luff", "rad", range=(0.35, 1.35), max_vel=0.03, max_acc=0.01),
        Axis("slew", "rad", range=Axis.ENDLESS, max_vel=0.1, max_acc=0.02, wraps=True),
        Axis("rope", "m", range=(3.0, 40.0), max_vel=1.0, max_acc=0.5),
    )

    def pivot(self, q):
        luff, slew, _ = q
        reach = LENGTH * np.cos(luff)
        return reach * np.cos(slew), reach * np.sin(slew), LENGTH * np.sin(luff)

    def frame(self, q):
        """The sway sensor sits at the boom's head, and turns with it."""
        cos, sin = np.cos(q[1]), np.sin(q[1])
        return (cos, -sin, 0), (sin, cos, 0), (0, 0, 1)

    def axes_over(self, point):
        x, y, z = point
        luff = np.arccos(np.hypot(x, y) / LENGTH)
        return luff, np.arctan2(y, x), LENGTH * np.sin(luff) - z
