"""What users stored with a released version opens whole.

The folder named after a commit has that commit's configs, those that its `init` wrote, and a
recording of a move, a scene, an override, a jog, a trip and a reset. Never make them anew.
"""

import csv
import tomllib
from pathlib import Path

import pytest

from fslp_rt.cli.main import main
from fslp_rt.config import config_to_dict, load_config
from tests.observers.support import read

STORED = Path(__file__).with_name("9f4f2cb")


def assert_holds(loaded, written):
    if isinstance(written, dict) and "vertices" in written:  # The loader may turn them round.
        assert sorted(loaded["vertices"]) == sorted(written["vertices"])
    elif isinstance(written, dict):
        for key, value in written.items():
            assert_holds(loaded[key], value)
    elif isinstance(written, list):
        for pair in zip(loaded, written, strict=True):
            assert_holds(*pair)
    else:
        assert loaded == written


@pytest.mark.parametrize("path", sorted(STORED.glob("*.toml")), ids=lambda path: path.name)
def test_a_config_keeps_every_value(path):
    assert_holds(config_to_dict(load_config(path)), tomllib.loads(path.read_text()))


def test_the_recording_is_read_reported_and_replayed_to_its_end(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    recording, page, rows = STORED / "run.mcap", tmp_path / "run.html", tmp_path / "run.csv"
    assert len(read(recording)) == 431
    assert main(["report", str(recording), "--output", str(page), "--csv", str(rows)]) == 0
    assert len(list(csv.DictReader(rows.read_text().splitlines()))) == 79
    for event in ("the scene was changed", "speed set to 50 %", "jogging began", "is frozen"):
        assert event in page.read_text()
    main(["replay", str(recording)])
    said = capsys.readouterr().out
    assert "of 79 trajectories differ" in said and "an earlier release made this" in said
    assert "cannot be replayed" not in said and "the cart encoder is frozen" in said
