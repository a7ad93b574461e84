"""Starting in poor surroundings, and stopping at any moment."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from fslp_rt.native.compiler import cache_folder
from tests.processes import PATIENCE, wait_for

UNSHARE = ["unshare", "--map-root-user", "--mount", "--pid", "--fork", "--kill-child"]


def can_unshare():
    return bool(shutil.which("unshare")) and not subprocess.call(
        [*UNSHARE, "true"], stderr=subprocess.DEVNULL
    )


def assert_clean_exit(controller):
    """The line is logged only when Python unwinds, which must beat the forced exit at 0.7 s."""
    assert controller.finish() == 0
    assert "stopped by a signal" in controller.log
    assert "Traceback" not in controller.log


def surroundings(folder, **variables):
    """An environment with a home, a cache and a temporary folder of its own, all empty."""
    for name in ("home", "tmp"):
        (folder / name).mkdir()
    inherited = {
        name: value
        for name, value in os.environ.items()
        if name not in ("FSLP_RT_CACHE", "XDG_CACHE_HOME", "CC")
    }
    return inherited | {"HOME": str(folder / "home"), "TMPDIR": str(folder / "tmp")} | variables


def files_in(*folders):
    return [path for folder in folders for path in folder.rglob("*") if path.is_file()]


def test_ctrl_c_while_solving_exits_cleanly(site, new_plant):
    controller = site.controller("controller.period_ms=1000", "controller.deadline_ms=1000").ready()
    plant = new_plant()
    while not site.ask("status")["counters"]["answers"]:
        plant.cycle(patience=0.01)
    assert site.ask("move", target=[0.55, -1.5])["ok"]
    plant.send()
    controller.send_signal(signal.SIGINT)
    assert_clean_exit(controller)


def test_sigterm_while_compiling_leaves_no_process_and_no_file(site, tmp_path):
    endless = tmp_path / "endless-cc"
    endless.write_text("#!/bin/sh\nsleep 120 &\nwait\n")
    endless.chmod(0o755)
    controller = site.controller(env=surroundings(tmp_path, CC=str(endless)))
    process = psutil.Process(controller.pid)
    wait_for(lambda: any(child.name() == "sleep" for child in process.children(recursive=True)))
    compilers = process.children(recursive=True)
    controller.terminate()
    assert_clean_exit(controller)

    def gone(child):
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(lambda: all(map(gone, compilers)))
    assert not files_in(tmp_path / "home", tmp_path / "tmp")


def test_code_that_swallows_the_interrupt_cannot_delay_the_exit(site):
    script = """
import sys, time
from fslp_rt.service.signals import Signals
Signals()
try:
    print("ready: ", file=sys.stderr)
    time.sleep(600)
except KeyboardInterrupt:
    time.sleep(600)
"""
    stubborn = site.start("-c", script).ready()
    stubborn.terminate()
    assert stubborn.finish() == 0


@pytest.mark.skipif(not can_unshare(), reason="needs PID and mount namespaces")
def test_it_runs_and_stops_as_pid_1_with_a_read_only_home_and_no_compiler(
    site, tmp_path, new_plant
):
    # Permissions would not stop root, so mount the folder read-only.
    read_only = 'mount --bind -o ro "$HOME" "$HOME" && cd "$HOME" && exec "$@"'
    container = site.controller(
        prefix=[*UNSHARE, "sh", "-c", read_only, "sh"],
        env=surroundings(tmp_path, CC="no-such-compiler"),
    ).ready()
    assert "cannot write the cache" in container.log
    assert "no C compiler" in container.log and "virtual machine" in container.log
    plant = new_plant()
    plant.join()
    assert plant.received[-1]["feasible"] and not site.ask("status")["compiled"]

    plant.inbox.close()
    plant.outbox.close()
    (controller,) = psutil.Process(container.pid).children()
    controller.terminate()
    assert_clean_exit(container)
    assert not list((tmp_path / "tmp").iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="reads the memory map")
@pytest.mark.usefixtures("shared_controller")
def test_two_starts_at_once_mend_a_corrupt_cache_and_one_gets_the_ports(site, tmp_path):
    environment = surroundings(tmp_path)
    cache = tmp_path / "home" / ".cache" / "fslp-rt"
    shutil.copytree(cache_folder(), cache, ignore=shutil.ignore_patterns("build-*"))
    intact = len(files_in(cache))
    # A full compilation takes many seconds, so damage only the smallest library in use.
    first = site.controller(env=environment).ready()
    loaded = {Path(mapping.path).name for mapping in psutil.Process(first.pid).memory_maps()}
    first.end()
    in_use = [library for library in cache.glob("*.so") if library.name in loaded]
    min(in_use, key=lambda library: library.stat().st_size).write_bytes(b"damaged")
    both = [site.controller(env=environment, cwd=tmp_path / "tmp") for _ in range(2)]
    loser = wait_for(lambda: next((each for each in both if each.poll() is not None), None))
    assert loser.returncode == 2 and "is another controller running?" in loser.log
    assert "virtual machine" not in loser.log
    assert any("is corrupt" in each.log for each in both)
    assert site.ask("status")["compiled"]
    left = files_in(tmp_path / "home", tmp_path / "tmp")
    assert len(left) == intact and {path.parent for path in left} == {cache}
    assert b"damaged" not in map(Path.read_bytes, left)


def test_what_a_plant_needs_loads_no_solver():
    script = (
        "import sys, fslp_rt.wire.client, plant_sim.live.loop, fslp_rt.cli.status;"
        "sys.exit(bool({'casadi', 'highspy'} & set(sys.modules)))"
    )
    assert subprocess.call([sys.executable, "-c", script], timeout=PATIENCE) == 0
