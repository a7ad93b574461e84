"""The boom crane behind a PLC, in real processes: on the page, recorded, replayed and reported."""

import csv
import json
import math
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from tests.bridge.live.plc_site import PlcSite
from tests.kinematics.support import boom_in
from tests.observers.support import CHROMIUM, browser_page, measure, start_view
from tests.processes import wait_for

pytestmark = pytest.mark.long

# The slewing encoder gives 0 to 360 degrees, in hundredths.
MAP = """
[bridge]
luff = { register = 0, type = "int32", scale = 1e-6 }
slew = { register = 2, type = "uint16", scale = 0.00017453293 }
rope = { register = 3, type = "uint16", scale = 0.001 }
angle = { register = 4, scale = 0.0001 }
side_angle = { register = 5, scale = 0.0001 }
clock = { register = 6, type = "uint32", scale = 0.0001 }
enabled = { register = 8, type = "uint16", bit = 0 }
luff_setpoint = { register = 10, scale = 1e-5 }
slew_setpoint = { register = 11, scale = 1e-5 }
rope_setpoint = { register = 12, scale = 0.0001 }
heartbeat = { register = 13, type = "uint16" }
"""
START, TARGET = [20.0, -1.0, 15.0], [19.0, 2.0, 14.0]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A move across the heading at which the encoder wraps."""
    folder = tmp_path_factory.mktemp("boom")
    path, example = folder / "run.mcap", boom_in(folder)
    example.write_text(example.read_text() + MAP)
    with PlcSite(
        folder, "modbus", f"move.start={START}", "move.target=none", example=example
    ) as site:
        recorder = site.client("record", path)
        site.controller().ready()
        wait_for(path.exists)
        site.plc().ready()
        site.bridge()
        site.wait_for_status(
            lambda status: status["link"] == "live" and status["at_rest"], "a link"
        )
        assert site.ask("move", target=TARGET)["ok"]
        status = site.wait_for_status(lambda status: status["arrived"] or status["trip"], "the end")
        recorder.terminate()
        assert recorder.finish() == 0 and "unreadable" not in recorder.output
        yield SimpleNamespace(site=site, path=path, status=status)


def test_the_plc_brings_it_to_the_target(run):
    luff, slew, rope, *_ = run.site.truth()["x"]
    reach = 30 * math.cos(luff)
    hangs_at = reach * math.cos(slew), reach * math.sin(slew), 30 * math.sin(luff) - rope
    assert not run.status["trip"] and math.dist(hangs_at, TARGET) < 0.1


def test_it_replays_only_where_a_flag_allows_the_import(fslp_rt, run, monkeypatch):
    monkeypatch.chdir(run.site.folder)
    for words in ([], ["--set", "crane.kind=boom_crane:BoomCrane"]):
        status, _, error = fslp_rt("replay", run.path, *words)
        assert status == 2 and "--import-machine" in error
    status, output, _ = fslp_rt("replay", run.path, "--import-machine", ".")
    assert status == 0 and "are identical" in output


def test_it_is_reported_and_identified_without_its_module(fslp_rt, run, tmp_path):
    page, answers, picture = (tmp_path / name for name in ("run.html", "run.csv", "fit.png"))
    assert fslp_rt("report", run.path, "--output", page, "--csv", answers)[0] == 0
    *_, last = csv.DictReader(answers.read_text().splitlines())
    assert [float(last[f"load_{c}"]) for c in "xyz"] == pytest.approx(TARGET, abs=0.1)
    assert "Luff speed" in page.read_text() and last["slew_acc"]

    status, output, _ = fslp_rt("identify", run.path, "--json", "--plot", picture)
    found = json.loads(output)
    assert status == 0 and found["slew_gain"] == pytest.approx(1.0, abs=0.05)
    assert "slew_gain" in found["config"]["plant"]
    assert "axes along x and y" in found["undetermined"]["rope_offset"]


@pytest.mark.skipif(CHROMIUM is None, reason="there is no chromium on PATH")
def test_the_page_shows_the_boom_and_its_reach(run):
    with browser_page() as page:
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        page.set_viewport_size({"width": 1200, "height": 900})
        page.goto(start_view(run.site))
        expect(page.locator("#side .bridge")).to_have_count(1)
        reach, boom, load = (
            measure(page, f"#scene .{name}") for name in ("reach", "bridge", "load")
        )
        scale = reach["width"] / (2 * 30 * math.cos(0.35))
        mast = reach["left"] + reach["width"] / 2, reach["top"] + reach["height"] / 2
        centre = load["left"] + load["width"] / 2, load["top"] + load["height"] / 2
        assert centre == pytest.approx((mast[0] + 19 * scale, mast[1] - 2 * scale), abs=2)
        assert (boom["left"], boom["width"]) == pytest.approx((mast[0], 19 * scale), abs=4)
        expect(page.locator("#charts")).to_contain_text("Luff speed")

        page.get_by_text("Lift, load and limits").click()
        page.get_by_label("Luff range (rad)").fill("0.6 1.2")
        page.get_by_role("button", name="Narrow").click()
        expect(page.locator("#scene .allowed")).to_have_count(1)
        allowed = measure(page, "#scene .allowed")["width"]
        assert allowed == pytest.approx(2 * 30 * math.cos(0.6) * scale, abs=3)

        page.evaluate("scrollTo(0, 0)")
        page.mouse.click(mast[0] + 15 * scale, mast[1] + 10 * scale)
        expect(page.locator("#reply")).to_contain_text("Target set")
        assert run.site.ask("status")["target"] == pytest.approx([15, -10, 14], abs=0.4)
        assert not errors
