"""Drives one simulated crane with fslp-rt and with another controller, and prints both verdicts.

    python compare_controllers.py crane.toml

The other one stands for yours. See docs/how-to/compare.md.
"""

import argparse
import math
from collections.abc import Callable, Sequence

from fslp_rt.config import Config, load_config
from plant_sim.follower import Schedule
from plant_sim.judge import Verdict
from plant_sim.plant import Plant
from plant_sim.trial import run_trial

Law = Callable[[Sequence[float]], list[float]]
"""From a measured state to the speed that each drive is to have."""


def damped_approach(config: Config) -> Law:
    """For a planar crane: the cart heads for the target, and gives way to the swing."""
    assert config.move.target is not None
    x, y = config.move.target

    def law(state: Sequence[float]) -> list[float]:
        cart, rope, angle = state[:3]
        rate, top = math.sqrt(9.81 / rope), config.crane.max_cart_vel
        approach = clipped(rate / 5 * (x - cart), 0.8 * top)
        return [approach + 0.6 * rate * rope * angle, rate / 2 * (-y - rope)]

    return law


def clipped(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))


def drive(config: Config, law: Law, seconds: float) -> Verdict:
    plant, period = Plant(config, once=True), config.controller.period_ms / 1e3
    axes = config.crane.machine.axes
    speeds = [0.0] * len(axes)
    for tick in range(round(seconds / period)):
        plant.advance(tick * period)
        if plant.settled():
            break
        plant.measure()
        for state in plant.states.receive(plant.t)[-1:]:
            # Like ours, this answer takes effect one period after its measurement.
            start, before = state.t + period, speeds
            wanted = (clipped(v, axis.max_vel) for v, axis in zip(law(state.x), axes, strict=True))
            each = zip(wanted, before, axes, strict=True)
            u = [clipped((new - old) / period, axis.max_acc) for new, old, axis in each]
            speeds = [old + slope * period for old, slope in zip(before, u, strict=True)]
            times, number = [start, start + period], state.seq + 1
            plant.send(
                Schedule(state.run, state.seq, number, times, [u], [before, speeds]), plant.t
            )
    return plant.verdict()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("config", help="of a planar crane, with a move.target")
    parser.add_argument("--seconds", type=float, default=300.0, help="when the other one gives up")
    arguments = parser.parse_args()
    # The stand-in knows nothing of obstacles.
    config = load_config(arguments.config, ["obstacles=[]", "plant.adapter=speed"])
    verdicts = {
        "fslp-rt": run_trial(config),
        "the other": drive(config, damped_approach(config), arguments.seconds),
    }
    for name, verdict in verdicts.items():
        arrival = f"arrives in {verdict.arrival_time:.2f} s" if verdict.arrived else "never arrives"
        print(f"{name}: {arrival}; limits passed: {', '.join(verdict.violations) or 'none'}")


if __name__ == "__main__":
    main()
