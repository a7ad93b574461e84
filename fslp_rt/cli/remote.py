"""Sends a command on behalf of the command line."""

import argparse
from typing import Any

from fslp_rt.config.loader import load_network
from fslp_rt.values import RefusedError
from fslp_rt.wire.client import request


def send(arguments: argparse.Namespace, op: str, **fields: Any) -> dict[str, Any]:
    """The reply of a controller that obeyed; RefusedError with its reason otherwise."""
    network = load_network(arguments.config, arguments.overrides)
    reply = request(network, {"op": op, **fields}, arguments.timeout)
    if not reply["ok"]:
        raise RefusedError(f"refused: {reply['error']}")
    return reply
