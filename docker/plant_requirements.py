"""Prints the project's dependencies without the solver's, for the plant image."""

import tomllib
from pathlib import Path

for requirement in tomllib.loads(Path("pyproject.toml").read_text())["project"]["dependencies"]:
    if not requirement.startswith(("casadi", "highspy", "piqp", "qdldl")):
        print(requirement)
