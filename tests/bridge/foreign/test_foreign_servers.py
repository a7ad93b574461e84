"""Whenever a write half succeeds, the heartbeat stops, so that the PLC's watchdog can act."""

import itertools
import logging
import time
from contextlib import closing, suppress

import pytest

from fslp_rt.bridge.plc import Plc
from fslp_rt.cli.main import main
from fslp_rt.config import ConfigError, load_config
from fslp_rt.config.signal_map import checked_address
from tests.bridge.foreign.servers import OTHER, OURS, ModbusPlc, OpcUaPlc
from tests.bridge.live.plc_site import EXAMPLE, HALL
from tests.processes import wait_for

pytestmark = pytest.mark.long
SIGNALS = {
    **{"cart": "Cart", "rope": "Rope", "angle": "Angle", "enabled": "Status", "watchdog": "Status"},
    **{"cart_setpoint": "CartSpeed", "rope_setpoint": "HoistSpeed", "heartbeat": "Heartbeat"},
}
BY_INDEX = [f"bridge.{name}.node=ns=2;s={node}" for name, node in SIGNALS.items()]
FAULTS = [
    *(("modbus", each) for each in ("refused", "busy", "short", "hangs_up", "silent")),
    *(("opcua", each) for each in ("refused", "clamped", "pending", "silent")),
]


@pytest.fixture(scope="module")
def modbus(tmp_path_factory):
    with closing(ModbusPlc(tmp_path_factory.mktemp("modbus"))) as server:
        yield server


@pytest.fixture(scope="module")
def opcua(tmp_path_factory):
    with closing(OpcUaPlc(tmp_path_factory.mktemp("opcua"))) as server:
        yield server


def connected(server, *overrides, example=EXAMPLE):
    """Its clock moves on by a tenth of the time-out at each look."""
    address = f"bridge.address={server.scheme}://127.0.0.1:{server.port}"
    settings = [address, "bridge.clock=none", "bridge.timeout_ms=400", *server.overrides]
    config, looks = load_config(example, [*settings, *overrides]), itertools.count()
    server.fail("none")
    plc = Plc(config.bridge, checked_address(config), lambda: 0.04 * next(looks))
    plc.wait_for_first_try()
    return closing(plc)


def cycle(plc, *speeds):
    """Why a period of the bridge's work failed, or ""."""
    try:
        plc.read()
        plc.write(*speeds)
    except OSError as error:
        return str(error)
    return ""


def speed_up(plc):
    for speed in (0.1, 0.2, 0.2):
        wait_for(lambda speed=speed: not cycle(plc, speed, -speed), "a write")


@pytest.mark.parametrize("signal", ["cart_setpoint", "rope_setpoint"])
@pytest.mark.parametrize(("protocol", "fault"), FAULTS)
def test_52_a_heartbeat_only_follows_setpoints_that_were_accepted(protocol, fault, signal, request):
    server = request.getfixturevalue(protocol)
    with connected(server, *BY_INDEX) as plc:
        speed_up(plc)
        server.fail(fault, signal)
        before = server.holds()
        assert all(cycle(plc, 0.0, 0.0) for _ in range(3))
        after = server.holds()
        assert after[signal] == 2000 and after["heartbeat"] == before["heartbeat"]
        if fault in ("refused", "short", "clamped", "pending"):
            assert after["cart_setpoint"] + after["rope_setpoint"] == 2000, "the other one stops"

        server.fail("none")
        wait_for(lambda: not cycle(plc, 0.0, 0.0), "the writes to work again")
        after = server.holds()
        assert after[signal] == 0 and after["heartbeat"] != before["heartbeat"]


@pytest.mark.parametrize("protocol", ["modbus", "opcua"])
def test_52_a_setpoint_that_is_acknowledged_but_not_taken_stops_the_heartbeat(protocol, request):
    server = request.getfixturevalue(protocol)
    with connected(server, *BY_INDEX) as plc:
        speed_up(plc)
        server.fail("ignored", "cart_setpoint")
        causes = [cycle(plc, 0.0, 0.0) for _ in range(8)]
        assert "bridge.cart_setpoint, but keeps an earlier value" in causes[-1]
        before = server.holds()
        assert all(cycle(plc, 0.0, 0.0) for _ in range(3)) and server.holds() == before
        server.fail("none")
        assert not [cycle(plc, 0.0, 0.0) for _ in range(2)][-1]


@pytest.mark.parametrize("fault", ["refused", "short", "hangs_up", "ignored"])
def test_a_gantry_setpoint_that_is_not_taken_stops_the_heartbeat(modbus, fault):
    def written(*speeds):
        return not cycle(plc, *speeds)

    with connected(modbus, "bridge.gantry_setpoint.register=13", example=HALL) as plc:
        for speed in (0.1, 0.2, 0.2):
            wait_for(lambda speed=speed: written(speed, speed, speed), "a write")
        modbus.fail(fault, "gantry_setpoint")
        wait_for(lambda: not written(0.0, 0.0, 0.0), "the fault to be noticed")
        before = modbus.holds()
        assert not any(written(0.0, 0.0, 0.0) for _ in range(3)) and modbus.holds() == before
        assert [before[f"{axis}_setpoint"] for axis in ("cart", "gantry", "rope")] == [0, 2000, 0]
        modbus.fail("none")
        wait_for(lambda: written(0.0, 0.0, 0.0), "the writes to work again")
        assert modbus.holds()["gantry_setpoint"] == 0


def test_setpoints_that_cannot_be_read_back_are_written_all_the_same(modbus):
    with connected(modbus) as plc:
        modbus.fail("unreadable", "cart_setpoint")
        assert [cycle(plc, 0.01 * k, 0.0) for k in range(12)] == [""] * 12
        assert modbus.holds()["cart_setpoint"] == 1100


def test_76_a_dry_run_says_what_period_a_slow_plc_with_gaps_allows(modbus, capsys):
    modbus.fail("slow")
    settings = [f"address=modbus://127.0.0.1:{modbus.port}", "clock=none", "angle.register=8"]
    assert (
        main(
            [
                "bridge",
                str(EXAMPLE),
                "--dry-run",
                "--seconds=1",
                *(f"--set=bridge.{each}" for each in settings),
            ]
        )
        == 1
    )
    last = capsys.readouterr().out.strip().splitlines()[-1]
    assert last.startswith("FAILED: controller.period_ms is 20") and "no gaps" in last
    assert int(last.partition("at least ")[2].split()[0]) >= 6 * 50


def test_77_a_plc_whose_clock_is_behind_stays_connected_while_tokens_are_renewed(
    tmp_path, monkeypatch, caplog
):
    monkeypatch.setenv("CLOCK_BEHIND_MS", "3600000")
    monkeypatch.setenv("TOKEN_MS", "600")
    caplog.set_level(logging.INFO, "fslp_rt")
    with closing(OpcUaPlc(tmp_path)) as server, connected(server, "bridge.timeout_ms=3000") as plc:
        end = time.monotonic() + 6
        while time.monotonic() < end:
            assert cycle(plc, 0.1, 0.1) == ""
    assert caplog.text.count("connected to") == 1


def test_53_after_a_renumbering_a_uri_is_followed_and_an_index_is_refused(opcua):
    with connected(opcua, *BY_INDEX) as by_index, connected(opcua) as by_uri:
        speed_up(by_index)
        speed_up(by_uri)
        opcua.close()
        opcua.start(OTHER, OURS)
        try:
            cause = wait_for(lambda: "was" in (cause := cycle(by_index, 0.1, 0)) and cause, "it")
            assert f"namespace 2 was {OURS} and is now {OTHER}" in cause
            assert not any(opcua.holds(OURS).values())
            speed_up(by_uri)
            assert opcua.holds(OURS)["cart_setpoint"] == 2000
            assert not any(opcua.holds(OTHER).values())
        finally:
            with suppress(OSError):
                opcua.close()
            opcua.start(OURS, OTHER)


def test_53_a_uri_that_the_plc_lacks_is_named(opcua):
    with (
        connected(opcua, "bridge.cart.node=nsu=urn:typo;s=Cart") as plc,
        pytest.raises(ConfigError, match=f"no namespace urn:typo; it has .*{OURS}"),
    ):
        plc.read()
