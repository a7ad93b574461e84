"""C source in, loaded library out: compiled once and cached by content."""

import contextlib
import hashlib
import logging
import os
import platform
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")
log = logging.getLogger(__name__)

# No -march or -ffast-math: a cache may be shared between machines, and NaN must stay visible.
_FLAGS = (
    *("-O2", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off"),
    *("-fPIC", "-shared", "-fno-semantic-interposition"),
)
_already_said: set[str] = set()


class _CompileError(Exception):
    """No library could be made; the message says why."""


def cache_folder() -> Path:
    if chosen := os.environ.get("FSLP_RT_CACHE"):
        return Path(chosen)
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(base) / "fslp-rt"


def load_library(source: str, load: Callable[[str], T], flags: tuple[str, ...] = ()) -> T | None:
    """Return `load(path)` for the library built from `source`, or None with a logged reason."""
    key = library_key(source, flags)
    try:
        cached = find_library(key)
        if cached is not None:
            return load(str(cached))
        with _scratch_folder() as (scratch, in_cache):
            built = _compile(source, _FLAGS + flags, scratch)
            # The name carries a checksum, because loading a damaged library can crash the process.
            name = f"{key}-{_digest(built.read_bytes())}.so"
            return load(str(built.replace((scratch.parent if in_cache else scratch) / name)))
    except (_CompileError, OSError, RuntimeError) as error:
        _say_once(f"{error}; running on CasADi's virtual machine, which is several times slower")
        return None


def library_key(source: str, flags: tuple[str, ...] = ()) -> str:
    return _digest("\n".join([sys.platform, platform.machine(), *_FLAGS, *flags, source]).encode())


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]


def _say_once(message: str) -> None:
    if message not in _already_said:
        _already_said.add(message)
        log.warning("%s", message)


def find_library(key: str) -> Path | None:
    """The cached library with this key, if it is there and intact."""
    with contextlib.suppress(OSError):
        for path in cache_folder().glob(f"{key}-*.so"):
            if path.stem == f"{key}-{_digest(path.read_bytes())}":
                return path
            _say_once(f"the cache in {path.parent} is corrupt; compiling again")
            path.unlink(missing_ok=True)
    return None


@contextlib.contextmanager
def _scratch_folder() -> Iterator[tuple[Path, bool]]:
    """A private folder, inside the cache if possible so that publishing is an atomic rename."""
    cache = cache_folder()
    try:
        cache.mkdir(mode=0o700, parents=True, exist_ok=True)
        scratch, in_cache = tempfile.TemporaryDirectory(prefix="build-", dir=cache), True
    except OSError as error:
        _say_once(f"cannot write the cache {cache} ({error.strerror}); compiling at every start")
        scratch, in_cache = tempfile.TemporaryDirectory(prefix="fslp-rt-"), False
    with scratch as folder:
        yield Path(folder).absolute(), in_cache


def _compiler_command() -> list[str]:
    chosen = shlex.split(os.environ.get("CC", ""))
    candidates = [chosen] if chosen else [["cc"], ["gcc"], ["clang"]]
    for command in candidates:
        if shutil.which(command[0]):
            return command
    raise _CompileError(f"no C compiler found (tried {', '.join(c[0] for c in candidates)})")


def _compile(source: str, flags: tuple[str, ...], scratch: Path) -> Path:
    command = _compiler_command()
    log.info("compiling %d kB of C", len(source) // 1000)
    (scratch / "source.c").write_text(source)
    library = scratch / "library.so"
    with subprocess.Popen(
        [*command, *flags, str(scratch / "source.c"), "-o", str(library), "-lm"],
        env={**os.environ, "TMPDIR": str(scratch)},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        start_new_session=True,
    ) as compiler:
        try:
            output = compiler.communicate()[0].decode(errors="replace")
        except BaseException:
            # The driver's children would outlive it, and go on writing into the scratch folder.
            with contextlib.suppress(ProcessLookupError):
                os.killpg(compiler.pid, signal.SIGKILL)
            raise
    if compiler.returncode != 0:
        raise _CompileError(f"the C compiler {command[0]} failed: {output.strip()[-300:]}")
    return library
