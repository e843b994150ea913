"""The user's code in a study: which runs depend on it, and how it reaches a worker that lacks the files."""

import hashlib
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib import import_module, invalidate_caches, metadata
from pathlib import Path

from cellopt.errors import InputError
from cellopt.runners.registry import ENTRY_POINTS, Problem
from cellopt.runners.study.spec import digest
from cellopt.runners.users_code import load_plugin

# A larger package is not sent, and the workers must have it installed.
_MOST_PACKAGE_BYTES = 5_000_000
Files = tuple[tuple[str, bytes], ...]


@dataclass(frozen=True)
class Code:
    """Each file's name and content: the `plugins`, and the `packages` in which the entry points' `modules` lie."""

    plugins: Files = ()
    packages: Files = ()
    modules: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Package:
    modules: tuple[str, ...]
    files: Files
    hash: str


class UsersCode:
    """The plugins that a study file lists, and the installed packages that name an entry point."""

    def __init__(self, plugins: Sequence[Path]) -> None:
        self._plugins = tuple((path.name, path.read_bytes()) for path in plugins)
        self._entries = [entry.module for entry in metadata.entry_points(group=ENTRY_POINTS)]
        self._packages: dict[str, _Package] = {}

    def lacks(self, problem: Problem, name: str) -> bool:
        """Whether a problem, method or neighbourhood is the user's, and yet cannot be loaded in another process."""
        return name in problem.modules and not self._plugins and not self._installed([problem.modules[name]])

    def of_run(self, problem: Problem, names: Iterable[str]) -> tuple[Code, str | None]:
        """What to send with a run that may call on these names, and its hash if any of them is the user's."""
        modules = [problem.modules[name] for name in names if name in problem.modules]
        packages = self._installed(modules)
        from_files = any(not self._installed([module]) for module in modules)
        hashes = sorted(hashlib.sha256(text).hexdigest() for _, text in self._plugins if from_files)
        hashes += [each.hash for each in packages]
        # A plugin may register methods for a package's problem, so it needs that package wherever it is loaded.
        sent = self._installed(self._entries) if self._plugins else packages
        files = tuple(file for each in sent for file in each.files)
        code = Code(self._plugins, files, tuple(module for each in sent for module in each.modules))
        return code, digest(hashes) if hashes else None

    def _installed(self, modules: Iterable[str]) -> list[_Package]:
        tops = sorted(
            {_top(module) for module in modules} & {_top(entry) for entry in self._entries} & set(sys.modules)
        )
        for top in tops:
            if top not in self._packages:
                self._packages[top] = _read_package(top, [each for each in self._entries if _top(each) == top])
        return [self._packages[top] for top in tops]


def names_called(problem: Problem, method: str, neighbourhoods: Sequence[str] | None, ruled: bool) -> set[str]:
    """The problem, and the methods and neighbourhoods that a run of this method may call on."""
    names = {problem.name, method.removeprefix("lns:")}
    own_auto = any(each.name == "auto" for each in problem.heuristics) and "auto" not in problem.modules
    if method.partition(":")[0] == "lns" or (method == "auto" and (ruled or not own_auto)):
        names |= set(neighbourhoods or problem.choices) | (set() if own_auto else problem.users_own)
    return names


@cache
def install(code: Code, scratch: Path) -> None:
    """Load the code in a run's process, once."""
    folder = scratch / "packages"
    for name, content in code.packages:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    sys.path.insert(0, str(folder))
    invalidate_caches()
    for module in code.modules:
        try:
            import_module(module)
        except ImportError as error:
            raise InputError(f"the plugin {module} did not load on the worker: {error}; install it there") from None
    for name, content in code.plugins:
        (scratch / name).write_bytes(content)
        load_plugin(scratch / name)


def _top(module: str) -> str:
    return module.partition(".")[0]


def _read_package(top: str, entries: Sequence[str]) -> _Package:
    module = sys.modules[top]
    folders = [Path(each) for each in getattr(module, "__path__", ())]
    paths = {
        path.relative_to(folder.parent).as_posix(): path
        for folder in folders
        for path in sorted(folder.rglob("*"))
        if path.is_file() and "__pycache__" not in path.parts
    }
    if not folders and module.__file__:
        paths = {Path(module.__file__).name: Path(module.__file__)}
    small = sum(path.stat().st_size for path in paths.values()) <= _MOST_PACKAGE_BYTES
    files = tuple((name, path.read_bytes()) for name, path in paths.items() if small or path.suffix == ".py")
    hashed = digest({name: hashlib.sha256(content).hexdigest() for name, content in files if name.endswith(".py")})
    return _Package(tuple(each for each in entries if each in sys.modules), files if small else (), hashed)
