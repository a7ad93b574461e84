"""All that stands between a crane's drives and the controller. Needs only pyzmq and msgpack.

Replace `StandInCrane` with your hardware. This is no safety function: see docs/real-crane.md.
With this package installed, `fslp_rt.Adapter` does the same: see docs/adapter.md.
"""

import argparse
import contextlib
import itertools
import math
import sys
import time
import uuid
from bisect import bisect_right
from pathlib import Path
from typing import Any

import msgpack
import zmq

TICK = 0.005  # how often the drives take a new speed
TICKS_PER_PERIOD = 4  # together, controller.period_ms
MAX_VEL = (0.4, 0.25)  # crane.max_cart_vel and crane.max_rope_vel
MAX_ACC = (5.0, 5.0)  # crane.max_cart_acc and crane.max_rope_acc
SILENCE = 2.0  # seconds without a trajectory, after which both sockets connect anew


class StandInCrane:
    """A crude model behind the three calls that your hardware must offer."""

    def __init__(self, off_for: float = 0.0, push: float = 0.0) -> None:
        self.x = [0.0, 0.9, 0.0, 0.0, 0.0, push]
        self.off_for = off_for

    def read(self) -> list[float]:
        """[cart, rope, angle, cart_vel, rope_vel, angle_vel]; None for a speed with no sensor."""
        return list(self.x)

    def enabled(self) -> bool:
        """Whether both drives follow: they are on, with no fault and no emergency stop."""
        return self.off_for <= 0

    def ramp_to(self, cart_vel: float, rope_vel: float) -> None:
        """Reach these speeds one tick from now."""
        if not self.enabled():
            cart_vel = rope_vel = 0.0
            self.off_for -= TICK
        cart_acc, rope_acc = (cart_vel - self.x[3]) / TICK, (rope_vel - self.x[4]) / TICK
        for _ in range(50):
            _, rope, angle, _, hoist, spin = self.x
            swing = -(math.cos(angle) * cart_acc + 2 * hoist * spin + 9.81 * math.sin(angle)) / rope
            rates = [*self.x[3:], cart_acc, rope_acc, swing]
            self.x = [value + rate * TICK / 50 for value, rate in zip(self.x, rates, strict=True)]


class Follower:
    """Plays the trajectories' speed setpoints, starting from zero."""

    def __init__(self, run: str) -> None:
        self.run = run
        self.plans: list[dict[str, Any]] = []  # the one in force, then those that wait for t[0]
        self.newest = {"state_seq": -1, "seq": 0}
        self.off_until = -1
        self.speeds = [0.0, 0.0]

    def accept(self, plan: dict[str, Any]) -> None:
        if plan["v"] != 1 or plan["run"] != self.run or not plan.get("speed"):
            return
        # By state_seq, not seq: a restarted controller counts seq from the start again.
        if plan["state_seq"] > self.newest["state_seq"]:
            self.plans = [old for old in self.plans if old["t"][0] < plan["t"][0]] + [plan]
            self.newest = plan

    def note_drives(self, enabled: bool, next_seq: int) -> bool:
        """What to report as `enabled`: false until a state that said so has been answered.

        Otherwise a short stop, or a lost state, would let the move go on by itself.
        """
        if not enabled:
            self.off_until = next_seq
        if self.newest["state_seq"] >= self.off_until:
            return True
        self.plans, self.speeds = [], [0.0, 0.0]
        return False

    def advance(self, now: float, until: float) -> None:
        """Take the setpoints for `until`, but within the limits, and never by a jump."""
        while len(self.plans) > 1 and self.plans[1]["t"][0] < until:
            del self.plans[0]
        wanted, times = [0.0, 0.0], self.plans[0]["t"] if self.plans else []
        if 0 < (node := bisect_right(times, until)) < len(times):
            share = (until - times[node - 1]) / (times[node] - times[node - 1])
            before, after = self.plans[0]["speed"][node - 1 : node + 1]
            wanted = [a + share * (b - a) for a, b in zip(before, after, strict=True)]
        for axis, speed in enumerate(self.speeds):
            change = _clipped(wanted[axis] - speed, MAX_ACC[axis] * (until - now))
            self.speeds[axis] = _clipped(speed + change, MAX_VEL[axis])


def _clipped(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))


def drive(crane: StandInCrane, states: zmq.Socket, trajectories: zmq.Socket, ticks: float) -> None:
    follower, start, heard_at = Follower(run=uuid.uuid4().hex), time.monotonic(), 0.0
    addresses = {each: each.get_string(zmq.LAST_ENDPOINT) for each in (trajectories, states)}
    for tick in itertools.takewhile(lambda tick: tick < ticks, itertools.count()):
        now, seq = tick * TICK, tick // TICKS_PER_PERIOD
        time.sleep(max(0.0, start + now - time.monotonic()))
        while trajectories.poll(0):
            follower.accept(msgpack.unpackb(trajectories.recv_multipart()[1]))
            heard_at = now
        if now - heard_at > SILENCE:
            print("no trajectory: is the controller up, and is our key listed?", file=sys.stderr)
            reconnect(addresses)
            heard_at = now
        enabled = follower.note_drives(crane.enabled(), math.ceil(tick / TICKS_PER_PERIOD))
        if tick % TICKS_PER_PERIOD == 0:
            state = {"v": 1, "run": follower.run, "seq": seq, "t": now, "x": crane.read()}
            state |= {"enabled": enabled, "trajectory_seq": follower.newest["seq"]}
            states.send_multipart([b"state", msgpack.packb(state)])
        follower.advance(now, (tick + 1) * TICK)
        crane.ramp_to(*follower.speeds)


def reconnect(addresses: dict[zmq.Socket, str]) -> None:
    """ZeroMQ never notices a peer that has vanished, and never retries a key that was refused."""
    for socket, address in addresses.items():
        with contextlib.suppress(zmq.ZMQError):
            socket.disconnect(address)
        socket.connect(address)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--state", default="tcp://127.0.0.1:5556")
    parser.add_argument("--trajectory", default="tcp://127.0.0.1:5555")
    parser.add_argument("--seconds", type=float, default=math.inf)
    parser.add_argument("--key-file", type=Path, help="this client's secret key")
    parser.add_argument("--controller-key", help="the controller's public key")
    parser.add_argument("--off-for", type=float, default=0.0, help="the stand-in's drives, in s")
    parser.add_argument("--push", type=float, default=0.0, help="the stand-in's load, in rad/s")
    arguments = parser.parse_args()
    if bool(arguments.key_file) != bool(arguments.controller_key):
        parser.error("give both --key-file and --controller-key, or neither")

    context = zmq.Context()
    states, trajectories = context.socket(zmq.PUB), context.socket(zmq.SUB)
    for socket, address in ((states, arguments.state), (trajectories, arguments.trajectory)):
        socket.linger, socket.sndhwm = 0, 10  # An old state is of no use, so queue few.
        if arguments.key_file:
            secret = arguments.key_file.read_bytes().strip()
            socket.curve_secretkey, socket.curve_publickey = secret, zmq.curve_public(secret)
            socket.curve_serverkey = arguments.controller_key.encode()
        socket.connect(address)
    trajectories.subscribe(b"trajectory")
    crane = StandInCrane(arguments.off_for, arguments.push)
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
