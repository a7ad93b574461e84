"""What the state file keeps, and what happens when it is damaged, slow or cannot be written."""

import json
import os
import threading
from dataclasses import replace

import pytest
import zmq

from benchmarks.campaigns.lockstep import Lockstep
from fslp_rt.config import ConfigError, load_config
from fslp_rt.config.scene import SceneChange
from fslp_rt.control.controller import Controller
from fslp_rt.service.loop import Service
from fslp_rt.service.restart.keeper import Keeper
from fslp_rt.service.restart.state_file import StateFile, state_path
from fslp_rt.service.server import open_server
from fslp_rt.wire import protocol
from fslp_rt.wire.sockets import connect
from plant_sim.plant import Plant
from tests.control.rig import ENCODERS, NOISE, B, scene, wall
from tests.processes import PATIENCE, wait_for

LOW_WALL = wall(0.1, 0.2, -0.8)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "state" / "crane.json"


@pytest.fixture
def running(path):
    """Starts a controller from a config, on a crane of its own."""
    sites = []

    def start(config):
        sites.append(Lockstep(config, Plant(config), path))
        sites[-1].start()
        return sites[-1]

    yield start
    for each in sites:
        each.kill()


def restart(site, config=None):
    site.kill()
    site.config = config or site.config
    site.start()
    return site.ask("status")


def run_until(site, key, seconds=12):
    for _ in range(5 * seconds):
        site.run(0.2)
        if (status := site.ask("status"))[key]:
            return status
    raise AssertionError(f"{key} never held: {status}")


@pytest.mark.parametrize(
    "ending",
    [
        lambda site: run_until(site, "arrived"),
        lambda site: site.ask("stop"),
        lambda site: site.ask("move", target=[0.0, -0.5]),
        lambda site: site.ask("scene", obstacles=[wall(0.4, 0.6, -0.7)]),
    ],
    ids=["reached", "stopped", "replaced", "given up"],
)
def test_54_the_configs_target_is_taken_up_again_only_while_it_is_open(running, ending):
    site = running(scene())
    site.run(0.1)
    assert restart(site)["target"] == list(B)
    ending(site)
    assert restart(site)["target"] is None
    assert restart(site, scene(target=(0.0, -0.6)))["target"] == [0.0, -0.6]


def test_what_was_edited_in_the_config_wins_and_the_log_says_so(running, caplog):
    site = running(scene(target=None))
    assert site.ask("scene", obstacles=[LOW_WALL], load_radius=0.05)["ok"]
    assert restart(site, scene(target=None, crane={"load_radius": 0.06}))["restored"] == [
        "obstacles"
    ]
    assert "crane.load_radius has been edited" in caplog.text
    expected = SceneChange.of(scene(obstacles=[LOW_WALL], crane={"load_radius": 0.06}))
    assert SceneChange.published(site.ask("config")["config"]) == expected
    assert restart(site, scene(target=None, obstacles=[]))["restored"] == []
    assert site.ask("config")["config"]["obstacles"] == []


def test_what_was_learnt_outlasts_a_restart_unless_it_has_been_declared_since(running):
    config = scene(plant={**NOISE, "adapter": "speed", "drive_gain": 0.92})
    site = running(config)
    learnt = run_until(site, "arrived")["learnt"]
    assert learnt["cart_gain"] == pytest.approx(0.92, abs=0.01)
    assert restart(site)["restored"] == ["learnt"]
    while not (status := site.ask("status"))["learnt"]:
        site.run(0.02)
    # The angle's offset has the noise of the first reading in it.
    del status["learnt"]["angle_offset"], learnt["angle_offset"]
    assert status["learnt"] == pytest.approx(learnt, abs=0.001)
    declared = replace(config, estimator=replace(config.estimator, drive_lag_ms=10))
    assert restart(site, declared)["restored"] == []


def test_a_parked_crane_stays_parked(running):
    failure = {"kind": "emergency_stop", "time": 0.3, "duration": 0.2, "reported": True}
    site = running(scene(plant={"adapter": "speed", "failures": [failure]}))
    site.run(1.0)
    stood_since = site.plant.verdict().driven_until
    assert "parked" in restart(site)["restored"]
    site.run(3.0)
    assert site.ask("status")["parked"] and site.plant.verdict().driven_until == stood_since


@pytest.mark.parametrize("seed", range(4))
def test_a_restart_leaves_a_load_that_hangs_still_alone(running, seed):
    site = running(scene(target=None, plant={**ENCODERS, "seed": seed}))
    site.run(0.5)
    restart(site)
    site.run(3.0)
    assert site.ask("status")["at_rest"] and site.plant.verdict().peak_setpoint < 0.01


def test_the_stop_after_a_trip_is_played_to_its_end_across_a_restart(running):
    plant = {**NOISE, "adapter": "speed", "failures": [{"kind": "frozen", "time": 1.2}]}
    site = running(scene(plant=plant))
    while not site.ask("status")["trip"]:
        site.run(0.02)
    end = site.ask("status")["end_t"]
    assert restart(site)["trip_cause"] == "frozen" and site.ask("stop")["ok"]
    run_until(site, "seq")
    assert site.plant.verdict().driven_until == pytest.approx(end, abs=0.001)
    assert "has not changed" in site.ask("reset")["error"]


@pytest.mark.parametrize(
    "command",
    [
        {"op": "stop"},
        {"op": "jog", "velocity": [0.0, 0.1]},
        {"op": "speed", "share": 0.3},
        {"op": "scene", "obstacles": [wall(2.0, 2.1, -0.2)]},
    ],
    ids=lambda command: command["op"],
)
def test_a_command_takes_the_crane_from_the_last_trajectory_at_once(running, command):
    far = scene(target=None, obstacles=[], crane={"cart_range": [-0.1, 4]})
    site = running(replace(far, plant=replace(far.plant, adapter="speed")))
    assert site.ask("move", target=[3.5, -0.9])["ok"]
    site.run(1.0)
    restart(site)
    site.run(0.5)
    status = site.ask("status")
    assert status["finishing"] and status["seq"] is None
    assert site.ask(**command)["ok"]
    run_until(site, "at_rest")
    assert site.plant.crane.state[0] < 1.5


DAMAGE = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "one digit": lambda content: content.replace(b"-0.8", b"-0.9"),
    "zeros": lambda content: bytes(len(content)),
    "other JSON": lambda content: b"[1, 2]",
    "newer": lambda content: content.replace(b'"format": 1', b'"format": 2'),
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_file_stops_all_motion_until_obstacles_are_given(running, path, damage, caplog):
    site = running(scene())
    assert site.ask("scene", obstacles=[LOW_WALL])["ok"]
    site.kill()
    path.write_bytes(damaged := damage(path.read_bytes()))
    site.start()
    assert "is damaged" in caplog.text and "--fresh" in caplog.text
    site.run(0.2)
    assert site.ask("speed", share=0.5)["ok"] and site.ask("scene", load_radius=0.07)["ok"]
    status = restart(site)
    site.run(1.5)
    assert "is damaged" in status["state_lost"] and status["speed_share"] == 0.5
    for command in ({"op": "move", "target": B}, {"op": "jog", "velocity": [0, 0.1]}):
        assert "the scene is not known" in site.ask(**command)["error"]
    assert site.plant.verdict().peak_setpoint == 0
    assert path.with_name("crane.json.damaged").read_bytes() == damaged

    assert site.ask("scene", obstacles=[LOW_WALL])["ok"]
    assert restart(site)["state_lost"] == "" and site.ask("move", target=B)["ok"]


def test_a_write_that_a_kill_has_cut_off_counts_only_if_it_is_whole(running, path):
    site = running(scene())
    assert site.ask("speed", share=0.5)["ok"]
    before = path.read_bytes()
    site.ask("stop")
    site.kill()
    after = path.read_bytes()
    for left, target in ((after[:-20], list(B)), (after, None)):
        path.write_bytes(before)
        path.with_name("crane.json.new").write_bytes(left)
        site.start()
        status = site.ask("status")
        site.kill()
        assert (status["target"], status["speed_share"], status["state_lost"]) == (target, 0.5, "")


def test_a_file_that_cannot_be_written_is_reported_and_tried_again(running, path, caplog):
    path.parent.write_text("a file where the folder should be")
    site = running(scene())
    reply = site.ask("speed", share=0.5)
    assert reply["ok"] and "a restart would forget this: cannot write" in reply["warning"]
    status = wait_for(lambda: (status := site.ask("status"))["state_error"] and status)
    assert status["speed_share"] == 0.5 and "cannot write the state file" in caplog.text
    path.parent.unlink()
    wait_for(lambda: not site.ask("status")["state_error"], "the next try")
    assert restart(site)["speed_share"] == 0.5


def test_only_a_commands_own_reply_waits_for_the_disk(site, context, new_plant, path, monkeypatch):
    """The disk hangs in `fsync`. Until it is let go, a power cut would leave the old file."""
    config, file, plant = site.config(), StateFile(path), new_plant()
    keeper, disk, synced, fsync = Keeper(file, config), threading.Event(), [], os.fsync
    keeper.load()
    wait_for(lambda: file.attempted)

    def hanging(descriptor):
        synced.append(os.readlink(f"/proc/self/fd/{descriptor}"))
        assert disk.wait(PATIENCE)
        fsync(descriptor)

    def send(socket, op, **fields):
        envelope = [b""] if socket.type == zmq.DEALER else []
        socket.send_multipart([*envelope, protocol.pack({"op": op, **fields})])

    def reply(socket):
        wait_for(lambda: service.run_once() or socket.poll(1), "a reply")
        return protocol.decode_reply(socket.recv_multipart()[-1])

    monkeypatch.setattr(os, "fsync", hanging)
    with open_server(config.network, None) as server:
        service = Service(config, Controller(config), server, site.config, keeper=keeper)
        slow, other = (
            connect(context, kind, config.network.command, config.network)
            for kind in (zmq.DEALER, zmq.REQ)
        )
        send(slow, "speed", share=0.5)
        send(slow, "config")
        wait_for(lambda: service.run_once() or synced, "the write")
        send(other, "stop")
        assert reply(other)["ok"]
        wait_for(lambda: service.run_once() or plant.listen(0.01) or plant.cycle(0), "an answer")
        wait_for(lambda: send(other, "status") or "has taken over" in reply(other)["state_error"])
        assert service.obey(protocol.Command("status"))["speed_share"] == 0.5
        assert not slow.poll(0) and json.loads(path.read_text())["state"]["speed_share"] == 1

        disk.set()
        assert "link" in reply(slow) and "config" in reply(slow)
        assert json.loads(path.read_text())["state"]["speed_share"] == 0.5
        assert synced[:2] == [f"{path}.new", str(path.parent)]
    file.close()


def test_the_default_place_follows_the_configs_path_and_command_address(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    config, moved = load_config(None), load_config(None, ["network.command=tcp://127.0.0.1:7000"])
    usual = state_path(config, "crane.toml")
    assert usual.parent == tmp_path / "fslp-rt" and usual == state_path(
        config, tmp_path / "crane.toml"
    )
    assert len({usual, state_path(moved, "crane.toml"), state_path(config, "b/crane.toml")}) == 3

    (tmp_path / "b").mkdir()
    for given, expected in (("kept.json", tmp_path / "b" / "kept.json"), ("None", None)):
        (tmp_path / "b" / "crane.toml").write_text(f'service.state_file = "{given}"')
        assert state_path(load_config("b/crane.toml"), "b/crane.toml") == expected


def test_a_folder_is_refused_as_a_state_file(tmp_path):
    with pytest.raises(ConfigError, match="not a regular file"):
        Keeper(StateFile(tmp_path), load_config(None)).load()
