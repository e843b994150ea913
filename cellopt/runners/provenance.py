"""What someone needs in order to repeat a run: its seed, threads, limits, and the solver's version."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib import metadata

from cellopt.backends.table import BUILT_IN, PYOMO_PREFIX, described
from cellopt.runners.formatting import number, percent
from cellopt.runners.limits import Limits
from cellopt.runners.paper.labels import pairs

_ASKING_SECONDS = 20
_ASK_SCIP = (
    "import pyscipopt; m = pyscipopt.Model(); print(m.getMajorVersion(), m.getMinorVersion(), m.getTechVersion())"
)
_ASK_PYOMO = "import sys, pyomo.environ as pyo; print(*pyo.SolverFactory(sys.argv[1]).version()[:3])"


def run_conditions(limits: Limits, backend: str | None) -> Iterator[tuple[str, str]]:
    """Rows of a name and a value. `backend` is the one that solved the whole model, if any did."""
    yield "seed", str(limits.seed)
    yield "threads", number(limits.threads)
    yield "time limit", "none" if limits.iterations and not limits.time_limit else f"{limits.seconds:g} s"
    if limits.iterations:
        yield "iteration limit", number(limits.iterations)
    yield "gap limit", percent(limits.gap) if limits.gap >= 1e-4 or not limits.gap else f"{limits.gap:g}"
    if solver := backend or limits.backend:
        yield "solver", solver_version(solver)
    else:
        yield "solvers, for any sub-problem", ", ".join(map(_package_version, BUILT_IN))
    if limits.options:
        yield "options", pairs(limits.options)
    if limits.neighbourhoods:
        yield "neighbourhoods", ", ".join(limits.neighbourhoods)


@cache
def solver_version(backend: str) -> str:
    """A package's version is its solver's, but for PySCIPOpt and Pyomo. Solvers stay out of this process."""
    package = _package_version(backend)
    question = [_ASK_PYOMO, backend.removeprefix(PYOMO_PREFIX)] if backend.startswith(PYOMO_PREFIX) else None
    if question := question or ([_ASK_SCIP] if backend == "scip" else None):
        with suppress(OSError, subprocess.SubprocessError, IndexError):
            line = [sys.executable, "-c", *question]
            said = subprocess.run(line, capture_output=True, text=True, timeout=_ASKING_SECONDS, check=True).stdout
            return f"{backend} {'.'.join(said.splitlines()[-1].split())} ({package})"
    return f"{backend} ({package})"


def _package_version(backend: str) -> str:
    package = described(backend).package
    try:
        return f"{package} {metadata.version(package)}"
    except metadata.PackageNotFoundError:
        return f"{package}, of unknown version"
