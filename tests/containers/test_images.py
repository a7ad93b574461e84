"""The built images, seen from outside. Run through docker/test.sh."""

import json
import os
import re
import time

import msgpack
import pytest
import zmq

from tests.containers.stacks import (
    SERVICES,
    BuildahStack,
    DockerStack,
    free_ports,
    health_check,
    wait_until_healthy,
)

SCENE = "timed-targets.toml"
STACKS = {"docker": DockerStack, "buildah": BuildahStack}


@pytest.fixture(scope="module")
def engine(tmp_path_factory):
    stack = STACKS[os.environ["CONTAINER_TEST_ENGINE"]](tmp_path_factory.mktemp("stack"))
    yield stack
    stack.close()


@pytest.fixture(scope="module")
def stack(engine):
    for name in SERVICES:
        engine.start(name, SCENE)
        wait_until_healthy(engine, name)
    return engine


def messages(stack, topic, timeout=60):
    with zmq.Context() as context, context.socket(zmq.SUB) as subscriber:
        subscriber.linger = 0
        subscriber.connect(f"tcp://127.0.0.1:{stack.port}")
        subscriber.subscribe(topic)
        deadline = time.monotonic() + timeout
        while time.monotonic() < deadline:
            if subscriber.poll(100):
                yield msgpack.unpackb(subscriber.recv_multipart()[1])
    pytest.fail(f"gave up on {topic}:\n" + "\n".join(map(stack.logs, SERVICES)))


def test_a_subscriber_gets_trajectories_to_the_far_side(stack):
    trajectory = next(
        message
        for message in messages(stack, "trajectory")
        if message["feasible"] and message["reaches_target"]
        if message["x"][0][0] < 0.1 and message["x"][-1][0] > 0.4
    )
    assert len(trajectory["t"]) == len(trajectory["x"]) == len(trajectory["u"]) + 1
    assert trajectory["x"][-1][0] == pytest.approx(0.5, abs=0.005)


def test_the_load_arrives_without_a_collision(stack):
    for target in ([0.5, -0.9], [0.0, -0.9]):
        next(s for s in messages(stack, "status") if s["arrived"] and s["target"] == target)
    truth = json.loads(
        stack.execute("plant", "plant-sim", "status", "ipc:///tmp/plant", "--json").stdout
    )
    crossings = [move["arrival_time"] for move in truth["moves"] if move["target"] == [0.5, -0.9]]
    assert any(took is not None and took > 2 for took in crossings), truth
    assert not truth["collided"], truth


@pytest.mark.parametrize("name", SERVICES)
def test_a_service_is_not_root_and_writes_only_to_its_mounts(stack, name):
    assert stack.execute(name, "id", "-u").stdout.strip() == "10001"
    assert stack.execute(name, "touch", "/config/probe").returncode != 0
    assert stack.written_files(name) == []


@pytest.mark.parametrize("name", SERVICES)
def test_the_builders_settings_stay_out_of_the_image(stack, name):
    places = "/etc/pip.conf /run/secrets/* /etc/apt/apt.conf.d/99site /etc/apt/sources.list.d/site*"
    script = f'for file in {places}; do [ -s "$file" ] && echo "$file"; done; echo checked'
    assert stack.execute(name, "sh", "-c", script).stdout == "checked\n"


@pytest.mark.parametrize("scheme", ["modbus", "opc.tcp"])
def test_the_controllers_image_can_run_the_bridge(stack, scheme):
    (port,) = free_ports(1)
    nobody = f"--set=bridge.address={scheme}://127.0.0.1:{port}"
    words = "bridge", "/config/plc.toml", "--dry-run", "--seconds=1", nobody
    tried = stack.execute("controller", "fslp-rt", *words)
    assert tried.returncode == 1 and "no connection" in tried.stdout + tried.stderr


def test_the_plant_image_carries_no_solver(stack):
    installed = stack.execute("plant", "pip", "list").stdout
    assert "numpy" in installed
    assert not re.search("casadi|highspy", installed)
    assert stack.execute("plant", "sh", "-c", "command -v cc gcc").stdout == ""


def test_a_health_check_fails_while_its_service_is_frozen(stack):
    for name in SERVICES:
        with stack.frozen(name):
            assert health_check(stack, name).returncode == 1
        wait_until_healthy(stack, name)


def test_a_new_container_has_the_scene_and_the_override_of_one_that_was_killed(stack):
    def command(*words):
        done = stack.execute("controller", "fslp-rt", *words, "--config", f"/config/{SCENE}")
        assert done.returncode == 0 and not done.stderr, done.stderr
        return done.stdout

    command("scene", "--load-radius=0.085")
    command("speed", "0.9")
    before = json.loads(command("status", "--json"))
    stack.kill("controller")
    stack.start("controller", SCENE)
    wait_until_healthy(stack, "controller")
    after = json.loads(command("status", "--json"))
    assert after["session"] != before["session"] and after["restarted"]
    assert after["speed_share"] == 0.9 and not after["state_error"]
    assert "load_radius = 0.085" in command("scene")


def test_sigterm_ends_both_cleanly_and_another_scene_is_compiled_too(stack):
    def libraries():
        return set(stack.execute("controller", "find", "/cache", "-name", "*.so").stdout.split())

    assert next(messages(stack, "status"))["compiled"]
    before = libraries()
    for name in SERVICES:
        assert stack.terminate(name) == 0, stack.logs(name)
    assert "clearance" in stack.logs("plant")

    for name in SERVICES:
        stack.start(name, "slot.toml")
        wait_until_healthy(stack, name)
    status = next(status for status in messages(stack, "status") if status["arrived"])
    assert status["target"] == [0.8, -1.0]
    assert status["compiled"]
    assert libraries() >= before != set()
