import itertools
import os
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from fslp_rt.config import ConfigError
from plant_sim.trial import run_trial
from plant_sim.tuning.cores import CAN_PIN, exclusive_core, usable_cores
from plant_sim.tuning.executors import dask_executor
from plant_sim.tuning.plot import save_plot
from plant_sim.tuning.recommend import recommend
from plant_sim.tuning.sweep import Row, sweep
from plant_sim.tuning.table import table
from tests.plant_sim.support import WALL, IdleController, configured

GOOD = Row(10, 3, 3, 0, 0, 2.5, 2.6, 0.1, 0, 0.0, 9.0, 0.09)
FAILED = {"arrived": 0, "arrival_time": None, "worst_arrival_time": None}


def rows(*changes):
    return [
        replace(GOOD, deadline_ms=d, **change)
        for d, change in zip((2, 5, 10), changes, strict=True)
    ]


@pytest.mark.parametrize(
    ("shortest", "expected"),
    [
        ({}, 2),
        ({"arrival_time": 2.54}, 2),
        ({"arrival_time": 2.56}, 5),
        ({"overrun_share": 0.01}, 2),
        ({"overrun_share": 0.02, "arrival_time": 2.0}, 5),
        ({"collided": 1}, 5),
        ({"violated": 1}, 5),
        ({"arrived": 2}, 5),
    ],
)
def test_the_shortest_deadline_that_costs_nothing_is_recommended(shortest, expected):
    recommendation = recommend(rows(shortest, {}, {}))
    assert (recommendation.deadline_ms, recommendation.caveats) == (expected, ())


def test_a_part_of_the_rule_that_no_deadline_meets_is_named():
    busy = recommend(rows(*({"overrun_share": share, "violated": 1} for share in (0.5, 0.1, 0.2))))
    assert busy.deadline_ms == 5
    assert "limit_reserve" in busy.caveats[0]
    assert "overran" in busy.caveats[1]


def test_no_deadline_is_recommended_when_none_is_safe(tmp_path):
    unsafe = rows(FAILED, {"collided": 1}, FAILED | {"min_clearance": None})
    text = table(unsafe, recommend(unsafe))
    assert "Recommended: none" in text
    assert "1 collided" in text
    save_plot(unsafe, None, 0.08, tmp_path / "plot.svg")
    assert "3 failed" in (tmp_path / "plot.svg").read_text()


def swept(**options):
    seen = []

    def run(config):
        seen.append((config.controller.deadline_ms, config.plant.seed))
        controller = IdleController(step_time=0.004, stop_reason="deadline")
        return run_trial(config, clock=controller.clock, controller=controller, duration=0.1)

    config = configured(obstacles=[WALL], plant={"seed": 7})
    with ThreadPoolExecutor(1) as executor:
        return sweep(config, [5, 2], executor, run=run, **options), seen


def test_every_deadline_meets_the_same_seeds_and_gets_its_own_row():
    progress = itertools.count()
    (short, long), seen = swept(trials=2, on_trial=lambda: next(progress))
    assert sorted(seen) == [(2, 7), (2, 8), (5, 7), (5, 8)]
    assert next(progress) == 4
    assert short == Row(2, 2, 2, 0, 0, 0.0, 0.0, 1.0, 10, 1.0, 4.0, pytest.approx(0.1))
    assert long == replace(short, deadline_ms=5, overruns=0, overrun_share=0.0)


@pytest.mark.parametrize(("seconds_a_seed", "trials"), [(1, 5), (20, 2), (100, 1)])
def test_by_default_seeds_are_added_while_time_lasts(seconds_a_seed, trials):
    found, _ = swept(clock=itertools.count(0, seconds_a_seed).__next__)
    assert [row.trials for row in found] == [trials, trials]


@pytest.mark.skipif(not CAN_PIN, reason="this system cannot pin threads")
def test_more_trials_than_cores_take_turns_and_never_share_one():
    cores, allowed = len(usable_cores()), os.sched_getaffinity(0)
    in_use = []

    def trial(_):
        with exclusive_core() as cpu:
            assert os.sched_getaffinity(0) == {cpu}
            assert cpu not in in_use
            in_use.append(cpu)
            threading.Event().wait(0.05)
            in_use.remove(cpu)
        return os.sched_getaffinity(0)

    with ThreadPoolExecutor(cores + 2) as executor:
        assert list(executor.map(trial, range(cores + 2))) == [allowed] * (cores + 2)


def test_a_dask_scheduler_that_is_not_there_is_named():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(ConfigError, match=address), dask_executor(address, timeout=0.2):
            pass
