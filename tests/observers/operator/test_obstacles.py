"""An edit changes the obstacle that was meant, in the scene that was seen, and can be undone."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.observers.operator.tab import PHONE, RIGHT, centre, obstacles

pytestmark = pytest.mark.long


def editing(tab, number=None):
    tab.tick("Edit obstacles")
    if number:
        tab.page.get_by_label("Chosen").select_option(f"No. {number}")
        expect(tab.page.locator("#scene .edited")).to_have_count(1)
    return tab


def with_three(crane):
    """Its first obstacle, and two copies beside it."""
    first = np.array(obstacles(crane)[0])
    shift = np.ptp(first, axis=0) * np.eye(first.shape[1])[0] / 4
    assert crane.ask("scene", obstacles=[(first + k * shift).tolist() for k in range(3)])["ok"]
    return obstacles(crane)


def test_87_a_double_click_on_remove_takes_the_chosen_one_and_undo_brings_it_back(crane, open_tab):
    first, second, third = with_three(crane)
    tab = editing(open_tab(crane), 2)
    tab.button("Remove").dblclick(delay=150)
    expect(tab.reply).to_contain_text("The obstacle is removed")
    tab.settle()
    assert obstacles(crane) == [first, third] and len(tab.sent) == 1
    tab.button("Undo").click()
    expect(tab.reply).to_have_text("The change is undone.")
    assert obstacles(crane) == [first, third, second]
    expect(tab.button("Undo")).to_be_disabled()


def test_87_two_tabs_do_not_undo_each_other(crane, open_tab):
    first, second, third = with_three(crane)
    one, other = editing(open_tab(crane), 1), editing(open_tab(crane), 2)
    one.button("Remove").click()
    expect(other.page.locator("#scene .obstacle")).to_have_count(2)
    other.holds.add("scene")  # It still means the second, but its request is held up.
    other.button("Remove").click()
    other.until(lambda: other.held)
    assert other.sent[0]["obstacles"] == [third]
    one.button("Undo").click()
    expect(one.reply).to_have_text("The change is undone.")
    other.held.pop().continue_()
    expect(other.reply).to_contain_text("Refused: the scene has changed")
    assert obstacles(crane) == [second, third, first]

    assert crane.ask("scene", obstacles=[third, first])["ok"]
    expect(other.reply).to_contain_text("Someone else has changed or removed")
    expect(other.button("Remove")).to_be_disabled()


def test_88_a_new_obstacle_is_sent_only_once_it_has_been_placed(crane, open_tab):
    tab, before = editing(open_tab(crane)), obstacles(crane)
    tab.button("Add").click()
    expect(tab.reply).to_contain_text("not sent yet")
    start = centre(tab.box("#scene .draft"))
    tab.drag(start, start - [20, 0])
    for _ in range(2):
        tab.page.keyboard.press("ArrowRight")
    tab.settle()
    placed = centre(tab.box("#scene .draft"))
    assert not tab.sent and placed == pytest.approx(start - [10, 0], abs=2)
    tab.page.keyboard.press("Enter")
    expect(tab.page.locator("#scene .obstacle")).to_have_count(len(before) + 1)
    expect(tab.page.locator("#scene .draft")).to_have_count(0)
    assert centre(tab.box("#scene .edited")) == pytest.approx(placed, abs=0.5)
    tab.button("Add").click()
    tab.page.keyboard.press("Escape")
    expect(tab.page.locator("#scene .draft")).to_have_count(0)
    assert len(tab.sent) == 1


def test_88_an_obstacle_cannot_be_dragged_out_of_reach(crane, open_tab):
    tab = editing(open_tab(crane), 1)
    picture, box = tab.box("#scene"), tab.box("#scene .edited")
    tab.drag([centre(box)[0], box["top"] + 3], [1270, 850])
    expect(tab.reply).to_contain_text("The scene is changed")
    tab.settle()
    moved = tab.box("#scene .edited")
    assert box["left"] < moved["left"] < picture["right"] - 10 and moved["top"] < picture["bottom"]
    expect(tab.page.locator("#unseen")).to_be_hidden()


def test_88_90_one_that_another_client_puts_out_of_the_picture_is_named_and_listed(crane, open_tab):
    tab, before = editing(open_tab(crane)), obstacles(crane)
    far = np.array(before[0]) + 500 * np.eye(len(before[0][0]))[0]
    assert crane.ask("scene", obstacles=[*before, far.tolist()])["ok"]
    expect(tab.page.locator("#unseen")).to_have_text("1 obstacle outside the picture")
    editing(tab, len(before) + 1).button("Remove").press("Enter")
    tab.until(lambda: obstacles(crane) == before)


def test_85_a_thumb_chooses_and_then_moves_a_small_obstacle_without_stretching_it(crane, open_tab):
    first = np.array(obstacles(crane)[0])
    small = first.max(axis=0) + (first - first.max(axis=0)) / 4
    assert crane.ask("scene", obstacles=[small.tolist()])["ok"]
    tab = editing(open_tab(crane, PHONE))
    tab.page.evaluate("scrollTo(0, 0)")
    box = tab.box("#scene .obstacle")
    assert box["width"] < 28
    edge = np.array([box["right"], centre(box)[1]])
    tab.swipe(edge, edge + 30 * RIGHT)
    tab.settle()
    assert not tab.sent
    tab.swipe(edge, edge + 30 * RIGHT)
    expect(tab.reply).to_contain_text("The scene is changed")
    (moved,) = np.array(obstacles(crane))
    assert np.ptp(moved, axis=0) == pytest.approx(np.ptp(small, axis=0), abs=1e-5)
    assert np.abs(moved.mean(axis=0) - small.mean(axis=0)).max() > 1
