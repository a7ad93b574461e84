"""Restack 20 containers in a block with 0.4 m gaps. The controller may be restarted meanwhile.

fslp-rt controller configs/container-yard.toml
plant-sim run configs/container-yard.toml
python examples/work_the_yard.py --config configs/container-yard.toml
"""

import argparse
import itertools
import random
import sys

import fslp_rt

WIDTH, LENGTH, HEIGHT, SPREADER, GAP = 2.44, 12.2, 2.6, 0.4, 0.4
GROUND, ROWS, BAYS, TIERS, JOBS = -20.5, 6, 3, 3, 20
EMPTY = {"load_size": (WIDTH, LENGTH, SPREADER), "load_drop": SPREADER / 2, "rope_offset": 0}
LOADED = {
    "load_size": (WIDTH, LENGTH, SPREADER + HEIGHT),
    "load_drop": (SPREADER + HEIGHT) / 2,
    "rope_offset": SPREADER + HEIGHT / 2,
}
SLOWER = {"max_gantry_vel": 0.42, "max_rope_vel": 0.33}
STRAIGHT = 0.3
"""The metres of each lift and landing."""
# A restart takes seconds. A request that falls into it is sent again.
TRIES = 12


class Yard:
    def __init__(self, crane):
        self._crane, self._dice = crane, random.Random(1)
        self._ground = crane.config()["obstacles"][0]["vertices"]
        slots = itertools.product(range(ROWS), range(BAYS))
        self.stacks = {slot: self._dice.randint(0, TIERS) for slot in slots}
        self._announce(EMPTY)

    def next_job(self):
        origin = self._dice.choice([slot for slot, count in self.stacks.items() if count])
        free = [slot for slot, count in self.stacks.items() if count < TIERS and slot != origin]
        return origin, self._dice.choice(free)

    def carry(self, origin, destination):
        self._land_on(origin, self.stacks[origin])
        self.stacks[origin] -= 1
        self._announce(LOADED)
        patiently(self._crane.limits, **SLOWER)
        self._land_on(destination, self.stacks[destination] + 1)
        self.stacks[destination] += 1
        self._announce(EMPTY)
        patiently(self._crane.limits, restore=list(SLOWER))

    def _announce(self, load):
        stacks = [corners(slot, count) for slot, count in self.stacks.items() if count]
        patiently(self._crane.scene, [self._ground, *stacks], **load)

    def _land_on(self, slot, tier):
        """Until the spreader is where it holds a container of that tier."""
        crane, outcome = self._crane, "restarted"
        target = *middle(slot), GROUND + tier * HEIGHT + SPREADER
        while outcome == "restarted":  # The new controller has the scene, but not the move.
            # It leaves the crane to finish its last trajectory, and so should we.
            next(status for status in crane.statuses(timeout=60) if status["at_rest"])
            reply = patiently(crane.move, *target, lift=STRAIGHT, land=STRAIGHT)
            outcome = patiently(crane.wait_for_outcome, reply["move_id"])
        if outcome != "arrived":
            raise fslp_rt.MoveError(f"the move ended as {outcome}: {crane.status()['refusal']}")


def middle(slot):
    row, bay = slot
    return 3.0 + row * (WIDTH + GAP), 8.0 + bay * (LENGTH + GAP)


def corners(slot, count):
    x, y = middle(slot)
    sides = (x - WIDTH / 2, x + WIDTH / 2), (y - LENGTH / 2, y + LENGTH / 2)
    return list(itertools.product(*sides, (GROUND, GROUND + count * HEIGHT)))


def patiently(request, *arguments, **options):
    for _ in range(TRIES - 1):
        try:
            return request(*arguments, **options)
        except TimeoutError:
            print("the controller does not answer; trying again", file=sys.stderr)
    return request(*arguments, **options)


def work(crane, jobs=JOBS):
    yard = Yard(crane)
    for number in range(1, jobs + 1):
        origin, destination = yard.next_job()
        yard.carry(origin, destination)
        print(f"job {number}: from row and bay {origin} to {destination}", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--config", help="a TOML file whose [network] leads to the controller")
    try:
        work(fslp_rt.Client(parser.parse_args().config))
    except (fslp_rt.RefusedError, fslp_rt.MoveError, TimeoutError) as error:
        print(f"stopped working: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
