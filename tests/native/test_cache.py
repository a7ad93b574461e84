"""Generated C is compiled once, and nothing that goes wrong with that stops the solver."""

import casadi as ca
import pytest

from fslp_rt.native import compiler
from fslp_rt.native.functions import compile_functions


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("FSLP_RT_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(compiler, "_already_said", set())
    return tmp_path / "cache"


def scaling_by(factor):
    x = ca.SX.sym("x")
    (function,), compiled = compile_functions([ca.Function("scale", [x], [factor * x])])
    assert float(function(2.0)) == 2 * factor
    return compiled


def test_the_cache_is_keyed_by_content_and_needs_no_compiler(cache, monkeypatch):
    assert scaling_by(3)
    monkeypatch.setenv("CC", "no-such-compiler")
    assert scaling_by(3)
    assert not scaling_by(4)
    assert len(list(cache.iterdir())) == 1


@pytest.mark.parametrize(
    ("command", "said"), [("no-such-cc", "no C compiler"), ("false", "failed")]
)
def test_without_a_working_compiler_it_runs_on_the_virtual_machine_and_says_so(
    command, said, cache, monkeypatch, caplog
):
    monkeypatch.setenv("CC", command)
    assert not scaling_by(3)
    assert said in caplog.text
    assert "virtual machine" in caplog.text
    assert list(cache.iterdir()) == []


def test_a_truncated_library_is_compiled_again(cache, caplog):
    scaling_by(5)
    (library,) = cache.iterdir()
    content = library.read_bytes()
    library.unlink()  # The loaded copy must stay whole.
    library.write_bytes(content[: len(content) // 2])
    assert scaling_by(5)
    assert "corrupt" in caplog.text
    assert [len(path.read_bytes()) for path in cache.iterdir()] == [len(content)]


def test_a_cache_that_cannot_be_written_leaves_no_files_about(tmp_path, monkeypatch, caplog):
    (tmp_path / "cache").write_text("a file, where the folder should be")
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "scratch"))
    assert scaling_by(6)
    assert "cannot write the cache" in caplog.text
    assert list((tmp_path / "scratch").iterdir()) == []
