"""`fslp_rt.Adapter` on real sockets and a made-up clock. The test plays the controller."""

from contextlib import nullcontext

import numpy as np
import pytest
import zmq

from fslp_rt import Adapter, Reading
from fslp_rt.config import load_config
from fslp_rt.wire import protocol
from fslp_rt.wire.ports import private_network
from tests.processes import PATIENCE


class Bench:
    """Answers each state with full speed ahead, unless it says that the drives are off."""

    def __init__(self, context):
        config = load_config(None, private_network())
        self.states, self.writes, self.now, self.events = [], [], 0.0, {}
        self._inbox, self._outbox = context.socket(zmq.SUB), context.socket(zmq.XPUB)
        self._inbox.subscribe(b"")
        self._inbox.bind(config.network.state)
        self._outbox.bind(config.network.trajectory)
        self.adapter = Adapter(
            self._read, self._write, config, clock=lambda: self.now, sleep=self._sleep
        )

    def _read(self):
        return self._due("read") or [0.0, 0.9, 0.0]

    def _write(self, cart_vel, rope_vel):
        self._due("write")
        self.writes.append(cart_vel)

    def _due(self, call):
        """Each event happens once, at top speed."""
        if self.writes[-1:] == [0.4] and call in self.events:
            return self.events.pop(call)()

    def _sleep(self, seconds):
        self.now += seconds
        assert self.now < PATIENCE
        while self._inbox.poll(1):
            self.states.append(state := protocol.decode_state(self._inbox.recv_multipart()[1]))
            if state.enabled is False:
                self.adapter.stop()
            plan = {"t": [state.t, state.t + 9], "x": [[0] * 6] * 2, "u": [[0, 0]], "mode": "move"}
            plan |= {"speed": [[0.4, 0]] * 2, "feasible": True, "reaches_target": True}
            plan |= {"run": state.run, "state_seq": state.seq, "seq": len(self.states)}
            self._outbox.send_multipart([protocol.TRAJECTORY, b"junk"])
            self._outbox.send_multipart([protocol.TRAJECTORY, protocol.pack(plan)])

    def after_top_speed(self):
        return self.writes[len(self.writes) - self.writes[::-1].index(0.4) - 1 :]


@pytest.fixture
def bench():
    context = zmq.Context()
    yield Bench(context)
    context.destroy(linger=0)


def raising(error):
    def fail():
        raise error

    return fail


@pytest.mark.parametrize("ending", [KeyboardInterrupt, ZeroDivisionError, None])
def test_however_it_ends_the_drives_are_ramped_to_zero(bench, ending):
    bench.events["read"] = raising(ending) if ending else bench.adapter.stop
    with pytest.raises(ending) if ending else nullcontext():
        bench.adapter.run()
    assert bench.writes[0] == bench.writes[-1] == 0
    assert np.abs(np.diff(bench.writes)).max() <= 5.0 * 0.005 + 1e-9
    times = [state.t for state in bench.states if state.enabled]
    assert np.diff(times) == pytest.approx(0.02)


def test_a_failed_read_is_reported_and_ramps_down(bench):
    bench.events["read"] = raising(OSError("the encoder's cable is out"))
    bench.adapter.run()
    off = next(state for state in bench.states if not state.enabled)
    assert off.stale and off.off_reason == "the encoder's cable is out"
    assert bench.after_top_speed()[:3] == pytest.approx([0.4, 0.375, 0.35])


@pytest.mark.parametrize("reason", ["emergency stop", "bus error", "no setpoint was written"])
def test_drives_that_were_stopped_by_other_means_are_not_started_again(bench, reason):
    def stall():
        bench.now += 0.5

    bench.events = {
        "emergency stop": {"read": lambda: Reading(0, 0.9, 0, enabled=False, off_reason=reason)},
        "bus error": {"write": raising(OSError(reason))},
        "no setpoint was written": {"read": stall},
    }[reason]
    bench.adapter.run()
    assert not any(bench.after_top_speed()[1:])
    assert reason in next(state for state in bench.states if not state.enabled).off_reason


def test_it_runs_for_the_time_given_and_again():
    waits, writes = [], []
    adapter = Adapter(
        lambda: np.array([0.0, 0.9, 0.0]),
        lambda *speeds: writes.append(speeds),
        overrides=private_network(),
        clock=lambda: sum(waits),
        sleep=waits.append,
    )
    for runs in (1, 2):
        adapter.run(0.1)
        assert writes == [(0.0, 0.0)] * 21 * runs


def test_with_no_sway_sensor_a_reading_may_leave_the_angle_out():
    assert Reading.of([0.1, 0.9], has_angles=False).x == (0.1, 0.9, None, None, None, None)
    assert Reading(0.1, 0.9).x[2] is None
    with pytest.raises(TypeError, match="cart, rope, angle"):
        Reading.of([0.1, 0.9])
