"""The container files against the real command lines. Needs no container engine."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from fslp_rt.config import load_config
from fslp_rt.config.endpoint import connect_address
from tests.containers.compose import COMPOSE_FILE, read_services
from tests.plant_sim.support import CONFIGS

SERVICES = read_services()
# Prints the entry point's parsed arguments, and stops it before it acts on them.
PARSE_ONLY = """
import argparse, importlib.metadata, json, sys
parse = argparse.ArgumentParser.parse_args
def report(*arguments):
    print(json.dumps(vars(parse(*arguments)), default=str))
    sys.exit(0)
argparse.ArgumentParser.parse_args = report
del sys.argv[0]
importlib.metadata.entry_points(group="console_scripts")[sys.argv[0]].load()()
"""


def stage(target):
    dockerfile = (COMPOSE_FILE.parent / "Dockerfile").read_text()
    return re.search(rf"^FROM \S+ AS {target}$(.*?)(?=^FROM|\Z)", dockerfile, re.M | re.S)[1]


def exec_form(instruction, target):
    return json.loads(re.search(rf"^{instruction}[^[]*(\[.*\])$", stage(target), re.M)[1])


def command_lines():
    lines = {}
    for name, service in SERVICES.items():
        target = service["build"]["target"]
        entrypoint = exec_form("ENTRYPOINT", target)
        lines[name] = entrypoint + service["command"]
        lines[f"{target} image"] = entrypoint + exec_form("CMD", target)
        lines[f"{target} image health"] = exec_form("HEALTHCHECK", target)
        if (check := service["healthcheck"]["test"][1:])[0] != "python":
            lines[f"{name} health"] = check
    return [pytest.param(line, id=name) for name, line in lines.items()]


def config_of(name, monkeypatch):
    with monkeypatch.context() as patch:
        for variable, value in SERVICES[name]["environment"].items():
            patch.setenv(variable, value)
        (scene,) = (word for word in SERVICES[name]["command"] if word.startswith("/config/"))
        return load_config(CONFIGS / Path(scene).name)


@pytest.mark.parametrize("line", command_lines())
def test_each_command_is_accepted_and_names_a_shipped_config(line):
    command = [sys.executable, "-c", PARSE_ONLY, *line]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert result.returncode == 0, result.stderr
    arguments = json.loads(result.stdout)
    assert arguments["command"] == line[1]
    if "config" in arguments:
        assert (CONFIGS / Path(arguments["config"]).relative_to("/config")).is_file()


@pytest.mark.parametrize("client", sorted(set(SERVICES) - {"controller"}))
def test_each_client_reaches_the_ports_that_the_controller_binds(client, monkeypatch):
    bound, own = (
        config_of("controller", monkeypatch).network,
        config_of(client, monkeypatch).network,
    )
    assert bound.allow_insecure
    for name, endpoint in bound.endpoints().items():
        reached = connect_address(own.endpoints()[name], own.host)
        assert reached == endpoint.replace("0.0.0.0", "controller") != endpoint


def test_only_the_trajectory_and_the_view_are_published_and_only_on_loopback(monkeypatch):
    published = {name: service["ports"] for name, service in SERVICES.items() if "ports" in service}
    assert published == {"controller": ["127.0.0.1:5555:5555"], "view": ["127.0.0.1:8080:8080"]}
    assert config_of("controller", monkeypatch).network.trajectory.endswith(":5555")
    assert SERVICES["view"]["profiles"] == ["view"]


@pytest.mark.parametrize("name", SERVICES)
def test_each_service_is_confined_and_restarts(name):
    service = SERVICES[name]
    assert f"USER {service['user']}\n" in stage(service["build"]["target"])
    assert not service["user"].startswith("0")
    assert service["read_only"]
    assert service["restart"] == "unless-stopped"
    assert "../configs:/config:ro" in service["volumes"]


def test_42_no_image_is_pulled_in_place_of_being_built():
    assert [service["pull_policy"] for service in SERVICES.values()] == ["build"] * 3


def test_the_state_file_lies_in_a_volume_that_the_controllers_user_owns():
    assert "state:/state" in SERVICES["controller"]["volumes"]
    assert "XDG_STATE_HOME=/state" in stage("controller")
    assert re.search(r"install --directory --owner crane .*/state", stage("controller"))
