"""One noisy run of real processes in real time, recorded and replayed."""

import json
from pathlib import Path
from types import SimpleNamespace

import jsonschema
import pytest
from mcap.reader import make_reader

from fslp_rt.observers.recording.format import SCHEMAS, stored
from fslp_rt.observers.recording.reader import Recording
from fslp_rt.observers.report.run import read_run
from fslp_rt.wire.protocol import OPENING_ENTRIES
from tests.observers.support import KEPT, of_topic, read, write
from tests.processes import Site, wait_for

NOISY = Path(__file__).parents[2] / "configs" / "noisy.toml"
# A tight deadline, so that solves are cut on a fast machine too.
SETTINGS = ("controller.deadline_ms=4", "service.plant_timeout_ms=100")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """The plant restarts, then the controller. A second recorder comes late, and is killed."""
    folder = tmp_path_factory.mktemp("run")
    whole, late = folder / "whole.mcap", folder / "late.mcap"
    with Site(folder) as site:

        def answers(count):
            end = site.ask("status")["counters"]["answers"] + count
            wait_for(lambda: site.ask("status")["counters"]["answers"] >= end)

        site.path.write_text(NOISY.read_text())
        recorder, controller = site.client("record", whole), site.controller(*SETTINGS)
        wait_for(whole.exists)
        plant = site.plant()
        answers(30)
        assert not site.ask("move", target=[0.15, -1.0])["ok"]
        site.path.write_text(NOISY.read_text() + "\n[solver]\nmax_iterations = 7\n")
        assert site.ask("reload")["ok"] and site.ask("move", target=[0.45, -0.8])["ok"]
        answers(OPENING_ENTRIES // 2 - 30)
        latecomer = site.client("record", late)
        assert site.ask("stop")["ok"]
        answers(5)
        plant.end()
        site.plant()
        wait_for(lambda: site.ask("status")["counters"]["plant_runs"] == 2)
        answers(5)
        latecomer.wait_for_log("not replayed").kill()
        controller.end()
        site.controller(*SETTINGS).ready()
        assert site.ask("move", target=[0.5, -0.9])["ok"]
        answers(10)
        wait_for(lambda: len({each["session"] for each in of_topic(read(whole), "journal")}) == 2)
        recorder.terminate()
        assert recorder.finish() == 0, recorder.log
    return SimpleNamespace(whole=whole, late=late, messages=read(whole), said=recorder.output)


@pytest.fixture
def opening(run):
    """The messages up to the twentieth trajectory, to alter."""
    messages = read(run.whole)
    ends = [index for index, message in enumerate(messages) if message.topic == "trajectory"]
    return messages[: ends[20]]


def steps(messages):
    return [entry for entry in of_topic(messages, "journal") if entry["call"] == "step"]


def test_a_noisy_run_replays_to_the_same_trajectories_across_restarts(fslp_rt, run):
    journal = of_topic(run.messages, "journal")
    assert {"start", "step", "prepare", "move", "retune", "stop"} <= {e["call"] for e in journal}
    assert any("cut_at" in step for step in steps(run.messages)) and "none lost" in run.said

    status, output, summary = fslp_rt("replay", run.whole, "--json")
    assert status == 0, summary
    assert summary.count("are identical") == 2 and "over 2 plant runs" in summary
    replayed = [stored("trajectory", json.loads(line)) for line in output.splitlines()]
    sent = {(t["run"], t["state_seq"]): t for t in of_topic(run.messages, "trajectory")}
    pairs = [(each, sent.get((each["run"], each["state_seq"]))) for each in replayed]
    assert len(replayed) == len(steps(run.messages))
    assert all(live in (again, None) for again, live in pairs)
    assert sum(live is not None for _, live in pairs) > OPENING_ENTRIES // 2


def test_the_schemas_name_every_key_that_the_controller_sends(run):
    shapes = {(topic, *fields): fields for topic, fields, _ in run.messages}
    assert {topic for topic, *_ in shapes} == SCHEMAS.keys()
    for (topic, *_), fields in shapes.items():
        jsonschema.Draft7Validator(SCHEMAS[topic] | {"additionalProperties": False}).validate(
            fields
        )


def test_a_killed_recorders_file_opens_and_reports_but_began_too_late(fslp_rt, run, tmp_path):
    with run.late.open("rb") as file:
        assert len(list(make_reader(file).iter_messages())) == len(read(run.late)) > 0
    assert fslp_rt("report", run.late, "--csv", tmp_path / "late.csv")[0] == 0
    status, _, errors = fslp_rt("replay", run.late)
    assert status == 2 and "came before the recording began" in errors


def test_a_session_that_cannot_be_replayed_does_not_hold_up_the_next(fslp_rt, run, tmp_path):
    status, output, _ = fslp_rt("replay", write(tmp_path / "run.mcap", run.messages[50:]))
    first, second = output.split("controller start 2 of 2")
    assert status == 1 and "cannot be replayed" in first and "are identical" in second


def test_the_first_difference_is_named(fslp_rt, opening, tmp_path):
    state = steps(opening)[6]["state"]
    state["x"][0] += 1e-4
    status, output, _ = fslp_rt("replay", write(tmp_path / "run.mcap", opening))
    assert status == 1 and "6 trajectories are identical" in output
    assert f"first difference: trajectory 7, for state {state['seq']} " in output


def test_a_difference_is_traced_to_its_number(fslp_rt, opening, tmp_path):
    of_topic(opening, "trajectory")[3]["u"][0]["rope_acc"] = 12.5
    status, output, _ = fslp_rt("replay", write(tmp_path / "run.mcap", opening))
    assert status == 1 and "u[0].rope_acc, which was 12.5" in output


def test_a_replay_stops_at_a_lost_entry(fslp_rt, opening, tmp_path):
    lost = steps(opening)[4]
    path = write(tmp_path / "run.mcap", [each for each in opening if each.fields is not lost])
    status, output, _ = fslp_rt("replay", path)
    assert status == 1 and "all 4 replayed" in output
    assert f"entries {lost['seq']} to {lost['seq']} were lost" in output


def test_set_plans_with_a_key_that_needs_a_new_controller(fslp_rt, opening, tmp_path):
    path = write(tmp_path / "run.mcap", opening)
    status, output, summary = fslp_rt("replay", path, "--set", "crane.max_cart_vel=0.2", "--json")
    plans = [json.loads(line) for line in output.splitlines()]
    speeds = [abs(x[3]) for plan in plans if plan["feasible"] for x in plan["x"]]
    assert status == 0 and len(plans) == 20 and 0.1 < max(speeds) <= 0.2 + 1e-6
    assert "trajectories differ" in summary and "(0.5, -0.9)" in summary


def test_another_deadline_is_not_bound_by_the_recorded_cuts(fslp_rt, opening, tmp_path):
    path = write(tmp_path / "run.mcap", opening)
    status, output, _ = fslp_rt("replay", path, "--set", "controller.deadline_ms=0.001")
    assert status == 0 and "trajectories differ" in output


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("crane.max_angel=1", "did you mean crane.max_angle"),
        ("plant.seed=3", "would change nothing"),
        ("crane", "section.key=value"),
        ("obstacles.vertices=1", "as a whole"),
        ("move.target=0.15,-1", "inside obstacle 1"),
    ],
)
def test_a_bad_setting_is_refused(fslp_rt, run, override, message):
    status, output, errors = fslp_rt("replay", run.whole, "--set", override)
    assert (status, output) == (2, "") and message in errors


def test_the_report_of_the_run_tells_of_both_restarts(run):
    digest = read_run(Recording(run.whole))
    times = digest.columns["time"]
    assert (times[1:] > times[:-1]).all() and len(digest.breaks) == 2
    assert {"the plant restarted", "the controller restarted"} <= {e.text for e in digest.events}
    assert [move.target for move in digest.moves] == [(0.5, -0.9), (0.45, -0.8), (0.5, -0.9)]


def test_a_recording_of_an_earlier_release_is_replayed_to_its_end_and_named_so(fslp_rt):
    status, output, _ = fslp_rt("replay", KEPT)
    assert status == 1 and f"of {len(steps(read(KEPT))):,} trajectories differ" in output
    assert "an earlier release made this recording" in output
