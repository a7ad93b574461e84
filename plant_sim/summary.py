"""A verdict as JSON's values, and as text for people."""

import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from fslp_rt.config.kinds import in_words
from plant_sim.judge import Verdict

_LISTED_MOVES = 10


def plain(verdict: Verdict, most_moves: int | None = None) -> dict[str, Any]:
    if most_moves is not None:
        verdict = replace(verdict, moves=verdict.moves[-most_moves:])
    fields = asdict(verdict)
    if math.isinf(verdict.min_clearance):
        fields["min_clearance"] = None
    return fields


def text(fields: Mapping[str, Any]) -> str:
    """Describe the `plain` form of a verdict or of a trial's result."""
    rows = []
    for move in fields["moves"][-_LISTED_MOVES:]:
        took = move["arrival_time"]
        outcome = "not reached" if took is None else f"arrived in {took:.3f} s"
        rows.append(("target", f"{in_words(move['target'])}: {outcome}"))
    if not rows:
        rows.append(("target", "none was taken up by a controller"))
    rows += [("tripped", fields["trip"])] if fields.get("trip") else []
    rows += [("refused", reason) for reason in fields.get("refusals", ())]

    clearance = fields["min_clearance"]
    rows.append(("clearance", "no obstacles" if clearance is None else f"{clearance:.4f} m"))
    collision = (
        "the rope touched an obstacle" if fields["rope_touched"] else "the load came too close"
    )
    rows.append(("collision", collision if fields["collided"] else "none"))
    if fields.get("drift"):
        rows.append(("lift, land", f"at most {fields['drift']:.4f} m from the vertical"))
    if fields.get("touchdown_speed"):
        rows.append(("touchdown", f"at {fields['touchdown_speed']:.3f} m/s at the most"))
    if fields.get("missed_waypoints"):
        rows.append(("waypoints", f"{fields['missed_waypoints']} missed"))
    excesses = [f"{name} by {excess:.3g}" for name, excess in fields["violations"].items()]
    rows.append(("limits", "exceeded " + ", ".join(excesses) if excesses else "kept"))
    if "peak_setpoint" in fields:
        rows.append(("setpoints", f"at most {fields['peak_setpoint']:.1%} of the speed limits"))
    if "acceleration_change" in fields:
        change = "accelerations changed by {acceleration_change:.1f} times their limits in all"
        rows.append(("drives", (change + "; last driven at {driven_until:.2f} s").format(**fields)))
    rows.append(("duration", f"{fields['duration']:.2f} s"))

    if fields.get("answers"):
        counts = "{answers} in {periods} periods; {answers_late} late, "
        times = "median {p50:.2f} ms, 99th percentile {p99:.2f} ms, longest {max:.2f} ms"
        rows += [
            ("answers", (counts + "{infeasible} flagged infeasible").format(**fields)),
            ("link", "{late} trajectories were joined midway".format(**fields)),
            ("solves", "{solves}, of which {cut_short} cut short".format(**fields)),
            ("answer time", times.format(**fields["answer_ms"])),
        ]
    return "\n".join(f"{label:<13}{value}" for label, value in rows)
