"""A move's progress in the terminal: a bar, or a line now and then when output is redirected."""

import sys
from typing import Any

from tqdm import tqdm

from fslp_rt.kinematics.interface import Machine
from fslp_rt.machine.kinds import payload

_SECONDS_BETWEEN_LINES = 0.5


class Progress:
    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._bar: Any = None
        self._start: float | None = None
        self._next_line = 0.0

    def show(self, status: dict[str, Any]) -> None:
        if self._start is None:
            self._start = status["t"]
            if sys.stderr.isatty():
                layout = "{percentage:3.0f}%|{bar}| {desc}"
                self._bar = tqdm(total=1.0, bar_format=layout, dynamic_ncols=True, miniters=0)
        elapsed = status["t"] - self._start
        load = ", ".join(f"{each:6.3f}" for each in payload(status["estimate"], self._machine))
        doing = "TRIPPED" if status["trip"] else status["mode"]
        line = f"{elapsed:5.2f} s  {doing:<7} load ({load})  answer {status['answer_ms']:4.1f} ms"
        if self._bar is not None:
            share = 1.0 if status["arrived"] else elapsed / (status["end_t"] - self._start)
            self._bar.set_description_str(line, refresh=False)
            self._bar.update(max(0.0, min(share, 1.0) - self._bar.n))
        elif elapsed >= self._next_line:
            self._next_line += _SECONDS_BETWEEN_LINES
            print(line, file=sys.stderr)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
