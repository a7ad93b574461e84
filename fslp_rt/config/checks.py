"""The rules that involve more than one key, or more than a range."""

import re
from dataclasses import replace

from fslp_rt.config.axis_keys import TEMPLATE
from fslp_rt.config.control import CraneConfig, ObstacleConfig
from fslp_rt.config.convert import values_of
from fslp_rt.config.endpoint import is_endpoint
from fslp_rt.config.kinds import GANTRY, KINDS, Kind
from fslp_rt.config.plant import FailureConfig
from fslp_rt.config.polygon import convex_corners
from fslp_rt.config.root import Config
from fslp_rt.config.schema import ConfigError, Point
from fslp_rt.config.service import NetworkConfig
from fslp_rt.config.solid import box_vertices, solid_vertices

_Z85_KEY = re.compile(r"[0-9a-zA-Z.\-:+=^!/*?&<>()\[\]{}@%$#]{40}")


def checked(config: Config) -> Config:
    """The config with clean obstacles, or a ConfigError."""
    controller = config.controller
    if controller.deadline_ms > controller.period_ms:
        raise ConfigError(
            f"controller.deadline_ms must be at most controller.period_ms "
            f"({controller.period_ms:g}), not {controller.deadline_ms:g}"
        )
    check_rope_offset(config.estimator.rope_offset, config.crane, "estimator.rope_offset")
    check_network(config.network)
    kind = config.crane.geometry
    _check_parts(config)
    check_obstacle_count(len(config.obstacles), kind)
    for index, scene in enumerate(config.plant.scenes):
        check_obstacle_count(len(scene.obstacles or ()), kind)
        for number, outline in enumerate(scene.obstacles or ()):
            clean_vertices(outline, f"plant.scenes[{index}].obstacles[{number}]", kind)
    obstacles = (_clean_obstacle(each, index, kind) for index, each in enumerate(config.obstacles))
    return replace(config, obstacles=tuple(obstacles))


def _check_parts(config: Config) -> None:
    """No key may be about an axis or an angle that the crane lacks."""
    kind, plant = config.crane.geometry, config.plant
    parts, named = (*kind.axes, *kind.sway), {}
    for section in ("estimator", "plant"):
        for name, value in values_of(getattr(config, section)).items():
            if TEMPLATE in name.split("_") and value is not None:
                named[f"{section}.{name}"] = TEMPLATE
    named |= {f"plant.{setting}": GANTRY.sway[-1] for setting in plant.side_settings()}
    for index, failure in enumerate(plant.failures):
        if failure.kind != "emergency_stop" or failure.part != FailureConfig.part:
            named[f'plant.failures[{index}].part = "{failure.part[:40]}"'] = failure.part
    for setting, part in named.items():
        if part not in parts:
            owners = [each.name for each in KINDS.values() if part in (*each.axes, *each.sway)]
            if owners and kind in KINDS.values():
                raise ConfigError(f'{setting} needs crane.kind = "{owners[0]}"')
            raise ConfigError(f"{setting}: the part must be one of {', '.join(parts)}")
    if plant.wrapping_encoder and not kind.wrapping:
        raise ConfigError(
            f"plant.wrapping_encoder needs an axis that wraps; a {kind.name} crane has none"
        )


def check_rope_offset(offset: float, crane: CraneConfig, name: str) -> None:
    if (shortest := crane.rope_range[0]) + offset < 1e-3:
        raise ConfigError(
            f"{name} ({offset:g}) leaves no pendulum on the shortest rope "
            f"({shortest:g} m); raise the start of crane.rope_range"
        )


def _clean_obstacle(obstacle: ObstacleConfig, index: int, kind: Kind) -> ObstacleConfig:
    vertices, key = obstacle.vertices, "vertices" if obstacle.box is None else "box"
    name = f"obstacle {index + 1} (obstacles[{index}].{key})"
    if obstacle.box is not None:
        if vertices:
            raise ConfigError(f"{name} has vertices too: give a box or vertices, not both")
        vertices = box_vertices(*obstacle.box, name)
    return ObstacleConfig(clean_vertices(vertices, name, kind))


def clean_vertices(vertices: tuple[Point, ...], name: str, kind: Kind) -> tuple[Point, ...]:
    clean = convex_corners if kind.dimensions == 2 else solid_vertices
    return clean(vertices, name, kind.most_vertices)


def check_obstacle_count(count: int, kind: Kind) -> None:
    if count > (most := kind.most_obstacles):
        raise ConfigError(f"obstacles has {count} entries; at most {most} are allowed")


def check_network(network: NetworkConfig) -> None:
    owners: dict[str, str] = {}
    for name, endpoint in network.endpoints().items():
        if not is_endpoint(endpoint):
            raise ConfigError(
                f"network.{name} must be tcp://ADDRESS:PORT, with a port from 1 to 65535, "
                f"or ipc://PATH, not {endpoint!r}"
            )
        if owners.setdefault(endpoint, name) != name:
            raise ConfigError(f"network.{name} must differ from network.{owners[endpoint]}")
    if network.host and not is_endpoint(f"tcp://{network.host}:1"):
        raise ConfigError(
            f"network.host must be a host name or an address, with no port, not {network.host!r}"
        )

    keys = {f"allowed_clients[{index}]": key for index, key in enumerate(network.allowed_clients)}
    if network.controller_public_key:
        keys["controller_public_key"] = network.controller_public_key
    for name, key in keys.items():
        if not _Z85_KEY.fullmatch(key):
            raise ConfigError(
                f"network.{name} must be a public key: the 40 characters that "
                "`fslp-rt keygen` prints"
            )
