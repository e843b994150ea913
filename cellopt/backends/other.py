"""Any other solver that Pyomo can call, as `pyomo:NAME`. Runs in the worker process, and reports at the end."""

import math
import re
import time
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from pyomo.opt import TerminationCondition

from cellopt.backends.job import Job, Report, Update, cannot_be_unbounded, finite
from cellopt.backends.logs import begin_log
from cellopt.backends.matrix import Matrix, Vector
from cellopt.backends.options import Options
from cellopt.backends.programs import checked_by_cbc, checked_by_glpk
from cellopt.backends.table import BACKENDS, PYOMO_PREFIX, solver_of
from cellopt.errors import BeyondLicence, InputError, SolverCrash, Unsupported, unknown

# Pyomo passes a model on and reads the answer back outside the solver's own clock. In all, that takes up to this many
# times as long as building the model did.
_HANDOVER_PER_BUILD = 6.0
# The share of the time that the solver gets. It must be done before the deadline, as its plan comes only at its end.
_SHARE_OF_TIME = 0.95
_LIMIT = re.compile("lim|max|stop", re.IGNORECASE)
_CPLEX_ITERATION_LIMIT = "Failure to solve MIP subproblem"


@dataclass(frozen=True)
class _Names:
    """Pyomo has no common names for these, and some of its interfaces ignore its own time limit."""

    gap: str | None = None
    threads: str | None = None
    seed: str | None = None
    nodes: str | None = None
    seconds: str | None = None
    always: Options = field(default_factory=dict)


_NAMES = {
    "cbc": _Names("ratioGap", "threads", "randomCbcSeed", "maxNodes", "seconds"),
    "cplex": _Names("mip.tolerances.mipgap", "threads", "randomseed", "mip.limits.nodes", "timelimit"),
    "glpk": _Names("mipgap", None, "seed", None, "tmlim"),
    "gurobi": _Names("MIPGap", "Threads", "Seed", "NodeLimit", "TimeLimit"),
    "highs": _Names("mip_rel_gap", "threads", "random_seed", "mip_max_nodes", "time_limit"),
    "scip": _Names("limits/gap", None, "randomization/randomseedshift", "limits/totalnodes", "limits/time"),
    "xpress": _Names(
        "miprelstop", "threads", "randomseed", "maxnode", "timelimit", {"miprelcutoff": 0.0, "mipaddcutoff": 0.0}
    ),
}


class PyomoSolver:
    """Stands in for a back end's module."""

    def __init__(self, backend: str) -> None:
        self._backend, self._solver = backend, solver_of(backend)
        self._names = _NAMES.get(self._solver, _Names())
        name = backend.removeprefix(PYOMO_PREFIX)
        self._interface = pyo.SolverFactory(name)
        if not self._interface.available(exception_flag=False):
            if name not in pyo.SolverFactory:
                raise InputError(unknown("Pyomo solver", name, pyo.SolverFactory))
            raise Unsupported(f"the Pyomo solver {name} is not installed")

    def checked(self, options: Options) -> dict[str, Any]:
        """Pyomo passes on any name, and most solvers then ignore a wrong one. So the solver itself is asked."""
        if self._solver in ("cbc", "glpk"):
            own = getattr(self._interface, "executable", None)
            program = str(own() if own else self._interface.config.executable)
            return (checked_by_cbc if self._solver == "cbc" else checked_by_glpk)(program, options)
        if self._solver in BACKENDS and BACKENDS[self._solver].installed:
            return import_module(f"cellopt.backends.{self._solver}").checked(options)
        return {name.replace("_", ".") if self._solver == "cplex" else name: value for name, value in options.items()}

    def solve(self, job: Job, report: Report) -> Update:
        begin_log(job, self._backend)
        matrix, interface = job.matrix, self._interface
        if job.start is not None and matrix.admits(job.start):
            report(Update(x=job.start))
        began = time.monotonic()
        model = _rebuild(matrix)
        seconds = self._seconds(job, _HANDOVER_PER_BUILD * (time.monotonic() - began))
        arguments = self._arguments(job, seconds)
        if job.start is not None and getattr(interface, "warm_start_capable", bool)():
            model.x.set_values(dict(enumerate(job.start.tolist())), skip_validation=True)
            arguments["warmstart"] = True
        began = time.monotonic()
        try:
            if self._backend.endswith("_persistent"):
                interface.set_instance(model)
            results = interface.solve(model, **arguments)
        except Exception as error:
            if any(words in str(error) for words in ("size-limited", "size limits", "too many rows and columns")):
                raise BeyondLicence(f"the model is too large for this {self._solver} licence") from None
            if _CPLEX_ITERATION_LIMIT in str(error):
                return Update(status="stopped", notes=("cplex stopped at a linear program that it did not finish",))
            raise
        in_time = time.monotonic() - began < 0.9 * seconds

        ending = results.solver.termination_condition
        either = ending == TerminationCondition.infeasibleOrUnbounded
        if ending == TerminationCondition.infeasible or (either and cannot_be_unbounded(matrix)):
            # Some interfaces say this of a search for a first solution that merely ran out of time.
            return Update(status="infeasible" if in_time else "stopped")
        if either or ending == TerminationCondition.unbounded:
            raise SolverCrash(f"{self._backend} ended with: {ending}")
        x = _point(model, results)
        if ending == TerminationCondition.error and not self._cplex_met_a_limit():
            # Several interfaces call a limit that they do not know an error.
            if in_time and job.effort is None and not any(_LIMIT.search(name) for name in job.options):
                report(Update(x=x))
                raise SolverCrash(f"{self._backend} ended with: {ending}")
            return Update(x, status="stopped")
        optimal = ending == TerminationCondition.optimal and x is not None
        return Update(x, self._bound(results, matrix, x, optimal), None, "optimal" if optimal else "stopped")

    def _seconds(self, job: Job, handover: float) -> float:
        """The solver's time limit. Ours is whole, as some solvers need."""
        seconds = _SHARE_OF_TIME * job.seconds_left - handover if math.isfinite(job.deadline) else math.inf
        if job.effort is not None and not self._names.nodes:
            seconds = min(seconds, job.effort)
        own = job.options.get(self._names.seconds or "", math.inf)
        return min(max(1, int(seconds)), own) if math.isfinite(seconds) else own

    def _arguments(self, job: Job, seconds: float) -> dict[str, Any]:
        names = self._names
        ours = {names.gap: job.gap, names.threads: job.threads, names.seed: job.seed, names.nodes: job.node_limit}
        options: dict[str, Any] = {key: value for key, value in ours.items() if key and value is not None}
        options |= {**names.always, **job.options}
        if names.seconds and math.isfinite(seconds):
            options[names.seconds] = seconds
        if self._solver == "glpk" and not job.matrix.integer.any():
            # After its presolve, GLPK does not tell an infeasible linear program from an unfinished one.
            options["nopresol"] = ""
        if self._solver == "cplex":
            options = {name.replace(".", "_"): value for name, value in options.items()}
        arguments = {"options": options, "load_solutions": False, "tee": job.log is not None}
        return arguments | ({"timelimit": seconds} if 0 < seconds < math.inf else {})

    def _cplex_met_a_limit(self) -> bool:
        with suppress(AttributeError):
            inner = self._interface._solver_model
            return "limit" in inner.solution.get_status_string().lower()
        return False

    def _bound(self, results: Any, matrix: Matrix, x: Vector | None, optimal: bool) -> float | None:
        lower, upper = results.problem.lower_bound, results.problem.upper_bound
        bound = finite(lower) if isinstance(lower, int | float) else None
        if bound is None or not (optimal or matrix.integer.any()):
            return None
        # Some interfaces copy the incumbent into the bound, which proves nothing before the solver is done.
        incumbents = [each for each in (upper, None if x is None else matrix.objective(x)) if each is not None]
        if any(math.isclose(bound, each, rel_tol=1e-7) for each in incumbents):
            return bound if optimal else None
        # CBC's is read from its log, which rounds to six digits.
        return min([bound - 5e-6 * abs(bound) * (self._solver == "cbc"), *incumbents])


def _point(model: Any, results: Any) -> Vector | None:
    if not len(results.solution):
        return None
    results.solver.status = pyo.SolverStatus.ok
    model.solutions.load_from(results)
    return np.array([variable.value or 0.0 for variable in model.x.values()])


def _rebuild(matrix: Matrix) -> Any:
    """The objective's constant is the cost of a variable, since solvers differ on whether gap and bound count one."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(
        range(len(matrix.cost)),
        domain=lambda _, j: pyo.Integers if matrix.integer[j] else pyo.Reals,
        bounds=lambda _, j: (finite(float(matrix.lower[j])), finite(float(matrix.upper[j]))),
    )
    x = list(model.x.values())

    def linear(columns: Any, values: Any) -> Any:
        return LinearExpression([MonomialTermExpression((v, x[j])) for j, v in zip(columns, values.tolist())])

    def row(_: Any, i: int) -> Any:
        span = slice(matrix.a.indptr[i], matrix.a.indptr[i + 1])
        body = linear(matrix.a.indices[span], matrix.a.data[span])
        lower, upper = finite(float(matrix.row_lower[i])), finite(float(matrix.row_upper[i]))
        return body == lower if lower == upper else (lower, body, upper)

    model.rows = pyo.Constraint(range(matrix.a.shape[0]), rule=row)
    model.one = pyo.Var(bounds=(1, 1), initialize=1)
    model.cost = pyo.Objective(expr=linear(range(len(x)), matrix.cost) + matrix.offset * model.one)
    return model
