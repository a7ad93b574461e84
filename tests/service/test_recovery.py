"""Real processes that start late, die, freeze and are flooded."""

import math
import signal
import threading
from contextlib import contextmanager, suppress

import zmq

from fslp_rt.wire import protocol
from fslp_rt.wire.client import subscribe
from fslp_rt.wire.sockets import connect
from tests.processes import PATIENCE, wait_for

TARGET = (0.5, -0.9)
LOAD_RADIUS = 0.08


def coast_to_rest(plant):
    """What a plant does when it hears nothing: it goes on sending, and finishes its trajectory."""
    while plant.t < plant.received[-1]["t"][-1] + 0.5:
        plant.cycle(patience=0)
    assert plant.at_rest()
    assert plant.min_clearance >= LOAD_RADIUS


def test_a_killed_controller_leaves_the_crane_safe_and_a_new_one_finishes(site, new_plant):
    plant = new_plant()
    plant.cycle(patience=0)
    first = site.controller()
    plant.join()
    while plant.payload()[1] < -0.8:
        assert plant.cycle(PATIENCE)
    # Redirected, so that its last trajectory does not itself finish the configured move.
    assert site.ask("move", target=[0.3, -0.5])["ok"]
    for _ in range(20):
        assert plant.cycle(PATIENCE)
    assert not plant.at_rest()
    first.kill()
    first.wait()
    coast_to_rest(plant)
    assert math.dist(plant.payload(), TARGET) > 0.1

    site.controller().ready()
    wait_for(lambda: plant.cycle(patience=0.005), "an answer")
    assert site.ask("status")["target"] is None, "the config's target has been replaced"
    assert site.ask("move", target=list(TARGET))["ok"]
    plant.drive_to(TARGET)
    assert plant.min_clearance >= LOAD_RADIUS
    assert all(message["feasible"] for message in plant.received)


def test_the_controller_starts_first_and_both_resume_after_freezes_and_a_restart(
    site, context, new_plant
):
    network = site.config().network
    early = connect(context, zmq.REQ, network.command, network)
    early.send(protocol.pack({"op": "move", "target": list(TARGET)}))
    statuses = subscribe(context, network, protocol.STATUS)
    controller = site.controller("move.target=none", "service.plant_timeout_ms=100")
    assert early.poll(1e3 * PATIENCE) and protocol.decode_reply(early.recv())["ok"]
    for _ in range(2):
        assert statuses.poll(1e3 * PATIENCE)
        assert protocol.unpack(statuses.recv_multipart()[1])["link"] == "waiting"

    plant = new_plant()
    plant.join()
    for _ in range(20):
        assert plant.cycle(PATIENCE)

    controller.send_signal(signal.SIGSTOP)
    coast_to_rest(plant)
    assert math.dist(plant.payload(), TARGET) < 0.01
    controller.send_signal(signal.SIGCONT)
    plant.join()
    assert site.ask("status")["counters"]["states_superseded"] > 0

    wait_for(lambda: site.ask("status")["link"] == "silent")
    plant.advance(2.0)
    plant.join()

    assert site.ask("move", target=[0.45, -0.85])["ok"]
    restarted = new_plant()
    restarted.x = plant.x
    restarted.join()
    restarted.drive_to((0.45, -0.85))
    counters = site.ask("status")["counters"]
    assert (counters["plant_runs"], counters["faults"]) == (2, 0)


@contextmanager
def flooding(socket, frames):
    done = threading.Event()

    def flood():
        for _ in range(20_000):
            for _ in range(200):
                with suppress(zmq.Again):
                    socket.send_multipart(frames, zmq.NOBLOCK)
            if done.wait(0.002):
                return

    thread = threading.Thread(target=flood)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def test_floods_starve_neither_the_plant_nor_another_client(site, context, new_plant):
    controller = site.controller("service.plant_timeout_ms=60000").ready()
    network = site.config().network
    plant, intruder = new_plant(), new_plant()
    intruder.inbox.close()
    plant.join()
    commands = connect(context, zmq.DEALER, network.command, network)
    move = protocol.pack({"op": "move", "target": list(TARGET)})
    with flooding(intruder.outbox, intruder.state(seq=0)), flooding(commands, [b"", move]):
        wait_for(lambda: site.ask("status")["counters"]["states_other_plant"] > 500)
        before = site.ask("status")["counters"]
        for _ in range(20):
            assert plant.cycle(PATIENCE)
        after = site.ask("status")["counters"]
    assert all(after[name] > before[name] for name in ("commands", "states_other_plant"))
    assert 0 < controller.log.count("second plant") < 50
