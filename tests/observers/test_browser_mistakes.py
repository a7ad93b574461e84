"""Slips of the keyboard and the finger, and small screens, in headless Chromium."""

import base64

import pytest
from playwright.sync_api import expect

from fslp_rt.config.starter import starter_text
from tests.observers.support import CHROMIUM, KEPT, browser_page, start_view
from tests.processes import ask_view

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="there is no chromium on PATH")

PHONE = {"viewport": {"width": 360, "height": 700}, "has_touch": True, "is_mobile": True}


def box(page, selector):
    return page.evaluate(
        "s => document.querySelector(s).getBoundingClientRect().toJSON()", selector
    )


@pytest.fixture
def yard(site):
    site.path.write_text(starter_text("yard"))
    site.controller("move.target=none").ready()
    return site


@pytest.mark.long
def test_33_39_only_what_is_meant_moves_the_crane(yard):
    with browser_page(**PHONE) as page:
        page.goto(start_view(yard))
        expect(page.locator("#link")).to_have_text("No plant")
        reply, x, y = page.locator("#reply"), *map(page.get_by_label, ("Target x", "Target y"))

        def target():
            return yard.ask("status")["target"]

        y.press_sequentially("-10")
        for junk in ("3 5", "3,5,1", "3m", "0x10"):
            x.fill("")
            x.press_sequentially(junk)
            x.press("Enter")
            expect(reply).to_contain_text("x must be one number")
        assert target() is None
        x.fill("")
        x.press_sequentially("3,5")
        x.press("Enter")
        expect(reply).to_contain_text("waits until a plant is heard")
        assert target() == [3.5, -10]

        page.evaluate("scrollTo(0, 0)")
        stack, commands = box(page, "#scene .obstacle"), yard.ask("status")["counters"]["commands"]
        place = stack["left"], stack["top"] - stack["width"]
        for tap in ((place[0] + 100, place[1]), place):
            page.touchscreen.tap(*tap)
            expect(reply).to_contain_text("Tap the ring again")
            page.wait_for_timeout(500)
        assert yard.ask("status")["counters"]["commands"] == commands
        page.touchscreen.tap(place[0] + 5, place[1])
        expect(reply).to_contain_text("Target set")
        assert target() == pytest.approx([12, -8.6], abs=0.4)

        for width, height in ((360, 700), (1400, 900)):
            page.set_viewport_size({"width": width, "height": height})
            page.wait_for_timeout(300)
            picture, reach = box(page, "#scene"), box(page, "#scene .reach")
            assert reach["width"] > 0.65 * picture["width"]
            assert picture["bottom"] - reach["bottom"] < 0.2 * picture["height"]


def test_39_a_read_only_view_has_no_controls_and_takes_no_command(yard):
    url = start_view(yard, "--read-only")
    with browser_page() as page:
        page.goto(url)
        expect(page.get_by_text("Read-only")).to_be_visible()
        expect(page.get_by_role("button")).to_have_count(0)
        page.locator("#scene").click()
    own = {"Origin": url.rstrip("/"), "Content_Type": "application/json"}
    status, reply = ask_view(url, "/command", '{"op": "stop"}', **own)
    assert (status, reply["error"]) == (403, "this view is read-only")
    counters = yard.ask("status")["counters"]
    assert counters["commands"] == counters["commands_refused"] == 0


def test_39_on_a_phone_the_report_shows_each_outcome_and_explains_its_histogram(fslp_rt, tmp_path):
    assert fslp_rt("report", KEPT, "--output", tmp_path / "run.html")[0] == 0
    with browser_page(**PHONE) as page:
        page.goto((tmp_path / "run.html").as_uri())
        outcome = page.get_by_role("cell", name="arrived").bounding_box()
        assert outcome["x"] + outcome["width"] < 330
        source = page.get_by_alt_text("Answer times against").get_attribute("src")
    drawing = base64.b64decode(source.partition(",")[2]).decode()
    assert all(f"<!-- {key} -->" in drawing for key in ("in time", "late", "deadline"))
