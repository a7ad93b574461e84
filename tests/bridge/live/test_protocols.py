"""What the bridge makes of a PLC's memory and of its refusals, with no controller."""

import asyncio
import socket
from contextlib import closing

import pytest
from asyncua.crypto.cert_gen import setup_self_signed_certificate
from cryptography.x509.oid import ExtendedKeyUsageOID
from pymodbus.client import ModbusTcpClient

from fslp_rt.bridge.plc import Plc
from fslp_rt.config import ConfigError
from fslp_rt.config.signal_map import checked_address
from tests.bridge.live.plc_site import PlcSite
from tests.processes import PATIENCE, wait_for

PASSWORD = "Kran-Passwört 7"
ODD_MAP = (
    "move.start=[0.5, -0.75]",
    'bridge.cart={register=100, table="input", type="float32", word_order="low_first", scale=1e-3}',
    'bridge.rope={register=102, table="input", type="int32", scale=1e-5, sign=-1, offset=2.0}',
    'bridge.angle={register=200, table="input", type="float64", offset=0.25}',
    'bridge.enabled={register=19, table="discrete", sign=-1}',
    'bridge.watchdog={register=3, type="int16", bit=15, sign=-1}',
    'bridge.heartbeat={register=21, table="coil"}',
    'bridge.cart_setpoint={register=20, type="uint16", scale=1e-4, offset=-1.0}',
    'bridge.rope_setpoint={register=30, type="float32", sign=-1}',
    "bridge.unit=7",
)


def connected(site, *overrides):
    config = site.config(*overrides)
    plc = Plc(config.bridge, checked_address(config))
    plc.wait_for_first_try()
    return closing(plc)


def test_modbus_types_word_orders_and_tables(tmp_path):
    with PlcSite(tmp_path, "modbus", *ODD_MAP) as site:
        site.plc().ready()
        with connected(site) as plc, ModbusTcpClient("127.0.0.1", port=site.port) as peek:
            reading = plc.read()
            assert reading.x[:3] == pytest.approx((0.5, 0.75, 0.0)) and reading.enabled
            # 500.0 as a float is 43FA 0000, and 125,000 is 0001 E848.
            words = peek.read_input_registers(100, count=4, device_id=7).registers
            assert words == [0x0000, 0x43FA, 0x0001, 0xE848]

            def is_followed():
                plc.write(-0.1, 0.125)
                return site.truth()["x"][3:5] == pytest.approx([-0.1, 0.125])

            wait_for(is_followed, "the drives to follow")
            assert peek.read_holding_registers(20, device_id=7).registers == [9000]
            assert peek.read_holding_registers(30, count=2, device_id=7).registers == [0xBE00, 0]

        with (
            connected(site, 'bridge.cart={register=30101, table="input", type="int32"}') as plc,
            pytest.raises(ConfigError, match=r"input 30101 to 30102 \(cart\).*count from 0"),
        ):
            plc.read()


def test_a_dry_run_shows_the_values_and_writes_nothing(tmp_path):
    with PlcSite(tmp_path, "modbus") as site:
        absent = site.bridge("--dry-run", "--seconds=0.1")
        assert absent.finish() == 1 and "nothing accepts connections" in absent.output
        site.plc().ready()
        dry = site.bridge("--dry-run", "--seconds=0.1", "--set=bridge.rope.scale=0.001")
        assert dry.finish() == 1 and "FAILED: bridge.rope reads 9.0000 m" in dry.output
        rows = {row.split()[0]: row for row in dry.output.splitlines() if row}
        assert "9000  9.0000 m, beyond crane.rope_range" in rows["rope"]
        assert rows["enabled"].endswith("true") and "the drives count as on" in dry.output
        slow = "--set=controller.period_ms=300"
        assert site.bridge("--dry-run", "--seconds=0.1", slow).finish() == 0
        with ModbusTcpClient("127.0.0.1", port=site.port) as peek:
            assert peek.read_holding_registers(10, count=3).registers == [0, 0, 0]


def make_identity(folder, name):
    uses = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
    files = folder / f"{name}.pem", folder / f"{name}.der"
    asyncio.run(setup_self_signed_certificate(*files, f"urn:test:{name}", "localhost", uses, {}))
    return files


@pytest.mark.long
def test_opc_ua_with_a_login_and_encryption(tmp_path):
    (key, own), (plc_key, plc_own), (other_key, other) = (
        make_identity(tmp_path, name) for name in ("bridge", "plc", "other")
    )
    (tmp_path / "right").write_text(f"{PASSWORD}\r\n", encoding="utf-16")
    (tmp_path / "wrong").write_text("guess")
    files = {"certificate": own, "private_key": key, "plc_certificate": plc_own}
    secured = [f"bridge.{name}_file={path}" for name, path in files.items()]
    secured += ["bridge.security=encrypt", "bridge.username=operator"]
    secured += [f"bridge.password_file={tmp_path / 'right'}", "service.log_level=debug"]
    refusals = {
        "BadUserAccessDenied.*bridge.password_file": [f"bridge.password_file={tmp_path}/wrong"],
        "refuses us": [f"bridge.certificate_file={other}", f"bridge.private_key_file={other_key}"],
        "another certificate than": [f"bridge.plc_certificate_file={other}"],
        "it offers encrypt with Basic256Sha256": ["bridge.security=sign"],
        "is not the key of its certificate": [f"bridge.private_key_file={other_key}"],
        "is not a certificate": [f"bridge.certificate_file={key}"],
        r"bridge.cart \(node ns=2;s=Trolley\) cannot be read": ["bridge.cart.node=ns=2;s=Trolley"],
        "type int16 in the PLC, but float32": ["bridge.cart_setpoint.type=float32"],
        "bridge.heartbeat .* cannot be written": ["bridge.heartbeat.node=ns=2;s=Pulse"],
        "must be like": ["bridge.cart.node=Cart"],
    }
    with PlcSite(tmp_path, "opc.tcp", *secured) as site:
        server = site.plc("--private-key", plc_key).ready()
        bridge = site.bridge("--seconds=0.1")
        assert bridge.finish() == 0, bridge.log
        assert site.truth()["moves"], "the heartbeat has reached it"
        for message, overrides in refusals.items():
            with pytest.raises(ConfigError, match=message), connected(site, *overrides) as plc:
                assert plc.read().rope == pytest.approx(0.9)
                plc.write(0.0, 0.0)
        misplaced = site.bridge(f"--set=bridge.password_file={PASSWORD}")
        assert misplaced.finish() == 2 and "bridge.password_file" in misplaced.log
        said = "".join(each.log + each.output for each in (bridge, server, misplaced))
        assert "Kran-Passw" not in said and "PRIVATE KEY" not in said


def test_80_a_silent_opc_ua_server_is_dialled_again_and_the_log_says_so(tmp_path, caplog):
    with (
        PlcSite(tmp_path, "opc.tcp") as site,
        socket.create_server(("127.0.0.1", site.port)) as mute,
    ):
        mute.settimeout(PATIENCE)
        with connected(site), mute.accept()[0], mute.accept()[0]:
            assert "within 1000 ms; trying again" in caplog.text
