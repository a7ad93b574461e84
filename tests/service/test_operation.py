"""Reloads, scheduling and metrics of a running controller."""

import json
import os
import signal
import socket
import sys
from urllib.request import ProxyHandler, build_opener

import psutil
import pytest

from fslp_rt.service import scheduling
from fslp_rt.wire.ports import free_ports
from tests.processes import PATIENCE, wait_for

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="Linux scheduling calls")


def test_the_deadline_changes_in_mid_move_and_the_move_is_undisturbed(site, new_plant):
    controller = site.controller().ready()
    plant = new_plant()
    plant.join()
    for _ in range(30):
        assert plant.cycle(PATIENCE)
    arrival = plant.received[-1]["t"][-1]

    site.edit("[controller]\ndeadline_ms = 6\n[plant]\nseed = 9")
    assert site.ask("reload")["changed"] == ["controller.deadline_ms"]
    assert plant.cycle(PATIENCE)
    status = site.ask("status")
    assert (status["deadline_ms"], status["mode"]) == (6, "move")
    assert status["end_t"] <= arrival + 0.05

    for edit, reason in (
        ("deadline_ms = 50", "at most controller.period_ms"),
        ("deadline_ms = ", "not valid TOML"),
        ("deadline_ms = 4\nintervals = 30", "changing controller.intervals needs a restart"),
    ):
        site.edit(f"[controller]\n{edit}")
        assert reason in site.ask("reload")["error"]
        assert site.ask("status")["deadline_ms"] == 6

    site.edit("[controller]\ndeadline_ms = 8\n[service]\nlog_format = 'json'")
    controller.send_signal(signal.SIGHUP)
    wait_for(lambda: site.ask("status")["deadline_ms"] == 8)
    controller.wait_for_log('"message": "reloaded')
    assert json.loads(controller.log.splitlines()[-1])["level"] == "info"

    plant.drive_to((0.5, -0.9))
    assert plant.min_clearance >= 0.08
    assert all(message["feasible"] and message["mode"] != "stop" for message in plant.received)


@linux_only
def test_the_loop_gets_its_core_and_priority_and_metrics_are_served_elsewhere(site, new_plant):
    (port,), core = free_ports(1), max(os.sched_getaffinity(0))
    controller = site.controller(
        f"service.metrics_port={port}", f"service.cpus={core}", "service.realtime_priority=5"
    ).ready()
    process = psutil.Process(controller.pid)
    (exporter,) = process.children()
    assert os.sched_getaffinity(process.pid) == {core}
    assert os.sched_getaffinity(exporter.pid) == os.sched_getaffinity(0)
    assert os.sched_getscheduler(exporter.pid) == os.SCHED_OTHER
    if "is not permitted" not in controller.log:
        assert os.sched_getparam(process.pid).sched_priority == 5
        assert max(os.sched_getparam(each.id).sched_priority for each in process.threads()) == 6

    new_plant().join()
    answers = site.ask("status")["counters"]["answers"]

    def scrape():
        opener = build_opener(ProxyHandler({}))
        with opener.open(f"http://127.0.0.1:{port}/metrics", timeout=PATIENCE) as response:
            return response.read().decode()

    wait_for(lambda: f"fslp_rt_answers_total {answers}.0" in scrape())
    assert f"fslp_rt_answer_seconds_count {answers}.0" in scrape()
    controller.kill()

    def port_is_closed():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) != 0

    wait_for(port_is_closed)


def test_a_metrics_port_in_use_is_bad_input(site):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        controller = site.controller(f"service.metrics_port={taken.getsockname()[1]}")
        assert controller.finish() == 2
    assert "service.metrics_port: cannot serve" in controller.log


@linux_only
def test_scheduling_that_is_not_permitted_is_explained(monkeypatch, caplog):
    def forbidden(*_):
        raise PermissionError(1, "Operation not permitted")

    monkeypatch.setattr(os, "sched_setscheduler", forbidden)
    assert not scheduling.set_priority(10)
    assert "CAP_SYS_NICE" in caplog.text
    scheduling.pin((4095,))
    assert "running unpinned" in caplog.text
