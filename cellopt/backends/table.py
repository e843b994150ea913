"""The back ends, and what each supports.

A back end is a row here and a module of the same name, which runs in the worker process and defines
`checked(options)` and `solve(job, report)`. Its options that leave proofs alone are listed in `known_options`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.util import find_spec
from typing import Any

from cellopt.errors import InputError, Unsupported, unknown

PYOMO_PREFIX = "pyomo:"


@dataclass(frozen=True)
class Backend:
    """package: what it imports, which is also its name on PyPI.
    optional: installed by the extra of its own name, and run only when the user or a formulation names it.
    continuous: takes continuous variables, and so linear programs.
    quadratic: takes a quadratic objective as it is. The others get products of binaries linearised.
    duals: gives the row multipliers of a linear program.
    callbacks: asks `Job.separate` for rows during its search.
    tables: takes cost tables as they are, and no other model. The others get them as a linear model.
    tight: the options that make its tolerances as small as is safe.
    """

    summary: str
    package: str
    optional: bool = False
    continuous: bool = True
    quadratic: bool = False
    duals: bool = False
    callbacks: bool = False
    tables: bool = False
    tight: Mapping[str, Any] = field(default_factory=dict)

    @property
    def installed(self) -> bool:
        return find_spec(self.package) is not None


BACKENDS = {
    "highs": Backend(
        "HiGHS: linear models",
        "highspy",
        duals=True,
        tight={"mip_feasibility_tolerance": 1e-9, "primal_feasibility_tolerance": 1e-9},
    ),
    "scip": Backend(
        "SCIP: linear models and quadratic objectives",
        "pyscipopt",
        quadratic=True,
        callbacks=True,
        tight={"numerics/feastol": 1e-9},
    ),
    "cpsat": Backend("CP-SAT: integer models, and its own constraints", "ortools", continuous=False),
    "toulbar2": Backend("toulbar2: cost tables", "pytoulbar2", optional=True, continuous=False, tables=True),
    "gurobi": Backend(
        "Gurobi: linear models, with your licence",
        "gurobipy",
        optional=True,
        duals=True,
        callbacks=True,
        tight={"IntFeasTol": 1e-9, "FeasibilityTol": 1e-9, "IntegralityFocus": 1},
    ),
    "cplex": Backend(
        "CPLEX: linear models, with your licence",
        "cplex",
        optional=True,
        duals=True,
        callbacks=True,
        tight={"mip.tolerances.integrality": 0.0, "simplex.tolerances.feasibility": 1e-9},
    ),
    "xpress": Backend(
        "Xpress: linear models, with your licence",
        "xpress",
        optional=True,
        duals=True,
        callbacks=True,
        tight={"miptol": 1e-9, "feastol": 1e-9},
    ),
}
BUILT_IN = tuple(name for name, backend in BACKENDS.items() if not backend.optional)
TAKING_TABLES = tuple(name for name, backend in BACKENDS.items() if backend.tables)
_THROUGH_PYOMO = ("highs", "scip", "gurobi", "cplex", "xpress", "cbc", "glpk")


def solver_of(name: str) -> str:
    """The solver behind a back end: `cplex` for `cplex`, `pyomo:cplex_direct` and `pyomo:appsi_cplex` alike."""
    if not name.startswith(PYOMO_PREFIX):
        return name
    words = name.removeprefix(PYOMO_PREFIX).split("_")
    return next((solver for solver in _THROUGH_PYOMO if solver in words), name)


def described(name: str) -> Backend:
    """What a back end supports. An unknown name is an InputError."""
    if name in BACKENDS:
        return BACKENDS[name]
    if not name.startswith(PYOMO_PREFIX) or name == PYOMO_PREFIX:
        raise InputError(unknown("back end", name, [*BACKENDS, "pyomo:NAME"]))
    direct = BACKENDS.get(solver_of(name))
    return Backend("any other solver that Pyomo can call", "pyomo", optional=True, tight=direct.tight if direct else {})


def require_installed(name: str) -> None:
    backend = described(name)
    if not backend.installed:
        raise Unsupported(f"the back end {name} needs the package {backend.package}: pip install 'cellopt[{name}]'")
