"""The scene of a published config, whichever version of the controller sent it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fslp_rt.config import Config, config_from_dict
from fslp_rt.config.axis_keys import templates
from fslp_rt.config.control import CraneConfig
from fslp_rt.config.kinds import PLANAR
from fslp_rt.config.machines import DESCRIPTION, resolved
from fslp_rt.config.schema import keys_of
from fslp_rt.values import Array


def read_scene(published: Mapping[str, Any]) -> Config:
    """A config of only the crane, its rigging and the obstacles. Unknown keys are left out."""
    given = published["crane"]
    kind = resolved(given, None)[0] if "kind" in given else PLANAR
    known = {
        *(entry.name for entry in keys_of(CraneConfig)),
        *templates(CraneConfig, kind),
        DESCRIPTION,
    }
    crane = {name: value for name, value in given.items() if name in known}
    obstacles = [{"vertices": obstacle["vertices"]} for obstacle in published["obstacles"]]
    rigging = {"rope_offset": published.get("estimator", {}).get("rope_offset", 0.0)}
    return config_from_dict({"crane": crane, "obstacles": obstacles, "estimator": rigging})


def clearances(config: Config, *coordinates: Array) -> Array:
    """The load's distance from the nearest obstacle: negative inside one, NaN with none."""
    if len(coordinates) == 2 and not (config.crane.load_size or config.crane.load_drop):
        return _clearances_in_the_plane(config, *coordinates)
    if not config.obstacles:
        return np.full(len(coordinates[0]), np.nan)
    # `identify` reads scenes too, and must not load the controller's geometry for that.
    from fslp_rt.geometry.scene import Scene

    scene, points = Scene(config), zip(*(each.tolist() for each in coordinates), strict=True)
    return np.fromiter(map(scene.clearance, points), float) + scene.load_radius


def _clearances_in_the_plane(config: Config, x: Array, y: Array) -> Array:
    nearest = np.full(len(x), np.nan)
    for obstacle in config.obstacles:
        corners = np.array(obstacle.vertices)
        distance, inside = np.full(len(x), np.inf), np.full(len(x), True)
        for corner, edge in zip(corners, np.roll(corners, -1, axis=0) - corners, strict=True):
            dx, dy = x - corner[0], y - corner[1]
            along = np.clip((dx * edge[0] + dy * edge[1]) / (edge @ edge), 0, 1)
            distance = np.minimum(distance, np.hypot(dx - along * edge[0], dy - along * edge[1]))
            inside &= edge[0] * dy >= edge[1] * dx  # the corners run counter-clockwise
        nearest = np.fmin(nearest, np.where(inside, -distance, distance))
    return nearest
