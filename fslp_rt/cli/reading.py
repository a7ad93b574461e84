"""Opens a recording for a command, with a progress bar on a terminal."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from tqdm import tqdm

from fslp_rt.cli.checks import require_extra

if TYPE_CHECKING:
    from fslp_rt.observers.recording.reader import Recording

log = logging.getLogger(__name__)


@contextmanager
def reading(path: Path) -> Iterator[Recording]:
    require_extra("record")
    from fslp_rt.observers.recording.reader import Recording

    with tqdm(unit="B", unit_scale=True, disable=None, leave=False, delay=1) as bar:
        recording = Recording(path, lambda position: bar.update(position - bar.n))
        bar.total = recording.size
        yield recording
    if recording.damage:
        log.warning("%s", recording.damage)
