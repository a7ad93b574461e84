"""Generated C is compiled once, and nothing that goes wrong with that stops the solver."""

import os
import subprocess
import sys
from pathlib import Path

import casadi as ca
import numpy as np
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
    monkeypatch.setenv("PATH", "")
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


def test_40_another_compiler_c_library_or_cpu_gets_a_library_of_its_own(cache, monkeypatch):
    assert scaling_by(7)
    monkeypatch.setenv("CC", "cc -g")
    assert scaling_by(7)
    monkeypatch.setattr(compiler, "_c_library", lambda: "another libc")
    assert scaling_by(7)
    monkeypatch.setattr(compiler, "_cpu", lambda: "")
    assert scaling_by(7)
    assert len({path.name.partition("-")[0] for path in cache.iterdir()}) == 4


def test_40_a_library_that_is_intact_and_will_not_load_is_built_again(cache, caplog):
    scaling_by(8)
    (library,) = cache.iterdir()
    library.unlink()
    foreign = b"another host's code"
    key = library.name.partition("-")[0]
    (cache / f"{key}-{compiler._digest(foreign)}.so").write_bytes(foreign)
    assert scaling_by(8) and scaling_by(8)
    assert len(caplog.text.splitlines()) == 1 and "compiling again" in caplog.text
    assert [path.read_bytes()[1:4] for path in cache.iterdir()] == [b"ELF"]


@pytest.mark.parametrize("temporary_too", [False, True])
def test_40_a_cache_that_forbids_execution_costs_one_line(cache, temporary_too):
    if subprocess.run(["sh", "-c", "unshare -rm true"], capture_output=True).returncode:
        pytest.skip("this user cannot have mounts of their own")
    cache.mkdir()
    mounted = 'mount -t tmpfs -o noexec none "$FSLP_RT_CACHE" && "$@" && "$@"'
    script = f"from {__name__} import scaling_by; print(scaling_by(9), scaling_by(10))"
    done = subprocess.run(
        ["unshare", "-rm", "sh", "-c", mounted, "sh", sys.executable, "-c", script],
        env=os.environ | ({"TMPDIR": str(cache)} if temporary_too else {}),
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert done.stdout.split() == [str(not temporary_too)] * 4, done.stderr
    assert done.stderr.count("\n") == done.stderr.count("execution") == 2


def test_the_quick_sine_and_cosine_are_exact_to_round_off():
    x, angles = ca.SX.sym("x"), np.append(np.linspace(-0.7, 0.7, 1401), [3.0, -40.0, 1e-9])
    (function,), compiled = compile_functions([ca.Function("turn", [x], [ca.sin(x), ca.cos(x)])])
    found = np.array([np.ravel(function(angle)) for angle in angles])
    assert (
        compiled and np.abs(found - np.column_stack([np.sin(angles), np.cos(angles)])).max() < 3e-16
    )
