"""Case 94: a report's pictures are true, and what went wrong stands at its top."""

import base64
import copy
import re
from dataclasses import replace

import pytest

from fslp_rt.observers.recording.reader import Recording
from fslp_rt.observers.report import charts
from fslp_rt.observers.report.run import read_run
from fslp_rt.observers.style import DARK, GREY
from tests.observers.support import KEPT, of_topic, read, write


@pytest.fixture
def report(fslp_rt, tmp_path):
    def page_of(messages, *words):
        (tmp_path / "run.mcap").unlink(missing_ok=True)
        recording, page = write(tmp_path / "run.mcap", messages), tmp_path / "run.html"
        assert fslp_rt("report", recording, "--output", page, *words)[0] == 0
        return page.read_text()

    return page_of


def warnings(page):
    return " ".join(re.findall("<p class=warning>(.*?)</p>", page.partition("</header>")[0]))


def solids_in(svg):
    return svg.decode().count(f"fill: {GREY}; stroke: {DARK}")


def answers(messages):
    return [status for status in of_topic(messages, "status") if "seq" in status]


def across_the_path(k):
    """It stands where the load has passed over the wall."""
    return {"vertices": [[0.1, -0.66], [0.2, -0.66], [0.2, -0.3 + k / 100], [0.1, -0.3]]}


def test_94_no_move_is_drawn_through_an_obstacle_that_came_later(report):
    messages = read(KEPT)
    config = next(message for message in messages if message.topic == "config")
    statuses = [k for k, message in enumerate(messages) if message.topic == "status"]
    for k, place in reversed(list(enumerate(statuses[-24::2]))):
        later = copy.deepcopy(config)
        later.fields["config"]["obstacles"].append(across_the_path(k))
        messages.insert(place, later)
    page = report(messages)
    pictures = re.findall('alt="(Path of the load[^"]*)" src="[^,]*,([^"]*)"', page)
    solids = [solids_in(base64.b64decode(svg)) for _, svg in pictures]
    assert 1 < len(pictures) <= 7 and solids[0] == 1
    for (title, _), count in zip(pictures, solids, strict=True):
        assert count == 1 or "dotted" not in title


def test_94_a_shared_picture_has_as_solid_only_what_stood_all_the_time():
    run = read_run(Recording(KEPT))
    (_, walled), rows = run.scenes[0], slice(0, len(run.texts))
    free = replace(walled, obstacles=())
    solids = [
        solids_in(charts.path_chart(run, rows, scenes))
        for scenes in ([walled, walled], [free, walled], [walled, free])
    ]
    assert solids == [1, 0, 0]


def test_94_a_breach_is_a_warning_at_the_top(report):
    messages = read(KEPT)
    assert warnings(report(messages)) == ""
    for config in of_topic(messages, "config"):
        config["config"]["obstacles"].append(across_the_path(0))
    answers(messages)[5].update(feasible=False, violated="max_angle")
    found = warnings(report(messages))
    assert "The load was inside an obstacle:" in found and "breached max_angle" in found


def test_94_a_trip_from_before_the_part_that_is_asked_for_is_shown_while_it_lasts(report):
    messages = read(KEPT)
    for status in answers(messages)[5:30]:
        status["trip"] = "cart: it is frozen"
    assert "cart: it is frozen" in warnings(report(messages, "--between", 1.5, 2.0))
    assert warnings(report(messages, "--between", 3.5, 4.0)) == ""
