"""Carry three coils from a truck to three machines, round a walkway, and fetch each with the hook.

fslp-rt controller configs/coil-hall.toml
plant-sim run configs/coil-hall.toml
python examples/carry_coils.py --config configs/coil-hall.toml
"""

import argparse
import itertools
import sys

import fslp_rt

COIL, SLINGS = (1.4, 1.4, 1.2), 1.5
"""The sides of a box round a coil, and how far its top hangs below the hook."""
DROP = SLINGS + COIL[2] / 2
HOOK = {"load_size": (0, 0, 0), "load_drop": 0, "load_radius": 0.3, "rope_offset": 0}
SLUNG = {"load_size": COIL, "load_drop": DROP, "load_radius": 0.2, "rope_offset": DROP}
# Where the middle of a coil's underside stands.
TRUCK = [(4.0, 8.0, -8.8), (4.0, 5.5, -8.8), (4.0, 3.0, -8.8)]
MACHINES = {"slitter": (4.0, 24.0, -9.2), "press": (10.0, 33.0, -8.5), "shear": (18.0, 28.0, -9.4)}
# The planner would pass the walkway's end as closely as it may. People like a load further off.
WIDE_OF_THE_WALKWAY = {"point": (15.0, 16.0, -5.5), "within": 1.0}


def corners(place):
    (x, y, z), (across, along, high) = place, COIL
    sides = (x - across / 2, x + across / 2), (y - along / 2, y + along / 2), (z, z + high)
    return list(itertools.product(*sides))


def go(crane, place, **options):
    """Until the hook is where a coil at `place` hangs on taut slings."""
    x, y, z = place
    reply = crane.move(x, y, z + COIL[2] + SLINGS, **options)
    if (outcome := crane.wait_for_outcome(reply["move_id"])) != "arrived":
        raise fslp_rt.MoveError(f"the move ended as {outcome}: {crane.status()['refusal']}")


def work(crane):
    building = [each["vertices"] for each in crane.config()["obstacles"]]
    coils = list(TRUCK)
    crane.scene([*building, *map(corners, coils)], **HOOK)
    for origin, (machine, table) in zip(TRUCK, MACHINES.items(), strict=True):
        go(crane, origin)
        crane.park()  # A rigger will pull at the hook, and the crane must not follow.
        coils.remove(origin)
        crane.scene([*building, *map(corners, coils)], **SLUNG)
        go(crane, table, lift=0.3, land=0.3, via=[WIDE_OF_THE_WALKWAY])
        coils.append(table)
        crane.scene([*building, *map(corners, coils)], **HOOK)
        print(f"carried a coil to the {machine}", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--config", help="a TOML file whose [network] leads to the controller")
    crane = fslp_rt.Client(parser.parse_args().config)
    try:
        next(status for status in crane.statuses(timeout=60) if status["link"] == "live")
        work(crane)
    except (fslp_rt.RefusedError, fslp_rt.MoveError, TimeoutError) as error:
        print(f"stopped carrying: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
