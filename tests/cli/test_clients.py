"""The clients say when a command will not do what it seems to."""

import pytest

from tests.processes import set_options, wait_for

PACE = ["controller.period_ms=100", "controller.deadline_ms=20"]


def test_34_35_what_is_ignored_or_has_to_wait_is_said(fslp_rt, site, caplog):
    controller = site.controller("move.target=none").ready()
    status, output, _ = fslp_rt(*site.client_words("reload", "--set", "controller.deadline_ms=3"))
    assert (status, output) == (0, "reloaded: nothing changed\n")
    assert "--set controller.deadline_ms has no effect" in caplog.text

    reply = site.ask("move", target=[0.5, -0.9], speed=0.1)
    assert reply["ok"] and "ignored speed" in reply["warning"]
    controller.wait_for_log("ignored speed")
    assert "warning" not in site.ask("stop")

    status, output, _ = fslp_rt(*site.client_words("move", 0.5, -0.9))
    assert status == 0 and output.startswith("waiting for a plant") and "moving" not in output
    status, _, errors = fslp_rt(*site.client_words("stop", "--wait"))
    assert status == 1 and "hears no plant" in errors


def test_stop_can_wait_until_the_load_hangs_still(fslp_rt, site):
    site.controller(*PACE).ready()
    site.plant("--set", PACE[0])
    wait_for(lambda: abs((site.ask("status")["x"] or [0] * 6)[4]) > 0.1)
    assert fslp_rt(*site.client_words("stop", "--wait"))[:2] == (0, "stopping\nat rest\n")
    status = site.ask("status")
    assert status["target"] is None and abs(status["x"][2]) < 0.01
    assert max(map(abs, status["x"][3:])) < 0.05


def test_stop_does_not_wait_for_a_swing_that_nothing_damps(fslp_rt, site):
    site.controller(*PACE).ready()
    stopped = 'plant.failures=[{kind="emergency_stop",reported=true}]'
    site.plant(*set_options([PACE[0], stopped, "plant.gusts=[{angle_vel=0.2}]"]))
    wait_for(lambda: site.ask("status")["parked"])
    status, _, errors = fslp_rt(*site.client_words("stop", "--wait"))
    assert status == 1 and "nothing damps" in errors


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("obstacles = 3", "obstacles must be a list"),
        ("[[obstacles]]\nvertices = []", "it needs 3 distinct corners"),
        ("[[obstacles]]\nbox = [[0, 0, -1], [1, 1, -2]]", "z goes from -1 to -2"),
    ],
)
def test_a_bad_scene_file_is_refused_with_its_cause(fslp_rt, site, tmp_path, text, cause):
    (tmp_path / "scene.toml").write_text(text)
    status, _, errors = fslp_rt(*site.client_words("scene", tmp_path / "scene.toml"))
    assert status == 2 and cause in errors
