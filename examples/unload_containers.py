"""Unload a row of containers, and tell the controller of the stacks and the load after each lift.

fslp-rt controller configs/container-row.toml
plant-sim run configs/container-row.toml
python examples/unload_containers.py --config configs/container-row.toml

The controller knows the load as a disc, so the hook stops where that disc just clears the stack. A
real crane would land the container from there under its own control.
"""

import argparse
import math
import sys

import fslp_rt

GROUND, WIDTH, HEIGHT = -16.0, 2.44, 2.59
EMPTY, LOADED = 1.25, math.hypot(WIDTH, HEIGHT) / 2
"""The radii of the spreader, and of a container's end face."""
GAP = 0.2
# The x of each stack in the row, with its height in containers; and the places on the quay.
ROW, QUAY = {3.0: 2, 6.5: 1}, (15.0, 18.5, 22.0)


class Yard:
    def __init__(self, crane: fslp_rt.Client, scale: float) -> None:
        self._crane, self._scale = crane, scale
        self.stacks = ROW | dict.fromkeys(QUAY, 0)

    def announce(self, load_radius: float) -> None:
        outlines = []
        for x, count in self.stacks.items():
            left, right, top = x - WIDTH / 2, x + WIDTH / 2, GROUND + count * HEIGHT
            corners = [(left, GROUND), (right, GROUND), (right, top), (left, top)]
            if count:
                outlines.append([[self._scale * each for each in corner] for corner in corners])
        self._crane.scene(outlines, self._scale * load_radius)

    def carry(self, origin: float, destination: float) -> None:
        # Each height leaves room for the scene both before and after the container changes hands.
        self._go(origin, self.stacks[origin] * HEIGHT + EMPTY)
        self.stacks[origin] -= 1
        self.announce(LOADED)
        self._go(destination, (self.stacks[destination] + 1) * HEIGHT + EMPTY)
        self.stacks[destination] += 1
        self.announce(EMPTY)

    def _go(self, x: float, height: float) -> None:
        place = self._scale * x, self._scale * (GROUND + height + GAP)
        self._crane.move(*place)
        self._crane.wait_for_arrival(place)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--config", help="a TOML file whose [network] leads to the controller")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--scale", type=float, default=1.0, help="of the yard, for a model crane")
    arguments = parser.parse_args()
    crane = fslp_rt.Client(arguments.config, overrides=arguments.set)
    yard = Yard(crane, arguments.scale)
    origins = [x for x in reversed(ROW) for _ in range(ROW[x])]
    try:
        next(status for status in crane.statuses(timeout=60) if status["link"] == "live")
        yard.announce(EMPTY)
        for origin, destination in zip(origins, QUAY, strict=True):
            yard.carry(origin, destination)
            print(f"carried a container from x = {origin:g} to x = {destination:g}", flush=True)
    except (fslp_rt.RefusedError, fslp_rt.MoveError, TimeoutError) as error:
        print(f"stopped unloading: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
