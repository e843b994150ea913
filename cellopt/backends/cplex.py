"""CPLEX, through its Python package. Runs in the worker process."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from operator import attrgetter
from typing import Any

import cplex
import numpy as np
from cplex.callbacks import Context, UserCutCallback
from cplex.exceptions import CplexError, CplexSolverError, error_codes

from cellopt.backends.answers import Pace, Progress, lp_answer, mip_answer
from cellopt.backends.basis import At, Basis
from cellopt.backends.job import Job, Report, Rows, Update, cannot_be_unbounded
from cellopt.backends.logs import begin_log
from cellopt.backends.matrix import Matrix, Vector
from cellopt.backends.options import Options, as_number, refusal, with_callbacks
from cellopt.errors import BeyondLicence, InputError, Unbounded, Unsupported, unknown

_FOR_CALLBACKS = {"preprocessing.reduce": 1, "preprocessing.reformulations": 0}
_OPTIMAL = ("optimal", "MIP_optimal", "optimal_tolerance")
_INFEASIBLE = ("infeasible", "MIP_infeasible")
_UNBOUNDED = ("unbounded", "MIP_unbounded")
_EITHER = ("infeasible_or_unbounded", "MIP_infeasible_or_unbounded")


def checked(options: Options) -> dict[str, Any]:
    """A name is the path below `parameters`, with dots, or with underscores or spaces as Pyomo has it."""
    taken = {}
    with _problem(logged=False) as problem:
        parameters = _parameters(problem)
        for given, value in options.items():
            name = given.lower().replace("_", ".").replace(" ", ".").removeprefix("parameters.")
            name = "mip.tolerances.mipgap" if name == "mipgap" else name
            if name not in parameters:
                raise InputError(unknown("cplex option", given, parameters))
            kind = parameters[name].type()
            taken[name] = str(value) if kind is str else as_number("cplex", given, value, whole=kind is int)
            try:
                parameters[name].set(taken[name])
            except (CplexError, OverflowError, TypeError, ValueError):
                raise refusal("cplex", given, value) from None
    return taken


def solve(job: Job, report: Report) -> Update:
    begin_log(job, f"CPLEX {cplex.__version__}")
    with _problem(logged=job.log is not None) as problem:
        matrix = job.matrix
        _configure(problem, job)
        senses, origin = _load(problem, matrix)
        is_mip = bool(matrix.integer.any())
        if is_mip:
            if job.start is not None:
                start = [list(range(len(job.start))), job.start.astype(float).tolist()]
                problem.MIP_starts.add(start, problem.MIP_starts.effort_level.auto)
            contexts = Context.id.global_progress | (Context.id.candidate | Context.id.relaxation) * bool(job.separate)
            problem.set_callback(_Callback(job, Progress(report)), contexts)
        elif job.basis and len(origin):
            sides = np.where(job.basis.basic_sides(senses, origin), At.BASIC, At.LOWER)
            problem.start.set_start(job.basis.columns.tolist(), sides.tolist(), [], [], [], [])
        problem.parameters.timelimit.set(min(job.seconds_left, problem.parameters.timelimit.get()))
        try:
            problem.solve()
        except CplexSolverError as error:
            # This is how a limit on simplex iterations ends a search.
            if error.args[2] != error_codes.CPXERR_SUBPROB_SOLVE:
                raise
            return Update(status="stopped", notes=("cplex stopped at a linear program that it did not finish",))

        solution = problem.solution
        status = solution.status[solution.get_status()]
        if status in _INFEASIBLE or (status in _EITHER and cannot_be_unbounded(matrix)):
            return Update(status="infeasible")
        if status in (*_UNBOUNDED, *_EITHER):
            raise Unbounded(f"cplex found the model {'infeasible or ' * (status in _EITHER)}unbounded")
        has_point = solution.get_solution_type() != solution.type.none
        x = np.array(solution.get_values()) if has_point and (is_mip or solution.is_primal_feasible()) else None
        if job.log and x is not None:
            # Only its interactive program would say how the search ended.
            print(f"{solution.get_status_string()}: objective {solution.get_objective_value():.10g}")
        if status.startswith("fail") or status == "num_best":
            return Update(x, status="stopped", notes=(f"cplex gave up: {solution.get_status_string()}",))
        if is_mip:
            nodes = solution.progress.get_num_nodes_processed()
            return mip_answer(matrix, x, solution.MIP.get_best_objective(), nodes, status in _OPTIMAL)
        duals = basis = None
        if solution.get_solution_type() in (solution.type.basic, solution.type.nonbasic):
            duals = np.bincount(origin, solution.get_dual_values(), len(matrix.row_lower)).astype(float)
        if solution.get_solution_type() == solution.type.basic:
            columns, rows = (np.array(codes, dtype=int) for codes in solution.basis.get_basis())
            basis = Basis.of_sides(columns, rows == At.BASIC, senses, origin, len(matrix.row_lower))
        optimum = solution.get_objective_value() if status in _OPTIMAL else None
        return lp_answer(matrix, x, duals, optimum, basis, solution.progress.get_num_iterations())


@contextmanager
def _problem(*, logged: bool) -> Iterator[Any]:
    try:
        with cplex.Cplex() as problem:
            for stream in ("log", "results", "warning", "error"):
                getattr(problem, f"set_{stream}_stream")(sys.stdout if logged else None)
            yield problem
    except CplexSolverError as error:
        if error.args[2] == error_codes.CPXERR_RESTRICTED_VERSION:
            raise BeyondLicence("the model is too large for this cplex licence; use highs or scip") from None
        if "licens" in str(error).lower():
            raise Unsupported(f"cplex has no licence: {error}") from None
        raise


def _parameters(problem: Any) -> dict[str, Any]:
    return {repr(each).removeprefix("parameters."): each for each, _ in problem.parameters.get_all()}


def _configure(problem: Any, job: Job) -> None:
    options: dict[str, Any] = {
        "threads": job.threads,
        "randomseed": job.seed,
        "mip.tolerances.mipgap": min(job.gap, 1.0),
        "mip.tolerances.absmipgap": 0.0,
    }
    if job.node_limit is not None:
        options["mip.limits.nodes"] = job.node_limit
    options |= job.options
    for name, value in (with_callbacks("cplex", options, _FOR_CALLBACKS) if job.separate else options).items():
        attrgetter(name)(problem.parameters).set(value)


def _load(problem: Any, matrix: Matrix) -> tuple[Vector, Vector]:
    lower, upper = (np.clip(each, -cplex.infinity, cplex.infinity).tolist() for each in (matrix.lower, matrix.upper))
    # Any types at all would make it a mixed-integer problem, which has no duals.
    kinds = "".join(np.where(matrix.integer, "I", "C").tolist()) if matrix.integer.any() else ""
    problem.variables.add(matrix.cost.astype(float).tolist(), lower, upper, kinds)
    problem.objective.set_offset(matrix.offset)
    rows = Rows(matrix.a, matrix.row_lower, matrix.row_upper)
    problem.linear_constraints.add(*_listed(rows))
    _, senses, _, origin = rows.one_sided()
    return senses, origin


def _listed(rows: Rows) -> tuple[list[Any], str, list[float]]:
    listed = list(rows.each())
    return [[row[0], row[1]] for row in listed], "".join(row[2] for row in listed), [row[3] for row in listed]


class _Callback:
    def __init__(self, job: Job, progress: Progress) -> None:
        self._separate, self._progress = job.separate, progress
        self._pace = Pace()
        self._best = np.inf

    def invoke(self, context: Any) -> None:
        info = context.info
        if context.in_global_progress():
            primal, nodes = context.get_double_info(info.best_solution), context.get_long_info(info.node_count)
            if context.get_int_info(info.feasible) and primal < self._best:
                self._best = primal
                self._progress.solution(context.get_incumbent())
            self._progress.bound(context.get_double_info(info.best_bound), primal, nodes, nodes < 1)
            return
        assert self._separate
        if context.in_candidate():
            if context.is_candidate_point() and (rows := self._separate(np.array(context.get_candidate_point()), True)):
                context.reject_candidate(*_listed(rows))
        elif self._pace.due(context.get_long_info(info.node_uid), context.get_long_info(info.node_depth) == 0):
            rows = self._separate(np.array(context.get_relaxation_point()), False)
            self._pace.found(len(rows))
            bodies, senses, sides = _listed(rows)
            if bodies:
                purge = [UserCutCallback.use_cut.purge] * len(bodies)
                context.add_user_cuts(bodies, senses, sides, purge, [False] * len(bodies))
