"""The public calls that build, export and register formulations."""

import importlib.util
import logging
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from cellopt.backends.export import write_model
from cellopt.errors import CelloptError, InputError, Unsupported
from cellopt.formulations.base import MAX_NONZEROS, Built, Formulation, Role, Size, modelling
from cellopt.instances.output import check_writable, replacing
from cellopt.instances.text import missing_file
from cellopt.models.base import Instance
from cellopt.runners.export_caveats import export_caveats, open_with_comments
from cellopt.runners.files import PathLike
from cellopt.runners.methods import solving_methods
from cellopt.runners.registry import get_problem, problem_of

BuildT = TypeVar("BuildT", bound=Callable[[Any], Built])
_log = logging.getLogger("cellopt")
_registered: set[tuple[str, str]] = set()


def formulate(instance: Instance[Any], method: str, *, max_nonzeros: int = MAX_NONZEROS) -> Built:
    """Build a formulation. Add rows to its `.model` if you like, and pass it to `solve`."""
    return problem_of(instance).formulation(method).formulate(instance, max_nonzeros)


def export(instance: Instance[Any], method: str, out: PathLike, *, max_nonzeros: int = MAX_NONZEROS) -> None:
    """Write a Pyomo formulation as `.mps` or `.lp`, or a CP-SAT one as `.pbtxt`.

    If the file's optimum need not be the instance's, a warning says so, and so does a comment at the top of the file.
    """
    path, chosen = Path(out), problem_of(instance).formulation(method)
    suffix = path.suffix.lower()
    if chosen.native and suffix != ".pbtxt":
        raise Unsupported(f"{method} uses CP-SAT's own constraints, so it exports only as .pbtxt")
    if not chosen.native and suffix not in (".mps", ".lp"):
        raise InputError(f"{path}: {method} exports as .mps or .lp")
    check_writable(path)
    built = chosen.formulate(instance, max_nonzeros)
    caveats = export_caveats(built)
    with replacing(path) as scratch, modelling():
        if chosen.native:
            scratch.write_text(str(built.model.proto))
        else:
            write_model(built.model, scratch)
        open_with_comments(scratch, caveats)
    for caveat in caveats:
        _log.warning("%s: %s", path, caveat)


def formulation(
    problem: str,
    name: str,
    *,
    size: Callable[[Any], Size] | None = None,
    role: Role = "exact",
    native: bool = False,
) -> Callable[[BuildT], BuildT]:
    """Register a function from an instance to a `Built` as a method of the problem.

    `size` estimates the model, so that one too big is refused early. `role` is `exact`, `relaxation` (bounds
    only) or `approximation` (plans only). `native` marks a CP-SAT model.
    """
    wiring = get_problem(problem)
    if name in solving_methods(wiring) and (problem, name) not in _registered:
        raise InputError(f"{problem} already has a method {name!r}; choose another name")

    def register(build: BuildT) -> BuildT:
        summary = (build.__doc__ or "your formulation").strip().splitlines()[0]
        # Registering again replaces, as when a notebook's cell is run twice.
        wiring.formulations[:] = [each for each in wiring.formulations if each.name != name]
        backend = "cpsat" if native else "highs"
        wiring.formulations.append(Formulation(name, summary, build, size, role, native, backend, users_own=True))
        _registered.add((problem, name))
        return build

    return register


def is_users_own(problem: str, name: str) -> bool:
    return (problem, name) in _registered


def load_plugin(path: Path) -> None:
    """Run a user's Python file, so that its formulations register."""
    if not path.is_file():
        raise missing_file(path)
    spec = importlib.util.spec_from_file_location(f"cellopt_plugin_{path.stem}", path)
    if spec is None or spec.loader is None:
        raise InputError(f"{path}: a plugin is a Python file that ends in .py")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        raise plugin_error(error, [path]) or InputError(f"{path}: {error}") from None


def plugin_error(error: Exception, plugins: list[Path]) -> InputError | None:
    """The error with its place in the user's file, if it passed through one."""
    files = {path.resolve(): path for path in plugins}
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if path := files.get(Path(frame.filename).resolve()):
            kind = "" if isinstance(error, CelloptError) else f"{type(error).__name__}: "
            return InputError(f"{path}, line {frame.lineno}: {kind}{error}")
    return None
