"""`fslp_rt.Client` on a service in lockstep: simulated time passes while a program waits."""

import runpy
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from benchmarks.campaigns.lockstep import Lockstep
from fslp_rt.client import Client, Message
from fslp_rt.config import Config
from fslp_rt.values import RefusedError
from fslp_rt.wire import protocol
from plant_sim.plant import Plant

_LONGEST_WAIT = 600.0


class LockstepClient(Client):
    """The plant follows each scene and judges each move, as a live one does."""

    def __init__(self, config: Config, state_path: Path, between_looks: float = 0.5) -> None:
        super().__init__()
        self.site = Lockstep(config, Plant(config), state_path)
        self.on_look: Callable[[Message], None] = lambda _: None
        self._between_looks = between_looks
        self.site.start()
        self.site.run(between_looks)

    def run_example(self, name: str, **options: Any) -> None:
        runpy.run_path(str(Path(__file__).parents[2] / "examples" / name))["work"](self, **options)

    def restart(self, seconds: float) -> None:
        """With no controller for so long."""
        self.site.kill()
        self.site.run(seconds)
        self.site.start()

    def statuses(self, timeout: float | None = None) -> Iterator[Message]:
        return self._looks("no such status came", None)

    def _ask(self, op: str, **fields: Any) -> Message:
        reply, plant = self.site.ask(op, **fields), self.site.plant
        if not reply["ok"]:
            raise RefusedError(f"refused: {reply['error']}")
        sent = protocol.pack({"op": op, **fields})
        command = protocol.decode_command(sent, self.site.config.crane.geometry)
        if command.change is not None:
            plant.change_scene(command.change)
        if command.target is not None:
            plant.judge.begin_move(command.target, plant.t, command.options)
        return reply

    def _looks(self, failure: str, timeout: float | None) -> Iterator[Message]:
        end = self.site.plant.t + (timeout or _LONGEST_WAIT)
        while self.site.plant.t < end:
            yield (status := self.status())
            self.on_look(status)
            self.site.run(self._between_looks)
        raise AssertionError(f"{failure}: {self.status()}")
