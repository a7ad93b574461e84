"""Findings as TOML for people, and as plain values for programs."""

import itertools
import textwrap
from collections.abc import Iterator
from typing import Any

from fslp_rt.identify.advice import SIGMAS, config_lines, is_a_unit
from fslp_rt.identify.findings import Findings, names_of
from fslp_rt.identify.log import Plane
from fslp_rt.identify.planes import PlaneFit

_NEVER = (
    "whether a steady angle is the sensor's offset or wind, and whether the load hangs as deep "
    "as the rope reads"
)


def as_plain(found: Findings) -> dict[str, Any]:
    values, config = found.values, dict[str, dict[str, float]]()
    names = names_of(found.log.kind)
    misfits = [fit.swing.unexplained for fit in found.planes.values() if fit.swing]
    for line in config_lines(found):
        config.setdefault(line.section, {})[line.key] = line.value
    return {
        **{name: values[name].value if name in values else None for name in names},
        **{f"{angle}_unit": None for angle in found.log.kind.sway},
        **{f"{angle}_unit": fit.unit or None for angle, fit in found.planes.items()},
        "doubtful": found.misfits,
        "unexplained": max(misfits, default=None),
        "uncertainty": {name: SIGMAS * values[name].sigma for name in names if name in values},
        "undetermined": found.undetermined,
        "notes": found.log.notes,
        "config": config,
    }


def as_toml(found: Findings) -> str:
    times = found.log.times
    opening = f"Fitted to {times[-1] - times[0]:,.1f} s of log. ± is two standard errors."
    notes = [f"Note: {note}." for note in found.log.notes]
    doubts = [f"Doubtful: {misfit}." for misfit in found.misfits]
    blocks = [_comment(opening, *doubts, *_in_words(found), *notes)]
    for section, lines in itertools.groupby(config_lines(found), lambda line: line.section):
        rows = [f"[{section}]" + ("  # a twin of this crane, for plant-sim" * (section == "plant"))]
        for _, key, value, uncertainty, remark in lines:
            remarks = filter(None, [f"± {uncertainty:g}" * bool(uncertainty), remark])
            rows.append(f"{f'{key} = {value:g}':<30}# {'; '.join(remarks)}")
        blocks.append("\n".join(rows))
    by_reason: dict[str, list[str]] = {}
    for name, reason in found.undetermined.items():
        by_reason.setdefault(reason, []).append(name)
    open_points = [f"- {', '.join(names)}: {reason}" for reason, names in by_reason.items()]
    blocks.append(_comment("This log cannot determine:", *open_points, f"- {_NEVER}"))
    return "\n\n".join(blocks)


def _in_words(found: Findings) -> Iterator[str]:
    for plane in found.log.planes:
        yield from _of_the_sensor(plane, found.planes[plane.angle])
    if length := found.values.get("pendulum_length"):
        left = (
            f"{fit.pendulum.unexplained:.0%} of the {angle}"
            for angle, fit in found.planes.items()
            if fit.pendulum
        )
        yield (
            f"The pendulum swings as {length.value:.4g} ± {SIGMAS * length.sigma:.2g} m where the "
            f"rope reads {found.rope:.4g} m. The model leaves {' and '.join(left)} unexplained."
        )
    for axis, fit in found.drives.items():
        if is_a_unit(gain := fit.gain.value):
            yield (
                f"One unit of the {axis}'s setpoint gives {gain:.4g} "
                f"{found.log.kind.unit(axis)}/s. For bridge.{axis}_setpoint: "
                f"scale = {abs(gain):.4g}, sign = {1 if gain > 0 else -1}"
            )


def _of_the_sensor(plane: Plane, fit: PlaneFit) -> Iterator[str]:
    if not fit.sensor:
        return
    angle, unit = plane.angle, fit.unit
    scale, offset = fit.sensor["scale"], fit.sensor["offset"]
    yield (
        f"The {angle} reads in {unit}, with {'our' if scale.value > 0 else 'the reversed'} sign: "
        f"times {scale.value:.5g} ± {SIGMAS * scale.sigma:.2g} gives our radians. A load that "
        f"hangs straight then reads {offset.value:z.4f} ± {SIGMAS * offset.sigma:.2g} rad."
    )
    if scale.value != 1 or abs(offset.value) > 1e-3:
        yield (
            f"For bridge.{angle}, if the PLC holds the numbers of this log: scale = "
            f"{abs(scale.value):.6g}, sign = {1 if scale.value > 0 else -1}, "
            f"offset = {-offset.value:z.4f}"
        )


def _comment(*paragraphs: str) -> str:
    """The file's own text is only ever quoted by `repr`, so none of it can leave a comment."""
    wrapped = (textwrap.wrap(each, 96, subsequent_indent="  ") for each in paragraphs)
    return "\n".join(f"# {line}" for line in itertools.chain(*wrapped))
