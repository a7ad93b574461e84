"""The state file on disk: one controller's alone, whole or known to be damaged.

A thread does the writing, so a slow disk never holds up the control loop.
"""

import fcntl
import hashlib
import json
import math
import os
import shutil
import threading
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from fslp_rt.config import Config, ConfigError
from fslp_rt.config.service import NO_STATE_FILE

FORMAT = 1
_LARGEST_BYTES = 2**22
_RETRY_SECONDS = 1.0
# A write that takes longer is reported. It is half of what the page waits for a reply.
_SLOW_SECONDS = 1.0
# Less than a signal leaves before it forces the exit.
_LAST_WRITE_SECONDS = 0.4
_MISSHAPEN = ValueError, LookupError, TypeError, AttributeError, RecursionError

Fields = dict[str, Any]


class DamagedError(ValueError):
    """The file is there, and cannot be believed; the message says why."""


def state_path(config: Config, config_path: Path | str) -> Path | None:
    """None if the config asks for no file."""
    if (given := config.service.state_file).lower() == NO_STATE_FILE:
        return None
    if given:
        return Path(os.path.realpath(os.path.expanduser(given)))
    # The file's own link is not followed: a mounted config gets a new one at each update.
    source = Path(os.path.realpath(Path(config_path).parent), Path(config_path).name)
    name = hashlib.sha256(os.fsencode(f"{source}\n{config.network.command}")).hexdigest()[:12]
    home = os.environ.get("XDG_STATE_HOME", "")
    folder = home if os.path.isabs(home) else os.path.expanduser("~/.local/state")
    return Path(folder, "fslp-rt", f"{source.stem[:40]}-{name}.json")


class StateFile:
    """Each `save` returns a rising number, which `attempted` reaches once it has been tried."""

    def __init__(self, path: Path) -> None:
        self.path, self.name = path, os.fsencode(path).decode(errors="replace")
        self.attempted = 0
        self.error = ""
        """Why the last write failed. It is tried again until it works."""
        self._lock: IO[bytes] | None = None
        self._wanted: tuple[int, Callable[[], Fields]] = 0, dict
        self._changed = threading.Condition()
        self._must_copy = self._is_closed = False
        self._writing_since = math.inf
        threading.Thread(target=self._write_when_asked, name="state file", daemon=True).start()

    def claim(self) -> None:
        """Raises ConfigError if it is no file, or another controller's."""
        if os.path.exists(self.path) and not os.path.isfile(self.path):
            raise ConfigError(f"service.state_file: {self.path} is not a regular file")
        try:
            self._take_lock()
        except BlockingIOError:
            raise ConfigError(
                f"service.state_file: another controller is using {self.path}; give each its own"
            ) from None
        except OSError:
            pass  # The first write says why.

    def read(self, interpret: Callable[[Fields], Any]) -> Any:
        """What `interpret` makes of the saved fields; None if there is no file."""
        try:
            fields = _verified(self.path)
            # A write that was whole but not yet synced may hold a `stop`, which did not wait.
            with suppress(OSError, *_MISSHAPEN):
                fields = _verified(self._beside("new"))
            return interpret(fields)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            problem = f"it cannot be read: {error.strerror}"
        except DamagedError as error:
            problem = str(error)
        except _MISSHAPEN:
            problem = "it is cut short, or is no state file"
        self._must_copy = True
        raise DamagedError(f"the state file {self.name} is damaged ({problem})")

    def save(self, make_fields: Callable[[], Fields]) -> int:
        """Returns at once. Of the saves that pile up behind a write, the last is written."""
        with self._changed:
            self._wanted = self._wanted[0] + 1, make_fields
            self._changed.notify_all()
            return self._wanted[0]

    def trouble(self) -> str:
        """Why the file is behind, or ""."""
        if time.monotonic() - self._writing_since > _SLOW_SECONDS:
            return f"a write of the state file {self.name} has taken over {_SLOW_SECONDS:g} s"
        return self.error

    def close(self, patience: float = _LAST_WRITE_SECONDS) -> None:
        """It waits up to so many seconds for the last save."""
        with self._changed:
            self._changed.wait_for(lambda: self.attempted == self._wanted[0], patience)
            self._is_closed = True
            self._changed.notify_all()
        if self._lock is not None:
            self._lock.close()

    def _write_when_asked(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(
                    lambda: self._is_closed or self._wanted[0] > self.attempted,
                    _RETRY_SECONDS if self.error else None,
                )
                if self._is_closed:
                    return
                number, make_fields = self._wanted
            self._writing_since = time.monotonic()
            self._try_to_write(make_fields)
            self._writing_since = math.inf
            with self._changed:
                self.attempted = number
                self._changed.notify_all()

    def _try_to_write(self, make_fields: Callable[[], Fields]) -> None:
        try:
            self._write(_sealed(make_fields()))
        except Exception as error:  # Whatever it is, the replies that wait must be let go.
            cause = getattr(error, "strerror", None) or repr(error)
            self.error = f"cannot write the state file {self.name}: {cause}"
        else:
            self.error = ""

    def _write(self, content: bytes) -> None:
        self._take_lock()
        if self._must_copy:
            with suppress(FileNotFoundError):
                shutil.copyfile(self.path, self._beside("damaged"))
            self._must_copy = False
        with self._beside("new").open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(file.name, self.path)
        _sync_folder(self.path.parent)

    def _take_lock(self) -> None:
        """On a file beside it, since each write replaces the state file itself."""
        if self._lock is not None and os.fstat(self._lock.fileno()).st_nlink:
            return
        _make_folder(self.path.parent)
        lock = self._beside("lock").open("ab")
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            lock.close()
            raise
        self._lock = lock

    def _beside(self, ending: str) -> Path:
        return self.path.with_name(f"{self.path.name}.{ending}")


def _make_folder(folder: Path) -> None:
    """A new folder outlasts a power cut only once its parent has been synced."""
    if not folder.exists():
        _make_folder(folder.parent)
        folder.mkdir(mode=0o700, exist_ok=True)
        _sync_folder(folder.parent)


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _canonical(fields: Fields) -> str:
    return json.dumps(fields, sort_keys=True, allow_nan=False)


def _sealed(fields: Fields) -> bytes:
    text = _canonical(fields)
    seal = zlib.crc32(text.encode())
    return f'{{"format": {FORMAT}, "crc32": {seal}, "state": {text}}}\n'.encode()


def _verified(path: Path) -> Fields:
    with path.open("rb") as file:
        whole = json.loads(file.read(_LARGEST_BYTES))
    if whole["format"] != FORMAT:
        raise DamagedError(f"it has format {whole['format']!r:.20}; this release reads {FORMAT}")
    if whole["crc32"] != zlib.crc32(_canonical(whole["state"]).encode()):
        raise DamagedError("its checksum is wrong")
    fields: Fields = whole["state"]
    return fields
