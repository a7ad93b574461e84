"""What the state file holds, and what gives way to a config that has been edited since."""

import logging
import zlib
from dataclasses import dataclass, field, replace
from typing import Any

from fslp_rt.config import Config
from fslp_rt.config.kinds import KINDS, PLANAR, kind_of_axes
from fslp_rt.config.limits import Narrowed, configured_limits, limit_fields, read_limits
from fslp_rt.config.scene import SceneChange
from fslp_rt.service.ledger import Moves
from fslp_rt.values import Trip, learnt_names

log = logging.getLogger(__name__)

Fields = dict[str, Any]


@dataclass(frozen=True)
class Kept:
    configured: Fields
    """`configured_values` of the config that the rest departs from."""
    scene: SceneChange = field(default_factory=SceneChange)
    speed_share: float = 1.0
    trip: Trip | None = None
    trip_stop: tuple[float, float] | None = None
    """The plant's times from and to which the stop after that trip lasts."""
    parked: bool = False
    target_is_done: bool = False
    """`move.target` has been reached, replaced, stopped or given up."""
    learnt: dict[str, float] | None = None
    lost: str = ""
    """Why the obstacles are not known."""
    limits: Narrowed = field(default_factory=dict)
    paused: bool = False
    moves: Moves = field(default_factory=Moves)
    still: bool = True
    """False while a load whose sway is only predicted is not known to be at rest."""

    @classmethod
    def read(cls, fields: Fields) -> "Kept":
        learnt, stop = fields["learnt"], fields["trip_stop"]
        configured = {"crane.kind": PLANAR.name, **fields["configured"]}
        kind = KINDS.get(configured["crane.kind"]) or kind_of_axes(configured["crane.axes"])
        configured.setdefault("crane.axes", list(kind.axes))
        names = learnt_names(kind.axes, kind.sway)
        under_way, outcomes = fields.get("moves", Moves())
        return cls(
            configured=configured,
            scene=SceneChange.read(fields["scene"], kind),
            speed_share=float(fields["speed_share"]),
            trip=fields["trip"] and Trip.read(fields["trip"]),
            trip_stop=stop and (float(stop[0]), float(stop[1])),
            parked=bool(fields["parked"]),
            target_is_done=bool(fields["target_is_done"]),
            learnt=learnt and {name: float(learnt[name]) for name in names},
            lost=str(fields["lost"]),
            limits=limit_fields(read_limits(fields.get("limits", {}))),
            paused=bool(fields.get("paused")),
            moves=Moves(under_way, tuple((str(name), str(end)) for name, end in outcomes)),
            still=bool(fields.get("still", True)),
        )

    def fields(self) -> Fields:
        """The inverse of `read`."""
        return vars(self) | {"scene": self.scene.fields(), "trip": self.trip and self.trip.fields()}

    def names(self) -> list[str]:
        """Of what departs from the config, as `status` lists it."""
        parked = self.parked and not self.lost  # That is for want of a scene, and was not kept.
        others: Fields = {"speed_share": self.speed_share < 1, "trip": self.trip, "parked": parked}
        others |= {"limits": self.limits, "paused": self.paused, "learnt": self.learnt}
        named = (name for name, value in others.items() if value)
        return [*self.scene.fields(), *named]

    def under(self, config: Config) -> "Kept":
        """Without what the config has had its own say on since."""
        now = configured_values(config)
        kept = replace(self, configured=now)
        edited = [name for name in now if now[name] != self.configured.get(name)]
        for name in edited:
            before, kept = kept, _without(name, kept, config)
            if kept != before:
                log.warning("%s has been edited, and wins over the state file", name)
        return kept


def configured_values(config: Config) -> Fields:
    """The config's own values for what is kept, as JSON gives them back."""
    estimator, target = config.estimator, config.move.target
    declared = estimator.drive_lag_ms, estimator.drive_delay_ms, estimator.rope_offset
    outlines = [obstacle.vertices for obstacle in config.obstacles]
    return {
        "crane.kind": config.crane.kind,
        "crane.axes": list(config.crane.axes),
        "obstacles": zlib.crc32(repr(outlines).encode()),
        "crane.load_radius": config.crane.load_radius,
        "crane.load_size": list(config.crane.load_sides),
        "crane.load_drop": config.crane.load_drop,
        "estimator.rope_offset": estimator.rope_offset,
        **{f"crane.{name}": value for name, value in configured_limits(config.crane).items()},
        "move.target": target and list(target),
        "estimator": [*declared, estimator.steady_angle],
    }


def _without(edited: str, kept: Kept, config: Config) -> Kept:
    name = edited.rpartition(".")[2]
    match edited:
        case "crane.kind" | "crane.axes":  # It is another crane.
            return Kept(kept.configured, moves=kept.moves)
        case _ if name in vars(kept.scene):
            return replace(kept, scene=replace(kept.scene, **{name: None}))
        case _ if name in kept.limits:
            return replace(kept, limits={k: v for k, v in kept.limits.items() if k != name})
        case "estimator":
            return replace(kept, learnt=None)
        case "move.target" if config.move.target is not None and not kept.lost:
            return replace(kept, target_is_done=False, parked=False)
    return kept
