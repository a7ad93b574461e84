"""`python -m benchmarks` reaches every benchmark, and the docs cite each."""

import re
import sys
from pathlib import Path

import pytest

from benchmarks.__main__ import MODULES, main

ROOT = Path(__file__).parents[2]


def run(monkeypatch, *words):
    monkeypatch.setattr(sys, "argv", ["benchmarks", *words])
    return main()


def test_every_program_has_a_name_and_the_docs_cite_exactly_those():
    programs = {
        ".".join(path.relative_to(ROOT / "benchmarks").with_suffix("").parts)
        for path in (ROOT / "benchmarks").glob("*/**/*.py")
        if "\ndef main(" in path.read_text()
    }
    manual = "".join(path.read_text() for path in (ROOT / "docs").rglob("*.md"))
    assert programs == set(MODULES.values())
    assert set(re.findall(r"python -m benchmarks ([a-z_]+)", manual)) == set(MODULES)


@pytest.mark.parametrize("name", MODULES)
def test_each_gives_its_help(name, monkeypatch, capsys):
    with pytest.raises(SystemExit, match="0"):
        run(monkeypatch, name, "--help")
    assert capsys.readouterr().out.startswith("usage: ")


def test_no_name_gives_the_list_and_a_wrong_one_a_hint(monkeypatch, capsys):
    assert run(monkeypatch) == 0 and "  restarts  " in capsys.readouterr().out
    assert run(monkeypatch, "restart") == 2 and "mean restarts?" in capsys.readouterr().err
