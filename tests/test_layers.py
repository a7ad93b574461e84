"""Imports point one way."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LEAVES = {"budget", "values", "config", "kinematics", "pacer", "logs", "waiting", "extras"}
# What each folder may import of `fslp_rt`, besides itself and the leaves.
LAYERS = {
    "native": "",
    "solver": "native",
    "machine": "native",
    "geometry": "native machine",
    "planning": "native solver machine geometry",
    "control": "native solver machine geometry planning",
    "wire": "machine.kinds",
    "service": "machine geometry control wire",
    "observers": "machine geometry control wire",
    "client": "wire",
    "scheduling": "control",
    "bridge": "machine.kinds machine.state wire",
    "identify": "machine.kinds machine.state bridge.player observers.recording observers.scene",
    "cli": "machine geometry control wire service observers client bridge identify",
}
SOLVERS, SOCKETS, CLOCKS = {"casadi", "highspy"}, {"zmq", "socket"}, {"time", "datetime"}
CORE = ("machine", "geometry", "planning", "control")
FOREIGN = dict.fromkeys(CORE, SOCKETS | CLOCKS) | {"wire": SOLVERS}
FOREIGN |= {"native": SOCKETS, "solver": SOCKETS, "client": SOLVERS, "bridge": SOLVERS}
FOREIGN |= {"identify": SOLVERS | SOCKETS, "scheduling": SOCKETS}
FOREIGN |= {"kinematics": SOCKETS | CLOCKS | {"highspy"}}


def imports(place):
    """Pairs of a file under `place` and a dotted name that it imports."""
    paths = list((ROOT / place).rglob("*.py")) or [ROOT / f"{place}.py"]
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((path, f"{node.module}.{alias.name}") for alias in node.names)


def strays(place, allowed, foreign=()):
    """The imports of `fslp_rt` outside `allowed` and the leaves, and those of `foreign`."""
    prefixes = tuple(f"fslp_rt.{name}." for name in (*allowed, *LEAVES))
    return [
        (path.name, name)
        for path, name in imports(place)
        if name.partition(".")[0] in foreign
        or (name.startswith("fslp_rt.") and not f"{name}.".startswith(prefixes))
    ]


def test_every_part_of_the_package_has_its_layer_and_its_tests():
    parts = {path.stem for path in (ROOT / "fslp_rt").glob("[!_]*") if path.suffix != ".typed"}
    assert parts == LEAVES | LAYERS.keys()
    assert [layer for layer in LAYERS if not list((ROOT / "tests" / layer).glob("**/test_*"))] == []


@pytest.mark.parametrize("layer", [*LAYERS, *sorted(LEAVES)])
def test_a_layer_imports_only_what_lies_below_it(layer):
    foreign = {"plant_sim", *FOREIGN.get(layer, SOLVERS | SOCKETS if layer in LEAVES else ())}
    assert strays(f"fslp_rt/{layer}", [layer, *LAYERS.get(layer, "").split()], foreign) == []


@pytest.mark.parametrize(("part", "allowed"), [("lp", ()), ("kernel", ("lp",)), ("qp", ("fslp",))])
def test_the_solvers_parts_do_not_know_their_users(part, allowed):
    below = [f"solver.{name}" for name in (part, *allowed, "nlp", "options", "solution", "work")]
    assert strays(f"fslp_rt/solver/{part}", ["native", *below]) == []


def test_the_controller_does_not_use_the_library():
    users = [each for layer in CORE for each in imports(f"fslp_rt/{layer}")]
    assert [each for each in users if each[1].startswith("fslp_rt.solver.library")] == []


def test_the_simulator_shares_no_physics_and_no_geometry_with_the_controller():
    # It refuses an impossible move with the controller's words, and a trial runs the controller.
    shared = ["geometry.moves.check_move", "control.controller", "cli.options", "wire"]
    assert strays("plant_sim", shared, SOLVERS) == []


def test_the_core_takes_no_more_than_a_limit_from_any_one_kind_of_crane():
    users = [each for layer in CORE for each in imports(f"fslp_rt/{layer}")]
    found = {path.name for path, name in users if name.endswith((".PLANAR", ".GANTRY"))}
    assert found == {"kinds.py", "solid.py", "footprint.py"}
