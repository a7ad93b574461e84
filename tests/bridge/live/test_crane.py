"""Controller, bridge and PLC as three processes, over each protocol."""

import json
import signal

import pytest

from fslp_rt.cli.main import main
from fslp_rt.observers.recording.reader import Recording
from fslp_rt.observers.report.run import read_run
from tests.bridge.live.plc_site import SCHEMES, PlcSite
from tests.processes import wait_for

# A long move on an open rail, so that a failure always comes in the middle of it.
FAR = [3.0, -0.9]
OPEN_RAIL = ("obstacles=[]", "crane.cart_range=[-0.1, 3.2]", f"move.target={FAR}")


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.long
def test_the_load_crosses_the_wall(tmp_path, scheme):
    with PlcSite(tmp_path, scheme) as site:
        controller, plc = site.controller(), site.plc("--until-arrived", "--timeout=40", "--json")
        controller.ready(), plc.ready()
        bridge = site.bridge()
        assert plc.finish() == 0, plc.output + bridge.log + controller.log
        verdict = json.loads(plc.output)
        assert verdict["arrived"] and verdict["min_clearance"] >= 0.08
        assert verdict["violations"] == {} and site.ask("status")["counters"]["trips"] == 0
        bridge.terminate()
        assert bridge.finish() == 0


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.long
def test_a_killed_bridge_and_a_halted_or_killed_plc_end_at_rest(tmp_path, scheme, monkeypatch):
    def resume():
        status = site.wait_for_status(lambda s: s["enabled"] and s["link"] == "live", "drives on")
        assert status["parked"] and status["target"] is None and not status["trip"]
        place = site.wait_for_standstill()
        assert site.ask("move", target=FAR)["ok"]
        # The stop has left the load swinging, so the cart may go back before it sets off.
        wait_for(lambda: site.truth()["x"][0] > place + 0.3, "the cart to get under way")
        return place

    with PlcSite(tmp_path, scheme, *OPEN_RAIL) as site:
        controller, plc = site.controller(), site.plc()
        recorder = site.client("record", tmp_path / "run.mcap")
        controller.ready(), plc.ready()
        wait_for(lambda: "recording to" in recorder.output, "the recorder")
        bridge = site.bridge()
        site.wait_for_motion()
        bridge.kill()
        plc.wait_for_log("watchdog: no heartbeat")
        stopped_at = site.wait_for_standstill()
        bridge = site.bridge()
        controller.wait_for_log("the drives are off: the PLC's watchdog has missed the heartbeat")
        assert resume() == stopped_at

        plc.send_signal(signal.SIGSTOP)
        controller.wait_for_log("no reply within 600 ms")
        plc.send_signal(signal.SIGCONT)
        assert stopped_at < resume() < FAR[0] - 0.5

        plc.kill()
        status = site.wait_for_status(lambda s: "no connection" in s["off_reason"], "the cause")
        assert status["stale"] and status["target"] is None and status["source"] == "release"
        assert not site.ask("move", target=FAR)["ok"]
        site.plc().ready()
        assert resume() == 0.0

        bridge.terminate()
        assert bridge.finish() == 0 and site.wait_for_standstill() > 0
        recorder.terminate()
        assert recorder.finish() == 0
    events = [event.text for event in read_run(Recording(tmp_path / "run.mcap")).events]
    assert any("the drives are off: no connection to" in text for text in events)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    assert main(["replay", str(tmp_path / "run.mcap")]) == 0


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.long
def test_frozen_and_bad_registers_end_at_rest_with_their_cause(tmp_path, scheme):
    script = ['{kind="stale", time=0.8, duration=1.2}', '{kind="frozen", part="cart", time=4.5}']
    if scheme == "opc.tcp":
        script.append('{kind="bad_quality", part="angle", time=2.0, duration=0.3}')
    with PlcSite(tmp_path, scheme, *OPEN_RAIL, f"plant.failures=[{', '.join(script)}]") as site:
        controller, plc = site.controller(), site.plc()
        controller.ready(), plc.ready()
        site.bridge()
        controller.wait_for_log("the drives are off: the readings are stale")
        assert 0.1 < site.wait_for_standstill() < 1.0
        if scheme == "opc.tcp":
            controller.wait_for_log("the PLC gives angle the quality BadSensorFailure")
        assert not site.wait_for_status(lambda s: s["enabled"], "drives on")["trip"]

        assert site.ask("move", target=FAR)["ok"]
        assert site.wait_for_status(lambda s: s["trip"], "a trip")["trip_part"] == "cart"
        assert site.wait_for_standstill() < FAR[0] - 0.5


@pytest.mark.long
def test_52_a_setpoint_that_turns_read_only_in_mid_move_lets_the_watchdog_stop_the_cart(tmp_path):
    failure = 'plant.failures=[{kind="read_only", part="cart", time=1.5}]'
    with PlcSite(tmp_path, "opc.tcp", *OPEN_RAIL, failure) as site:
        controller, plc = site.controller(), site.plc()
        controller.ready(), plc.ready()
        site.bridge()
        plc.wait_for_log("watchdog: no heartbeat")
        assert 0.2 < site.wait_for_standstill() < FAR[0] - 1
        assert "cart_setpoint" in site.ask("status")["off_reason"]
