"""Field cases 26 to 31 and 80, with real processes and sockets."""

import socket
import time
from contextlib import closing, suppress
from pathlib import Path

import pytest
import zmq

from fslp_rt.config import ConfigError
from fslp_rt.observers.recording.reader import Recording
from fslp_rt.wire import protocol
from fslp_rt.wire.keys import create_key_file
from plant_sim.live.probe import ask
from tests.cable import Cable
from tests.processes import PATIENCE, set_options, wait_for

ADAPTER = Path(__file__).parents[2] / "examples" / "crane_adapter.py"


def answers_go_on(site):
    end = site.ask("status")["counters"]["answers"] + 5
    wait_for(lambda: site.ask("status")["counters"]["answers"] >= end)


def test_26_a_request_without_its_envelope_stops_nobody(site, context):
    probe = f"ipc://{site.folder}/plant"
    controller, plant = site.controller().ready(), site.plant("--status-endpoint", probe)
    assert ask(probe, PATIENCE)["ok"]
    for endpoint in (site.config().network.command, probe):
        dealer = context.socket(zmq.DEALER)
        dealer.connect(endpoint)
        request = protocol.pack({"op": "status"})
        dealer.send(request)
        time.sleep(0.2)  # so that it is alone in the queue
        answers_go_on(site)
        dealer.send_multipart([b"", request])
        assert dealer.poll(1e3 * PATIENCE)
    assert controller.poll() is None and plant.poll() is None


@pytest.mark.long
def test_27_after_a_pulled_cable_the_adapter_and_the_simulator_resume(site):
    network = site.config().network
    site.controller("move.target=none", "service.plant_timeout_ms=100").ready()
    with closing(Cable(network.state)) as states, closing(Cable(network.trajectory)) as answers:
        through = [f"network.state={states.endpoint}", f"network.trajectory={answers.endpoint}"]
        for runs, start in enumerate(
            (
                lambda: site.start(
                    ADAPTER, "--state", states.endpoint, "--trajectory", answers.endpoint
                ),
                lambda: site.plant(*set_options(through)),
            ),
            start=1,
        ):
            plant = start()
            wait_for(lambda runs=runs: site.ask("status")["counters"]["plant_runs"] == runs)
            answers_go_on(site)
            states.pull(), answers.pull()
            wait_for(lambda: site.ask("status")["link"] == "silent")
            assert site.ask("move", target=[-0.02 * runs, -0.9])["ok"]
            wait_for(lambda: site.ask("status")["arrived"])
            plant.end()


def test_28_a_backlog_of_states_is_not_acted_on(site, new_plant):
    site.controller("move.target=none").ready()
    plant = new_plant()
    plant.join()
    began, backlog = time.monotonic() - plant.t, []
    while plant.t < time.monotonic() - began or len(backlog) < 60:
        time.sleep(0.02)
        plant.seq, plant.t = plant.seq + 1, time.monotonic() - began + 1e-3
        backlog.append(plant.state())
    answered = len(plant.received)
    plant.outbox.send_multipart(backlog[0])
    wait_for(lambda: site.ask("status")["link"] == "live")
    for state in backlog[1:]:
        plant.outbox.send_multipart(state)
    assert plant.listen(PATIENCE)
    assert min(message["t"][0] for message in plant.received[answered:]) > plant.t - 0.6


def test_29_a_second_controller_on_the_same_ipc_paths_touches_nothing(site):
    paths = {name: site.folder / name for name in ("trajectory", "state", "command")}
    site.overrides += [f"network.{name}=ipc://{path}" for name, path in paths.items()]
    with socket.socket(socket.AF_UNIX) as left_behind:
        left_behind.bind(str(paths["state"]))
    site.controller().ready()
    session, inodes = site.ask("status")["session"], [p.stat().st_ino for p in paths.values()]
    second = site.controller()
    assert second.finish() == 2 and "another controller" in second.log
    assert [path.stat().st_ino for path in paths.values()] == inodes
    assert site.ask("status")["session"] == session


def test_29_a_file_at_an_ipc_path_is_not_deleted(site):
    notes = site.folder / "notes"
    notes.write_text("keep me")
    for process in (
        site.controller(f"network.command=ipc://{notes}"),
        site.plant("--status-endpoint", f"ipc://{notes}"),
    ):
        assert process.finish() == 2 and "not a socket" in process.log
    assert notes.read_text() == "keep me"


@pytest.mark.parametrize("kind", ["simulator", "adapter"])
@pytest.mark.long
def test_30_a_plant_whose_key_was_refused_says_so_and_tries_again(site, kind):
    keys = {name: create_key_file(site.folder / name) for name in ("controller", "client", "plant")}
    site.overrides += [
        f"network.controller_key_file={site.folder / 'controller'}",
        f"network.controller_public_key={keys['controller']}",
        f"network.client_key_file={site.folder / 'client'}",
    ]
    controller, network = (
        site.controller(f"network.allowed_clients={keys['client']}"),
        site.config().network,
    )
    if kind == "simulator":
        plant = site.plant(f"--set=network.client_key_file={site.folder / 'plant'}")
    else:
        own = f"--key-file={site.folder / 'plant'}", f"--controller-key={keys['controller']}"
        plant = site.start(
            ADAPTER, "--state", network.state, "--trajectory", network.trajectory, *own
        )
    controller.wait_for_log("refused a client")
    plant.wait_for_log(keys["plant"] if kind == "simulator" else "is our key listed")
    controller.end()
    site.controller(f"network.allowed_clients={keys['client']},{keys['plant']}").ready()
    wait_for(lambda: (site.ask("status")["estimate"] or [0, 1])[1] < 0.88, "the crane to move")


def test_31_counters_survive_the_largest_seq(site, new_plant):
    controller = site.controller("service.plant_timeout_ms=1").ready()
    for _ in range(3):
        plant = new_plant()
        plant.join()
        plant.seq = 2**63 - 2
        assert plant.cycle(PATIENCE)
    assert site.ask("status")["counters"]["states_lost"] > 2**50 and controller.poll() is None


@pytest.mark.long
def test_80_a_recorder_behind_a_silent_link_dials_again(site, tmp_path):
    site.controller("move.target=none").ready()
    with closing(Cable(site.config().network.trajectory)) as cable:
        path, through = tmp_path / "run.mcap", f"--set=network.trajectory={cable.endpoint}"
        recorder = site.client("record", path, through)

        def has_recorded(share):
            assert site.ask("speed", share=share)["ok"]
            time.sleep(0.1)
            with suppress(ConfigError, OSError):
                commands = Recording(path).messages(("command",))
                return any(fields["share"] == share for _, fields, _ in commands)

        wait_for(lambda: has_recorded(0.5))
        cable.pull()
        recorder.wait_for_log("trying again")
        wait_for(lambda: has_recorded(0.25))
