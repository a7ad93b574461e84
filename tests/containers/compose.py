"""Reads docker/compose.yaml as Compose would."""

import re
from pathlib import Path

import yaml

COMPOSE_FILE = Path(__file__).parents[2] / "docker" / "compose.yaml"


def read_services(**variables):
    text = re.sub(
        r"\$\{(\w+):-([^}]*)\}",
        lambda match: variables.get(match[1], match[2]),
        COMPOSE_FILE.read_text(),
    )
    return yaml.safe_load(text)["services"]
