"""The demo's two processes."""

import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

_SECONDS_TO_EXIT = 3.0


@contextmanager
def child(
    module: str, words: Sequence[str | Path], overrides: Sequence[str]
) -> Iterator[subprocess.Popen[str]]:
    """`python -m module`, with its standard output piped, and ended on leaving the block."""
    settings = [f"--set={override}" for override in overrides]
    # -P: a folder in the working directory must not stand in for an installed package.
    command = [sys.executable, "-P", "-m", module, *words, *settings]
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(_SECONDS_TO_EXIT)
            except subprocess.TimeoutExpired:
                process.kill()
