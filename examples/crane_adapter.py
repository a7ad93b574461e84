"""All that stands between a crane's drives and the controller. Needs only pyzmq and msgpack.

Replace `StandInCrane` with your hardware. This is no safety function: see docs/real-crane.md.
"""

import argparse
import itertools
import math
import time
import uuid
from bisect import bisect_right
from typing import Any

import msgpack
import zmq

TICK = 0.005  # how often the drives take a new speed
TICKS_PER_PERIOD = 4  # together, controller.period_ms
MAX_ACC = (5.0, 5.0)  # crane.max_cart_acc and crane.max_rope_acc


class StandInCrane:
    """A crude model behind the two calls that your hardware must offer."""

    def __init__(self) -> None:
        self.x = [0.0, 0.9, 0.0, 0.0, 0.0, 0.0]

    def read(self) -> list[float]:
        """[cart, rope, angle, cart_vel, rope_vel, angle_vel]; None for a speed with no sensor."""
        return list(self.x)

    def ramp_to(self, cart_vel: float, rope_vel: float) -> None:
        """Reach these speeds one tick from now."""
        cart_acc, rope_acc = (cart_vel - self.x[3]) / TICK, (rope_vel - self.x[4]) / TICK
        for _ in range(50):
            _, rope, angle, _, hoist, spin = self.x
            swing = -(math.cos(angle) * cart_acc + 2 * hoist * spin + 9.81 * math.sin(angle)) / rope
            rates = [*self.x[3:], cart_acc, rope_acc, swing]
            self.x = [value + rate * TICK / 50 for value, rate in zip(self.x, rates, strict=True)]


class Follower:
    """Turns trajectories into speed setpoints."""

    def __init__(self, run: str) -> None:
        self.run = run
        self.plans: list[dict[str, Any]] = []  # the one in force, then those that wait for t[0]
        self.speeds = [0.0, 0.0]

    def accept(self, plan: dict[str, Any]) -> None:
        if plan["v"] != 1 or plan["run"] != self.run:
            return
        # By state_seq, not seq: a restarted controller counts seq from the start again.
        if not self.plans or plan["state_seq"] > self.plans[-1]["state_seq"]:
            self.plans = [old for old in self.plans if old["t"][0] < plan["t"][0]] + [plan]

    def advance(self, now: float, until: float) -> None:
        """Integrate the controls, which may switch in mid-tick."""
        while now < until:
            while len(self.plans) > 1 and self.plans[1]["t"][0] <= now:
                del self.plans[0]
            end = min([until] + [plan["t"][0] for plan in self.plans if plan["t"][0] > now])
            times = self.plans[0]["t"] if self.plans else []
            if 0 < (node := bisect_right(times, now)) < len(times):
                end = min(end, times[node])
                wanted = self.plans[0]["u"][node - 1]
            else:
                wanted = [-speed / (end - now) for speed in self.speeds]  # brake
            for axis, limit in enumerate(MAX_ACC):
                self.speeds[axis] += max(-limit, min(limit, wanted[axis])) * (end - now)
            now = end


def drive(crane: StandInCrane, states: zmq.Socket, trajectories: zmq.Socket, ticks: float) -> None:
    follower = Follower(run=uuid.uuid4().hex)
    start = time.monotonic()
    for tick in itertools.takewhile(lambda tick: tick < ticks, itertools.count()):
        now = tick * TICK
        time.sleep(max(0.0, start + now - time.monotonic()))
        while trajectories.poll(0):
            follower.accept(msgpack.unpackb(trajectories.recv_multipart()[1]))
        if tick % TICKS_PER_PERIOD == 0:
            seq = tick // TICKS_PER_PERIOD
            state = {"v": 1, "run": follower.run, "seq": seq, "t": now, "x": crane.read()}
            state["trajectory_seq"] = follower.plans[-1]["seq"] if follower.plans else 0
            states.send_multipart([b"state", msgpack.packb(state)])
        follower.advance(now, (tick + 1) * TICK)
        crane.ramp_to(*follower.speeds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--state", default="tcp://127.0.0.1:5556")
    parser.add_argument("--trajectory", default="tcp://127.0.0.1:5555")
    parser.add_argument("--seconds", type=float, default=math.inf)
    arguments = parser.parse_args()

    context = zmq.Context()
    states, trajectories = context.socket(zmq.PUB), context.socket(zmq.SUB)
    states.connect(arguments.state)
    trajectories.connect(arguments.trajectory)
    trajectories.subscribe(b"trajectory")
    crane = StandInCrane()
    try:
        drive(crane, states, trajectories, arguments.seconds / TICK)
    except KeyboardInterrupt:
        pass
    finally:
        crane.ramp_to(0.0, 0.0)
        context.destroy(linger=0)
    print("cart {:.4f} m, rope {:.4f} m, angle {:.4f} rad".format(*crane.read()))


if __name__ == "__main__":
    main()
