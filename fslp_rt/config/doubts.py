"""Settings that are valid, but can hardly be what was meant. They are obeyed, with a warning."""

import difflib
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import is_dataclass

from fslp_rt.config.control import CraneConfig
from fslp_rt.config.convert import key_names
from fslp_rt.config.kinds import in_words
from fslp_rt.config.root import Config
from fslp_rt.config.schema import Point, keys_of

VARIABLE_PREFIX = "FSLP_RT_"
_OTHER_VARIABLES = ("FSLP_RT_CACHE",)
# Beyond any crane that has been built.
_LONGEST_ROPE, _FASTEST, _FASTEST_TURN, _MOST_TURNS = 300.0, 10.0, 2.0, 4
_SHORTEST_MS = 0.2


def about_scene(config: Config) -> Iterator[str]:
    crane = config.crane
    for number, obstacle in enumerate(config.obstacles, 1):
        if cause := _why_out_of_reach(obstacle.vertices, crane):
            yield f"the load can never reach obstacle {number}, so it has no effect: {cause}"
    if crane.load_radius > crane.rope_range[1]:
        yield f"crane.load_radius is {crane.load_radius:g} m, more than the longest rope"


def about_config(config: Config) -> Iterator[str]:
    crane = config.crane
    yield from about_scene(config)
    if (rope := crane.rope_range[1]) > _LONGEST_ROPE:
        yield f"crane.rope_range ends at {rope:g} m; is it in millimetres?"
    for name, axis in crane.axes.items():
        speed, (low, high) = axis.max_vel, axis.range
        if axis.unit == "rad":
            if speed > _FASTEST_TURN:
                advice = f"for {speed:g} degrees a second, write {math.radians(speed):.3g}"
                yield f"crane.max_{name}_vel is {speed:g} rad/s; {advice}"
            if high - low > _MOST_TURNS * math.tau and crane.get(f"{name}_range"):
                yield f"crane.{name}_range spans {high - low:g} rad; is it in degrees?"
        elif speed > _FASTEST:
            advice = f"for {speed:g} m/min, write {speed / 60:.3g}"
            yield f"crane.max_{name}_vel is {speed:g} m/s; {advice}"
    for name, value in _times(config):
        if 0 < value < _SHORTEST_MS and name != "solver.min_gain_ms":
            yield f"{name} is {value:g} milliseconds; for {value:g} s, write {1e3 * value:g}"


def about_start(config: Config) -> Iterator[str]:
    """Only for the commands that read `move.start`."""
    place = config.crane.machine.axes_over(start := config.move.start)
    for value, (name, axis) in zip(place, config.crane.axes.items(), strict=True):
        if not axis.range[0] <= value <= axis.range[1]:
            yield f"move.start {in_words(start)} lies outside crane.{name}_range"


def is_override(variable: str) -> bool:
    return variable.startswith(VARIABLE_PREFIX) and "__" in variable


def about_variables(names: Iterable[str]) -> Iterator[str]:
    """Environment variables that look like overrides, and are none."""
    for name in sorted(names):
        looks_ours = name.upper().replace("_", "").replace("-", "").startswith("FSLPRT")
        if looks_ours and not is_override(name) and name not in _OTHER_VARIABLES:
            known = [VARIABLE_PREFIX + key.upper().replace(".", "__") for key in key_names(Config)]
            close = difflib.get_close_matches(name.upper(), [*known, *_OTHER_VARIABLES], 1, 0.75)
            guess = f"did you mean {close[0]}?" if close else "the form is FSLP_RT_SECTION__KEY"
            yield f"the variable {name} has no effect; {guess}"


def about_overrides(overrides: Sequence[str], sections: Sequence[str]) -> Iterator[str]:
    """`--set` for a key outside the `sections` that a command reads."""
    for override in overrides:
        name = override.partition("=")[0].strip()
        if name.partition(".")[0] not in sections:
            read = ", ".join(f"[{section}]" for section in sections)
            yield f"--set {name} has no effect: this command reads only {read}"


def _why_out_of_reach(corners: Sequence[Point], crane: CraneConfig) -> str:
    if (ceiling := crane.machine.ceiling) and min(each[-1] for each in corners) >= ceiling:
        return f"it lies above the highest pivot, at z = {ceiling:g}"
    if not ceiling and min(each[-1] for each in corners) >= 0:
        up = "xyz"[len(corners[0]) - 1]
        below = f"what is under the crane has a negative {up}"
        return f"it lies above the rail; {up} points up, so {below}"
    if _is_near(corners, crane):
        return ""
    for unit, size in (("millimetres", 1e-3), ("centimetres", 1e-2)):
        scaled = [tuple(size * number for number in each) for each in corners]
        # Scaled down far enough, anything would be near: it must also reach the load's depths.
        if _is_near(scaled, crane) and min(each[-1] for each in scaled) < -crane.rope_range[1] / 4:
            return f"it seems to be in {unit}, and must be in metres"
    return f"it lies beyond {' or '.join(f'crane.{name}_range' for name in crane.geometry.axes)}"


def _is_near(corners: Sequence[Point], crane: CraneConfig) -> bool:
    (*level, heights), rope = zip(*corners, strict=True), crane.rope_range[1]
    sideways = rope * math.sin(crane.max_angle) + crane.load_radius + max(crane.load_sides) / 2
    beside = any(
        min(along) > high + sideways or max(along) < low - sideways
        for along, (low, high) in zip(level, crane.machine.reach, strict=False)
    )
    # A floor is for the next load too, which may hang as far below the hook as the rope is long.
    return not beside and max(heights) >= crane.machine.reach[-1, 0] - 2 * rope - crane.load_radius


def _times(config: Config) -> Iterator[tuple[str, float]]:
    for section, table in vars(config).items():
        for entry in keys_of(table) if is_dataclass(table) else ():
            if entry.metadata["rule"].unit == "ms":
                yield f"{section}.{entry.name}", getattr(table, entry.name) or 0.0
