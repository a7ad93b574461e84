"""Maps that are wrong are refused by name, and maps that are right convert both ways."""

import subprocess
import sys
from pathlib import Path

import pytest

from fslp_rt.config import ConfigError, config_to_dict, load_config, signal_map
from fslp_rt.config.loader import without_secrets
from fslp_rt.service.reload import live_changes
from plant_sim.plc.loop import run_plc
from plant_sim.plc.program import Program

EXAMPLE = Path(__file__).parents[2] / "configs" / "plc.toml"
OPC = "bridge.address=opc.tcp://127.0.0.1"


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["bridge.address="], "bridge.address is not set"),
        (["bridge.address=127.0.0.1:502"], "must be modbus://HOST:PORT"),
        (["bridge.address=modbus://127.0.0.1:70000"], "must be modbus://HOST:PORT"),
        (["bridge.heartbeat=none", "bridge.rope=none"], "lacks bridge.rope, bridge.heartbeat"),
        (["bridge.cart.register=none"], "bridge.cart needs a register"),
        ([OPC, "bridge.cart.node="], "bridge.cart needs a node"),
        (["bridge.cart.type=float32"], "bridge.cart and bridge.rope overlap"),
        (["bridge.watchdog.bit=0"], "bridge.enabled and bridge.watchdog overlap"),
        (["bridge.heartbeat.register=5"], "bridge.clock and bridge.heartbeat overlap"),
        (["bridge.clock.register=65535"], "does not fit"),
        (["bridge.cart_setpoint.table=input"], "can only be read"),
        (["bridge.heartbeat.bit=3"], "cannot have a bit"),
        (["bridge.enabled.bit=16"], "has no bit 16"),
        (["bridge.cart.table=coil"], "cannot be held in one bit"),
        (["bridge.cart.sign=0"], "sign must be 1 or -1"),
        (["bridge.cart.scael=1"], "did you mean bridge.cart.scale"),
        (["bridge.cart_setpoint.type=uint16"], "reaches from 0 to"),
        (["bridge.rope_setpoint.scale=1e-6"], "top speed is ±0.25"),
        (["bridge.cart_setpoint.offset=0.00015"], "cannot say zero"),
        (["bridge.username=op"], "Modbus TCP has no login"),
        ([OPC, "bridge.username=op"], "needs both"),
        ([OPC, "bridge.security=encrypt"], "needs bridge.certificate_file"),
        ([OPC, "bridge.certificate_file=own.pem"], "needs bridge.security"),
        (["bridge.timeout_ms=30"], "at least twice"),
    ],
)
def test_a_wrong_map_is_refused_by_name(overrides, message):
    with pytest.raises(ConfigError, match=message):
        signal_map.checked_address(load_config(EXAMPLE, overrides))


@pytest.mark.parametrize(
    "override",
    ["bridge.address=opc.tcp://op:hunter2@127.0.0.1", "bridge.password=hunter2"],
)
def test_a_password_in_the_wrong_place_is_refused_and_not_repeated(override):
    with pytest.raises(ConfigError, match="password_file") as refusal:
        load_config(EXAMPLE, [override])
    assert "hunter2" not in str(refusal.value)


def test_subscribers_learn_nothing_of_the_plc_and_a_reload_ignores_it():
    config = load_config(EXAMPLE, [OPC, "bridge.username=op", "bridge.password_file=secret"])
    published = config_to_dict(without_secrets(config))["bridge"]
    assert published == config_to_dict(load_config(None))["bridge"]
    assert live_changes(load_config(EXAMPLE), config) == []


def test_doubtful_maps_are_obeyed_with_a_warning():
    assert list(signal_map.doubts(load_config(EXAMPLE))) == []
    config = load_config(EXAMPLE, ["bridge.clock=none", "bridge.cart_setpoint.scale=0.01"])
    blind, coarse = signal_map.doubts(config)
    assert "stale readings" in blind and "only 40 steps" in coarse


def test_the_simulated_plc_refuses_to_serve_beyond_loopback(monkeypatch):
    monkeypatch.setattr("plant_sim.plc.loop._cycle", pytest.fail)
    with pytest.raises(ConfigError, match="loopback only"):
        run_plc(load_config(EXAMPLE, ["bridge.address=modbus://0.0.0.0:5020"]), lambda: True)


def test_the_simulated_plc_quantises_and_its_watchdog_lets_go_only_at_zero():
    program, now = Program(load_config(EXAMPLE, ["plant.angle_offset=0.01"])), 0.0

    def scans(count, speed, beating=True):
        nonlocal now
        for _ in range(count):
            now += 0.005
            written = {"cart_setpoint": speed, "rope_setpoint": 0, "heartbeat": now * beating}
            image = program.scan(now, written)
        return image.raw

    raw = scans(10, 1000, beating=False)
    assert (raw["cart"], raw["rope"], raw["angle"], raw["enabled"]) == (0, 9000, -57, 1)
    assert scans(100, 1000)["cart"] == pytest.approx(485, abs=2)
    stopped = scans(100, 1000, beating=False)
    assert (stopped["enabled"], stopped["watchdog"]) == (0, 2)
    assert stopped["cart"] == pytest.approx(485 + 220, abs=10)
    assert scans(100, 1000)["cart"] == stopped["cart"]
    assert scans(100, 0)["enabled"] == 1


def test_the_adapter_and_the_bridge_load_no_solver():
    code = "import sys, fslp_rt.cli.bridge; from fslp_rt import Adapter; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "fslp_rt.bridge.adapter" in loaded.split()
    assert not {"casadi", "highspy", "pymodbus", "asyncua"} & set(loaded.split())
