"""The measures of clearance from one solid, in NumPy. solids.c has the same, but for `tops`.

Each takes a row for each point or pose.
"""

from typing import NamedTuple

import numpy as np

from fslp_rt.geometry.space.solid import Solid
from fslp_rt.values import Array

PIVOT, LOAD, ROPE_MARGIN = slice(0, 3), slice(3, 6), 6
"""Their places in a pose."""
_ROUND_OFF = 1e-9


class Contacts(NamedTuple):
    gaps: Array
    normals: Array
    """The directions in which the gaps grow."""
    shares: Array
    """How far down the rope each is: 0 at the pivot, and 1 at the load."""

    @property
    def slopes(self) -> Array:
        """Along the pose, without the rope's margin."""
        shares = self.shares[:, None]
        return np.hstack([(1 - shares) * self.normals, shares * self.normals])

    def where(self, kept: np.ndarray, other: "Contacts") -> "Contacts":
        return Contacts(*(np.where(kept, a.T, b.T).T for a, b in zip(self, other, strict=True)))

    def at(self, columns: np.ndarray) -> "Contacts":
        """Of those that have a column for each face or edge, one for each row."""
        return Contacts(*(each[np.arange(len(columns)), columns] for each in self))


def signed_distances(solid: Solid, points: Array, share: float = 1.0) -> Contacts:
    """Euclidean outside, and minus the depth inside.

    The nearest point lies in the outermost face if its foot does, and otherwise on an edge.
    """
    heights, shares = points @ solid.normals.T + solid.offsets, np.full(len(points), share)
    face = Contacts(heights.max(axis=1), solid.normals[heights.argmax(axis=1)], shares)
    feet = points - face.gaps[:, None] * face.normals
    beside = (face.gaps > 0) & ((feet @ solid.normals.T + solid.offsets).max(axis=1) > _ROUND_OFF)
    if not beside.any():
        return face
    away = points[:, None] - solid.starts
    away -= np.vecdot(away, solid.alongs).clip(0, solid.lengths)[..., None] * solid.alongs
    return _nearest(away, np.full(away.shape[:2], share)).where(beside, face)


def rope_contacts(solid: Solid, poses: Array) -> Contacts:
    """The rope's distance where it is clear. Elsewhere, minus the shortest shift that frees it.

    That shift is along a face's normal, or square to both the rope and an edge.
    """
    pivots, loads = ends_of(poses)
    top, bottom = (each @ solid.normals.T + solid.offsets for each in (pivots, loads))
    normals = np.broadcast_to(solid.normals, (*top.shape, 3))
    faces = Contacts(np.minimum(top, bottom), normals, (bottom < top).astype(float))
    axes = Contacts(*map(np.hstack, zip(faces, _edge_axes(solid, poses), strict=True)))
    widest = axes.at(axes.gaps.argmax(axis=1))
    nearest = signed_distances(solid, loads)
    for other in (signed_distances(solid, pivots, 0.0), _edge_distances(solid, poses)):
        nearest = other.where(other.gaps < nearest.gaps, nearest)
    return nearest.where(widest.gaps > _ROUND_OFF, widest)


def swept_load_gaps(solid: Solid, hulls: Array) -> Array:
    """The distance is convex, so its tangent plane at the middle of a hull lies below it."""
    loads = hulls[..., LOAD]
    middles = (loads[:, 0] + loads[:, 2]) / 2
    gaps, normals, _ = signed_distances(solid, middles)
    return np.asarray(gaps + np.vecdot(loads - middles[:, None], normals[:, None]).min(axis=1))


def swept_rope_gaps(solid: Solid, hulls: Array) -> Array:
    """The widest gap along an axis that parts the solid from the rope in all poses of a hull.

    Asking for one axis is what stops the rope from jumping over a thin obstacle. An edge's axis
    turns with the rope.
    """
    ends = np.concatenate(ends_of(hulls), axis=1)
    faces = (ends @ solid.normals.T + solid.offsets).min(axis=1).max(axis=1)
    first, second, third = (_edge_axes(solid, hulls[:, k]) for k in range(3))
    turns = np.minimum(*(np.vecdot(second.normals, each.normals) for each in (first, third)))
    edges = np.min([first.gaps, second.gaps, third.gaps], axis=0)
    normals = rope_contacts(solid, (hulls[:, 0] + hulls[:, 2]) / 2).normals
    plane = np.vecdot(ends, normals[:, None]).min(axis=1) - (normals @ solid.vertices.T).max(axis=1)
    return np.asarray(np.max([faces, edges.max(1, where=turns > 0, initial=-np.inf), plane], 0))


def tops(solid: Solid, spots: Array, radius: float) -> Array:
    """The height at which a ball that is lowered at each spot meets a corner, an edge or a face."""
    squared = radius**2 - np.square(spots[:, None] - solid.vertices[:, :2]).sum(axis=-1)
    corners = np.where(squared > 0, solid.vertices[:, 2] + np.sqrt(np.abs(squared)), -np.inf)

    # In the upright plane through an edge, the ball is a disc.
    (dx, dy, rise), (x, y) = solid.alongs.T, (spots[:, None] - solid.starts[:, :2]).T.swapaxes(1, 2)
    run = np.maximum(np.hypot(dx, dy), _ROUND_OFF)
    squared = radius**2 - ((x * dy - y * dx) / run) ** 2
    disc = np.sqrt(np.abs(squared))
    along = ((x * dx + y * dy) / run + disc * rise) / run
    meets = (squared > 0) & (run > _ROUND_OFF) & (along >= 0) & (along <= solid.lengths)
    edges = np.where(meets, solid.starts[:, 2] + along * rise + disc * run, -np.inf)

    normals, roof = solid.roof_normals, solid.roof
    feet = (spots[:, None] - radius * normals[:, :2])[:, :, None] - roof[..., :2]
    sides = (np.roll(roof, -1, axis=1) - roof)[..., :2]
    turns = sides[..., 0] * feet[..., 1] - sides[..., 1] * feet[..., 0]
    inside = ((turns >= 0).all(axis=-1) | (turns <= 0).all(axis=-1)) & turns.any(axis=-1)
    falls = np.vecdot(feet[:, :, 0], normals[:, :2]) / normals[:, 2]
    faces = np.where(inside, roof[:, 0, 2] - falls + radius * normals[:, 2], -np.inf)
    return np.asarray(np.hstack([corners, edges, faces]).max(axis=1))


def ends_of(poses: Array) -> tuple[Array, Array]:
    return poses[..., PIVOT], poses[..., LOAD]


def _nearest(away: Array, shares: Array) -> Contacts:
    distances = np.sqrt(np.vecdot(away, away) + 1e-300)
    return Contacts(distances, away / distances[..., None], shares).at(distances.argmin(axis=1))


def _edge_axes(solid: Solid, poses: Array) -> Contacts:
    """Minus infinity for an edge that is not on the solid's outline, as seen along the rope."""
    pivots, loads = ends_of(poses)
    ropes, offsets = (loads - pivots)[:, None], pivots[:, None] - solid.starts
    left, right, along = (np.vecdot(ropes, v) for v in (solid.lefts, solid.rights, solid.alongs))
    axes = np.abs(right)[..., None] * solid.lefts + np.abs(left)[..., None] * solid.rights
    sizes, across = np.linalg.norm(axes, axis=-1), np.vecdot(ropes, ropes) - along**2
    counts = (left * right <= 0) & (sizes > _ROUND_OFF) & (across > 0)
    axes *= (counts / np.maximum(sizes, _ROUND_OFF))[..., None]
    shares = along * np.vecdot(offsets, solid.alongs) - np.vecdot(offsets, ropes)
    gaps = np.where(counts, np.vecdot(axes, offsets), -np.inf)
    return Contacts(gaps, axes, shares / np.maximum(across, 1e-30))


def _edge_distances(solid: Solid, poses: Array) -> Contacts:
    pivots, loads = ends_of(poses)
    ropes, offsets = (loads - pivots)[:, None], pivots[:, None] - solid.starts
    squared, along = np.vecdot(ropes, ropes) + 1e-30, np.vecdot(ropes, solid.alongs)
    first, down = np.vecdot(offsets, solid.alongs), np.vecdot(offsets, ropes)
    shares = ((along * first - down) / np.maximum(squared - along**2, 1e-30)).clip(0, 1)
    places = (first + shares * along).clip(0, solid.lengths)
    shares = ((places * along - down) / squared).clip(0, 1)
    return _nearest(offsets + shares[..., None] * ropes - places[..., None] * solid.alongs, shares)
