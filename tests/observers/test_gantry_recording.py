"""A gantry crane's recording: real processes, recorded, replayed and reported."""

import base64
import csv
import json
import re
from types import SimpleNamespace

import jsonschema
import numpy as np
import pytest
from mcap.reader import make_reader

from fslp_rt.observers.recording.format import stored
from tests.observers.support import CONFIGS, KEPT, of_topic, read, write
from tests.processes import Site, wait_for

pytestmark = pytest.mark.long

# A long period leaves room for a loaded machine to answer in time.
SETTINGS = ["controller.period_ms=100", "controller.deadline_ms=30", "move.target=none"]
SETTINGS += ["plant.position_noise=0.0002", "plant.angle_noise=0.0005"]
CORNERS = np.array([[0.05, -0.3, -0.8], [0.15, 0.3, -0.55]])
BLOCK = [[x, y, z] for x in CORNERS[:, 0] for y in CORNERS[:, 1] for z in CORNERS[:, 2]]
TARGET = [0.3, 0.1, -0.6]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A new scene, a move over its block, and a jog."""
    folder = tmp_path_factory.mktemp("gantry")
    path = folder / "run.mcap"
    with Site(folder) as site:
        site.path.write_text((CONFIGS / "inteco.toml").read_text())
        site.overrides += SETTINGS
        recorder = site.client("record", path)
        site.controller().ready()
        wait_for(path.exists)
        site.plant()
        wait_for(lambda: site.ask("status")["link"] == "live")
        assert site.ask("scene", obstacles=[BLOCK])["ok"] and site.ask("move", target=TARGET)["ok"]
        wait_for(lambda: site.ask("status")["arrived"])
        assert site.ask("jog", velocity=[0.0, -0.1, 0.1])["ok"]
        end = site.ask("status")["counters"]["answers"] + 3
        wait_for(lambda: site.ask("status")["counters"]["answers"] >= end)
        recorder.terminate()
        assert recorder.finish() == 0 and "unreadable" not in recorder.output
    return SimpleNamespace(path=path, messages=read(path))


def rows_of(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_it_replays_to_the_same_trajectories(fslp_rt, run):
    calls = {entry["call"] for entry in of_topic(run.messages, "journal")}
    assert {"start", "step", "scene", "move", "jog"} <= calls
    status, output, summary = fslp_rt("replay", run.path, "--json")
    assert status == 0 and "are identical" in summary, summary
    replayed = [stored("trajectory", json.loads(line)) for line in output.splitlines()]
    sent = of_topic(run.messages, "trajectory")
    assert len(replayed) > 20 and replayed == sent[: len(replayed)]

    status, output, _ = fslp_rt("replay", run.path, "--set", "crane.max_gantry_vel=0.1")
    assert status == 0 and "trajectories differ" in output and "(0.3, 0.1, -0.6)" in output


def test_the_files_own_schemas_name_everything_in_it(run):
    def closed(schema):
        if schema["type"] == "array":
            return schema | {"items": closed(schema["items"])}
        members = {name: closed(each) for name, each in schema.get("properties", {}).items()}
        return schema | {"properties": members, "additionalProperties": not members}

    with run.path.open("rb") as file:
        shapes = {
            (schema.name, *(fields := json.loads(message.data))): (json.loads(schema.data), fields)
            for schema, _, message in make_reader(file).iter_messages()
        }
    assert {name.rpartition(".")[0] for name, *_ in shapes} == {"fslp_rt.gantry"}
    for schema, fields in shapes.values():
        jsonschema.Draft7Validator(closed(schema)).validate(fields)


def test_the_report_has_the_third_axis_and_true_clearances(fslp_rt, run, tmp_path):
    page, answers, moves = (tmp_path / name for name in ("run.html", "run.csv", "moves.csv"))
    words = "--output", page, "--csv", answers, "--moves-csv", moves
    assert fslp_rt("report", run.path, *words)[0] == 0
    (move,), rows = rows_of(moves), rows_of(answers)
    assert move["outcome"] == "arrived" and [float(move[f"target_{c}"]) for c in "xyz"] == TARGET
    rows = [row for row in rows if row["target_z"]]
    path = np.array([[float(row[f"load_{c}"]) for c in "xyz"] for row in rows])
    assert path[-1] == pytest.approx(TARGET, abs=0.02)
    to_block = np.linalg.norm(path - path.clip(*CORNERS), axis=1)
    assert [float(row["clearance"]) for row in rows] == pytest.approx(to_block, abs=1e-6)
    assert float(move["peak_angle"]) == max(float(row["whole_angle"]) for row in rows)
    assert max(float(row["gantry_acc"]) for row in rows) > 0.05 and rows[0]["measured_side_angle"]

    text = page.read_text()
    assert all(part in text for part in ("Gantry speed", "Side sway", "gantry drive", "side lean"))
    drawing = re.search('alt="Path of the load[^"]*" src="[^,]*,([^"]*)', text)[1]
    assert all(f"<!-- {c} (m) -->" in base64.b64decode(drawing).decode() for c in "xyz")


def test_after_a_restart_for_another_kind_the_report_ends(fslp_rt, run, tmp_path, caplog):
    path = write(tmp_path / "both.mcap", [*run.messages, *read(KEPT)])
    assert read(path) == [*run.messages, *read(KEPT)]
    for source, table in ((path, "both.csv"), (run.path, "first.csv")):
        assert fslp_rt("report", source, "--csv", tmp_path / table)[0] == 0
    assert "restarted for a planar crane" in caplog.text
    assert rows_of(tmp_path / "both.csv") == rows_of(tmp_path / "first.csv")
