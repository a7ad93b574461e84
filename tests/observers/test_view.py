"""The view's server, without a browser. A stand-in takes the controller's commands."""

import json
import threading
from urllib.parse import urlsplit

import numpy as np
import pytest
import zmq

from fslp_rt.config import ConfigError, config_to_dict, load_config
from fslp_rt.observers.view.server import open_view
from fslp_rt.observers.view.watch import WINDOW, Watch
from fslp_rt.wire import protocol
from fslp_rt.wire.ports import private_network
from tests.observers.support import CONFIGS
from tests.processes import PATIENCE, ask_view

STOP = json.dumps({"op": "stop"})
CONFIG = load_config(None, private_network())


@pytest.fixture(scope="module")
def view():
    with open_view(CONFIG.network, "127.0.0.1", 0, ["Crane-PC"]) as view:
        yield view


@pytest.fixture(scope="module")
def commands():
    with zmq.Context() as context, context.socket(zmq.REP) as socket:
        socket.linger = 0
        socket.bind(CONFIG.network.command)
        yield socket


def post(view, body=STOP, **changes):
    host = changes.get("Host", urlsplit(view.url).netloc)
    headers = {"Origin": f"http://{host}", "Content_Type": "application/json"} | changes
    return ask_view(view.url, "/command", body, **headers)


# The second is how a request arrives through a container's published port.
@pytest.mark.parametrize("host", ["localhost:8080", "127.0.0.1:9000", "[::1]:80", "crane-pc"])
def test_a_command_from_the_page_reaches_the_controller(view, commands, host):
    heard = []

    def obey():
        commands.poll(1e3 * PATIENCE)
        heard.append(protocol.decode_command(commands.recv()))
        commands.send(protocol.pack({"ok": True}))

    thread = threading.Thread(target=obey)
    thread.start()
    status, reply = post(view, json.dumps({"op": "move", "target": [0, -0.5]}), Host=host)
    thread.join()
    assert (status, reply["ok"], heard) == (200, True, [protocol.Command("move", (0, -0.5))])


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Origin": None},
        {"Host": "other.example:8080"},
        {"Host": "localhost.other.example"},
        {"Host": "other.example@localhost"},
        {"Host": "0.0.0.0:8080"},
        {"Host": "[::1"},
        {"Content_Type": "text/plain"},
    ],
)
def test_a_command_from_another_origin_or_host_name_is_refused(view, commands, headers):
    status, reply = post(view, **headers)
    assert (status, reply["ok"]) == (403, False) and not commands.poll(0)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("{", "Expecting"),
        ("[]", "move, stop or reset"),
        ('{"op": "reload"}', "move, stop or reset"),
        ('{"op": "move", "target": [NaN, 1]}', "a number within"),
        ('{"op": "move", "target": [1]}', "[x, y]"),
        ('{"op": "move", "target": [1' + "0" * 30 + ", 1]}", "a number within"),
        (" " * 5000 + STOP, "at most 4096"),
    ],
    ids=lambda value: value[:30],
)
def test_a_malformed_command_is_refused_with_its_cause(view, commands, body, message):
    status, reply = post(view, body)
    assert status == 400 and message in reply["error"] and not commands.poll(0)


def test_only_the_page_and_the_news_are_served_and_only_to_known_names(view):
    assert ask_view(view.url, "/news")[1]["connected"] is False
    assert ask_view(view.url, "/news", Host="other.example")[0] == 403
    assert ask_view(view.url, "/news?after=-1")[0] == 400
    assert ask_view(view.url, "/../server.py")[0] == 404


def test_a_port_in_use_is_named(view):
    port = view.server_address[1]
    with (
        pytest.raises(ConfigError, match=f"port {port}: Address already in use"),
        open_view(CONFIG.network, "127.0.0.1", port),
    ):
        pass


def answer(watch, seq, run="a"):
    status = {"session": "s", "run": run, "seq": seq, "t": seq / 10, "answer_ms": 1.0}
    watch.take("status", status | {"estimate": [0.0, 0.9, 0.0, 0.0, 0.0, 0.0]})


def test_a_page_gets_only_what_it_lacks_and_a_stalled_one_the_last_seconds():
    watch = Watch()
    watch.take("config", {"config": config_to_dict(CONFIG)})
    answer(watch, 1)
    first = watch.news("", 0)
    assert first["scene"]["load_radius"] == 0.08
    assert first["samples"][0]["clearance"] == pytest.approx(0.1)
    answer(watch, 2)
    answer(watch, 2)
    news = watch.news(first["epoch"], first["count"])
    assert [sample["t"] for sample in news["samples"]] == [0.2] and "scene" not in news
    for seq in range(3, 501):
        answer(watch, seq)
    assert watch.news(first["epoch"], first["count"])["samples"][0]["t"] == 50 - WINDOW

    answer(watch, 501, run="b")
    news = watch.news(first["epoch"], 500)
    assert news["epoch"] != first["epoch"] and len(news["samples"]) == 1 and news["scene"]


def test_a_restart_for_another_kind_of_crane_leaves_nothing_of_the_last():
    watch = Watch()
    watch.take("config", {"config": config_to_dict(CONFIG)})
    answer(watch, 1)
    first = watch.news("", 0)
    watch.take("config", {"config": config_to_dict(load_config(CONFIGS / "hall.toml", []))})
    news = watch.news(first["epoch"], first["count"], first["outline"])
    assert news["scene"]["axes"] == ("cart", "gantry", "rope") and news["epoch"] != first["epoch"]
    assert not (news["samples"] or news["status"] or news["connected"])
    status = {"session": "t", "run": "a", "seq": 0, "t": 0.0, "answer_ms": 1.0}
    watch.take("status", status | {"estimate": [4.0, 7.0, 7.5, *[0.0] * 7]})
    assert watch.news("", 0)["samples"][0]["clearance"] == pytest.approx(2.0)


def test_a_gantry_cranes_commands_have_its_sizes(commands):
    vertices = np.random.default_rng(0).uniform(-1, 1, (256, 64, 3)).tolist()
    heard = []

    def obey():
        commands.poll(1e3 * PATIENCE)
        heard.append(protocol.unpack(commands.recv()))
        commands.send(protocol.pack({"ok": True}))

    with open_view(CONFIG.network, "127.0.0.1", 0) as view:
        hall = config_to_dict(load_config(CONFIGS / "hall.toml", []))
        view.watch.take("config", {"config": hall})
        status, reply = post(view, json.dumps({"op": "move", "target": [1, -5]}))
        assert status == 400 and "[x, y, z] on a gantry crane" in reply["error"]
        thread = threading.Thread(target=obey)
        thread.start()
        status, _ = post(view, json.dumps({"op": "scene", "obstacles": vertices}))
        thread.join()
    assert status == 200 and heard[0]["obstacles"] == vertices
