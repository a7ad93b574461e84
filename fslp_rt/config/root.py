"""The whole config, and what changes between two of them."""

from dataclasses import dataclass, field, fields, is_dataclass

from fslp_rt.config.arrival import ArrivalBounds, ArrivalConfig
from fslp_rt.config.bridge import BridgeConfig
from fslp_rt.config.control import (
    ControllerConfig,
    CraneConfig,
    EstimatorConfig,
    MoveConfig,
    ObstacleConfig,
    SolverConfig,
    SupervisorConfig,
)
from fslp_rt.config.convert import values_of
from fslp_rt.config.plant import PlantConfig
from fslp_rt.config.schema import Rule
from fslp_rt.config.service import NetworkConfig, ServiceConfig


@dataclass(frozen=True)
class Config:
    move: MoveConfig = field(default_factory=MoveConfig)
    crane: CraneConfig = field(default_factory=CraneConfig)
    obstacles: tuple[ObstacleConfig, ...] = ()
    controller: ControllerConfig = field(default_factory=ControllerConfig)
    solver: SolverConfig = field(default_factory=SolverConfig)
    estimator: EstimatorConfig = field(default_factory=EstimatorConfig)
    network: NetworkConfig = field(default_factory=NetworkConfig)
    service: ServiceConfig = field(default_factory=ServiceConfig)
    plant: PlantConfig = field(default_factory=PlantConfig)
    supervisor: SupervisorConfig = field(default_factory=SupervisorConfig)
    arrival: ArrivalConfig = field(default_factory=ArrivalConfig)
    bridge: BridgeConfig = field(default_factory=BridgeConfig)

    @property
    def arrival_bounds(self) -> ArrivalBounds:
        return self.arrival.bounds(self.crane, self.estimator)


def changed_keys(old: Config, new: Config) -> dict[str, Rule]:
    """The dotted names of the keys that differ, each with its rule."""
    changed = {}
    for section in fields(Config):
        before, after = getattr(old, section.name), getattr(new, section.name)
        if not is_dataclass(before):  # the obstacles
            if before != after:
                changed[section.name] = Rule(live=True)
            continue
        rules = {entry.name: entry.metadata.get("rule") for entry in fields(before)}
        was, now = values_of(before), values_of(after)
        for name in was | now:
            if was.get(name) != now.get(name):
                changed[f"{section.name}.{name}"] = rules.get(name) or Rule()
    if old.crane.geometry != new.crane.geometry:  # as when its class has been edited
        changed["crane.kind"] = Rule()
    return changed
