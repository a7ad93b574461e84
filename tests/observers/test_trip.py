"""One real run in which an encoder freezes: the trip shows everywhere, and can be reset."""

import csv
import json
from urllib.request import ProxyHandler, build_opener

import pytest
from playwright.sync_api import expect

from fslp_rt.wire.ports import free_ports
from tests.observers.support import CHROMIUM, browser_page
from tests.processes import wait_for

FAILURE = 'plant.failures=[{kind="frozen", part="cart", time=0.5}]'
SCENE = ["obstacles=[]", "controller.period_ms=40", "plant.position_noise=0.0005", FAILURE]


@pytest.mark.skipif(CHROMIUM is None, reason="there is no chromium on PATH")
@pytest.mark.long
def test_a_trip_shows_everywhere_until_it_is_reset(site, fslp_rt, tmp_path):
    site.overrides += SCENE
    (metrics, view), recording = free_ports(2), tmp_path / "run.mcap"
    recorder, viewer = site.client("record", recording), site.client("view", "--port", view)
    controller = site.controller(f"service.metrics_port={metrics}")
    wait_for(recording.exists)
    plant = site.plant()
    wait_for(lambda: site.ask("status")["trip"])

    def run(*words):
        return fslp_rt(*site.client_words(*words))

    status, output, _ = run("status")
    assert status == 1 and "cart encoder is frozen" in output and "cart_following" in output
    assert run("status", "--ignore-trip")[0] == 0
    assert run("move", 0.1, -0.9)[0] == 2
    controller.wait_for_log("tripped: cart")
    plant.wait_for_log("tripped: cart")

    def scrape():
        with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{metrics}/metrics") as response:
            return response.read().decode()

    wait_for(lambda: 'fslp_rt_trip{cause="frozen",part="cart"} 1.0' in scrape())
    assert "fslp_rt_tripped 1.0" in scrape() and "fslp_rt_trips_total 1.0" in scrape()
    wait_for(lambda: "has not changed" in run("reset")[2])

    with browser_page() as page:
        wait_for(lambda: "the view is at" in viewer.output)
        page.goto(f"http://127.0.0.1:{view}/")
        expect(page.locator("#trip")).to_contain_text("cart encoder is frozen")
        page.get_by_role("button", name="Reset").click()
        expect(page.locator("#trip")).to_contain_text("Refused: the cause is not gone")
        plant.end()
        site.plant("--set=plant.failures=[]")
        wait_for(lambda: site.ask("status")["counters"]["plant_runs"] == 2)
        assert site.ask("status")["trip"]
        page.get_by_role("button", name="Reset").click()
        expect(page.locator("#trip")).to_be_hidden()
        expect(page.locator("#mode")).to_have_text("Parked")
    assert run("status")[0] == 0 and run("reset")[:2] == (0, "there is no trip\n")
    recorder.terminate()
    assert recorder.finish() == 0

    status, output, summary = fslp_rt("replay", recording, "--json")
    assert status == 0 and "tripped at t = " in summary and "cart encoder" in summary
    trips = [bool(json.loads(line)["trip"]) for line in output.splitlines()]
    assert any(trips) and not trips[0] and not trips[-1]
    page, rows, moves = (tmp_path / name for name in ("run.html", "run.csv", "moves.csv"))
    assert (
        fslp_rt("report", recording, "--output", page, "--csv", rows, "--moves-csv", moves)[0] == 0
    )
    assert "Tripped at" in page.read_text() and "reset commanded" in page.read_text()
    assert any("cart encoder" in row["trip"] for row in csv.DictReader(rows.open()))
    assert next(csv.DictReader(moves.open()))["outcome"] == "tripped"
