"""What a crane comes to if its link is cut: a copy of the plant that hears nothing more."""

import copy
import random
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from benchmarks.common import print_table
from fslp_rt.config import Config
from plant_sim.judge import Verdict
from plant_sim.physics import pendulum_period
from plant_sim.plant import Plant

MOST_SETPOINT = {"speed": 1.01, "acceleration": 1.05}


def left_alone(plant: Plant) -> Plant:
    """A copy that has finished what it was sent, and has then swung freely for a whole swing."""
    twin = copy.deepcopy(plant)
    swing = pendulum_period(twin.crane.state[1])
    twin.advance(twin.t + swing)
    while twin.following:
        twin.advance(twin.t + swing)
    twin.advance(twin.t + swing)
    return twin


def breaches(verdict: Verdict) -> bool:
    return verdict.collided or bool(verdict.violations.keys() & {"cart_range", "rope_range"})


@dataclass(frozen=True)
class Cut:
    rests: bool
    """The setpoints have come to zero, and have kept their limits."""
    breached: bool
    """The true load entered a margin, or the crane left a range."""
    depth: float
    """How far into a margin, in load radii."""


class LinkCutter:
    """Call `look` at each answer of a trial. The trial itself goes on with its link whole."""

    def __init__(self, config: Config, plant: Plant, within: float) -> None:
        """The cut comes at a random moment `within` so many seconds."""
        self._plant, self._radius = plant, config.crane.load_radius
        self._time = random.Random(f"{config.plant.seed} cut").uniform(0, within)
        self._most_setpoint = MOST_SETPOINT[config.plant.adapter]
        self.cut: Cut | None = None

    def look(self) -> None:
        if self.cut is not None or self._plant.t < self._time:
            return
        twin = left_alone(self._plant)
        verdict = twin.verdict()
        rests = not any(twin.adapter.setpoints) and verdict.peak_setpoint <= self._most_setpoint
        self.cut = Cut(rests, breaches(verdict), max(1 - verdict.min_clearance / self._radius, 0))


def print_cuts(by_adapter: Iterable[tuple[str, Cut | None]]) -> None:
    groups = defaultdict(list)
    for adapter, cut in by_adapter:
        groups[adapter] += [cut] if cut else []
    rows = [
        [
            *(adapter, len(cuts), sum(cut.rests for cut in cuts)),
            *(sum(cut.breached for cut in cuts), max((cut.depth for cut in cuts), default=0.0)),
        ]
        for adapter, cuts in sorted(groups.items())
    ]
    header = "link cut, adapter", "cuts", "came to rest", "breached a margin or range"
    print_table([*header, "deepest, in load radii"], rows)
