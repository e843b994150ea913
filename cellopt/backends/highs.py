"""HiGHS, through highspy. Runs in the worker process."""

from typing import Any

import highspy
import numpy as np

from cellopt.backends.answers import Progress, lp_answer, mip_answer
from cellopt.backends.basis import At, Basis
from cellopt.backends.job import Job, Report, Update, cannot_be_unbounded
from cellopt.backends.logs import begin_log
from cellopt.backends.matrix import Matrix
from cellopt.backends.options import Options, as_number, as_text, refusal
from cellopt.errors import InputError, SolverCrash, Unbounded, unknown

_Status = highspy.HighsModelStatus
_LIMITS = {
    *("kTimeLimit", "kIterationLimit", "kSolutionLimit", "kMemoryLimit", "kObjectiveBound", "kObjectiveTarget"),
    *("kInterrupt", "kHighsInterrupt", "kUnknown"),
}


def checked(options: Options) -> dict[str, Any]:
    highs, taken = highspy.Highs(), {}
    highs.setOptionValue("output_flag", False)
    for name, value in options.items():
        found, kind = highs.getOptionType(name)
        if found != highspy.HighsStatus.kOk:
            names = [name for name in dir(highspy.HighsOptions) if not name.startswith("_")]
            raise InputError(unknown("highs option", name, names))
        given = value
        if kind.name in ("kInt", "kDouble"):
            given = as_number("highs", name, value, whole=kind.name == "kInt")
        if highs.setOptionValue(name, as_text(given)) == highspy.HighsStatus.kError:
            raise refusal("highs", name, value)
        taken[name] = highs.getOptionValue(name)[1]
    return taken


def solve(job: Job, report: Report) -> Update:
    matrix = job.matrix
    highs = highspy.Highs()
    begin_log(job, f"HiGHS {highs.version()}")
    _configure(highs, job)
    _load(highs, matrix)
    is_mip = bool(matrix.integer.any())
    if job.start is not None:
        start = highspy.HighsSolution()
        start.col_value = job.start
        highs.setSolution(start)
    if is_mip:
        _stream(highs, Progress(report))
    elif job.basis:
        _load_basis(highs, job.basis)
    highs.setOptionValue("time_limit", min(job.seconds_left, highs.getOptions().time_limit))
    highs.run()

    status, info, solution = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
    if status == _Status.kInfeasible or (status == _Status.kUnboundedOrInfeasible and cannot_be_unbounded(matrix)):
        return Update(status="infeasible")
    if status in (_Status.kUnbounded, _Status.kUnboundedOrInfeasible):
        raise Unbounded(f"highs found the model {'infeasible or ' * (status != _Status.kUnbounded)}unbounded")
    if status != _Status.kOptimal and status.name not in _LIMITS:
        raise SolverCrash(f"highs ended with: {highs.modelStatusToString(status)}")
    optimal = status == _Status.kOptimal
    feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    x = np.array(solution.col_value) if feasible else None
    if is_mip:
        # Where the information is not valid, the bound reads 0.
        return mip_answer(matrix, x, info.mip_dual_bound if info.valid else None, info.mip_node_count, optimal)
    duals = np.array(solution.row_dual) if solution.dual_valid else None
    optimum = info.objective_function_value if optimal else None
    return lp_answer(matrix, x, duals, optimum, _basis(highs), max(info.simplex_iteration_count, 0))


def _configure(highs: Any, job: Job) -> None:
    options: dict[str, Any] = {
        "output_flag": job.log is not None,
        "threads": job.threads,
        "random_seed": job.seed,
        "mip_rel_gap": job.gap,
        "mip_abs_gap": 0.0,
    }
    if job.node_limit is not None:
        options["mip_max_nodes"] = job.node_limit
    for name, value in (options | dict(job.options)).items():
        highs.setOptionValue(name, value)


def _load(highs: Any, matrix: Matrix) -> None:
    a = matrix.a
    status = highs.passModel(
        *(a.shape[1], a.shape[0], a.nnz),
        *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), matrix.offset),
        *(matrix.cost, matrix.lower, matrix.upper, matrix.row_lower, matrix.row_upper),
        *(a.indptr.astype(np.int32), a.indices.astype(np.int32), a.data, matrix.integer.astype(np.int32)),
    )
    if status == highspy.HighsStatus.kError:
        raise SolverCrash("highs refused the model: a coefficient is huge or not a number")


def _load_basis(highs: Any, basis: Basis) -> None:
    codes, given = np.array([highspy.HighsBasisStatus(at.value) for at in At], dtype=object), highspy.HighsBasis()
    given.col_status, given.row_status = codes[basis.columns].tolist(), codes[basis.rows].tolist()
    # HiGHS completes an alien basis where it is singular.
    given.alien = True
    highs.setBasis(given)


def _basis(highs: Any) -> Basis | None:
    basis = highs.getBasis()
    if not basis.valid:
        return None
    return Basis(
        *(np.fromiter(map(int, codes), int).clip(max=At.ZERO) for codes in (basis.col_status, basis.row_status))
    )


def _stream(highs: Any, progress: Progress) -> None:
    def on_solution(event: Any) -> None:
        progress.solution(event.data_out.mip_solution)

    def on_progress(event: Any) -> None:
        state = event.data_out
        progress.bound(state.mip_dual_bound, state.mip_primal_bound, state.mip_node_count, state.mip_node_count < 1)

    highs.cbMipImprovingSolution.subscribe(on_solution)
    highs.cbMipInterrupt.subscribe(on_progress)
