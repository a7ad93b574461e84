"""CasADi functions as generated C, called on fixed NumPy buffers."""

import contextlib
import ctypes
import functools
import hashlib
import json
import sys
from collections.abc import Callable, Hashable, Sequence
from importlib import resources
from pathlib import Path

import casadi as ca
import numpy as np

from fslp_rt.native.compiler import cache_folder, library_key, load_cached, load_library
from fslp_rt.waiting import slow_step

_PRELUDE = (resources.files("fslp_rt.native") / "prelude.h").read_text()


def compile_functions(
    functions: Sequence[ca.Function], enabled: bool = True
) -> tuple[list[ca.Function], bool]:
    """Return the functions as compiled C and True, or unchanged and False."""
    loaded = _compile(functions)[0] if enabled else None
    return (list(functions), False) if loaded is None else (loaded, True)


@functools.cache
def compile_once(
    build: Callable[..., Sequence[ca.Function]],
    enabled: bool,
    *sizes: Hashable,
    flags: tuple[str, ...] = (),
) -> tuple[list[ca.Function], bool]:
    """`compile_functions(build(*sizes))`, for a `build` that depends only on its package's source.

    Building the expressions takes longer than all the rest of a start. So the cache also notes
    which library this source and these sizes led to, and the next start goes straight there.
    """
    if not enabled:
        return list(build(*sizes)), False
    package = build.__module__.partition(".")[0]
    recipe = (
        f"{_source_digest(package)} {ca.__version__} {build.__module__}.{build.__name__}{sizes}"
    )
    note = cache_folder() / f"{library_key(recipe)}.json"
    with contextlib.suppress(OSError, ValueError, TypeError, RuntimeError):
        key, names = json.loads(note.read_text())
        if cached := load_cached(key, lambda path: _load(path, names)):
            return cached, True
    with slow_step("building the controller's functions, which are then cached"):
        functions = build(*sizes)
        loaded, key = _compile(functions, flags)
    if loaded is None:
        return list(functions), False
    with contextlib.suppress(OSError):  # A missing or torn note only costs time.
        note.write_text(json.dumps([key, [function.name() for function in functions]]))
    return loaded, True


def _compile(
    functions: Sequence[ca.Function], flags: tuple[str, ...] = ()
) -> tuple[list[ca.Function] | None, str]:
    generator = ca.CodeGenerator("generated")
    try:
        for function in functions:
            generator.add(function)
    except RuntimeError:  # Some nodes, such as Python callbacks, have no C form.
        return None, ""
    source = _PRELUDE + generator.dump()
    loaded = load_library(source, lambda path: _load(path, [f.name() for f in functions]), flags)
    return loaded, library_key(source, flags)


def _load(path: str, names: Sequence[str]) -> list[ca.Function]:
    library, functions = ctypes.CDLL(path), [ca.external(name, path) for name in names]
    for name, function in zip(names, functions, strict=True):
        function.address = ctypes.cast(library[name], ctypes.c_void_p).value
    return functions


@functools.cache
def _source_digest(package: str) -> str:
    digest = hashlib.sha256(_PRELUDE.encode())
    for path in sorted(Path(sys.modules[package].__path__[0]).rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


class BufferedFunction:
    """Fill `inputs`, call `evaluate()`, read `outputs`: no conversion and no allocation.

    Each buffer holds the nonzeros of its argument, column by column. The function must be plain
    arithmetic, which cannot fail: to ask CasADi whether it has costs more than most calls.
    """

    def __init__(self, function: ca.Function, shared: Sequence[np.ndarray] = ()) -> None:
        """`shared` has buffers to use for the first inputs."""
        self.inputs = [
            *shared,
            *(np.zeros(function.nnz_in(i)) for i in range(len(shared), function.n_in())),
        ]
        self.outputs = [np.zeros(function.nnz_out(i)) for i in range(function.n_out())]
        self._function = function
        self._lent: list[np.ndarray] = []
        self._buffer, run = function.buffer()
        self.evaluate: Callable[[], None] = run
        for index, array in enumerate(self.inputs):
            self._buffer.set_arg(index, array.data)
        for index, array in enumerate(self.outputs):
            self._buffer.set_res(index, array.data)

    def native_call(self) -> list[int]:
        """The compiled function's address, and those of the arguments by which C can call it."""
        function = self._function
        inputs, outputs = (
            np.zeros(size, np.uintp) for size in (function.sz_arg(), function.sz_res())
        )
        for addresses, arrays in ((inputs, self.inputs), (outputs, self.outputs)):
            addresses[: len(arrays)] = [array.ctypes.data for array in arrays]
        arguments = inputs, outputs, np.zeros(function.sz_iw(), np.int64), np.zeros(function.sz_w())
        self._lent += arguments
        return [function.address, *(array.ctypes.data for array in arguments)]


class FallibleFunction(BufferedFunction):
    """For a user's expressions. After a failure, such as a singular matrix or an integrator's,
    every output is NaN."""

    def __init__(self, function: ca.Function, shared: Sequence[np.ndarray] = ()) -> None:
        super().__init__(function, shared)
        self._run, self.evaluate = self.evaluate, self._run_or_spoil
        self.error = ""
        """Why it last failed."""

    def stats(self) -> dict[str, object]:
        return self._buffer.stats()

    def _run_or_spoil(self) -> None:
        try:
            self._run()
            if not self._buffer.ret():
                return
            self.error = f"{self._function.name()} reported a failure"
        except RuntimeError as error:
            if "KeyboardInterrupt" in str(error):  # CasADi has caught it in a Python callback.
                raise KeyboardInterrupt from None
            self.error = str(error)
        for output in self.outputs:
            output[:] = np.nan
