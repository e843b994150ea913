"""Numba kernels, cached under a fingerprint of all that goes into their machine code.

Numba's own cache watches only the file that defines a kernel. It would keep old code after a change to a kernel or
constant that is imported from another file.
"""

import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.registry import CPUDispatcher
from numba.core.serialize import dumps
from numba.extending import is_jitted

from cellopt._version import __version__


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
        # A function from a notebook has no file to fingerprint.
        if getattr(sys.modules.get(py_func.__module__), "__file__", None):
            self._cache = _Cache(py_func, type(self).__name__)


class _Kernel(_Cached):
    """As Python calls it. Other kernels call a twin with no code to unpack Python's objects, which is slow to compile."""

    @cached_property
    def _numba_type_(self) -> Any:
        return self._twin._numba_type_

    @cached_property
    def _twin(self) -> "_Callee":
        return _Callee(self.py_func, self.locals, {**self.targetoptions, "no_cpython_wrapper": True})


class _Callee(_Cached):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Numba would compile once more for each constant that is passed."""
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), kws)


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any], kind: str) -> None:
        super().__init__(function)
        if numba.config.CACHE_DIR:
            # Installs of the same code then share their kernels, wherever each of them lies.
            self._cache_path = os.path.join(numba.config.CACHE_DIR, "cellopt")
        self._cache_file = _Files(Path(self._cache_path), function, kind)


class _Files:
    """A file for each signature and no index, so that processes which compile at once cannot mix them up."""

    def __init__(self, folder: Path, function: Callable[..., Any], kind: str) -> None:
        self._folder, self._function, self._kind = folder, function, kind

    def load(self, key: object) -> Any:
        try:
            return pickle.loads(self._path(key).read_bytes())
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
        identity = repr((versions, self._function.__qualname__, self._kind, key, _fingerprint(self._function.__module__)))
        return self._folder / f"{self._name}.{hashlib.sha256(identity.encode()).hexdigest()[:24]}.nbc"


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
