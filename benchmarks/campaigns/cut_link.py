"""What a crane comes to if its link is cut: a copy of the plant that hears nothing more."""

import copy
import random
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from benchmarks.common import print_table
from fslp_rt.config import Config
from plant_sim.judge import Verdict
from plant_sim.plant import Plant

MOST_SETPOINT = {"speed": 1.01, "acceleration": 1.05}


def left_alone(plant: Plant) -> Plant:
    """A copy that has finished what it was sent, and has then swung freely for a whole swing."""
    twin = copy.deepcopy(plant)
    swing = twin.swing
    twin.advance(twin.t + swing)
    while twin.following:
        twin.advance(twin.t + swing)
    twin.advance(twin.t + swing)
    return twin


def breaches(verdict: Verdict) -> bool:
    return verdict.collided or any(name.endswith("_range") for name in verdict.violations)


@dataclass(frozen=True)
class Cut:
    adapter: str
    rests: bool
    peak_setpoint: float
    """As a share of its limit."""
    breached: bool
    """The true load entered a margin, or the crane left a range."""
    depth: float
    """How far into a margin, in load radii."""

    @property
    def failed(self) -> bool:
        """Only a plant that plays `speed` is promised its limits without a link."""
        is_promised = self.adapter == "speed"
        return not self.rests or (is_promised and self.peak_setpoint > MOST_SETPOINT["speed"])


class LinkCutter:
    """Call `look` at each answer of a trial. The trial itself goes on with its link whole."""

    def __init__(self, config: Config, plant: Plant, within: float) -> None:
        """The cut comes at a random moment `within` so many seconds."""
        self._config, self._plant = config, plant
        self._time = random.Random(f"{config.plant.seed} cut").uniform(0, within)
        self.cut: Cut | None = None

    def look(self) -> None:
        if self.cut is not None or self._plant.t < self._time:
            return
        config, twin = self._config, left_alone(self._plant)
        verdict, rests = twin.verdict(), not any(twin.adapter.setpoints)
        depth = max(1 - verdict.min_clearance / config.crane.load_radius, 0.0)
        self.cut = Cut(config.plant.adapter, rests, verdict.peak_setpoint, breaches(verdict), depth)


def print_cuts(cuts: Iterable[Cut | None]) -> None:
    groups = defaultdict(list)
    for cut in filter(None, cuts):
        groups[cut.adapter].append(cut)
    rows = [
        [
            *(adapter, len(group), sum(cut.rests for cut in group)),
            max(cut.peak_setpoint for cut in group),
            *(sum(cut.breached for cut in group), max(cut.depth for cut in group)),
        ]
        for adapter, group in sorted(groups.items(), reverse=True)
    ]
    header = "link cut, adapter", "cuts", "came to rest", "largest setpoint over its limit"
    print_table([*header, "breached a margin or range", "deepest, in load radii"], rows)
