"""Which states are believed, on an injected clock."""

import itertools
import math
from collections import Counter

import msgpack
import pytest

from fslp_rt.config import Config
from fslp_rt.service.link import LONGEST_WAIT, PlantLink


def state(seq, run="a", **changes):
    fields = {"v": 1, "run": run, "seq": seq, "t": 0.02 * seq, "x": [0, 0.9, 0, 0, 0, 0]}
    return [b"state", msgpack.packb(fields | changes)]


class Rig:
    def __init__(self):
        self.now = 0.0
        self.counters = Counter()
        self.link = PlantLink(Config(), self.counters, lambda: self.now)

    def offer(self, *messages):
        waiting = iter(messages)
        self.arrival = self.link.take_newest(lambda: next(waiting, None))
        return self.arrival and (self.arrival.measurement.run, self.arrival.measurement.seq)

    def listen(self, seconds):
        for _ in range(round(seconds / LONGEST_WAIT)):
            self.now += LONGEST_WAIT
            self.link.listened()


@pytest.fixture
def rig():
    rig = Rig()
    assert rig.link.state == "waiting"
    assert rig.offer(state(10)) == ("a", 10)
    return rig


def test_the_newest_of_a_backlog_wins(rig):
    assert rig.offer(*map(state, range(11, 500)), state(503), state(502)) == ("a", 503)
    assert (rig.counters["states_superseded"], rig.counters["states_lost"]) == (489, 3)


@pytest.mark.parametrize(
    ("message", "counter"),
    [
        ([b"state", b"junk"], "states_malformed"),
        ([b"state"], "states_malformed"),
        ([*state(11), b""], "states_malformed"),
        ([b"statement", state(11)[1]], "states_malformed"),
        (state(11, x=[0, math.nan, 0, 0, 0, 0]), "states_malformed"),
        (state(11, v=2), "states_wrong_version"),
        (state(10), "states_repeated"),
        (state(9), "states_stale"),
        (state(11, t=0.1), "states_stale"),
        (state(11, run="b"), "states_other_plant"),
    ],
)
def test_a_bad_state_is_dropped_counted_and_logged(rig, caplog, message, counter):
    assert rig.offer(message) is None
    assert +rig.counters == {"plant_runs": 1, counter: 1}
    assert "dropped a state" in caplog.text
    assert rig.offer(state(11)) == ("a", 11)


def test_a_new_run_takes_over_only_once_the_old_one_is_silent(rig):
    rig.listen(0.4)
    assert rig.offer(state(0, "b")) is None
    rig.listen(0.2)
    assert rig.link.state == "silent"
    assert rig.offer(state(1, "b"), state(11)) == ("b", 1)
    assert rig.link.state == "live"


def test_the_controllers_own_pause_does_not_hand_the_crane_to_a_second_plant(rig):
    rig.now += 60
    rig.link.listened()
    assert rig.offer(state(0, "b"), state(3010)) == ("a", 3010)


def test_a_plant_that_restarts_under_the_same_run_is_followed_afresh(rig):
    assert rig.offer(state(0), state(1)) is None
    rig.listen(0.6)
    assert rig.offer(state(2), state(3)) == ("a", 3)
    assert rig.arrival.clock_reset
    assert rig.offer(state(4)) and not rig.arrival.clock_reset


def test_a_stuck_plant_stays_silent(rig):
    rig.listen(0.6)
    assert rig.offer(state(10), state(10), state(5), state(5)) is None
    assert rig.link.state == "silent"


def test_an_endless_flood_is_read_in_bounded_shares(rig):
    assert rig.link.take_newest(lambda: [b"state", b"junk"]) is None
    assert rig.counters["states_malformed"] == 16
    numbers = itertools.count(11)
    assert rig.link.take_newest(lambda: state(next(numbers))).measurement.seq == 2010


def test_a_backlog_that_trickles_in_is_held_until_it_has_caught_up(rig):
    rig.listen(14.0)
    for seq in range(11, 680, 20):
        rig.now += 0.001
        assert rig.offer(state(seq)) is None
    assert rig.offer(state(712)) == ("a", 712)


def test_a_plant_that_only_paused_is_answered_after_a_moment(rig):
    rig.listen(14.0)
    assert rig.offer(state(11)) is None
    rig.listen(0.25)
    assert rig.offer() == ("a", 11) and rig.arrival.time == rig.now
    assert rig.offer(state(12)) == ("a", 12)


def test_a_backlog_that_waited_for_a_new_controller_is_not_acted_on():
    rig = Rig()
    for seq in range(100, 800, 20):
        rig.now += 0.01
        assert rig.offer(state(seq)) is None
    rig.listen(0.25)
    assert rig.offer(state(792)) == ("a", 792)
