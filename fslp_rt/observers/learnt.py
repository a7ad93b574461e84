"""What the controller has learnt of the crane, in words."""

from collections.abc import Mapping


def describe(learnt: Mapping[str, float]) -> dict[str, str]:
    """A line for the load and one for each drive. Empty for a controller that reports nothing."""
    if not learnt:
        return {}
    load = "angle offset {angle_offset:z.4f} rad, lean {lean:z.4f} rad, "
    lines = {"load": (load + "rope offset {rope_offset:z.3f} m").format(**learnt)}
    for name, axis in (("cart drive", "cart"), ("hoist drive", "rope")):
        gain, lag, dead_time, band = (
            learnt[f"{axis}_{what}"] for what in ("gain", "lag", "dead_time", "dead_band")
        )
        times = f"lag {1e3 * lag:.0f} ms, dead time {1e3 * dead_time:.0f} ms"
        lines[name] = f"gain {gain:.3f}, {times}, dead band {band:.3f} m/s"
    return lines
