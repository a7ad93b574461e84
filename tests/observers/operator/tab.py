"""The page in a tab of its own, with a mouse, a finger and a link that can be spoilt."""

import json

import numpy as np
from playwright.sync_api import expect

from tests.observers.support import measure
from tests.processes import wait_for

DESKTOP = {"viewport": {"width": 1280, "height": 860}}
PHONE = {"viewport": {"width": 360, "height": 700}, "has_touch": True, "is_mobile": True}
RIGHT = np.array([1.0, 0.0])


def centre(box):
    return np.array([box["left"] + box["width"] / 2, box["top"] + box["height"] / 2])


def obstacles(site):
    return [each["vertices"] for each in site.ask("config")["config"]["obstacles"]]


class Tab:
    def __init__(self, browser, site, device):
        self.page = page = browser.new_page(**device)
        self.reply, self._errors = page.locator("#reply"), []
        self.sent, self.held, self.holds = [], [], set()
        """The commands that it has sent; those that are held up, for their `op` is in `holds`."""
        self._devtools = page.context.new_cdp_session(page)
        page.on("pageerror", lambda error: self._errors.append(error))
        page.route("**/command", self._carry)
        page.goto(site.url)
        expect(page.locator("#link")).to_have_text("Live")
        expect(page.locator("#scene .load")).to_have_count(1)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.page.context.close()
        assert not self._errors, self._errors

    def _carry(self, route):
        self.sent.append(command := json.loads(route.request.post_data))
        self.held.append(route) if command["op"] in self.holds else route.continue_()

    def until(self, condition):
        """The browser's events are served only while this side waits on the page."""
        return wait_for(lambda: self.page.wait_for_timeout(20) or condition())

    def settle(self):
        """For long enough that a command would have been sent, and the page drawn."""
        self.page.wait_for_timeout(400)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def tick(self, name):
        self.page.get_by_label(name, exact=True).check()

    def box(self, selector):
        return measure(self.page, selector)

    def is_on_screen(self, selector):
        box, size = self.box(selector), self.page.viewport_size
        return box["height"] > 0 and box["top"] >= 0 and box["bottom"] <= size["height"]

    def drag(self, *places):
        mouse = self.page.mouse
        mouse.move(*map(float, places[0]))
        mouse.down()
        for place in places[1:]:
            mouse.move(*map(float, place), steps=4)
        mouse.up()

    def finger(self, event, *place):
        points = [{"x": float(place[0]), "y": float(place[1])}] if place else []
        self._devtools.send("Input.dispatchTouchEvent", {"type": event, "touchPoints": points})

    def swipe(self, start, end):
        self.finger("touchStart", *start)
        for place in np.linspace(start, end, 9)[1:]:
            self.finger("touchMove", *place)
            self.page.wait_for_timeout(15)
        self.page.wait_for_timeout(150)  # Or the page would be flung on.
        self.finger("touchEnd")
