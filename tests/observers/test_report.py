import csv
import math
import re
from html.parser import HTMLParser

import numpy as np
import pytest

from fslp_rt.config import load_config
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.motion import Motion
from fslp_rt.observers.load_path import between_nodes
from fslp_rt.observers.recording.reader import Recording
from fslp_rt.observers.report import charts
from fslp_rt.observers.report.run import Run, read_run
from fslp_rt.observers.scene import clearances
from tests.observers.support import KEPT, of_topic, read, write

MARKUP = '<script>alert("$title")</script>'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.texts.append(text)


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_the_page_needs_no_other_file_and_keeps_texts_as_text(fslp_rt, tmp_path):
    messages = read(KEPT)
    of_topic(messages, "command")[0]["error"] = MARKUP
    of_topic(messages, "config")[0]["config"]["network"]["host"] = MARKUP
    path = write(tmp_path / "<i>&.mcap", messages)
    status, output, _ = fslp_rt("report", path, "--output", tmp_path / "page.html")
    page = Page(tmp_path / "page.html")
    assert status == 0 and "none lost" in output
    assert page.tags.count("img") == 10 + 2 and not {"script", "i"} & {*page.tags}
    assert all(link.startswith("data:") for link in page.links)
    texts = {"<i>&.mcap", f"move refused: {MARKUP}", "arrived", "stopped", "0.500, -0.900"}
    assert texts | {"reloaded: solver.max_iterations changed"} <= set(page.texts)


def test_the_csv_of_the_kept_recording_has_each_answer_and_each_move(fslp_rt, tmp_path):
    paths = tmp_path / "answers.csv", tmp_path / "moves.csv"
    assert fslp_rt("report", KEPT, "--csv", paths[0], "--moves-csv", paths[1])[0] == 0
    (answers, (arrived, stopped)), messages = map(rows, paths), read(KEPT)
    recorded = zip(of_topic(messages, "state"), of_topic(messages, "trajectory"), strict=True)
    for row, (state, trajectory) in zip(answers, recorded, strict=True):
        assert float(row["measured_angle"]) == pytest.approx(state["x"]["angle"])
        assert float(row["cart_acc"]) == pytest.approx(trajectory["u"][0]["cart_acc"])
        x, y = float(row["load_x"]), float(row["load_y"])
        to_wall = math.hypot(max(0.1 - x, 0, x - 0.2), max(y + 0.7, 0))
        assert float(row["clearance"]) == pytest.approx(to_wall)

    assert (arrived["outcome"], stopped["outcome"]) == ("arrived", "stopped")
    end = next(index for index, row in enumerate(answers) if row["arrived"] == "1")
    assert arrived["duration"] == answers[end]["time"]
    assert arrived["min_clearance"] == min((r["clearance"] for r in answers[: end + 1]), key=float)


@pytest.mark.parametrize(
    "text", ["=1+1", "+1", "-1+1", "@SUM(A1)", "\t=1", " =1", "a;=1", "a\r=1", 'a",1']
)
def test_no_text_in_a_csv_can_be_taken_for_a_formula(fslp_rt, tmp_path, text):
    messages = read(KEPT)[:40]
    for status in of_topic(messages, "status"):
        status["run"] = text
    path = write(tmp_path / "run.mcap", messages)
    assert fslp_rt("report", path, "--csv", tmp_path / "answers.csv")[0] == 0
    row = rows(tmp_path / "answers.csv")[0]
    assert "1" in row["run"] and not re.search(r"(^|[;\t\r])\s*[=+@-]", row["run"])
    assert float(row["load_y"]) < 0


@pytest.mark.parametrize(
    ("change", "outcomes"),
    [
        ({"target": [0.0, -0.5]}, ["replaced", "unfinished"]),
        ({"target": None, "refusal": "no way"}, ["given up: no way"]),
        ({"run": "another"}, ["the plant restarted", "unfinished"]),
        ({"session": "another"}, ["the controller restarted", "unfinished"]),
    ],
)
def test_each_end_of_a_move_is_told_apart(tmp_path, change, outcomes):
    messages = read(KEPT)[:80]
    for status in of_topic(messages[50:], "status"):
        status.update(change)
        if status["target"] is None:
            del status["target"]
    run = read_run(Recording(write(tmp_path / "run.mcap", messages)))
    assert [move.outcome for move in run.moves] == outcomes


def test_a_part_of_a_run_can_be_reported(fslp_rt, tmp_path):
    paths = tmp_path / "answers.csv", tmp_path / "moves.csv"
    words = ["report", KEPT, "--csv", paths[0], "--moves-csv", paths[1], "--between"]
    assert fslp_rt(*words, 0.95, 1.25)[0] == 0
    answers, moves = map(rows, paths)
    assert [float(row["time"]) for row in answers] == pytest.approx([1.0, 1.1, 1.2])
    assert [move["outcome"] for move in moves] == ["arrived"]
    status, _, errors = fslp_rt(*words, 100, 200)
    assert status == 2 and "no answer lies from 100 to 200 s" in errors


def test_a_recording_without_answers_is_refused_and_no_file_is_touched(fslp_rt, tmp_path):
    page = tmp_path / "page.html"
    page.write_text("the last report")
    status, _, errors = fslp_rt("report", write(tmp_path / "run.mcap", []), "--output", page)
    assert status == 2 and "holds no answer" in errors and page.read_text() == "the last report"


def test_a_long_series_is_thinned_without_losing_a_peak_or_a_gap():
    times, values = np.arange(200_000.0), np.zeros(200_000)
    values[[1234, 150_001]] = 7, -3
    times[100_050] = values[100_050] = np.nan
    when, outline = charts._outline(times, values)
    assert len(outline) < 2100 and (np.nanmin(outline), np.nanmax(outline)) == (-3, 7)
    assert when[np.nanargmax(outline)] == 1200 and np.isnan(when).sum() == 1


def test_clearance_agrees_with_the_controllers_own_measure():
    triangle = "{vertices=[[0.3,-1],[0.35,-0.5],[0.5,-0.9]]}"
    square = "{vertices=[[0,-1],[0.1,-1],[0.1,-0.8],[0,-0.8]]}"
    config = load_config(None, [f"obstacles=[{triangle},{square}]"])
    x, y = np.random.default_rng(0).uniform((-0.1, -1.1), (0.6, -0.4), (200, 2)).T
    scene = Scene(config)
    expected = [scene.clearance(place) + 0.08 for place in zip(x, y, strict=True)]
    assert min(expected) < 0
    np.testing.assert_allclose(clearances(config, x, y), expected, atol=1e-12)


def test_a_plan_is_drawn_exactly_between_nodes_where_it_is_a_parabola():
    t = np.array([0.0, 1.0, 3.0])
    motion = Motion(t, np.column_stack([t**2] * 3 + [2 * t] * 3), np.full((2, 2), 2.0))
    times = np.linspace(0, 3, 13)
    np.testing.assert_allclose(between_nodes(motion, times)[:, 0], times**2, atol=1e-12)


def test_a_stream_of_scenes_shares_a_picture_and_the_lasting_ones_keep_their_own():
    starts = [0, *range(100, 200, 5), 400]
    path = {"load_x": np.arange(450.0), "load_y": np.zeros(450)}
    run = Run(columns=path, texts=[()] * 450, scenes=[(start, start) for start in starts])
    chapters = run.chapters(7)
    assert [(rows.start, rows.stop) for rows, _ in chapters] == [
        (0, 100),
        (100, 195),
        (195, 400),
        (400, 450),
    ]
    assert [scene for _, scenes in chapters for scene in scenes] == starts
