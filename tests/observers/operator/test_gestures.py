"""Only a deliberate gesture commands, and the page shows what is in force."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.observers.operator.tab import PHONE, RIGHT, centre

pytestmark = pytest.mark.long

PLACES = """() => [...document.querySelectorAll("#scene, #side, button, input, summary")]
    .filter((each) => !each.closest("#trip, #unknown"))
    .map((each) => Object.values(each.getBoundingClientRect().toJSON()).join())"""


def test_85_a_thumb_jogs_with_the_picture_in_sight(crane, open_tab):
    tab = open_tab(crane, PHONE)
    tab.tick("Jog")
    tab.page.evaluate("scrollTo(0, 0)")
    assert tab.is_on_screen("#scene") and tab.is_on_screen("#jog-buttons")
    tab.finger("touchStart", *centre(tab.box("[data-key=ArrowRight]")))
    tab.until(lambda: crane.ask("status")["jog"])
    expect(tab.reply).to_have_text("Jogging.")
    tab.finger("touchEnd")
    expect(tab.reply).to_have_text("Jog ended.")
    assert not any(tab.sent[-1]["velocity"])

    for mode in ("Jog", "Edit obstacles"):
        tab.tick(mode)
        controls = tab.page.locator("button, select, input[type=text], #speed, #modes label")
        sizes = [each.bounding_box() for each in controls.filter(visible=True).all()]
        assert min(min(size["width"], size["height"]) for size in sizes) >= 44


def test_85_a_scroll_or_a_tap_on_the_slider_sets_nothing_and_a_drag_does(crane, open_tab):
    tab = open_tab(crane, PHONE)
    tab.page.evaluate("scrollTo(0, 100)")
    start = centre(tab.box("#speed"))
    tab.swipe(start, start - [3, 120])
    assert tab.page.evaluate("scrollY") > 150
    tab.page.touchscreen.tap(*centre(tab.box("#speed")).tolist())
    tab.settle()
    expect(tab.page.locator("#share")).to_have_text("100 %")
    assert not tab.sent
    start = centre(tab.box("#speed"))
    tab.swipe(start + 80 * RIGHT, start)
    share = tab.until(lambda: tab.sent and tab.sent[0]["share"])
    assert share == pytest.approx(0.5, abs=0.1)


def test_85_a_stop_that_is_late_or_lost_is_said_on_the_screen_until_one_arrives(crane, open_tab):
    tab = open_tab(crane, PHONE)
    tab.page.evaluate("scrollTo(0, 1e5)")
    tab.holds.add("stop")
    tab.button("Stop").tap()
    expect(tab.reply).to_have_text("Sending Stop…")
    tab.until(lambda: tab.held).pop().abort()
    expect(tab.reply).to_contain_text("Stop is not confirmed")
    assert tab.is_on_screen("#reply") and tab.is_on_screen("#stop")
    tab.page.locator("#speed").press("ArrowLeft")
    tab.until(lambda: crane.ask("status")["speed_share"] == 0.99)
    tab.settle()
    expect(tab.reply).to_contain_text("Stop is not confirmed")
    tab.holds.clear()
    tab.page.locator("#stop").press("Enter")
    expect(tab.reply).to_have_text("Stop accepted.")


@pytest.mark.parametrize("width", [360, 1280])
def test_86_nothing_that_the_crane_or_another_client_does_moves_a_control(crane, open_tab, width):
    tab = open_tab(crane, {"viewport": {"width": width, "height": 800}})
    tab.settle()
    places, config = tab.page.evaluate(PLACES), crane.ask("config")["config"]
    deep = [*config["move"]["start"][:-1], -0.9 * config["crane"]["rope_range"][1]]
    radius = 1.2 * config["crane"]["load_radius"]
    for op, fields in (
        *(("speed", {"share": 0.01}), ("scene", {"obstacles": [], "load_radius": radius})),
        *(("move", {"target": deep}), ("pause", {}), ("limits", {"max_rope_vel": 0.1})),
        ("limits", {"restore": ["max_rope_vel"]}),
    ):
        assert crane.ask(op, **fields)["ok"]
        tab.settle()
        assert tab.page.evaluate(PLACES) == places, op
    tab.page.route("**/command", lambda route: route.fulfill(json={"v": 1, "error": "no " * 200}))
    tab.page.locator("#resume").dispatch_event("click")
    expect(tab.reply).to_contain_text("Refused: no no")
    assert tab.page.evaluate(PLACES) == places


def test_86_a_drag_over_the_picture_sets_no_target_and_a_double_click_one(crane, open_tab):
    tab = open_tab(crane)
    load = centre(tab.box("#scene .load"))
    tab.drag(load + 60 * RIGHT, load)
    tab.settle()
    assert not tab.sent
    tab.page.mouse.dblclick(*load.tolist())
    tab.settle()
    assert [each["op"] for each in tab.sent] == ["move"]


def test_89_the_slider_shows_the_speed_in_force(crane, open_tab):
    tab = open_tab(crane)
    share, slider = tab.page.locator("#share"), tab.box("#speed")
    place = centre(slider) - [0.3 * slider["width"], 0]
    tab.page.mouse.click(*place.tolist())
    tab.until(lambda: crane.ask("status")["speed_share"] < 0.3)
    expect(share).not_to_have_class("busy")
    tab.drag(place, place + 100 * RIGHT, place)
    assert len(tab.sent) == 1
    assert crane.ask("speed", share=1.0)["ok"]
    expect(share).to_have_text("100 %")
    expect(tab.reply).not_to_contain_text("Speed set")

    tab.holds.add("speed")
    tab.page.mouse.click(*place.tolist())
    tab.until(lambda: tab.held).pop().abort()
    expect(tab.reply).to_contain_text("Not confirmed")
    expect(share).to_have_text("100 %")
    expect(tab.page.locator("#speed")).to_have_value("100")


def test_92_a_reply_goes_once_it_is_old_or_untrue_and_a_pause_is_explained(crane, open_tab):
    tab, start = open_tab(crane), crane.ask("config")["config"]["move"]["start"]
    page = tab.page

    def move(point):
        for letter, value in zip("xyz", point, strict=False):
            page.locator(f"#{letter}").fill(str(value))
        page.locator("#x").press("Enter")

    page.evaluate("window.now = performance.now(); performance.now = () => now; 0")
    move(start)
    expect(tab.reply).to_contain_text("Target set")
    assert crane.ask("stop")["ok"]
    page.evaluate("now += 1000")
    expect(tab.reply).not_to_contain_text("Target set")
    move([999] * len(start))
    expect(tab.reply).to_contain_text("Refused")
    expect(page.locator("#scene .target.bad")).to_have_count(1)
    page.evaluate("now += 11000")
    expect(tab.reply).to_contain_text("to send the load there")
    expect(page.locator("#scene .target.bad")).to_have_count(0)
    assert crane.ask("pause")["ok"]
    expect(tab.reply).to_contain_text("The crane is paused")


def test_92_a_jog_that_goes_nowhere_says_why(crane, open_tab):
    tab, status = open_tab(crane), crane.ask("status")
    rope = status["estimate"][status["state_names"].index("rope")]
    key = "ArrowUp" if len(status["axis_units"]) == 2 else "PageUp"
    tab.tick("Jog")
    assert crane.ask("limits", rope_range=[rope - 2, rope + 1])["ok"]
    tab.page.keyboard.down(key)
    expect(tab.reply).to_have_text("Jogging.")
    expect(tab.reply).to_contain_text("The jog is blocked")
    tab.page.keyboard.up(key)
    assert crane.ask("limits", restore=["rope_range"])["ok"]
    assert np.sign(tab.sent[0]["velocity"][-1]) == 1
