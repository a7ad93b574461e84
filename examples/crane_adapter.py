"""All that stands between a crane's drives and the controller. Needs only pyzmq and msgpack.

Replace `StandInCrane` with your hardware. It is no safety function: see docs/how-to/real-crane.md.
With this package installed, `fslp_rt.Adapter` does the same: see docs/how-to/adapter.md.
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
GANTRY_MAX_VEL = (0.3, 0.3, 0.3)  # with --kind gantry: of the cart, the gantry and the rope
GANTRY_MAX_ACC = (0.6, 0.6, 0.6)
SILENCE = 2.0  # seconds without a trajectory, after which both sockets connect anew

LIMITS = {"planar": (MAX_VEL, MAX_ACC), "gantry": (GANTRY_MAX_VEL, GANTRY_MAX_ACC)}
SUMMARIES = {
    "planar": "cart {:.4f} m, rope {:.4f} m, angle {:.4f} rad",
    "gantry": "cart {:.4f} m, gantry {:.4f} m, rope {:.4f} m, angle {:.4f} rad, side {:.4f} rad",
}


class StandInCrane:
    """A crude model behind the three calls that your hardware must offer."""

    def __init__(self, off_for: float = 0.0, push: float = 0.0, kind: str = "planar") -> None:
        # A planar crane is a gantry crane whose gantry stands.
        self.is_planar, self.off_for = kind == "planar", off_for
        start = [0.0, 0.0, 0.9] if self.is_planar else [-0.3, -0.2, 0.6]
        self.x = [*start, 0.0, 0.0, 0.0, 0.0, 0.0, push, 0.0]

    def read(self) -> list[float]:
        """[cart, rope, angle], or on a gantry crane [cart, gantry, rope, angle, side_angle].

        Their speeds follow, with None for one that has no sensor.
        """
        return [self.x[entry] for entry in (0, 2, 3, 5, 7, 8)] if self.is_planar else list(self.x)

    def enabled(self) -> bool:
        """Whether all drives follow: they are on, with no fault and no emergency stop."""
        return self.off_for <= 0

    def ramp_to(self, *speeds: float) -> None:
        """Reach these speeds, one for each axis, one tick from now."""
        if self.is_planar:
            speeds = speeds[0], 0.0, speeds[1]
        if not self.enabled():
            speeds = 0.0, 0.0, 0.0
            self.off_for -= TICK
        accs = [(new - old) / TICK for new, old in zip(speeds, self.x[5:8], strict=True)]
        for _ in range(50):
            rates = [*self.x[5:], *accs, *self._swing(*accs[:2])]
            self.x = [value + rate * TICK / 50 for value, rate in zip(self.x, rates, strict=True)]

    def _swing(self, cart_acc: float, gantry_acc: float) -> tuple[float, float]:
        """The accelerations of a spherical pendulum's two angles."""
        _, _, rope, angle, side, _, _, hoist, spin, side_spin = self.x
        sin, cos = math.sin(side), math.cos(side)
        across = cart_acc * math.cos(angle) + 9.81 * math.sin(angle)
        down = 9.81 * math.cos(angle) - cart_acc * math.sin(angle)
        return (
            -(across / cos + 2 * hoist * spin) / rope + 2 * sin / cos * side_spin * spin,
            -(gantry_acc * cos + down * sin + 2 * hoist * side_spin) / rope - sin * cos * spin**2,
        )


class Follower:
    """Plays the trajectories' speed setpoints, starting from zero."""

    def __init__(self, run: str, kind: str = "planar") -> None:
        self.run, self.kind, self.limits = run, kind, list(zip(*LIMITS[kind], strict=True))
        self.plans: list[dict[str, Any]] = []  # the one in force, then those that wait for t[0]
        self.newest = {"state_seq": -1, "seq": 0}
        self.off_until = -1
        self.speeds = [0.0] * len(self.limits)

    def accept(self, plan: dict[str, Any]) -> None:
        if plan["v"] != 1 or plan["run"] != self.run or not plan.get("speed"):
            return
        if any(len(speeds) != len(self.limits) for speeds in plan["speed"]):
            print(f"dropped a trajectory that is not for a {self.kind} crane", file=sys.stderr)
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
        self.plans, self.speeds = [], [0.0] * len(self.limits)
        return False

    def advance(self, now: float, until: float) -> None:
        """Take the setpoints for `until`, but within the limits, and never by a jump."""
        while len(self.plans) > 1 and self.plans[1]["t"][0] < until:
            del self.plans[0]
        wanted, times = [0.0] * len(self.limits), self.plans[0]["t"] if self.plans else []
        if 0 < (node := bisect_right(times, until)) < len(times):
            share = (until - times[node - 1]) / (times[node] - times[node - 1])
            before, after = self.plans[0]["speed"][node - 1 : node + 1]
            wanted = [a + share * (b - a) for a, b in zip(before, after, strict=True)]
        for axis, (max_vel, max_acc) in enumerate(self.limits):
            change = _clipped(wanted[axis] - self.speeds[axis], max_acc * (until - now))
            self.speeds[axis] = _clipped(self.speeds[axis] + change, max_vel)


def _clipped(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))


def drive(
    crane: StandInCrane, kind: str, states: zmq.Socket, trajectories: zmq.Socket, ticks: float
) -> None:
    follower, start, heard_at = Follower(uuid.uuid4().hex, kind), time.monotonic(), 0.0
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
    parser.add_argument("--kind", choices=LIMITS, default="planar", help="as crane.kind")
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
    crane = StandInCrane(arguments.off_for, arguments.push, arguments.kind)
    try:
        drive(crane, arguments.kind, states, trajectories, arguments.seconds / TICK)
    except KeyboardInterrupt:
        pass
    finally:
        crane.ramp_to(*(0.0 for _ in LIMITS[arguments.kind][0]))
        context.destroy(linger=0)
    print(SUMMARIES[arguments.kind].format(*crane.read()))


if __name__ == "__main__":
    main()
