"""A gantry crane's page in Chromium, against a real controller, plant and view."""

import math

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.observers.support import CHROMIUM, CONFIGS, browser_page, measure, start_view
from tests.processes import Site, set_options, wait_for

pytestmark = [
    pytest.mark.long,
    pytest.mark.skipif(CHROMIUM is None, reason="there is no chromium on PATH"),
]

# The gantry's range is the longer, as in a hall, so y runs across the plan and x down.
SETTINGS = ["crane.gantry_range=-0.9,0.9", "move.target=none"]
SETTINGS += ["controller.period_ms=100", "controller.deadline_ms=30"]
GRIP_PIXELS = 26  # beside its side, on a screen that can be touched
DESKTOP, PHONE = {"width": 1200, "height": 900}, {"width": 360, "height": 700}


@pytest.fixture(scope="module")
def crane(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("gantry")) as site:
        site.path.write_text((CONFIGS / "inteco.toml").read_text())
        controller, site.url = site.controller(*SETTINGS), start_view(site)
        controller.ready()
        site.plant(*set_options(SETTINGS))
        yield site


@pytest.fixture(scope="module")
def tab():
    with browser_page(has_touch=True) as page:
        yield page


@pytest.fixture
def page(crane, tab):
    errors = []
    tab.on("pageerror", lambda error: errors.append(error))
    tab.set_viewport_size(DESKTOP)
    tab.goto(crane.url)
    expect(tab.locator("#link")).to_have_text("Live")
    expect(tab.locator("#side .load")).to_have_count(1)
    yield tab
    assert crane.ask("stop")["ok"] and not errors


def in_plan(page, x, y):
    reach = measure(page, "#scene .reach")
    scale = reach["width"] / 1.8
    return reach["left"] + scale * (y + 0.9), reach["top"] + scale * (x + 0.39)


def from_side(page, y, z):
    reach = measure(page, "#side .reach")
    scale = reach["width"] / 1.8
    return reach["left"] + scale * (y + 0.9), reach["top"] + scale * (-0.18 - z)


def centre(box):
    return box["left"] + box["width"] / 2, box["top"] + box["height"] / 2


def test_a_click_in_the_plan_and_a_height_set_a_target(crane, page):
    reply, z = page.locator("#reply"), page.get_by_label("Target z")
    expect(page.locator("#scene .no-go")).to_have_count(1)
    assert math.dist(centre(measure(page, "#scene .no-go")), in_plan(page, -0.11, -0.09)) < 2
    expect(page.locator("#scene .height")).to_have_text(["-0.52"])

    page.mouse.click(*in_plan(page, -0.11, -0.09))
    expect(reply).to_contain_text("obstacle 1")
    assert float(z.input_value()) == pytest.approx(-0.6, abs=0.01)
    z.fill("low")
    page.mouse.click(*in_plan(page, -0.3, 0.1))
    expect(reply).to_contain_text("z must be one number")
    page.mouse.click(*from_side(page, 0.5, -0.45))
    expect(reply).to_contain_text("next target's height")
    assert crane.ask("status")["target"] is None

    page.mouse.click(*in_plan(page, -0.3, 0.1))
    expect(page.locator("#arrival b")).to_have_text("Arrived")
    assert crane.ask("status")["target"] == pytest.approx([-0.3, 0.1, -0.45], abs=0.01)
    assert math.dist(centre(measure(page, "#scene .load")), in_plan(page, -0.3, 0.1)) < 8
    assert math.dist(centre(measure(page, "#side .load")), from_side(page, 0.1, -0.45)) < 8
    assert measure(page, "[aria-label^='Gantry speed'] .series")["height"] > 5
    assert measure(page, "[aria-label^='Sway'] .line-1")["height"] > 1
    page.get_by_text("What the controller has learnt").click()
    for text in ("Gantry drive", "side angle offset", "side lean"):
        expect(page.locator("#learnt")).to_contain_text(text)

    for letter, text in zip("xyz", ("-0,3", "0.2", "-0.5"), strict=True):
        page.get_by_label(f"Target {letter}").fill(text)
    z.press("Enter")
    expect(reply).to_contain_text("Target set to (-0.3, 0.2, -0.5)")


def test_keys_and_buttons_jog_as_the_plan_lies_and_stop_ends_that(crane, page):
    def direction():
        return np.sign(crane.ask("status")["jog"] or [0, 0, 0]).tolist()

    page.locator("#speed").fill("5")
    expect(page.locator("#override")).to_have_text("5 % speed")
    page.get_by_label("Jog", exact=True).check()
    for key, expected in (("ArrowRight", [0, 1, 0]), ("ArrowUp", [-1, 0, 0])):
        page.keyboard.down(key)
        wait_for(lambda expected=expected: direction() == expected)
        page.keyboard.up(key)
    page.get_by_role("button", name="Hoist").hover()
    page.mouse.down()
    wait_for(lambda: direction() == [0, 0, 1])
    page.mouse.move(5, 300)
    expect(page.locator("#reply")).to_have_text("Jog ended.")
    page.mouse.up()

    page.keyboard.down("PageDown")
    wait_for(lambda: direction() == [0, 0, -1])
    page.get_by_role("button", name="Stop").click()
    wait_for(lambda: direction() == [0, 0, 0])
    page.keyboard.down("PageDown")  # a repeat, since the key is still held
    page.wait_for_timeout(300)
    assert direction() == [0, 0, 0] and crane.ask("speed", share=1.0)["ok"]
    page.keyboard.up("PageDown")


def test_an_obstacle_is_added_moved_raised_and_removed(crane, page):
    reply, top = page.locator("#reply"), page.get_by_label("obstacle's top")

    def box_after(action, *arguments):
        count = crane.ask("status")["scene_seq"]
        action(*arguments)
        wait_for(lambda: crane.ask("status")["scene_seq"] > count)
        corners = np.array(crane.ask("config")["config"]["obstacles"][-1]["vertices"])
        wait_for(lambda: is_drawn(corners))
        return np.array([corners.min(0), corners.max(0)])

    def is_drawn(corners):
        """Not as the outline of a drag, but as the page's own scene."""
        boxes = page.evaluate(
            "['#scene', '#side'].map(view => [...document.querySelectorAll(`${view} .obstacle`)]"
            ".map(shape => shape.getBoundingClientRect()).map(box => [box.left, box.top]))"
        )
        (x, y, _), z = corners.min(0), corners[:, 2].max()
        places = in_plan(page, x, y), from_side(page, y, z)
        pairs = zip(places, boxes, strict=True)
        return all(any(math.dist(place, at) < 2 for at in drawn) for place, drawn in pairs)

    def drag(start, end):
        page.mouse.move(*start)
        page.mouse.down()
        page.mouse.move(*end, steps=2)
        page.mouse.up()

    page.get_by_label("Edit obstacles").check()
    page.get_by_role("button", name="Add", exact=True).click()
    added = box_after(page.get_by_role("button", name="Place").click)
    expect(page.locator(".grip")).to_have_count(8)
    x, y, _ = added.mean(0)
    moved = box_after(drag, in_plan(page, x, y), in_plan(page, x + 0.1, 0.7))
    np.testing.assert_allclose(moved - added, [[0.1, 0.7 - y, 0]] * 2, atol=0.01)
    grips = (np.subtract(from_side(page, 0.7, z), [0, GRIP_PIXELS]) for z in (moved[1, 2], -0.3))
    raised = box_after(drag, *(each.tolist() for each in grips))
    np.testing.assert_allclose(raised, [moved[0], [*moved[1, :2], -0.3]], atol=0.01)

    wait_for(lambda: float(top.input_value()) == raised[1, 2])
    top.fill("-5")
    top.press("Enter")
    expect(reply).to_contain_text("must be above the obstacle's bottom")
    top.fill("0,02")
    np.testing.assert_allclose(box_after(top.press, "Enter"), [moved[0], [*moved[1, :2], 0.02]])
    expect(page.locator("#scene .no-go")).to_have_count(2)
    page.get_by_role("button", name="Remove").click()
    expect(page.locator("#scene .obstacle")).to_have_count(2)
    assert crane.ask("status")["target"] is None


def test_on_a_phone_a_hall_stands_upright_and_a_new_height_withdraws_a_tap(crane, page):
    page.set_viewport_size(PHONE)
    reach = wait_for(
        lambda: (box := measure(page, "#scene .reach"))["width"] < box["height"] and box
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    scale = reach["width"] / 0.78
    place = reach["left"] + scale * (-0.3 + 0.39), reach["bottom"] - scale * (0.6 + 0.9)
    for height in (-0.3, -0.5):
        page.get_by_label("Target z").fill(str(height))
        page.evaluate("scrollTo(0, 0)")
        page.touchscreen.tap(*place)
        expect(page.locator("#reply")).to_contain_text(f"{height})")
        expect(page.locator("#reply")).to_contain_text("Tap the ring again")
        page.wait_for_timeout(500)
        assert crane.ask("status")["target"] is None
    page.touchscreen.tap(*place)
    expect(page.locator("#reply")).to_contain_text("Target set")
    assert crane.ask("status")["target"] == pytest.approx([-0.3, 0.6, -0.5], abs=0.015)
