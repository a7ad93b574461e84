"""The client, as the command line uses it."""

import argparse
import sys
from collections.abc import Callable
from typing import Any

from fslp_rt.cli.options import DONE, FAILED
from fslp_rt.client import Client, Message, MoveError
from fslp_rt.waiting import slow_step


class Remote(Client):
    """Says what it is waiting for, and passes warnings on."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        super().__init__(arguments.config, overrides=arguments.overrides, timeout=arguments.timeout)
        self._name = f"fslp-rt {arguments.command}"

    def wait(self, until: Callable[[], object], then: str) -> int:
        """The exit status of waiting `until` something has happened."""
        try:
            until()
        except MoveError as error:
            print(f"{self._name}: {error}", file=sys.stderr)
            return FAILED
        print(then)
        return DONE

    def _ask(self, op: str, **fields: Any) -> Message:
        with slow_step("waiting for the controller to reply"):
            reply = super()._ask(op, **fields)
        if "warning" in reply:
            print(f"{self._name}: {reply['warning']}", file=sys.stderr)
        if op in ("scene", "reload", "limits") and "refusal" in reply:
            print(f"{self._name}: the target is given up: {reply['refusal']}", file=sys.stderr)
        return reply
