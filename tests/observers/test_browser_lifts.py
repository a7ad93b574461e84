"""A whole lift from the page, in Chromium with real processes."""

import json

import pytest
from playwright.sync_api import expect

from tests.control.lifts.support import DOWN, DROP, GAP, SIDE, floor_scene, point
from tests.observers.support import CHROMIUM, browser_page, measure, start_view

pytestmark = [
    pytest.mark.long,
    pytest.mark.skipif(CHROMIUM is None, reason="there is no chromium on PATH"),
]
GANTRY = ["kind=gantry", "gantry_range=-0.3,0.3", "max_gantry_vel=0.4", "max_gantry_acc=2"]


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_box_is_rigged_lifted_paused_and_set_down(site, dimensions, tmp_path):
    outlines = [json.dumps(each.vertices) for each in floor_scene(dimensions).obstacles]
    site.overrides += [f"crane.{each}" for each in GANTRY if dimensions == 3]
    site.overrides += [
        f"obstacles=[{', '.join(f'{{vertices={each}}}' for each in outlines)}]",
        f"move.start={list(point(0.0, DOWN, dimensions))}",
        *("move.target=none", "plant.adapter=speed"),
        *("controller.period_ms=50", "controller.deadline_ms=20"),
    ]
    site.controller().ready()
    url, plant, errors = start_view(site), site.plant("--json"), []

    def type_point(x, height):
        for letter, value in zip("xyz", point(x, height, dimensions), strict=False):
            page.locator(f"#{letter}").fill(f"{value:.3f}")

    def press(name):
        page.get_by_role("button", name=name, exact=True).click()

    with browser_page(viewport={"width": 1200, "height": 1000}) as page:
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(url)
        expect(page.locator("#link")).to_have_text("Live")
        page.get_by_text("Lift, load and limits").click()
        page.locator("#load_size").fill("0.1 x")
        press("Change load")
        expect(page.locator("#reply")).to_contain_text("Not sent: load_size")
        page.locator("#load_size").fill(f"{SIDE} " * dimensions)
        page.locator("#load_drop").fill(str(DROP))
        page.locator("#load_radius").fill(str(GAP))
        press("Change load")
        expect(page.locator("#mode")).to_have_text("Resting")
        expect(page.locator("#load_drop")).to_have_attribute("placeholder", str(DROP))
        side = "#scene" if dimensions == 2 else "#side"
        expect(page.locator(f"{side} polygon.load")).to_have_count(1)
        box = measure(page, f"{side} .load")
        assert box["width"] == pytest.approx(box["height"], abs=1)

        type_point(0.5, DOWN)
        press("Move")
        expect(page.locator("#reply")).to_contain_text("must begin with a lift")
        page.locator("#cart_range").fill("-0.1 0.55")
        press("Narrow")
        expect(page.locator("#narrowed")).to_have_text("Limits narrowed")
        expect(page.locator("#scene .allowed")).to_have_count(1)

        page.locator("#lift").fill("0,05")
        page.locator("#land").fill("0.05")
        type_point(0.25, -0.65)
        press("Add the typed point as a waypoint")
        expect(page.locator("#options-set")).to_contain_text("lift 0,05, land 0.05, via 1")
        press("Pause")
        expect(page.locator("#mode")).to_have_text("Paused")
        type_point(0.5, DOWN)
        press("Move")
        expect(page.locator("#reply")).to_contain_text("paused")
        expect(page.locator("#scene .waypoint:not(.busy)")).to_have_count(1)
        page.screenshot(path=tmp_path / "paused.png", full_page=True)
        press("Resume")
        expect(page.locator("#arrival b")).to_have_text("Arrived")
        press("Restore all")
        expect(page.locator("#narrowed")).to_be_hidden()
        press("Park")
        expect(page.locator("#arrival small")).to_have_text("last move: arrived")
        page.set_viewport_size({"width": 320, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 320
        page.screenshot(path=tmp_path / "phone.png", full_page=True)
    plant.terminate()
    plant.finish()
    verdict = json.loads(plant.output)
    assert not errors and verdict["drift"] <= 0.005 and not verdict["missed_waypoints"]
    assert verdict["arrived"] and not verdict["collided"]
