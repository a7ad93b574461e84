"""The page in headless Chromium, against a real controller, plant and view."""

import math

import pytest
from playwright.sync_api import expect

from fslp_rt.wire.ports import free_ports
from tests.observers.support import CHROMIUM, browser_page, measure
from tests.processes import wait_for

# A long period leaves room for a loaded machine to answer in time.
PACE = ["controller.period_ms=100", "controller.deadline_ms=20", "move.target=none"]

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="there is no chromium on PATH")


@pytest.fixture
def started(site):
    """The view's port, the view and the controller. They start while the browser does."""
    site.overrides += PACE
    (port,) = free_ports(1)
    return port, site.client("view", "--port", port), site.controller()


@pytest.fixture
def page(started):
    with browser_page() as page:
        yield page


def pixel_of(page, x, y):
    """Where a place in metres must be, if the wall (0.1 to 0.2, top -0.7) is drawn to scale."""
    wall = measure(page, "#scene .obstacle")
    scale = wall["width"] / 0.1
    return wall["left"] + scale * (x - 0.1), wall["top"] + scale * (-0.7 - y)


@pytest.mark.long
def test_a_user_drives_the_crane_and_the_page_outlives_every_process(site, started, page):
    port, view, controller = started
    url, errors, fetched = f"http://127.0.0.1:{port}/", [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: fetched.append(request.url))
    link, reply = page.locator("#link"), page.locator("#reply")

    wait_for(lambda: url in view.output)
    page.goto(url)
    expect(link).to_have_text("No plant")
    plant = site.plant()
    expect(link).to_have_text("Live")

    page.mouse.click(*pixel_of(page, 0.15, -0.9))
    expect(reply).to_contain_text("inside obstacle 1")
    assert site.ask("status")["target"] is None

    page.mouse.click(*pixel_of(page, 0.45, -0.8))
    expect(reply).to_contain_text("Target set")
    expect(page.locator("#arrival b")).to_have_text("Arrived")
    assert math.dist(site.ask("status")["target"], (0.45, -0.8)) < 0.01
    load = measure(page, "#scene .load")
    centre = load["left"] + load["width"] / 2, load["top"] + load["height"] / 2
    assert math.dist(centre, pixel_of(page, 0.45, -0.8)) < 0.2 * load["width"]
    assert measure(page, "#scene .trail")["width"] > 2 * load["width"]
    assert measure(page, "#charts .series")["height"] > 10

    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.get_by_label("Target x").fill("0")
    page.get_by_role("button", name="Move").click()
    expect(reply).to_contain_text("Target set to (0,")
    page.get_by_role("button", name="Stop").click()
    expect(reply).to_contain_text("Stop accepted")
    assert site.ask("status")["target"] is None

    markup = "<img src=x>"
    page.route("**/command", lambda route: route.fulfill(json={"v": 1, "error": markup}))
    page.get_by_role("button", name="Move").click()
    expect(reply).to_have_text(f"Refused: {markup}")

    plant.end()
    view.terminate()
    assert view.finish() == 0
    controller.end()
    expect(link).to_have_text("View offline")
    site.client("view", "--port", port)
    expect(link).to_have_text("No controller")
    site.controller("crane.max_cart_vel=0.35")
    expect(link).to_have_text("No plant")
    expect(page.get_by_label("Cart speed")).to_contain_text("0.35")
    assert not errors and all(address.startswith((url, "data:")) for address in fetched)
