"""One convex solid, as arrays of its vertices, faces and edges."""

import functools
from dataclasses import dataclass

import numpy as np

from fslp_rt.config.kinds import GANTRY
from fslp_rt.kinematics.interface import Point
from fslp_rt.values import Array


@dataclass(frozen=True, eq=False)
class Solid:
    vertices: Array
    normals: Array
    offsets: Array
    """A point is `normals @ point + offsets` outside each face."""
    starts: Array
    alongs: Array
    lengths: Array
    lefts: Array
    rights: Array
    """An edge has its start, its unit direction, its length and the normals of its two faces."""
    roof: Array
    """The triangles that face upwards: (triangle, corner, coordinate)."""
    roof_normals: Array

    @functools.cached_property
    def box(self) -> Array:
        return np.append(self.vertices.min(axis=0), self.vertices.max(axis=0))

    @functools.cached_property
    def record(self) -> Array:
        """As solids.c reads it."""
        faces = np.column_stack([self.normals, self.offsets])
        edges = np.column_stack([self.starts, self.alongs, self.lengths, self.lefts, self.rights])
        parts = self.vertices, faces, edges
        return np.concatenate([[*map(len, parts)], *(each.ravel() for each in parts)])


# Most obstacles outlast a change of scene.
@functools.lru_cache(maxsize=4 * GANTRY.most_obstacles)
def solid_of(vertices: tuple[Point, ...]) -> Solid:
    """Their convex hull."""
    from scipy.spatial import ConvexHull  # Late, for it costs a planar crane 35 MB.

    points = np.array(vertices, float)  # The cache takes 9 for 9.0, and the C reads doubles.
    hull = ConvexHull(points - points[0])
    normals, triangles = hull.equations[:, :3], hull.simplices
    # Qhull cuts a face into triangles that share its equation. Their common sides are no edges.
    _, firsts, face_of = np.unique(normals, axis=0, return_index=True, return_inverse=True)
    own, corner = np.nonzero(face_of[:, None] < face_of[hull.neighbors])
    starts, ends = (points[triangles[own, (corner + k) % 3]] for k in (1, 2))
    lengths, faces_up = np.linalg.norm(ends - starts, axis=1), normals[:, 2] > 1e-9
    return Solid(
        points[hull.vertices],
        normals[firsts],
        hull.equations[firsts, 3] - normals[firsts] @ points[0],
        starts,
        (ends - starts) / lengths[:, None],
        lengths,
        normals[own],
        normals[hull.neighbors[own, corner]],
        points[triangles[faces_up]],
        normals[faces_up],
    )
