"""Ipopt on a fine grid: the best time for a move among boxes, as a yardstick for ours.

It has no reserves, and limits at its nodes alone. It keeps the load clear, and the rope only if
asked, and then only where that passes the height of a box's top.
"""

import functools
import math
from collections.abc import Sequence

import casadi as ca
import numpy as np

from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.model import Model
from fslp_rt.machine.motion import Motion
from fslp_rt.planning.waypoints import Ball
from fslp_rt.values import Array


@functools.cache
def _ipopt(
    model: Model, intervals: int, most_boxes: int, has_waypoints: bool, has_rope: bool
) -> ca.Function:
    """A stage is a state, a control and the time step. The parameters are the boxes, and then a
    waypoint for each stage."""
    axes = model.axis_count
    z, point = ca.SX.sym("z", model.size + axes + 1), ca.SX.sym("point", axes)
    x, u, h = z[: model.size], z[model.size : -1], z[-1]
    corners, load = ca.SX.sym("corners", 2 * axes, most_boxes), model.pose(x)[model.pose_load]
    apart = ca.fmax(corners[:axes, :] - load, load - corners[axes:, :])
    inside = ca.fmin(functools.reduce(ca.fmax, ca.vertsplit(apart)), 0)
    distances = ca.sqrt(ca.sum1(ca.fmax(apart, 0) ** 2) + 1e-12) + inside
    if has_rope:
        pivot, tops = model.pose(x)[model.pose_pivot], corners[-1, :]
        shares = ca.fmin(ca.fmax((pivot[-1] - tops) / (pivot[-1] - load[-1]), 0), 1)
        spots = pivot[:-1] + (load - pivot)[:-1] @ shares
        aside = ca.fmax(corners[: axes - 1, :] - spots, spots - corners[axes:-1, :])
        gaps = functools.reduce(ca.fmax, ca.vertsplit(aside), load[-1] - tops)
        distances = ca.horzcat(distances, gaps)
    upright = math.prod(ca.vertsplit(ca.cos(x[model.angles])))
    following = ca.vertcat(model.integrate(x, u, h, 1, ca.SX.zeros(model.pendulum_size)), h)
    rows = ca.vertcat(upright, distances.T, *[ca.sumsqr(load - point)] * has_waypoints)
    step = ca.Function("step", [z, corners, point], [following, rows])
    stages, boxes = ca.MX.sym("stages", z.numel(), intervals + 1), ca.MX.sym("boxes", corners.shape)
    points = ca.MX.sym("points", axes, intervals)
    ends, rows = step.map(intervals)(stages[:, :-1], boxes, points)
    gaps = ends - stages[[*range(model.size), z.numel() - 1], 1:]
    problem = {"x": ca.vec(stages), "f": ca.sum2(stages[-1, :-1])}
    problem |= {"p": ca.veccat(boxes, points), "g": ca.vec(ca.vertcat(gaps, rows))}
    options = {"print_level": 0, "sb": "yes", "max_iter": 150, "tol": 1e-4, "mu_init": 1e-3}
    settings = {"print_time": False, "expand": True, "ipopt": options}
    return ca.nlpsol("fine", "ipopt", problem, settings)


def fine_time(
    scene: Scene,
    first: Motion,
    ends: tuple[Array, Array],
    sizes: tuple[int, int],
    via: Sequence[Ball] = (),
    has_rope: bool = False,
) -> float:
    """From one of the states `ends` to the other, starting from `first`; infinite if Ipopt fails.

    `sizes` are the number of intervals, and the most boxes. Each leg between two waypoints has a
    time step of its own.
    """
    model, (intervals, most_boxes), axes = scene.model, sizes, scene.layout.axis_count
    times, step = np.linspace(first.t[0], first.t[-1], intervals + 1, retstep=True)
    start = np.zeros((intervals + 1, model.size + axes + 1))
    start[:, : model.size] = np.transpose([np.interp(times, first.t, row) for row in first.x.T])
    start[:-1, model.size : -1], start[:, -1] = (
        np.diff(start[:, model.axis_vel], axis=0) / step,
        step,
    )
    free = np.ones(model.sway_count)
    high = np.r_[scene.highest, free, scene.max_vel, np.inf * free, scene.max_acc, 1.5 * step]
    low = np.r_[scene.lowest, -high[axes:-1], 0.2 * step]
    lbx, ubx = (np.tile(each, (intervals + 1, 1)) for each in (low, high))
    lbx[[0, -1], : model.size] = ubx[[0, -1], : model.size] = ends
    boxes, others = scene.shapes.packed.boxes, (1 + has_rope) * most_boxes + bool(via)
    least = np.r_[np.zeros(model.size + 1), math.cos(scene.max_angle), [-np.inf] * others]
    least[model.size + 2 :][: len(boxes)] = scene.load_radius
    least[model.size + 2 + most_boxes :][: has_rope * len(boxes)] = 0.0
    most = np.r_[np.zeros(model.size + 1), [np.inf] * (others + 1)]
    lbg, ubg = (np.tile(each, (intervals, 1)) for each in (least, most))
    points, loads, node = (
        np.zeros((intervals, axes)),
        [scene.load(x[: model.size]) for x in start],
        0,
    )
    for centre, radius in via:
        node += 1 + np.linalg.norm(np.subtract(loads[node + 1 : -1], centre), axis=1).argmin()
        points[node], ubg[node, -1] = centre, radius**2
        lbg[node - 1, model.size], ubg[node - 1, model.size] = -np.inf, np.inf
    solver = _ipopt(model, intervals, most_boxes, bool(via), has_rope)
    bounds = dict(
        zip(("lbx", "ubx", "lbg", "ubg"), map(np.ravel, (lbx, ubx, lbg, ubg)), strict=True)
    )
    parameters = np.append(np.resize(boxes, (most_boxes, 2 * axes)), points)
    found = solver(x0=start.ravel(), p=parameters, **bounds)
    return float(found["f"]) if solver.stats()["success"] else math.inf
