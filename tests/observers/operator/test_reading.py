"""All of the page can be read at any width, and it says what it does not know."""

import pytest
from playwright.sync_api import expect

from fslp_rt.config.starter import starter_text
from tests.observers.operator.tab import PHONE
from tests.observers.support import start_view
from tests.processes import wait_for

pytestmark = pytest.mark.long

WIDTHS = 320, 340, 360, 414, 480, 481, 600, 760, 761, 800, 1024, 1150, 1151, 1280, 1501, 1920
CUT_OFF = """() => [...document
    .querySelectorAll("dd > *, figcaption, #reply, .badges, button, .card")]
    .filter((each) => each.scrollWidth > each.clientWidth + 1
        || (each.matches("small, #reply, .badges") && each.scrollHeight > each.clientHeight + 1))
    .map((each) => each.id || each.textContent)"""
# By WCAG 2's formula, with each colour painted over those of the elements round it.
CONTRASTS = """() => {
    const canvas = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
    const luminance = (colours) => {
        for (canvas.fillStyle of colours) canvas.fillRect(0, 0, 1, 1);
        const [r, g, b] = [...canvas.getImageData(0, 0, 1, 1).data].map((byte) => byte / 255)
            .map((c) => (c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4));
        return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
    };
    const grounds = (each) =>
        each ? [...grounds(each.parentElement), getComputedStyle(each).backgroundColor] : [];
    const hasText = (each) =>
        [...each.childNodes].some((node) => node.nodeType === 3 && node.data.trim());
    return [...document.querySelectorAll("body *")]
        .filter((each) => hasText(each) && each.checkVisibility() && !each.disabled)
        .map((each) => {
            const style = getComputedStyle(each);
            const ink = each.matches("text") ? style.fill : style.color;
            const [a, b] = [grounds(each), [...grounds(each), ink]].map(luminance);
            return [Math.max(a / b, b / a), each.textContent];
        });
}"""


def busy(crane):
    """With warnings to show."""
    start = crane.ask("config")["config"]["move"]["start"]
    for op, fields in (("speed", {"share": 0.35}), ("pause", {}), ("move", {"target": start})):
        assert crane.ask(op, **fields)["ok"]


def test_93_at_no_width_is_anything_cut_off_or_does_the_page_scroll_sideways(crane, open_tab):
    busy(crane)
    tab = open_tab(crane)
    tab.page.get_by_text("Lift, load and limits").click()
    tab.tick("Jog")
    for width in WIDTHS:
        tab.page.set_viewport_size({"width": width, "height": 700})
        tab.page.wait_for_timeout(200)
        assert tab.page.evaluate("document.documentElement.scrollWidth") <= width
        assert tab.page.evaluate(CUT_OFF) == [], width


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_93_every_text_has_a_contrast_of_4_5(crane, open_tab, scheme):
    busy(crane)
    tab = open_tab(crane, PHONE | {"color_scheme": scheme})
    expect(tab.page.locator("#mode")).to_have_text("Paused")
    contrasts = tab.page.evaluate(CONTRASTS)
    assert len(contrasts) > 50 and [each for each in contrasts if each[0] < 4.5] == []


def test_90_a_page_that_opens_with_the_load_high_shows_the_obstacles(site, open_tab):
    site.path.write_text(starter_text("yard"))
    site.overrides += ["move.target=none", "move.start=3,-3.2"]
    site.controller().ready()
    site.plant()
    site.url = start_view(site)
    tab = open_tab(site)
    for _ in ("the whole range", "zoomed in"):
        tops = tab.page.evaluate(
            "[...document.querySelectorAll('#scene .obstacle')]"
            ".map(o => o.getBoundingClientRect().top)"
        )
        assert tops and max(tops) < tab.box("#scene")["bottom"] - 30
        tab.tick("Zoom")
        tab.settle()


def test_91_a_guessed_place_and_each_restart_are_said(site, open_tab):
    site.overrides += ["obstacles=[]", "controller.period_ms=50", "move.target=none"]
    site.overrides += ["plant.position_noise=0.0005", "plant.adapter=speed"]
    controller = site.controller().ready()
    plant = site.plant("--set", 'plant.failures=[{kind="frozen", part="cart", time=0.1}]')
    site.url = start_view(site)
    tab = open_tab(site, PHONE)
    picture, load = tab.box("#scene"), tab.page.locator("#load")
    expect(load).not_to_contain_text("≈")
    assert site.ask("move", target=[0.5, -0.9])["ok"]
    wait_for(lambda: site.ask("status")["trip"])
    expect(load).to_contain_text("a guess: the cart reading is not trusted")
    expect(tab.page.locator("#scene .load")).to_have_css("fill", "none")
    assert tab.is_on_screen("#trip") and tab.box("#scene") == picture

    plant.end()
    site.plant()
    expect(tab.reply).to_have_text("The plant has restarted.")
    controller.kill()
    controller.wait()
    site.controller()
    expect(tab.reply).to_contain_text("The controller has restarted")
    expect(tab.page.locator("#restart")).to_have_text("Restarted")
