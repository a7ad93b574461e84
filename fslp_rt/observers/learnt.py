"""What the controller has learnt of the crane, in words."""

from collections.abc import Container, Mapping


def describe(learnt: Mapping[str, float], in_radians: Container[str] = ()) -> dict[str, str]:
    """A line for the load and one for each drive. Empty for a controller that reports nothing."""
    if not learnt:
        return {}
    angles = ("angle_offset", "side_angle_offset", "lean", "side_lean")
    load = [
        f"{name.replace('_', ' ')} {learnt[name]:z.4f} rad" for name in angles if name in learnt
    ]
    lines = {"load": ", ".join([*load, f"rope offset {learnt['rope_offset']:z.3f} m"])}
    for axis in (name.removesuffix("_gain") for name in learnt if name.endswith("_gain")):
        gain, lag, dead_time, band = (
            learnt[f"{axis}_{what}"] for what in ("gain", "lag", "dead_time", "dead_band")
        )
        times = f"lag {1e3 * lag:.0f} ms, dead time {1e3 * dead_time:.0f} ms"
        name = "hoist" if axis == "rope" else axis
        speed = f"{band:.5f} rad/s" if axis in in_radians else f"{band:.3f} m/s"
        lines[f"{name} drive"] = f"gain {gain:.3f}, {times}, dead band {speed}"
    return lines
