"""Puts a config together from its file, then the environment, then `--set`."""

import logging
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from fslp_rt.config import doubts, machines
from fslp_rt.config.bridge import BridgeConfig
from fslp_rt.config.checks import check_network, checked
from fslp_rt.config.convert import Typed, build, to_plain
from fslp_rt.config.root import Config
from fslp_rt.config.schema import ConfigError
from fslp_rt.config.service import NO_STATE_FILE, NetworkConfig
from fslp_rt.config.text import read_toml

log = logging.getLogger(__name__)

DEFAULT_SCENE = Path(__file__).with_name("default.toml")


def load_config(path: Path | str | None, overrides: Sequence[str] = ()) -> Config:
    """Read `path`, or the packaged scene for None. Each override is `section.key=value`."""
    config, warnings = load_with_doubts(path, overrides)
    warn(warnings)
    return config


def load_with_doubts(path: Path | str | None, overrides: Sequence[str]) -> tuple[Config, list[str]]:
    """For a caller that has yet to set up its log, or whose child will give the warnings."""
    data = _read(path)
    empty = f"{path} sets no key: using the defaults, with no obstacle and no target"
    warnings = [] if data else [empty]
    config = _overridden(data, overrides, lambda data: config_from_dict(data, folder_of(path)))
    return config, [*warnings, *doubts.about_variables(os.environ), *doubts.about_config(config)]


def load_untested(path: Path | str | None, overrides: Sequence[str]) -> Config:
    """For a caller that tests the machine's kinematics by itself."""
    return _overridden(_read(path), overrides, lambda data: checked(_built(data, folder_of(path))))


def folder_of(path: Path | str | None) -> Path:
    return Path.cwd() if path is None else Path(path).absolute().parent


def load_network(path: Path | str | None, overrides: Sequence[str] = ()) -> NetworkConfig:
    """Only `[network]`, so that a bad edit elsewhere cannot block a `stop` or a health check."""
    data = {"network": _read(path).get("network", {})}
    network = _overridden(data, overrides, _network_alone).network
    check_network(network)
    warn([*doubts.about_variables(os.environ), *doubts.about_overrides(overrides, ["network"])])
    return network


def _network_alone(data: dict[str, Any]) -> Config:
    """A section whose name is misspelt is still refused."""
    others = {section.name for section in fields(Config)} - {"network"}
    return build(Config, {name: table for name, table in data.items() if name not in others})


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        # A command line may hold bytes that are no UTF-8, which not every log can take.
        text = warning.encode(errors="backslashreplace").decode()
        log.warning("%s", text, extra={"kind": text})


def config_from_dict(data: Mapping[str, Any], folder: Path | None = None) -> Config:
    """A module that `crane.kind` names is imported only if a `folder` is given, since the data may
    come from a message or a recording."""
    config = checked(_built(data, folder))
    machines.check_kinematics(config.crane)
    return config


def _built(data: Mapping[str, Any], folder: Path | None) -> Config:
    """The kind is read first: it says how many numbers a point has, and which keys there are."""
    crane = data.get("crane") if isinstance(data, Mapping) else None
    if not isinstance(crane, Mapping) or "kind" not in crane:
        # A key of another kind's is a better clue to what is missing than a point's length.
        build(Config, {"crane": crane} if crane else {})
        return build(Config, data)
    kind, crane = machines.resolved(crane, folder)
    return build(Config, {**data, "crane": crane}, kind)


def config_to_dict(config: Config) -> dict[str, Any]:
    plain: dict[str, Any] = to_plain(config)
    plain["crane"] |= machines.description_of(config.crane.geometry)
    # A box has been turned into vertices, which are all that programs expect of an obstacle.
    plain["obstacles"] = [
        {name: value for name, value in each.items() if value is not None}
        for each in plain["obstacles"]
    ]
    return plain


def without_secrets(config: Config) -> Config:
    """The config as subscribers may see it: no key, no path to one, and nothing of the PLC."""
    network = replace(
        config.network,
        controller_key_file="",
        allowed_clients=(),
        controller_public_key="",
        client_key_file="",
    )
    return replace(config, network=network, bridge=BridgeConfig())


def _read(path: Path | str | None) -> dict[str, Any]:
    file = DEFAULT_SCENE if path is None else Path(path)
    data = read_toml(file)
    _anchor_files(data, file.absolute().parent)
    return data


def _overridden(
    data: dict[str, Any], overrides: Sequence[str], convert: Callable[[dict[str, Any]], Config]
) -> Config:
    variables = sorted(filter(doubts.is_override, os.environ))
    for variable in variables:
        _assign(data, _key_of(variable), os.environ[variable])
    for override in overrides:
        name, equals, text = override.partition("=")
        if not equals:
            raise ConfigError(f"--set takes section.key=value, not {override!r}")
        _assign(data, name.strip(), text)
    try:
        return convert(data)
    except ConfigError as error:
        blamed = [name for name in variables if _key_of(name) in str(error)]
        raise ConfigError(f"{error} (see {blamed[0]})" if blamed else str(error)) from None


def _key_of(variable: str) -> str:
    return variable.removeprefix(doubts.VARIABLE_PREFIX).lower().replace("__", ".")


def _assign(data: dict[str, Any], name: str, text: str) -> None:
    *sections, leaf = name.split(".")
    table = data
    for section in sections:
        table = table.setdefault(section, {})
        if not isinstance(table, dict):
            raise ConfigError(f"cannot set {name}: {section} is not a section; set it as a whole")
    table[leaf] = Typed(text)


def _anchor_files(data: dict[str, Any], folder: Path) -> None:
    """A path in the file is relative to the file, so that it works from any directory."""
    for section in ("network", "bridge", "service"):
        if isinstance(table := data.get(section), dict):
            for name, value in table.items():
                is_path = value and (name, str(value).lower()) != ("state_file", NO_STATE_FILE)
                if name.endswith("_file") and isinstance(value, str) and is_path:
                    table[name] = str(folder / os.path.expanduser(value))
