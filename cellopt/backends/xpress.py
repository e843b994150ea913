"""Xpress, through its Python package. Runs in the worker process."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import xpress
from xpress import SolStatus, SolveStatus

from cellopt.backends.answers import Pace, Progress, lp_answer, mip_answer
from cellopt.backends.basis import At, Basis
from cellopt.backends.job import Job, Report, Rows, Separate, Update, cannot_be_unbounded
from cellopt.backends.logs import begin_log
from cellopt.backends.matrix import Matrix, Vector
from cellopt.backends.options import Options, as_number, refusal, with_callbacks
from cellopt.errors import BeyondLicence, InputError, Unbounded, Unsupported, unknown

_FOR_CALLBACKS = {"mipdualreductions": 0}
_ERRORS = (xpress.ModelError, xpress.SolverError, xpress.InterfaceError)


def checked(options: Options) -> dict[str, Any]:
    taken = {}
    with _problem() as problem:
        defaults = problem.getControl()
        for given, value in options.items():
            name = given.lower().removeprefix("xprs_")
            name = "miprelstop" if name == "mipgap" else name
            if name not in defaults:
                raise InputError(unknown("xpress option", given, defaults))
            default = defaults[name]
            is_text, whole = isinstance(default, str), isinstance(default, int)
            taken[name] = str(value) if is_text else as_number("xpress", given, value, whole=whole)
            try:
                problem.setControl(name, taken[name])
            except (*_ERRORS, OverflowError):
                raise refusal("xpress", given, value) from None
    return taken


def solve(job: Job, report: Report) -> Update:
    begin_log(job, f"Xpress {xpress.__version__}")
    with _problem() as problem:
        matrix = job.matrix
        _configure(problem, job)
        senses, origin = _load(problem, matrix)
        is_mip = bool(matrix.integer.any())
        if is_mip:
            if job.start is not None:
                problem.addMipSol(job.start.astype(float))
            _stream(problem, Progress(report))
            if job.separate:
                _take_rows(problem, job.separate)
        elif job.basis and len(origin):
            sides = np.where(job.basis.basic_sides(senses, origin), At.BASIC, At.LOWER)
            problem.loadBasis(sides.tolist(), job.basis.columns.tolist())
        problem.controls.timelimit = min(job.seconds_left, problem.controls.timelimit)
        ending, found = problem.optimize()

        if found == SolStatus.INFEASIBLE or (found == SolStatus.UNBOUNDED and cannot_be_unbounded(matrix)):
            return Update(status="infeasible")
        if found == SolStatus.UNBOUNDED:
            raise Unbounded("xpress found the model unbounded")
        state, optimal = problem.attributes, found == SolStatus.OPTIMAL
        x = np.array(problem.getSolution()) if optimal or found == SolStatus.FEASIBLE else None
        if ending == SolveStatus.FAILED:
            return Update(x, status="stopped", notes=(f"xpress gave up: {xpress.StopType(state.stopstatus).name}",))
        if is_mip:
            return mip_answer(matrix, x, state.bestbound, state.nodes, optimal)
        if not optimal:
            return lp_answer(matrix, x, None, None)
        prices = problem.getDuals() if len(origin) else []
        duals, basis = np.bincount(origin, prices, len(matrix.row_lower)).astype(float), None
        # The barrier method without crossover leaves none.
        with suppress(*_ERRORS):
            rows, columns = (np.array(codes, dtype=int) for codes in problem.getBasis())
            basis = Basis.of_sides(columns, rows == At.BASIC, senses, origin, len(matrix.row_lower))
        return lp_answer(matrix, x, duals, state.objval, basis, state.simplexiter)


@contextmanager
def _problem() -> Iterator[Any]:
    try:
        with warnings.catch_warnings(action="ignore", category=xpress.LicenseWarning):
            problem = xpress.problem()
    except (*_ERRORS, RuntimeError) as error:
        raise Unsupported(f"xpress has no licence: {error}") from None
    try:
        problem.controls.outputlog = 0
        yield problem
    except _ERRORS as error:
        if "too many rows and columns" in str(error):
            raise BeyondLicence("the model is too large for this xpress licence; use highs or scip") from None
        raise
    finally:
        problem.reset()


def _configure(problem: Any, job: Job) -> None:
    options: dict[str, Any] = {
        "outputlog": int(job.log is not None),
        "threads": job.threads,
        "randomseed": job.seed,
        "miprelstop": min(job.gap, 1.0),
        "mipabsstop": 0.0,
        # By default Xpress drops the nodes within 0.01% of its incumbent, and leaves them out of its bound.
        "miprelcutoff": 0.0,
        "mipaddcutoff": 0.0,
    }
    if job.node_limit is not None:
        options["maxnode"] = job.node_limit
    options |= job.options
    problem.setControl(with_callbacks("xpress", options, _FOR_CALLBACKS) if job.separate else options)


def _load(problem: Any, matrix: Matrix) -> tuple[Vector, Vector]:
    a, senses, sides, origin = Rows(matrix.a, matrix.row_lower, matrix.row_upper).one_sided()
    by_column, integers = a.tocsc(), np.flatnonzero(matrix.integer)
    problem.loadMIP(
        "model",
        rowtype=senses.tolist(),
        rhs=sides.astype(float),
        objcoef=matrix.cost.astype(float),
        start=by_column.indptr.astype(np.int64),
        rowind=by_column.indices.astype(np.int32),
        rowcoef=by_column.data.astype(float),
        lb=np.clip(matrix.lower, -xpress.infinity, xpress.infinity),
        ub=np.clip(matrix.upper, -xpress.infinity, xpress.infinity),
        coltype=["I"] * len(integers),
        entind=integers.astype(np.int32),
    )
    # Column -1 holds the objective's right-hand side, which is minus its constant.
    problem.chgObj([-1], [-matrix.offset])
    return senses, origin


def _stream(problem: Any, progress: Progress) -> None:
    def on_node(node: Any, _: object) -> int:
        state = node.attributes
        progress.bound(state.bestbound, state.mipbestobjval, state.nodes, state.nodes <= 1)
        return 0

    problem.addIntsolCallback(lambda node, _: progress.solution(node.getCallbackSolution()), None, 0)
    problem.addNodeLPSolvedCallback(on_node, None, 0)
    problem.addOptnodeCallback(on_node, None, 0)


def _take_rows(problem: Any, separate: Separate) -> None:
    pace = Pace()

    def add(node: Any, rows: Rows) -> None:
        """A row that presolve cannot follow is left out. The parent then refuses the solution, and solves again."""
        for columns, values, sense, side in rows.each():
            for half in ("G", "L") if sense == "E" else (sense,):
                kept, coefficients, limit, status = node.presolveRow(half, columns, values, side)
                if status == 0:
                    node.addCuts([0], [half], [limit], [0, len(kept)], kept, coefficients)

    def on_candidate(node: Any, _: object, from_heuristic: int, cutoff: float) -> tuple[bool, None]:
        rows = separate(np.array(node.getCallbackSolution()), True)
        # To reject a node's own solution would drop the whole node.
        if not from_heuristic:
            add(node, rows)
        return bool(rows and from_heuristic), None

    def on_relaxation(node: Any, _: object) -> int:
        state = node.attributes
        if state.mipinfeas and pace.due(state.currentnode, state.nodes <= 1):
            rows = separate(np.array(node.getCallbackSolution()), False)
            pace.found(len(rows))
            add(node, rows)
        return 0

    problem.addPreIntsolCallback(on_candidate, None, 0)
    problem.addOptnodeCallback(on_relaxation, None, 0)
