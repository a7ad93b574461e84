"""Stop is final, and a restart is shown. In Chromium, with real processes."""

import json

import pytest
from playwright.sync_api import expect

from tests.observers.support import CHROMIUM, browser_page, start_view
from tests.processes import wait_for

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="there is no chromium on PATH")


def test_61_nothing_asked_before_a_stop_is_done_after_it_and_a_restart_is_shown(site, tmp_path):
    state, held, passing = tmp_path / "state.json", [], {"stop"}
    settings = "move.target=none", f"service.state_file={state}"
    controller = site.controller(*settings)

    def delay(route):
        if json.loads(route.request.post_data)["op"] in passing:
            return route.continue_()
        held.append(route)

    def move():
        page.get_by_label("Target x").fill("0.5")
        page.get_by_label("Target y").fill("-0.9")
        page.get_by_role("button", name="Move").click()

    def wait_until_held(count):
        wait_for(lambda: page.wait_for_timeout(10) or len(held) == count, "the requests")

    def let_go():
        """The replies to what was held up."""
        replies = []
        while held:
            with page.expect_response("**/command") as response:
                held.pop(0).continue_()
            replies.append(response.value.json())
        return replies

    with browser_page() as page:
        page.goto(start_view(site))
        expect(page.locator("#link")).to_have_text("No plant")
        page.route("**/command", delay)
        reply, stop = page.locator("#reply"), page.get_by_role("button", name="Stop")

        page.locator("#speed").fill("50")
        move()
        wait_until_held(2)
        stop.click()
        expect(reply).to_contain_text("Stop accepted.")
        assert [each["ok"] for each in let_go()] == [False, False]
        status = site.ask("status")
        assert (status["target"], status["speed_share"]) == (None, 1)
        expect(reply).to_contain_text("Stop accepted.")

        move()  # The stop of another client counts too.
        wait_until_held(1)
        assert site.ask("stop")["ok"] and not let_go()[0]["ok"]
        expect(reply).to_have_text("Refused: a stop has come since this move was sent")

        passing.clear()  # A move that follows a Stop waits for it, and is obeyed.
        stop.click()
        wait_until_held(1)
        passing.add("move")
        move()
        held.pop().continue_()
        expect(reply).to_contain_text("Target set")
        assert site.ask("status")["target"] == [0.5, -0.9]

        controller.kill()
        controller.wait()
        state.write_text("{")
        site.controller(*settings)
        expect(page.locator("#restart")).to_have_text("Restarted")
        expect(reply).to_contain_text("The controller has restarted")
        expect(page.locator("#alarm")).to_contain_text("The scene is not known")
        assert site.ask("scene", obstacles=[])["ok"]
        expect(page.locator("#restart")).to_be_hidden()
        expect(page.locator("#alarm")).not_to_contain_text("The scene is not known")
