"""The service on real sockets, in this process, so that a test decides when each pass runs."""

import math
import re
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

import msgpack
import pytest
import zmq

from fslp_rt.config import config_from_dict
from fslp_rt.control.controller import Controller
from fslp_rt.observers.rerun import JournalError, in_order, replay
from fslp_rt.service.loop import Service
from fslp_rt.service.server import open_server
from fslp_rt.wire import protocol
from fslp_rt.wire.client import subscribe
from fslp_rt.wire.sockets import connect
from tests.processes import PATIENCE, wait_for
from tests.service.manual_plant import PERIOD


class Rig:
    """Each look at the clock takes 0.1 ms, so solves are cut at the same places on any machine."""

    def __init__(self, site, context, plant, stack, controller=None):
        config = site.config()
        self.now = 0.0
        self.site, self.context, self.plant, self.network = site, context, plant, config.network
        self.controller = controller or Controller(config)
        self.server = stack.enter_context(open_server(config.network, None))
        self.service = Service(config, self.controller, self.server, site.config, clock=self.clock)
        self.commands = connect(context, zmq.REQ, config.network.command, config.network)

    def clock(self):
        self.now += 1e-4
        return self.now

    def until(self, condition):
        def holds():
            self.now += PERIOD
            self.service.run_once()
            return condition()

        wait_for(holds)

    def join(self):
        def answered():
            self.plant.advance(PERIOD)
            self.plant.send()
            self.service.run_once()
            return self.plant.listen(0.02)

        wait_for(answered)
        self.plant.advance(PERIOD)

    def cycle(self, periods=1):
        for _ in range(periods):
            self.step()
            assert self.plant.listen(PATIENCE)

    def ask_raw(self, *frames):
        self.commands.send_multipart(frames)
        self.until(lambda: self.commands.poll(5))
        return protocol.decode_reply(self.commands.recv())

    def ask(self, op, **fields):
        return self.ask_raw(protocol.pack({"op": op, **fields}))

    def observer(self, *topics):
        """A subscriber that is known to be connected, because its greeting has come."""
        socket = subscribe(self.context, self.network, *topics, *([b"config"] if topics else []))
        self.until(lambda: socket.poll(5))
        return socket

    def step(self):
        """One period, without waiting for the plant's socket to hear the answer."""
        self.plant.send()
        wait_for(lambda: self.server.wait(0.05) or self.server.state_waiting())
        self.service.run_once()
        self.plant.advance(PERIOD)


def heard(socket):
    messages = {topic.decode(): [] for topic in protocol.TOPICS}
    while socket.poll(200):
        topic, payload = socket.recv_multipart()
        messages[topic.decode()].append(protocol.unpack(payload))
    return messages


@pytest.fixture
def new_rig(site, context, new_plant):
    with ExitStack() as stack:
        yield partial(Rig, site, context, new_plant(), stack)


@pytest.fixture
def rig(new_rig, shared_controller):
    """For tests that leave the target alone: each one's new plant resets everything else."""
    return new_rig(shared_controller)


def test_an_impossible_target_is_refused_and_the_move_goes_on(site, new_rig):
    """A second wall reaches the rail, and cuts off the far end of a longer crane."""
    site.edit(
        "[[obstacles]]\nvertices = [[0.8, -3], [0.82, -3], [0.82, 0], [0.8, 0]]\n"
        "[crane]\ncart_range = [-0.1, 1.2]\n[solver]\ncompile = false"
    )
    rig = new_rig()
    rig.join()
    rig.cycle(10)
    targets = ([0.15, -1.0], [5.0, -0.9], [0.3, 0.5], [1.1, -0.9])
    replies = [rig.ask("move", target=target) for target in targets]
    assert not any(reply["ok"] for reply in replies)
    reasons = ("obstacle", "cart_range", "rope_range", "obstacle")
    for reply, reason in zip(replies, reasons, strict=True):
        assert reason in reply["error"]
    rig.cycle(5)
    status = rig.ask("status")
    assert (status["target"], status["mode"]) == ([0.5, -0.9], "move")
    assert status["counters"]["commands_refused"] == 4


def test_bad_messages_are_counted_and_the_next_period_is_normal(rig):
    rig.join()
    plant = rig.plant
    for message in ([b"state", b"\xc1"], plant.state(x=[math.nan] * 6), plant.state(v=2)):
        plant.outbox.send_multipart(message)
    assert "not valid msgpack" in rig.ask_raw(b"\xc1")["error"]
    assert "one frame" in rig.ask_raw(b"a", b"b")["error"]
    assert "at most 8192" in rig.ask("stop", padding="a" * 9000)["error"]
    assert "v must be 1" in rig.ask_raw(msgpack.packb({"op": "stop"}))["error"]
    rig.cycle()
    status = rig.ask("status")
    counted = ("states_malformed", "states_wrong_version", "commands_malformed", "faults")
    assert [status["counters"][name] for name in counted] == [2, 1, 4, 0]
    assert status["feasible"] and status["target"] == [0.5, -0.9]


def test_a_huge_state_costs_only_its_connection(rig):
    rig.join()
    rig.plant.outbox.send_multipart(rig.plant.state(padding=b"a" * 5_000_000))
    rig.join()
    assert rig.ask("status")["counters"]["states_malformed"] == 0


def test_an_exception_in_a_step_is_loud_and_survived(rig, monkeypatch, caplog):
    rig.join()
    with monkeypatch.context() as patch:
        patch.setattr(rig.controller, "respond", lambda *_: 1 / 0)
        rig.step()
    status = rig.ask("status")
    assert "ZeroDivisionError" in status["fault"] and "ZeroDivisionError" in caplog.text
    rig.cycle()
    status = rig.ask("status")
    assert (status["fault"], status["counters"]["faults"]) == ("", 1)
    assert status["target"] == [0.5, -0.9]


def test_a_state_that_comes_while_a_scene_is_read_is_answered_first(new_rig, monkeypatch):
    rig = new_rig()
    rig.join()
    observer, decode = rig.observer(b"trajectory"), protocol.decode_command

    def slowly(*arguments):
        rig.plant.send()
        wait_for(rig.server.state_waiting)
        return decode(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(protocol, "decode_command", slowly)
        assert rig.ask("scene", obstacles=[])["scene_seq"] == 1
    rig.plant.advance(PERIOD)
    rig.step()
    assert [each["scene_seq"] for each in heard(observer)["trajectory"][-2:]] == [0, 1]


def test_with_busy_wait_the_loop_answers_and_never_sleeps(rig, monkeypatch):
    rig.join()
    rig.site.path.write_text(rig.site.path.read_text() + "\n[service]\nbusy_wait = true\n")
    assert rig.ask("reload")["changed"] == ["service.busy_wait"]
    waits, before = [], rig.ask("status")["counters"]["answers"]
    monkeypatch.setattr(rig.server, "wait", waits.append)
    rig.plant.send()
    rig.until(lambda: rig.ask("status")["counters"]["answers"] > before)
    assert waits == []


def test_the_trajectory_is_out_before_the_period_is_concluded(rig, monkeypatch):
    rig.join()
    observer = rig.observer(b"trajectory")
    monkeypatch.setattr(rig.controller, "conclude", lambda _: 1 / 0)
    rig.step()
    assert observer.poll(1e3 * PATIENCE) and "ZeroDivisionError" in rig.ask("status")["fault"]


def test_a_stalled_subscriber_costs_the_other_nothing_and_its_queue_is_bounded(rig):
    stalled, reader = rig.observer(b"state"), rig.observer(b"state")
    sent, received = 20_000, 0
    for _ in range(sent // 100):
        for _ in range(100):
            rig.server.publish(b"state", bytes(4000))
        while received < 100:
            assert reader.poll(20_000)
            received += reader.recv_multipart()[0] == b"state"
        received = 0
    kept = 0
    while stalled.poll(300):
        kept += stalled.recv_multipart()[0] == b"state"
    # Two ZeroMQ queues of 1,000, and the kernel's buffers.
    assert 1000 <= kept < sent * 0.75


def test_a_subscriber_hears_enough_to_repeat_the_run_exactly(new_rig):
    rig = new_rig()
    rig.ask("move", target=[0.45, -0.85])
    observer = rig.observer()
    rig.join()
    rig.cycle(8)
    rig.ask("move", target=[0.15, -1.0])
    rig.cycle(5)
    rig.site.edit("[controller]\ndeadline_ms = 1.5\n[solver]\nmax_iterations = 3")
    rig.ask("reload")
    rig.ask("move", target=[0.55, -1.3])
    rig.cycle(5)
    rig.ask("stop")
    rig.cycle(5)
    messages = heard(observer)

    journal, sent = messages["journal"], messages["trajectory"]
    assert {"start", "step", "prepare", "move", "retune", "stop"} == {e["call"] for e in journal}
    assert any(entry.get("cut_at") for entry in journal)
    steps = list(replay(journal))
    assert all(step.identical for step in steps)
    again = [protocol.encode_trajectory(step.answer, step.measurement) for step in steps]
    assert [protocol.unpack(payload) for payload in again] == sent

    assert [state["seq"] for state in messages["state"]] == [each["state_seq"] for each in sent]
    commands = [(command["op"], command["ok"]) for command in messages["command"]]
    assert commands == [("move", False), ("reload", True), ("move", True), ("stop", True)]
    assert config_from_dict(messages["config"][-1]["config"]) == rig.site.config()
    assert rig.ask("config")["config"] == messages["config"][-1]["config"]

    def slower(config):
        return replace(config, crane=replace(config.crane, max_cart_vel=0.1))

    assert not all(step.identical for step in replay(journal, slower))


def test_a_journal_is_put_in_order_and_a_gap_is_named():
    def entries(*numbers, session="a"):
        return [{"session": session, "seq": number} for number in numbers]

    received = entries(2, 0, 1, 2, 3) + entries(0, session="b")
    assert list(in_order(received)) == entries(0, 1, 2, 3) + entries(0, session="b")
    with pytest.raises(JournalError, match="2 to 4 were lost"):
        list(in_order(entries(0, 1, 5)))
    with pytest.raises(JournalError, match="0 to 299 came before"):
        next(in_order(entries(*range(300, 302 + protocol.OPENING_ENTRIES))))


def test_the_manual_explains_every_key_of_status(rig):
    status = rig.ask("status")
    manual = (Path(__file__).parents[2] / "docs/reference/protocol.md").read_text()
    assert {*status, *status["counters"]} - {"ok"} <= set(re.findall(r"`(\w+)`", manual))
    rig.join()
    assert rig.ask("status").keys() == status.keys()


@pytest.mark.parametrize(
    "part",
    [
        "fslp_rt.wire.protocol.decode_state",
        "fslp_rt.wire.protocol.decode_command",
        "fslp_rt.service.status.Status.fields",
        "fslp_rt.service.feed.Feed.greet_new_subscribers",
        "fslp_rt.service.feed.Feed.publish_journal",
    ],
)
def test_an_exception_anywhere_in_the_loop_is_loud_and_survived(rig, part, monkeypatch, caplog):
    rig.join()
    with monkeypatch.context() as patch:
        patch.setattr(part, lambda *_: 1 / 0)
        rig.step()
        rig.commands.send(msgpack.packb({"v": 1, "op": "status"}))
        rig.until(lambda: rig.commands.poll(5))
    assert "ok" in msgpack.unpackb(rig.commands.recv())
    rig.join()
    assert "ZeroDivisionError" in caplog.text and rig.ask("status")["counters"]["faults"] > 0


def test_a_misspelt_key_in_the_states_is_named_once(rig, caplog):
    def answered():
        rig.plant.advance(PERIOD)
        rig.plant.seq += 1
        rig.plant.outbox.send_multipart(rig.plant.state(enable=False))
        return rig.ask("status")["counters"]["answers"] > 2

    wait_for(answered)
    assert caplog.text.count("the key enable, which is ignored; did you mean enabled?") == 1


def test_87_a_scene_that_was_made_on_an_older_one_is_refused(new_rig):
    rig = new_rig()
    assert rig.ask("scene", obstacles=[], if_scene_seq=0)["scene_seq"] == 1
    assert "the scene has changed" in rig.ask("scene", load_radius=0.05, if_scene_seq=0)["error"]
    assert "if_scene_seq must be" in rig.ask("scene", load_radius=0.05, if_scene_seq=-1)["error"]
    assert rig.ask("scene", load_radius=0.05, if_scene_seq=1)["scene_seq"] == 2


def test_61_a_command_is_refused_if_a_stop_or_a_restart_has_come_since_it_was_sent(new_rig):
    rig = new_rig()
    before = rig.ask("status")
    known = {"if_session": before["session"], "if_stop_seq": before["stop_seq"]}
    assert rig.ask("speed", share=0.9, **known)["ok"]
    assert rig.ask("stop", if_stop_seq=7)["stop_seq"] == before["stop_seq"] + 1
    assert "a stop has come" in rig.ask("move", target=[0.4, -0.9], **known)["error"]
    assert "restarted" in rig.ask("move", target=[0.4, -0.9], if_session="other")["error"]
    assert "if_stop_seq must be" in rig.ask("reset", if_stop_seq="1")["error"]
    assert rig.ask("status")["target"] is None
