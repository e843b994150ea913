"""Numba kernels, cached under a fingerprint of all that goes into their machine code.

Numba's own cache watches only the file that defines a kernel. It would keep old code after a change to a kernel or
constant that is imported from another file.
"""

import gc
import hashlib
import os
import pickle
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, cached_property, partial
from pathlib import Path
from typing import IO, Any

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.registry import CPUDispatcher
from numba.core.serialize import dumps
from numba.extending import is_jitted

from cellopt._version import __version__

# How long to wait for another process's compilation: that process may have been suspended.
_PATIENCE_SECONDS = 60


def kernel(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Compile a function with Numba at its first call, and cache the result on disk.

    It releases the GIL, so threads run it side by side. Keywords are those of `numba.njit`.
    """
    if function is None:
        return partial(kernel, **options)
    if numba.config.DISABLE_JIT:
        return function
    return _Kernel(function, options.pop("locals", {}), {"nopython": True, "nogil": True, **options})


class _Cached(CPUDispatcher):
    def __init__(self, py_func: Callable[..., Any], locals: Any, targetoptions: dict[str, Any]) -> None:
        super().__init__(py_func, locals, {"no_cfunc_wrapper": True, **targetoptions})
        self._claims = ExitStack()
        # A function from a notebook has no file to fingerprint.
        if getattr(sys.modules.get(py_func.__module__), "__file__", None):
            self._cache = _Cache(py_func, self._claims if isinstance(self, _Kernel) else None)


class _Kernel(_Cached):
    """As Python calls it. Other kernels call a twin that lacks the code to unpack objects, which is slow to compile."""

    def compile(self, sig: Any) -> Any:
        with self._claims, ExitStack() as afterwards:
            if gc.isenabled():
                gc.disable()
                afterwards.callback(gc.enable)
            return super().compile(sig)

    @cached_property
    def _numba_type_(self) -> Any:
        return self._twin._numba_type_

    @cached_property
    def _twin(self) -> "_Twin":
        return _Twin(self.py_func, self.locals, {**self.targetoptions, "no_cpython_wrapper": True})


class _Twin(_Cached):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Numba would compile once more for each constant that is passed."""
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), kws)


# For a kernel that allocates nothing. Counting references to the arrays of each call would take most of its time.
lean_kernel = partial(kernel, _nrt=False, error_model="numpy")


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any], claims: ExitStack | None) -> None:
        super().__init__(function)
        if numba.config.CACHE_DIR:
            # Installs of the same code then share their kernels, wherever each of them lies.
            self._cache_path = os.path.join(numba.config.CACHE_DIR, "cellopt")
        self._cache_file = _Files(Path(self._cache_path), function, claims)


class _Files:
    """A file for each signature and no index, so that processes which compile at once cannot mix them up.

    A process that misses a file holds a lock in `claims` while it compiles, and others wait for its result. A twin has
    no claims, so a process never waits for a second lock.
    """

    def __init__(self, folder: Path, function: Callable[..., Any], claims: ExitStack | None) -> None:
        self._folder, self._function, self._claims = folder, function, claims

    def load(self, key: object) -> Any:
        path = self._path(key)
        if self._claims is not None and not os.path.exists(path):
            with suppress(OSError, ImportError):
                self._folder.mkdir(parents=True, exist_ok=True)
                _lock(self._claims.enter_context(path.with_suffix(".lock").open("a")))
                self._claims.callback(_remove, path.with_suffix(".lock"))
        try:
            return pickle.loads(path.read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            return None

    def save(self, key: object, code: object) -> None:
        # A full disk costs the next run some time, and no more.
        with suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=self._folder) as scratch:
                (written := Path(scratch, "kernel")).write_bytes(dumps(code))
                written.replace(self._path(key))

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._name}.*.nbc"):
            path.unlink()

    @property
    def _name(self) -> str:
        return f"{self._function.__module__}.{self._function.__name__}"

    def _path(self, key: object) -> Path:
        versions = (__version__, numba.__version__, np.__version__, sys.implementation.cache_tag)
        source = _fingerprint(self._function.__module__)
        identity = repr((versions, self._function.__qualname__, self._claims is None, key, source))
        return self._folder / f"{self._name}.{hashlib.sha256(identity.encode()).hexdigest()[:24]}.nbc"


def _lock(file: IO[str]) -> None:
    import fcntl

    give_up_at = time.monotonic() + _PATIENCE_SECONDS
    # The event stops a run's clock.
    with event.trigger_event("numba:compile"):
        while time.monotonic() < give_up_at:
            with suppress(BlockingIOError):
                return fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            time.sleep(0.02)


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


@cache
def _fingerprint(name: str) -> str:
    """Of a module's text and constants, and of every module from which it takes kernels or named tuples."""
    digest, modules = hashlib.sha256(), [name]
    for each in modules:
        digest.update(Path(sys.modules[each].__file__ or "").read_bytes())
        for key, value in list(vars(sys.modules[each]).items()):
            if key.startswith("__"):
                continue
            if isinstance(value, np.ndarray):
                digest.update(value.tobytes())
            elif _is_constant(value):
                digest.update(repr(value).encode())
            elif (source := _source_of(value)) and source not in modules:
                modules.append(source)
    return digest.hexdigest()


def _is_constant(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    return isinstance(value, int | float | str | np.generic)


def _source_of(value: Any) -> str | None:
    if isinstance(value, type(sys)):
        own = (each for each in list(vars(value).values()) if is_jitted(each))
        return value.__name__ if any(each.py_func.__module__ == value.__name__ for each in own) else None
    named_tuple = isinstance(value, type) and issubclass(value, tuple) and value is not tuple
    return value.__module__ if is_jitted(value) or named_tuple else None
