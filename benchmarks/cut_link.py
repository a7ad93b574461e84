"""What a crane comes to if its link is cut: a copy of the plant that hears nothing more."""

import copy
import random
from dataclasses import dataclass

from fslp_rt.values import Answer
from plant_sim.judge import Verdict
from plant_sim.physics import pendulum_period
from plant_sim.plant import Plant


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
    """The setpoints have kept their limits, and have come to zero."""
    depth: float
    """How far the true load got into a margin, in load radii."""
    breached: bool
    """It entered a margin or left a range."""


class LinkCutter:
    """Pass it each answer of a trial. The trial itself goes on with its link whole."""

    def __init__(self, plant: Plant, load_radius: float, within: float, seed: int) -> None:
        """The cut comes at a random moment `within` so many seconds."""
        self._plant, self._radius = plant, load_radius
        self._time = random.Random(f"{seed} cut").uniform(0, within)
        self.cut: Cut | None = None

    def note(self, answer: Answer) -> None:
        if self.cut is not None or self._plant.t < self._time:
            return
        twin = left_alone(self._plant)
        verdict = twin.verdict()
        rests = not any(twin.adapter.setpoints) and verdict.peak_setpoint <= 1.001
        self.cut = Cut(rests, max(1 - verdict.min_clearance / self._radius, 0), breaches(verdict))
