import stat

import pytest
import zmq

from fslp_rt.config import ConfigError, load_config
from fslp_rt.service.access import check_access
from fslp_rt.wire import protocol
from fslp_rt.wire.client import request
from fslp_rt.wire.keys import create_key_file
from fslp_rt.wire.sockets import connect
from tests.processes import wait_for


@pytest.fixture
def keys(tmp_path):
    return {name: create_key_file(tmp_path / name) for name in ("controller", "client", "stranger")}


def access_for(*overrides):
    return check_access(load_config(None, overrides).network)


def test_only_a_listed_key_can_command_feed_states_or_listen(site, keys, context, new_plant):
    site.overrides += [
        f"network.controller_key_file={site.folder / 'controller'}",
        f"network.allowed_clients={keys['client']}",
        f"network.controller_public_key={keys['controller']}",
        f"network.client_key_file={site.folder / 'client'}",
    ]
    controller = site.controller().ready()

    def curve(name):
        return (
            (zmq.CURVE_SERVERKEY, keys["controller"].encode()),
            (zmq.CURVE_PUBLICKEY, keys[name].encode()),
            (zmq.CURVE_SECRETKEY, (site.folder / name).read_bytes().strip()),
        )

    outsiders = [new_plant(), new_plant(*curve("stranger"))]
    for network in (
        site.config("network.client_key_file=", "network.controller_public_key=").network,
        site.config(f"network.client_key_file={site.folder / 'stranger'}").network,
    ):
        with pytest.raises(TimeoutError):
            request(network, {"op": "stop"}, 0.3)
    wait_for(lambda: site.ask("status")["counters"]["clients_refused"] >= 3)
    for _ in range(5):
        assert not any(plant.cycle(patience=0.02) for plant in outsiders)
    status = site.ask("status")
    assert (status["link"], status["target"]) == ("waiting", [0.5, -0.9])
    controller.wait_for_log(keys["stranger"])

    new_plant(*curve("client")).join()
    assert not any(plant.inbox.poll(50) for plant in outsiders)
    assert site.ask("stop")["ok"]
    shared = protocol.pack(site.ask("config"))
    assert not any(text.encode() in shared for text in (*keys.values(), str(site.folder)))


@pytest.mark.parametrize("name", ["state", "command"])
def test_binding_an_input_beyond_loopback_needs_keys_or_consent(name, keys, tmp_path, caplog):
    exposed = f"network.{name}=tcp://*:6000"
    with pytest.raises(ConfigError, match=f"network.{name} .* network.allow_insecure"):
        access_for(exposed)
    assert access_for(exposed, "network.allow_insecure=true") is None
    assert "without keys" in caplog.text
    assert access_for(
        exposed,
        f"network.controller_key_file={tmp_path / 'controller'}",
        f"network.allowed_clients={keys['client']}",
    )


def test_the_read_only_socket_may_be_bound_anywhere():
    assert access_for("network.trajectory=tcp://*:6000") is None


def test_half_done_key_settings_are_refused(keys, tmp_path, context):
    own = f"network.controller_key_file={tmp_path / 'controller'}"
    allowed = f"network.allowed_clients={keys['client']}"
    (tmp_path / "junk").write_text("not a key")
    for overrides, message in (
        ([allowed], "nobody would be checked"),
        ([own], "allowed_clients is empty"),
        ([own, allowed, f"network.controller_public_key={keys['client']}"], "does not belong"),
        ([f"{own}.missing", allowed], "cannot read"),
        ([f"network.controller_key_file={tmp_path / 'junk'}", allowed], "is not a key file"),
    ):
        with pytest.raises(ConfigError, match=message):
            access_for(*overrides)
    network = load_config(None, [f"network.client_key_file={tmp_path / 'client'}"]).network
    with pytest.raises(ConfigError, match="needs both"):
        connect(context, zmq.REQ, f"ipc://{tmp_path}/unused", network)


def test_a_key_file_is_private(keys, tmp_path):
    assert stat.S_IMODE((tmp_path / "client").stat().st_mode) == 0o600
