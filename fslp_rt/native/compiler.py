"""C source in, loaded library out: compiled once and cached by content."""

import contextlib
import ctypes
import functools
import hashlib
import itertools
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

from fslp_rt.waiting import slow_step

T = TypeVar("T")
log = logging.getLogger(__name__)

# No -ffast-math: NaN must stay visible.
_FLAGS = (
    *("-O2", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off"),
    *("-fPIC", "-shared", "-fno-semantic-interposition"),
)
_FOR_THIS_CPU = ("-march=native",)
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
    if not _can_load():
        return None
    try:
        if (cached := load_cached(key, load)) is not None:
            return cached
        with _scratch_folder() as (scratch, in_cache):
            built = _compile(source, _FLAGS + _FOR_THIS_CPU * bool(_cpu()) + flags, scratch)
            # The name carries a checksum, because loading a damaged library can crash the process.
            name = f"{key}-{_digest(built.read_bytes())}.so"
            return _load(built.replace((scratch.parent if in_cache else scratch) / name), load)
    except (_CompileError, OSError, RuntimeError) as error:
        _say_why_uncompiled(" ".join(str(error).split())[:400])
        return None


def load_cached(key: str, load: Callable[[str], T]) -> T | None:
    """None unless the cache has a library with this key that is intact and that loads."""
    with contextlib.suppress(OSError):
        for path in cache_folder().glob(f"{key}-*.so") if _can_load() else ():
            problem = "is corrupt"
            if path.stem == f"{key}-{_digest(path.read_bytes())}":
                with contextlib.suppress(OSError, RuntimeError):
                    return _load(path, load)
                problem = "has libraries that do not load here"
            _say_once(f"the cache in {path.parent} {problem}; compiling again")
            path.unlink(missing_ok=True)
    return None


def _load(path: Path, load: Callable[[str], T]) -> T:
    with contextlib.ExitStack() as stack:
        if _forbids_execution(path.parent):
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="fslp-rt-")))
            _say_once(f"the cache in {path.parent} forbids execution; loading copies of it")
            path = Path(shutil.copy(path, folder))
        # This fails in one line, where CasADi lists every folder that it has searched.
        ctypes.CDLL(str(path))
        return load(str(path))


def _forbids_execution(folder: Path) -> bool:
    return bool(os.statvfs(folder).f_flag & getattr(os, "ST_NOEXEC", 0))


def library_key(source: str, flags: tuple[str, ...] = ()) -> str:
    """Hosts may share a cache, so it takes in all that decides whether a library fits this one."""
    host = [sys.platform, platform.machine(), _cpu(), _c_library(), os.environ.get("CC", "")]
    return _digest("\n".join([*host, *_FLAGS, *flags, source]).encode())


@functools.cache
def _c_library() -> str:
    return " ".join(platform.libc_ver())


@functools.cache
def _cpu() -> str:
    """The make and the instructions of an x86 processor. Others get code for their family."""
    with contextlib.suppress(OSError), open("/proc/cpuinfo") as lines:
        first = itertools.takewhile(str.strip, lines)
        found = [line for line in first if line.startswith(("model name", "flags"))]
        return "".join(found) if platform.machine() == "x86_64" else ""
    return ""


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]


def _say_once(message: str) -> None:
    if message not in _already_said:
        _already_said.add(message)
        log.warning("%s", message)


def _say_why_uncompiled(reason: str) -> None:
    _say_once(f"{reason}; running on CasADi's virtual machine, which is several times slower")


def _can_load() -> bool:
    """False, with a logged reason, if there is no folder from which a library could be loaded."""
    with contextlib.suppress(OSError):
        if _forbids_execution(Path(tempfile.gettempdir())) and _forbids_execution(cache_folder()):
            folders = f"{cache_folder()} and {tempfile.gettempdir()}"
            _say_why_uncompiled(f"{folders} both forbid execution, so set FSLP_RT_CACHE")
            return False
    return True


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
    doing = f"compiling {len(source) // 1000:,} kB of C, which is then cached"
    (scratch / "source.c").write_text(source)
    library = scratch / "library.so"
    with (
        slow_step(doing),
        subprocess.Popen(
            [*command, *flags, str(scratch / "source.c"), "-o", str(library), "-lm"],
            env={**os.environ, "TMPDIR": str(scratch)},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        ) as compiler,
    ):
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
