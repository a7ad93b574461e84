"""Finds the routes of a first guess, in as many turns as the search needs."""

from collections.abc import Iterator

from fslp_rt.budget import Budget
from fslp_rt.geometry.scene import Scene
from fslp_rt.geometry.shapes import WORTH_TRYING, Shapes, Way
from fslp_rt.planning.goal import Goal
from fslp_rt.planning.guess import Route
from fslp_rt.planning.profile import Profile
from fslp_rt.values import Array, RefusedError

_MOST_WAYS = 3


class Router:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self.begin_goal()

    def begin_goal(self) -> None:
        self._search: tuple[Shapes, Iterator[Way | None], list[Way]] | None = None
        self.best: Way | None = None
        """Of the last search that has ended."""

    def routes(self, x: Array, goal: Goal, budget: Budget) -> list[Route] | None:
        """From state `x`, in the order in which to try them. None if the search must go on.

        Raises `RefusedError` if no way leads to the target.
        """
        shapes, search, found = self._search or (self._scene.shapes, self._begin(x, goal), [])
        self._search = None
        try:
            for way in search:
                if way is not None:
                    found.append(way)
                elif budget.expired():
                    self._search = shapes, search, found
                    return None
        except RefusedError:
            if shapes is self._scene.shapes:
                raise
            return None  # The scene has changed since, and may have opened a way.
        best, *others = sorted(found, key=lambda way: way.time)[:_MOST_WAYS]
        self.best, others = best, [way for way in others if way.time < WORTH_TRYING * best.time]
        return [Route(best), *map(Route, others), Route(best, overlaps=False)]

    def _begin(self, x: Array, goal: Goal) -> Iterator[Way | None]:
        if goal.target is None:
            return iter([Way()])
        scene = self._scene.upright()
        start = tuple(Profile(scene, x, goal.limits).braked.tolist())
        pad = goal.pad(scene.load_radius)
        return scene.ways(start, goal.target, pad, goal.limits.max_vel)
