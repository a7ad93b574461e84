"""Sends commands on behalf of the command line."""

import argparse
import time
from collections.abc import Iterator
from typing import Any

from fslp_rt.config.loader import load_network
from fslp_rt.values import RefusedError
from fslp_rt.waiting import slow_step
from fslp_rt.wire.client import request

_SECONDS_BETWEEN_LOOKS = 0.1


class Remote:
    def __init__(self, arguments: argparse.Namespace) -> None:
        self._network = load_network(arguments.config, arguments.overrides)
        self._timeout = arguments.timeout

    def send(self, op: str, **fields: Any) -> dict[str, Any]:
        """The reply of a controller that obeyed; RefusedError with its reason otherwise."""
        with slow_step("waiting for the controller to reply"):
            reply = request(self._network, {"op": op, **fields}, self._timeout)
        if not reply["ok"]:
            raise RefusedError(f"refused: {reply['error']}")
        return reply

    def statuses(self) -> Iterator[dict[str, Any]]:
        while True:
            yield self.send("status")
            time.sleep(_SECONDS_BETWEEN_LOOKS)
