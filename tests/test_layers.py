"""Imports point one way."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "fslp_rt"
LEVELS = {"solver": 1, "crane": 2, "control": 3, "service": 4, "tools": 4, "cli": 5}


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LEVELS)
def test_a_layer_imports_nothing_above_it(layer):
    paths = list((PACKAGE / layer).rglob("*.py"))
    assert paths
    for path in paths:
        for module in imported_modules(path):
            package, _, rest = module.partition(".")
            assert package != "plant_sim", path
            assert package != "zmq" or LEVELS[layer] >= 4, path
            if package == "fslp_rt":
                assert LEVELS.get(rest.partition(".")[0], 0) <= LEVELS[layer], (path, module)
