"""A gantry crane behind the simulated PLC, over each protocol."""

import json
from contextlib import closing

import pytest

from fslp_rt.bridge.dry_run import DryRun
from fslp_rt.bridge.plc import Plc
from fslp_rt.config.signal_map import checked_address
from fslp_rt.wire.client import request
from tests.bridge.live.plc_site import HALL, SCHEMES, PlcSite
from tests.processes import PATIENCE, wait_for

SPEED_SENSORS = (
    'bridge.gantry_vel={register=11, node="nsu=urn:crane;s=GantryVel", scale=1e-3}',
    'bridge.side_angle_vel={register=12, node="nsu=urn:crane;s=SideVel", scale=1e-4}',
)


def connected(site):
    config = site.config()
    plc = Plc(config.bridge, checked_address(config))
    plc.wait_for_first_try()
    return closing(plc)


@pytest.mark.parametrize("scheme", ["modbus", pytest.param("opc.tcp", marks=pytest.mark.long)])
def test_each_signal_reaches_its_own_axis(tmp_path, scheme):
    crane = "move.start=[3, 5, -7]", "plant.angle_offset=0.01", "plant.side_angle_offset=-0.2"
    clean = "plant.position_noise=0", "plant.angle_noise=0", "obstacles=[]"
    with PlcSite(tmp_path, scheme, *crane, *clean, *SPEED_SENSORS, example=HALL) as site:
        site.plc().ready()
        with connected(site) as plc:
            assert plc.read().x == pytest.approx(
                (3, 5, 7, 0.01, -0.2, None, 0, None, None, 0), abs=1e-4
            )
            (test := DryRun(plc, site.config(), lambda: 0.0)).read()
            table, passes = test.report()
            rows = {row.split()[0]: row for row in table.splitlines()}
            assert not passes and rows["gantry"].endswith("50000  5.0000 m")
            assert "1146  -0.2000 rad, beyond crane.max_angle" in rows["side_angle"]

            def is_followed():
                plc.write(0.02, -0.04, 0.03)
                return site.truth()["x"][5:8] == pytest.approx([0.02, -0.04, 0.03], abs=1e-4)

            wait_for(is_followed, "the drives to follow")
            assert plc.read().gantry_vel == pytest.approx(-0.04)


@pytest.mark.long
def test_a_gantry_setpoint_that_turns_read_only_lets_the_watchdog_stop_the_gantry(tmp_path):
    failure = 'plant.failures=[{kind="read_only", part="gantry", time=0.3}]'
    with PlcSite(tmp_path, SCHEMES[1], failure, "obstacles=[]", example=HALL) as site:
        server = site.plc().ready()
        with connected(site) as plc:

            def refusal(*speeds):
                try:
                    plc.write(*speeds)
                except OSError as error:
                    return str(error)

            assert "gantry_setpoint" in wait_for(lambda: refusal(0.05, 0.05, 0.05), "a refusal")
            wait_for(lambda: refusal(0, 0, 0) and "no heartbeat" in server.log, "the watchdog")
            plc.read()
            held = [plc.raw[f"{axis}_setpoint"] for axis in ("cart", "gantry", "rope")]
            assert held == [0, 500, 0], "the other two are stopped by their setpoints"
            wait_for(lambda: abs(site.truth()["x"][6]) < 1e-4, "the gantry to stand")


@pytest.mark.long
def test_controller_bridge_and_plc_carry_a_load_along_all_three_axes(tmp_path):
    """The hall's crane and map, on a short rope so that the move and the wait take seconds."""
    move = "move.start=[4, 4, -0.7]", "move.target=[4.3, 3.6, -0.5]", "obstacles=[]"
    quick = "crane.rope_range=[0.3, 1]", "crane.load_radius=0.05", "arrival.distance=0.01"
    with PlcSite(tmp_path, "modbus", *move, *quick, example=HALL) as site:
        controller, plc = site.controller(), site.plc("--until-arrived", "--json")
        controller.ready(), plc.ready()
        bridge = site.bridge()
        assert plc.finish() == 0, plc.output + bridge.log + controller.log
        verdict = json.loads(plc.output)
        status = request(site.config().network, {"op": "status"}, PATIENCE)
        assert verdict["arrived"] and verdict["violations"] == {}
        assert status["x"][:3] == pytest.approx([4.3, 3.6, 0.5], abs=0.015)
        assert status["counters"]["trips"] == 0
        bridge.terminate()
        assert bridge.finish() == 0


@pytest.mark.parametrize("scheme", ["modbus", pytest.param("opc.tcp", marks=pytest.mark.long)])
def test_75_the_simulated_plc_takes_direction_bits_and_has_no_angles(tmp_path, scheme):
    with PlcSite(tmp_path, scheme, example=HALL.with_name("hall-panel.toml")) as site:
        site.plc().ready()
        with connected(site) as plc:
            assert plc.read().angle is None

            def follows(*speeds):
                plc.write(*speeds)
                return site.truth()["x"][5:8] == pytest.approx(speeds, abs=1e-4)

            wait_for(lambda: follows(0.02, -0.04, 0.03), "the drives to follow")
            wait_for(lambda: follows(-0.02, 0.04, -0.03), "the drives to turn round")
