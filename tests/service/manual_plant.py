"""A plant written from docs/reference/protocol.md alone: it imports nothing of the project.

Its clock is the only clock, so it moves on as soon as it has its answer. That makes the tests
quicker than real time, and indifferent to a loaded machine.
"""

import math
import time
import uuid
from bisect import bisect_right

import msgpack
import zmq

PERIOD = 0.02
STEP = 0.001
WALL = ((0.1, 0.2), (-2.0, -0.7))


class ManualPlant:
    def __init__(self, context, state, trajectory, socket_options=()):
        self.outbox, self.inbox = context.socket(zmq.PUB), context.socket(zmq.SUB)
        for socket, endpoint in ((self.outbox, state), (self.inbox, trajectory)):
            for option, value in ((zmq.LINGER, 0), (zmq.RECONNECT_IVL, 10), *socket_options):
                socket.set(option, value)
            socket.connect(endpoint)
        self.inbox.subscribe(b"trajectory")
        self.run, self.seq, self.t = uuid.uuid4().hex, -1, 0.0
        self.x = [0.0, 0.9, 0.0, 0.0, 0.0, 0.0]
        self.received = []
        self.min_clearance = math.inf

    def state(self, **changes):
        fields = {"v": 1, "run": self.run, "seq": self.seq, "t": self.t, "x": self.x}
        if self.received:
            fields["trajectory_seq"] = self.received[-1]["seq"]
        return [b"state", msgpack.packb(fields | changes)]

    def send(self):
        self.seq += 1
        self.outbox.send_multipart(self.state())

    def listen(self, seconds):
        """Whether the newest state is answered within `seconds`."""
        while not self.answered() and self.inbox.poll(round(1e3 * seconds)):
            message = msgpack.unpackb(self.inbox.recv_multipart()[1])
            newer = not self.received or message["state_seq"] > self.received[-1]["state_seq"]
            if message["run"] == self.run and newer:
                self.received.append(message)
        return self.answered()

    def answered(self):
        return bool(self.received) and self.received[-1]["state_seq"] == self.seq

    def cycle(self, patience=1.0):
        self.send()
        answered = self.listen(patience)
        self.advance(PERIOD)
        return answered

    def join(self):
        """Send states until one is answered: the first ones are lost while sockets connect."""
        end = time.monotonic() + 60
        while not self.cycle(patience=0.05):
            assert time.monotonic() < end, "no controller answered"

    def drive_to(self, target):
        for _ in range(600):
            assert self.cycle(patience=20)
            if self.at_rest() and math.dist(self.payload(), target) < 0.005:
                return
        raise AssertionError(f"the load is at {self.payload()}, not at rest at {target}")

    def payload(self):
        cart, rope, angle = self.x[:3]
        return cart + rope * math.sin(angle), -rope * math.cos(angle)

    def at_rest(self):
        bounds = (0.01, 0.02, 0.02, 0.05)
        return all(abs(value) <= bound for value, bound in zip(self.x[2:], bounds, strict=True))

    def advance(self, seconds):
        end = self.t + seconds
        while self.t < end:
            u, until = self._control()
            stop = min(end, until, self.t + STEP)
            h = stop - self.t
            middle = _moved(self.x, _rates(self.x, u), h / 2)
            self.x, self.t = _moved(self.x, _rates(middle, u), h), stop
            gaps = (
                max(low - value, 0, value - high)
                for value, (low, high) in zip(self.payload(), WALL, strict=True)
            )
            self.min_clearance = min(self.min_clearance, math.hypot(*gaps))

    def _control(self):
        """The control now, and the time until which it holds."""
        until = math.inf
        for message in reversed(self.received):
            times = message["t"]
            if times[0] > self.t:
                until = min(until, times[0])
                continue
            if self.t < times[-1]:
                k = bisect_right(times, self.t) - 1
                return message["u"][k], min(until, times[k + 1])
            break
        return [max(-5.0, min(5.0, -speed / STEP)) for speed in self.x[3:5]], until


def _rates(x, u):
    _, rope, angle, cart_vel, rope_vel, angle_vel = x
    swing = -math.cos(angle) * u[0] - 2 * rope_vel * angle_vel - 9.81 * math.sin(angle)
    return [cart_vel, rope_vel, angle_vel, u[0], u[1], swing / rope]


def _moved(x, rates, h):
    return [value + h * rate for value, rate in zip(x, rates, strict=True)]
