"""One real run with no sway sensor, through an emergency stop and two restarts."""

import json

import pytest
from playwright.sync_api import expect

from tests.observers.support import CHROMIUM, browser_page, start_view
from tests.processes import wait_for

STOP = 'plant.failures=[{kind="emergency_stop", time=0.8, duration=0.5, reported=true}]'
SCENE = ["estimator.angle_sensor=false", "obstacles=[]", "plant.adapter=speed", STOP]
SCENE += ["controller.period_ms=50", "controller.deadline_ms=25", "plant.damping=1"]


@pytest.mark.skipif(CHROMIUM is None, reason="there is no chromium on PATH")
@pytest.mark.long
def test_an_unknown_sway_shows_everywhere_until_the_load_is_said_to_be_still(
    site, fslp_rt, tmp_path
):
    def run(*words):
        return fslp_rt(*site.client_words(*words))

    def restarted(controller):
        controller.end()
        controller = site.controller().ready()
        wait_for(lambda: site.ask("status")["seq"])
        return controller

    site.overrides += [*SCENE, f"service.state_file={tmp_path / 'state'}"]
    recorder = site.client("record", recording := tmp_path / "run.mcap")
    controller, url = site.controller().ready(), start_view(site)
    site.plant()
    wait_for(lambda: site.ask("status")["sway_known"] is False)
    wait_for(lambda: site.ask("status")["enabled"])
    controller.wait_for_log("reset --still")
    assert "NOT KNOWN" in run("status")[1] and site.ask("status")["x"][2] is None
    status, _, errors = run("move", 0.3, -0.9, "--wait")
    assert status == 1 and "reset --still" in errors

    controller = restarted(controller)
    with browser_page(viewport={"width": 1200, "height": 900}) as page:
        page.goto(url)
        expect(page.locator("#sway")).to_have_text("Sway unknown")
        page.screenshot(path=tmp_path / "unknown.png")
        page.get_by_role("button", name="It hangs still").click()
        expect(page.locator("#unknown")).to_be_hidden()
        expect(page.locator("#sway")).to_have_text("Sway predicted")
        assert run("move", 0.1, -0.9, "--wait")[0] == 0
        expect(page.get_by_text("sway ≤")).to_be_visible()
        page.screenshot(path=tmp_path / "predicted.png")
    assert "predicted, with no sensor; at most 0.0" in run("status")[1]
    restarted(controller)
    assert site.ask("status")["sway_known"]

    recorder.end()
    assert fslp_rt("report", recording, "--output", report := tmp_path / "report.html")[0] == 0
    assert "the sway became unknown" in report.read_text()
    assert "the load was said to be still" in report.read_text()
    status, output, errors = fslp_rt("replay", recording)
    assert status == 0, output + errors
    found = json.loads(fslp_rt("identify", recording, "--json")[1])
    assert found["angle_scale"] is None and found["cart_gain"] == pytest.approx(1, abs=0.03)
