"""The rules that involve more than one key, or more than a range."""

import re
from dataclasses import replace

from fslp_rt.config.endpoint import is_endpoint
from fslp_rt.config.polygon import convex_corners
from fslp_rt.config.root import Config
from fslp_rt.config.schema import ConfigError
from fslp_rt.config.service import NetworkConfig

MAX_OBSTACLES = 32
_Z85_KEY = re.compile(r"[0-9a-zA-Z.\-:+=^!/*?&<>()\[\]{}@%$#]{40}")


def checked(config: Config) -> Config:
    """The config with clean polygons, or a ConfigError."""
    controller = config.controller
    if controller.deadline_ms > controller.period_ms:
        raise ConfigError(
            f"controller.deadline_ms must be at most controller.period_ms "
            f"({controller.period_ms:g}), not {controller.deadline_ms:g}"
        )
    shortest, offset = config.crane.rope_range[0], config.estimator.rope_offset
    if shortest + offset < 1e-3:
        raise ConfigError(
            f"estimator.rope_offset ({offset:g}) leaves no pendulum on the shortest rope "
            f"({shortest:g} m); raise the start of crane.rope_range"
        )
    check_network(config.network)
    check_obstacle_count(len(config.obstacles))
    for index, scene in enumerate(config.plant.scenes):
        check_obstacle_count(len(scene.obstacles or ()))
        for number, outline in enumerate(scene.obstacles or ()):
            convex_corners(outline, f"plant.scenes[{index}].obstacles[{number}]")
    obstacles = []
    for index, obstacle in enumerate(config.obstacles):
        name = f"obstacle {index + 1} (obstacles[{index}].vertices)"
        obstacles.append(replace(obstacle, vertices=convex_corners(obstacle.vertices, name)))
    return replace(config, obstacles=tuple(obstacles))


def check_obstacle_count(count: int) -> None:
    if count > MAX_OBSTACLES:
        raise ConfigError(f"obstacles has {count} entries; at most {MAX_OBSTACLES} are allowed")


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
