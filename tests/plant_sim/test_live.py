"""`plant-sim run` as a process, against sockets that play the controller."""

import json
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest
import zmq

from fslp_rt.wire import protocol
from plant_sim.live.probe import ask
from plant_sim.state import entries_of
from tests.plant_sim.support import CONFIGS, plant_sim

PATIENCE = 30


class Bench:
    """The controller's three sockets, and the plant processes that were started against them."""

    def __init__(self, folder):
        self.context = zmq.Context()
        self.config = folder / "scene.toml"
        self.processes = []
        self.out = self.context.socket(zmq.PUB)
        self.states = self.context.socket(zmq.SUB)
        self.states.subscribe(b"")
        self.commands = self.context.socket(zmq.ROUTER)
        self.network = "[network]\n"
        sockets = {"trajectory": self.out, "state": self.states, "command": self.commands}
        for name, socket in sockets.items():
            socket.rcvtimeo = PATIENCE * 1000
            port = socket.bind_to_random_port("tcp://127.0.0.1")
            self.network += f'{name} = "tcp://127.0.0.1:{port}"\n'
        self.status = f"ipc://@plant-{port}" if sys.platform == "linux" else f"ipc:///tmp/p{port}"

    def start(self, scene, *options, prefix=(), python=()):
        self.config.write_text(self.network + scene)
        command = [
            *prefix,
            sys.executable,
            *python,
            "-m",
            "plant_sim",
            "run",
            self.config,
            "--json",
        ]
        command += ["--status-endpoint", self.status, *options]
        self.processes.append(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        return self.processes[-1]

    def state(self):
        topic, payload = self.states.recv_multipart()
        assert topic == b"state"
        return protocol.decode_state(payload)

    def answer(self, state, t=(0.0, 60.0), u=((0.0, 0.0),)):
        fields = {"run": state.run, "state_seq": state.seq, "seq": state.seq, "mode": "move"}
        fields |= {"t": [state.t + time for time in t], "u": u}
        fields["x"] = [[0.0] * (4 * len(u[0]) - 2)] * len(t)
        fields |= {"feasible": True, "reaches_target": True}
        self.out.send_multipart([b"trajectory", protocol.pack(fields)])

    def engage(self):
        """Answer until the plant has heard, since PUB drops what it sends too early."""
        deadline = time.monotonic() + PATIENCE
        while not (state := self.state()).trajectory_seq:
            assert time.monotonic() < deadline
            self.answer(state, u=[[0.0] * entries_of(state.x).axes])
        return state

    def command(self):
        *envelope, payload = self.commands.recv_multipart()
        return envelope, protocol.decode_command(payload).target

    def await_status(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition(status := ask(self.status, PATIENCE)):
            assert time.monotonic() < deadline, status
        return status


@pytest.fixture
def bench(tmp_path):
    bench = Bench(tmp_path)
    yield bench
    for process in bench.processes:
        process.kill()
        process.communicate()
    bench.context.destroy(linger=0)


def summary(process):
    return json.loads(process.communicate(timeout=PATIENCE)[0])


def test_the_plant_obeys_a_trajectory_and_exits_once_arrived(bench):
    plant = bench.start("[move]\nstart = [0, -0.3]\ntarget = [0, -0.34]", "--until-arrived")
    state = bench.engage()
    assert state.t == pytest.approx(state.seq * 0.02)
    bench.answer(state, t=(1.0, 1.2, 1.4), u=((0.0, 1.0), (0.0, -1.0)))
    result = summary(plant)
    assert plant.returncode == 0
    assert result["arrived"]
    assert 1.38 <= result["arrival_time"] <= state.t + 1.383
    assert (result["min_clearance"], result["collided"], result["violations"]) == (None, False, {})


def test_with_no_controller_the_timeout_is_a_failure_and_no_solver_was_loaded(bench, capfd):
    options = ("--until-arrived", "--timeout", "0.25")
    plant = bench.start("", *options, python=("-X", "importtime"))
    result = summary(plant)
    assert plant.returncode == 1
    assert (result["arrived"], result["duration"]) == (False, 0.25)
    imports = capfd.readouterr().err
    assert "numpy" in imports
    assert "casadi" not in imports
    assert "highspy" not in imports


def test_scripted_targets_are_repeated_until_answered_and_keep_their_order(bench):
    script = "".join(f"[[plant.targets]]\ntarget = [{x}, -0.5]\n" for x in (0.1, 0.2, 0.3))
    bench.start(script)
    bench.engage()
    _, unanswered = bench.command()
    stalled_at = ask(bench.status, PATIENCE)["duration"]
    targets = []
    for reply in ({"ok": True}, {"ok": False, "error": "no"}, {"ok": True}):
        envelope, target = bench.command()
        targets.append(target[0])
        bench.commands.send_multipart([*envelope, protocol.pack(reply)])
    assert [unanswered[0], *targets] == [0.1, 0.1, 0.2, 0.3]
    status = bench.await_status(lambda status: len(status["moves"]) == 2)
    assert [move["target"][0] for move in status["moves"]] == [0.1, 0.3]
    assert status["duration"] > stalled_at


def test_junk_is_dropped_and_another_clients_move_is_judged(bench):
    bench.start("")
    state = bench.engage()
    bench.out.send_multipart([b"trajectory", b"\xc1"])
    bench.out.send(b"trajectory")
    bench.answer(state, u=((float("nan"), 0.0),))
    no_junk = {"op": "limits", "cart_range": [-0.1, 0.5], "session": "a", "t": 0.1, "ok": True}
    bench.out.send_multipart([b"command", protocol.pack(no_junk)])
    for ok, x in ((False, 0.2), (True, 0.4)):
        command = {"op": "move", "target": [x, -0.5], "ok": ok}
        bench.out.send_multipart([b"command", protocol.pack(command)])
    status = bench.await_status(lambda status: len(status["moves"]) > 1)
    assert [move["target"] for move in status["moves"]] == [[0.0, -0.9], [0.4, -0.5]]
    assert (status["dropped"], status["x"]) == (3, [0.0, 0.9, 0.0, 0.0, 0.0, 0.0])


def test_a_gantry_plant_drops_what_is_meant_for_a_planar_crane(bench):
    bench.start((CONFIGS / "inteco.toml").read_text(), "--set", "obstacles=[]")
    bench.answer(bench.engage())
    scene = {"obstacles": [{"vertices": [[0, 0], [1, 0], [1, 1]]}], "crane": {"load_radius": 0.1}}
    bench.out.send_multipart([b"config", protocol.pack({"scene_seq": 1, "config": scene})])
    for target in ([0.1, -0.5], [0.1, 0.2, -0.5]):
        command = {"op": "move", "target": target, "ok": True}
        bench.out.send_multipart([b"command", protocol.pack(command)])
    status = bench.await_status(lambda status: len(status["moves"]) > 1)
    assert [move["target"] for move in status["moves"]] == [[0.3, 0.2, -0.6], [0.1, 0.2, -0.5]]
    assert (status["dropped"], status["x"]) == (3, [-0.3, -0.2, 0.6, *[0.0] * 7])


def test_a_frozen_plant_fails_its_health_check_and_then_catches_up(bench):
    plant = bench.start("")
    times = [bench.state().t]
    plant.send_signal(signal.SIGSTOP)
    check = plant_sim("status", bench.status, "--timeout", "0.5")
    plant.send_signal(signal.SIGCONT)
    assert check.returncode == 1
    assert "no reply" in check.stderr
    while len(times) < 2 or times[-1] - times[-2] < 0.5:
        times.append(bench.state().t)
        assert times[-1] < times[0] + PATIENCE
    assert "waiting for a controller" in plant_sim("status", bench.status).stdout


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_ends_the_plant_with_its_summary_although_no_peer_is_left(bench, number):
    plant = bench.start("[[plant.targets]]\ntarget = [0.1, -0.5]")
    bench.engage()
    bench.command()
    bench.context.destroy(linger=0)
    plant.send_signal(number)
    assert summary(plant)["duration"] > 0
    assert plant.returncode == 0


def test_sigterm_works_as_pid_1(bench):
    unshare = ("unshare", "--pid", "--kill-child")
    if not shutil.which("unshare") or subprocess.run([*unshare, "true"]).returncode:
        pytest.skip("this user cannot make a PID namespace")
    wrapper = bench.start("", prefix=unshare)
    bench.state()
    psutil.Process(wrapper.pid).children()[0].terminate()
    assert summary(wrapper)["duration"] >= 0
    assert wrapper.returncode == 0
