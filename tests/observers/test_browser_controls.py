"""Editing the scene, the speed slider and the arrow keys, in Chromium with real processes."""

import json

import pytest
from playwright.sync_api import expect

from fslp_rt.wire.ports import free_ports
from tests.observers.support import CHROMIUM, browser_page, measure
from tests.processes import wait_for

LOW_WALL = "obstacles=[{vertices=[[0.3,-2],[0.4,-2],[0.4,-1.05],[0.3,-1.05]]}]"
GRIP_PIXELS = 12
PACE = ["controller.period_ms=100", "controller.deadline_ms=30", "plant.adapter=speed"]


@pytest.mark.skipif(CHROMIUM is None, reason="there is no chromium on PATH")
@pytest.mark.long
def test_the_load_goes_over_an_obstacle_that_is_dragged_into_its_path(site):
    site.overrides += [*PACE, LOW_WALL, "move.target=none", "move.start=-0.05,-0.9"]
    (port,), errors = free_ports(1), []
    view, _, plant = site.client("view", "--port", port), site.controller(), site.plant("--json")

    def drag(x, y, right, up):
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + right, y - up, steps=2)
        page.mouse.up()

    def outline():
        xs, ys = zip(*site.ask("config")["config"]["obstacles"][0]["vertices"], strict=True)
        return min(xs), max(xs), max(ys)

    with browser_page(viewport={"width": 1100, "height": 800}) as page:
        page.on("pageerror", lambda error: errors.append(error))
        wait_for(lambda: "the view is at" in view.output)
        page.goto(f"http://127.0.0.1:{port}/")
        expect(page.locator("#link")).to_have_text("Live")
        page.locator("#speed").fill("5")
        expect(page.locator("#override")).to_have_text("5 % speed")
        page.get_by_label("Edit obstacles").check()
        page.get_by_label("Zoom").check()
        page.wait_for_timeout(300)
        wall = measure(page, "#scene .obstacle")
        scale, middle = wall["width"] / 0.1, wall["left"] + wall["width"] / 2

        assert site.ask("move", target=[0.55, -0.9])["ok"]
        wait_for(lambda: site.ask("status")["reaches_target"])
        drag(middle, wall["top"] + 10, -0.05 * scale, 0.2 * scale)
        expect(page.locator("#reply")).to_have_text("The scene is changed.")
        assert outline() == pytest.approx((0.25, 0.35, -0.85), abs=0.006)
        wait_for(lambda: measure(page, "#scene .obstacle")["top"] < wall["top"] - 0.19 * scale)
        drag(middle - 0.05 * scale, wall["top"] - 0.2 * scale - GRIP_PIXELS, 0, 0.05 * scale)
        wait_for(lambda: site.ask("status")["scene_seq"] == 2)
        assert outline() == pytest.approx((0.25, 0.35, -0.8), abs=0.012)
        assert site.ask("status")["target"] == [0.55, -0.9]

        page.locator("#speed").fill("100")
        expect(page.locator("#arrival b")).to_have_text("Arrived")
        trail, wall = measure(page, "#scene .trail"), measure(page, "#scene .obstacle")
        assert trail["top"] < wall["top"] - 0.075 * scale and trail["left"] < wall["left"]

        page.get_by_label("Jog", exact=True).check()
        page.keyboard.down("ArrowUp")
        expect(page.locator("#mode")).to_have_text("Jogging")
        wait_for(lambda: site.ask("status")["estimate"][1] < 0.85)
        page.keyboard.up("ArrowUp")
        expect(page.locator("#mode")).to_have_text("Holding")

        page.get_by_label("Edit obstacles").check()
        page.get_by_label("Chosen").select_option("No. 1")
        page.get_by_role("button", name="Remove").click()
        expect(page.locator("#scene .obstacle")).to_have_count(0)
        page.get_by_label("Zoom").uncheck()
        page.get_by_role("button", name="Add").click()
        expect(page.locator("#scene .grip")).to_have_count(4)
        page.get_by_text("What the controller has learnt").click()
        expect(page.locator("#learnt")).to_contain_text("Hoist drive")
    plant.terminate()
    plant.finish()
    verdict = json.loads(plant.output)
    assert not errors and not verdict["collided"] and verdict["min_clearance"] < 0.12
