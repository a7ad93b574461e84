"""Opens a recording for a command, with a progress bar on a terminal."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from tqdm import tqdm

from fslp_rt.extras import RECORD, require
from fslp_rt.waiting import slow_step

if TYPE_CHECKING:
    from fslp_rt.observers.recording.reader import Recording

log = logging.getLogger(__name__)


@contextmanager
def reading(path: Path) -> Iterator[Recording]:
    require("reading a recording", RECORD)
    from fslp_rt.observers.recording.reader import Recording

    bar = tqdm(unit="B", unit_scale=True, disable=None, leave=False, delay=1)
    with bar, slow_step(f"working through {path}", has_bar=True):
        recording = Recording(path, lambda position: bar.update(position - bar.n))
        bar.total = recording.size
        yield recording
    if flaw := recording.damage or recording.early_end:
        log.warning("%s", flaw)
