"""Running the user's code: loading its files, shielding the run from it, and saying where it failed."""

import copy
import dataclasses
import importlib.util
import inspect
import sys
import traceback
from collections.abc import Callable
from functools import cached_property, partial
from itertools import dropwhile
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from cellopt.engine.run import Run
from cellopt.errors import CelloptError, InputError
from cellopt.instances.text import missing_file
from cellopt.models.base import Evaluation

_functions: set[CodeType] = set()
_files: dict[Path, Path] = {}


class _UsersRun(Run[Any]):
    """Hands out and takes in copies of plans, which the user may go on to change in place.

    Its figures are in the problem's own sense, where the board's are negated for a problem that maximises.
    """

    @property
    def plan(self) -> Any:
        return copy.deepcopy(self.board.plan)

    @property
    def stopped(self) -> bool:
        """Under a limit on iterations, each look is one of them."""
        looks = vars(self)["_looks"] = vars(self).get("_looks", 0) + 1
        return super().stopped or (self.iterations is not None and looks > self.iterations)

    @property
    def objective(self) -> float:
        return self.board.sign * super().objective

    def prove(self, bound: float) -> None:
        super().prove(self.board.sign * bound)

    def progress(self, done: int = 0) -> float:
        return Run.progress(Run(**_fields(self)), done)

    def offer(self, plan: Any) -> Evaluation:
        return super().offer(copy.deepcopy(plan))

    def rng(self) -> np.random.Generator:
        return self._generator

    @cached_property
    def _generator(self) -> np.random.Generator:
        return super().rng()


def guarded(method: Callable[[Run[Any]], object]) -> Callable[[Run[Any]], object]:
    if is_ours(method):
        return method
    return lambda run: method(_UsersRun(**_fields(run) | {"start": copy.deepcopy(run.start)}))


def is_ours(function: Any) -> bool:
    return module_of(function).startswith("cellopt.")


def module_of(function: Any) -> str:
    return getattr(_bare(function), "__module__", None) or ""


def remember(function: Any) -> None:
    """Mark a function as the user's, so that `users_traceback` knows it."""
    bare = _bare(function)
    if code := getattr(bare, "__code__", None) or getattr(type(bare).__call__, "__code__", None):
        _functions.add(code)


def users_traceback(error: BaseException) -> str | None:
    """The traceback from the user's function on, if the error passed through one."""
    frames = traceback.walk_tb(error.__traceback__)
    stack = traceback.StackSummary.extract(dropwhile(lambda frame: frame[0].f_code not in _functions, frames))
    if not stack:
        return None
    lines = ["Traceback (most recent call last):\n", *stack.format(), *traceback.format_exception_only(error)]
    return "".join(lines).rstrip()


def load_plugin(path: Path) -> ModuleType:
    """Run a user's Python file, so that what it defines registers."""
    if not path.is_file():
        raise missing_file(path)
    spec = importlib.util.spec_from_file_location(f"cellopt_plugin_{path.stem.replace('.', '_')}", path)
    if spec is None or spec.loader is None:
        raise InputError(f"{path}: a plugin is a Python file that ends in .py")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    _files[path.resolve()] = path
    try:
        # Cached bytecode would miss an edit that was made within the second.
        exec(compile(path.read_bytes(), spec.origin or path, "exec"), vars(module))
    except SyntaxError as error:
        raise plugin_error(error) or InputError(f"{path}, line {error.lineno}: {error.msg}") from None
    except Exception as error:
        raise plugin_error(error) or InputError(f"{path}: {error}") from None
    return module


def plugin_error(error: Exception) -> InputError | None:
    """The error with its place in the user's file, if it passed through one that `load_plugin` ran."""
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if path := _files.get(Path(frame.filename).resolve()):
            kind = "" if isinstance(error, CelloptError) else f"{type(error).__name__}: "
            return InputError(f"{path}, line {frame.lineno}: {kind}{error}")
    return None


def _bare(function: Any) -> Any:
    while isinstance(function, partial):
        function = function.func
    return inspect.unwrap(function)


def _fields(run: Run[Any]) -> dict[str, Any]:
    return {each.name: getattr(run, each.name) for each in dataclasses.fields(run)}
