"""The released surface, reached only in the ways that users reach it."""

import importlib
import inspect
import itertools
import json
import operator
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import casadi as ca
import msgpack
import pytest
import zmq

import fslp_rt
from fslp_rt.config import config_from_dict, config_to_dict, load_config
from fslp_rt.wire.ports import free_ports
from plant_sim.plant import Plant
from plant_sim.trial import run_trial
from tests.observers.support import start_view
from tests.processes import PATIENCE, ask_view, wait_for
from tests.released import surface

ROOT = Path(__file__).parents[2]
SCRIPTED = ("gusts", "targets", "scenes", "failures")


def missing(released, present):
    return set(released.split()) - set(present)


def python(*words):
    done = subprocess.run([sys.executable, *words], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def assert_usage(released, help_text):
    usage = re.findall(r"[\w-]+", help_text.partition("\n\n")[0])
    assert not missing(released, usage)
    positionals = [word for word in released.split() if word.isupper()]
    # One that has been added must come last, and be optional.
    added = re.search(r"\[(\w+)\]$", help_text.partition("\n\n")[0])
    usage = usage[:-1] if added and added[1] not in positionals else usage
    assert usage[len(usage) - len(positionals) :] == positionals


@pytest.mark.parametrize(
    ("package", "command"), [(p, c) for p, commands in surface.COMMANDS.items() for c in commands]
)
def test_commands_keep_their_flags(package, command, capsys, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    with pytest.raises(SystemExit):
        importlib.import_module(f"{package}.cli.main").main([command, "--help"])
    assert_usage(surface.COMMANDS[package][command], capsys.readouterr().out)


@pytest.mark.parametrize("script", surface.SCRIPTS)
def test_scripts_keep_their_flags(script):
    assert_usage(surface.SCRIPTS[script], python(script, "--help"))


def test_the_examples_and_the_modules_that_run_are_there():
    assert not missing(surface.EXAMPLES, (path.name for path in (ROOT / "examples").iterdir()))
    assert python("-m", "fslp_rt", "--version").startswith("fslp-rt ")
    assert not missing(
        surface.TRIAL,
        json.loads(python(*["-m", "plant_sim", "trial", "--json"], "configs/crane.toml")),
    )


@pytest.mark.long
def test_the_peer_benchmark_keeps_its_keys(tmp_path, monkeypatch):
    # No time is read here, and optimising the peers' Hessians would take half a minute.
    compiler = os.environ.get("CC", "cc")
    monkeypatch.setenv("CC", shlex.join(["sh", "-c", f'{compiler} "$@" -O0', "sh"]))
    moves = tmp_path / "moves.csv"
    moves.write_text("start_x,start_y,target_x,target_y,best_time\n0,-0.9,0.5,-0.9,2.38\n")
    short = ["--window=2", "--loop-moves=0"]
    results = json.loads(python("benchmarks/peers.py", "--moves", moves, "--json", *short))
    assert not missing(surface.PEERS_JSON, results)
    for solver in ("fslp", "fatrop", "ipopt"):
        assert not missing(surface.PEERS_ROW, results["cold"][solver])
        assert not missing(surface.PEERS_ROW, results["warm"][solver])


@pytest.mark.parametrize("section", surface.CONFIG)
def test_config_keys_stay(section):
    def names(table):
        for name, value in (table[0] if isinstance(table, list) else table).items():
            nested = isinstance(value, list) and value and isinstance(value[0], dict)
            yield from (f"{name}.{inner}" for inner in value[0]) if nested else [name]

    config = load_config(None, [f"plant.{name}=[{{}}]" for name in SCRIPTED])
    assert config_from_dict(config_to_dict(config)) == config
    assert not missing(surface.CONFIG[section], names(config_to_dict(config)[section]))


def test_signals_keep_their_keys_and_failures_their_kinds():
    signal = config_to_dict(load_config(None, ["bridge.cart={}"]))["bridge"]["cart"]
    assert not missing(surface.SIGNAL, signal)
    for kind in surface.FAILURE_KINDS.split():
        config = config_from_dict({"plant": {"failures": [{"kind": kind, "size": 2}]}})
        assert config.plant.failures[0].kind == kind


@pytest.mark.parametrize("name", surface.SIGNATURES)
def test_calls_keep_their_arguments(name):
    parameters = dict(inspect.signature(operator.attrgetter(name)(fslp_rt)).parameters)
    parameters.pop("self", None)
    in_order, _, by_name = (part.split() for part in surface.SIGNATURES[name].partition("*"))
    assert list(parameters)[: len(in_order)] == in_order and set(by_name) <= set(parameters)
    added = (each for key, each in parameters.items() if key not in in_order)
    assert all(each.default is not each.empty for each in added)


def test_a_machine_needs_no_more_than_it_did_and_its_axes_keep_their_fields():
    assert fslp_rt.Machine.__abstractmethods__ == set(surface.MACHINE_NEEDS.split())
    for method, argument in surface.MACHINE.items():
        assert list(inspect.signature(getattr(fslp_rt.Machine, method)).parameters)[1:] == [
            argument
        ]
    assert list(inspect.signature(fslp_rt.Axis).parameters)[:7] == surface.AXIS.split()
    axis = fslp_rt.Axis("slew", "rad", fslp_rt.Axis.ENDLESS, 0.1, 0.02)
    assert not axis.wraps and axis.max_jerk == float("inf")


def test_messages_and_metrics_keep_their_keys(site):
    (port,), keys = free_ports(1), defaultdict(set)
    site.controller(f"service.metrics_port={port}").ready()
    with zmq.Context() as context, context.socket(zmq.SUB) as socket:
        socket.linger = 0
        socket.connect(site.config().network.trajectory)
        socket.subscribe(b"")
        assert socket.poll(1e3 * PATIENCE)
        plant = site.plant()
        wait_for(lambda: site.ask("status")["seq"], "an answer")
        assert not site.ask("move", target=[9, -1])["ok"]
        covering = [[0.4, -2], [0.6, -2], [0.6, -0.7], [0.4, -0.7]]
        assert "refusal" in site.ask("scene", obstacles=[covering], load_radius=0.07)
        assert site.ask("jog", velocity=[0, 0.1])["ok"] and site.ask("speed", share=1, odd=1)["ok"]
        assert all(site.ask(op)["ok"] for op in ("stop", "reload", "config", "reset"))
        plant.end()
        blind = {"v": 1, "run": "blind", "x": [0, 0.9, 0, 0, 0, 0], "stale": 1, "off_reason": "no"}
        states, numbers = context.socket(zmq.PUB), itertools.count()
        states.linger = 0
        states.connect(site.config().network.state)

        def heard_all():
            state = blind | {"seq": (seq := next(numbers)), "t": 0.02 * seq}
            states.send_multipart([b"state", msgpack.packb(state)])
            while socket.poll(0):
                topic, payload = socket.recv_multipart()
                keys[topic.decode()] |= msgpack.unpackb(payload).keys()
            return not any(missing(names, keys[topic]) for topic, names in surface.TOPICS.items())

        wait_for(heard_all, "every released key")
        states.close()
    status = site.ask("status")
    assert not missing(surface.COUNTERS, status["counters"])
    assert not missing(surface.TRIP_RATIOS, status["trip_ratios"])
    assert not missing(surface.LEARNT, status["learnt"])
    url = start_view(site)
    assert not missing(surface.NEWS, ask_view(url, "/news")[1])
    from_page = {"Origin": url.rstrip("/"), "Content_Type": "application/json"}
    assert ask_view(url, "/command", '{"op": "speed", "share": 0.5}', **from_page)[1]["ok"]
    with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}/metrics") as response:
        metrics = re.findall(r"^fslp_rt_(\w+)", response.read().decode(), flags=re.MULTILINE)
    assert not missing(surface.METRICS, metrics)
    assert {f"{name}_total" for name in surface.COUNTERS.split()} <= set(metrics)


def test_a_released_recording_keeps_its_columns_in_their_places(tmp_path):
    shutil.copy(next((ROOT / "tests").rglob("format-1.mcap")), tmp_path / "run.mcap")
    python("-m", "fslp_rt", "report", tmp_path / "run.mcap", "--csv", tmp_path / "run.csv")
    header = (tmp_path / "run.csv").read_text().splitlines()[0].split(",")
    released = surface.ANSWER_COLUMNS.split()
    assert header[: len(released)] == released


def test_the_simulator_runs_from_python_as_its_manual_shows():
    config, answers = load_config(ROOT / "configs" / "noisy.toml", ["plant.seed=3"]), []
    result = run_trial(
        config,
        clock=lambda: 0.0,
        duration=0.1,
        plant=Plant(config),
        on_answer=lambda measurement, answer, answer_time: answers.append(answer),
    )
    assert not missing(surface.TRIAL, dir(result))
    assert len(answers) == result.answers == 5


def test_the_library_keeps_its_arguments_options_and_results():
    assert not missing(surface.EXPORTS, (n for n in fslp_rt.__all__ if hasattr(fslp_rt, n)))
    assert not missing(surface.STATUSES, fslp_rt.Status)
    assert not missing(surface.STATUSES.upper(), dir(fslp_rt.Status))
    x, iterations = ca.SX.sym("x"), []
    solver = fslp_rt.nlpsol(
        problem={"x": x, "f": x, "g": x**2}, options=surface.SOLVER_OPTIONS, clock=lambda: 0.0
    )
    assert not missing(surface.SOLVER_ARGUMENTS, inspect.signature(solver).parameters)
    result = solver(ubg=4, callback=iterations.append)
    assert (result.status, result.x[0]) == ("optimal", pytest.approx(-2))
    opti = ca.Opti()
    opti.minimize(opti.variable() ** 2)
    for value, kind, names in (
        (fslp_rt.solve_opti(opti), fslp_rt.OptiSolution, surface.OPTI_SOLUTION),
        (solver, fslp_rt.Solver, ""),
        (result, fslp_rt.Result, surface.RESULT),
        (result.status, fslp_rt.Status, "message"),
        (result.stats, fslp_rt.Statistics, surface.STATISTICS),
        (iterations[0], fslp_rt.Iteration, surface.ITERATION),
    ):
        assert isinstance(value, kind) and not missing(names, dir(value))
