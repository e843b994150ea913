"""CP-SAT, through OR-Tools. Runs in the worker process."""

from typing import Any

import numpy as np
from ortools import __version__ as ortools_version
from ortools.sat.python import cp_model

from cellopt.backends.job import Job, Report, Update
from cellopt.backends.logs import begin_log
from cellopt.backends.matrix import Matrix, Vector
from cellopt.backends.options import Options, as_text, refusal
from cellopt.backends.scaling import Scaled, scale_limits, scale_terms
from cellopt.errors import InputError, Unsupported, unknown

_INFINITY = 2**62
# CP-SAT refuses a row whose sum could pass 2^62.
_LARGEST_EXACT_SUM = 2.0**61


def checked(options: Options) -> dict[str, Any]:
    solver = cp_model.CpSolver()
    _set(solver.parameters, options)
    if solver.parameters.fix_variables_to_their_hinted_value:
        raise InputError("the cpsat option fix_variables_to_their_hinted_value would give a false bound")
    # Ranges are checked only by a solve.
    solver.parameters.log_search_progress = solver.parameters.catch_sigint_signal = False
    if solver.solve(cp_model.CpModel()) == cp_model.MODEL_INVALID:
        raise InputError(f"cpsat refuses an option: {solver.solution_info()[:300]}")
    return dict(options)


def solve(job: Job, report: Report) -> Update:
    model = cp_model.CpModel()
    if isinstance(job.model, Matrix):
        lower, upper, cost = _load_matrix(model.proto, job.model)
    else:
        assert isinstance(job.model, str)
        lower, upper, cost = _load_text(model.proto, job.model)
    begin_log(job, f"CP-SAT {ortools_version}", cost.scale)
    if job.start is not None:
        model.clear_hints()
        model.proto.solution_hint.vars.extend(range(len(job.start)))
        hint = np.clip(np.round(job.start), lower, upper)
        model.proto.solution_hint.values.extend(hint.astype(np.int64).tolist())

    class Listener(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            report(Update(x=np.array(list(self.response_proto.solution)), nodes=self.num_branches))

    solver = cp_model.CpSolver()
    _configure(solver.parameters, job)
    solver.parameters.absolute_gap_limit *= cost.scale
    bounds: list[float] = []

    def true_bound(bound: float) -> float:
        return (bound + cost.low) / cost.scale

    def on_bound(bound: float) -> None:
        bounds.append(true_bound(bound))
        report(Update(bound=bounds[-1]))

    solver.best_bound_callback = on_bound
    status = solver.solve(model, Listener())
    if status == cp_model.MODEL_INVALID:
        raise Unsupported(f"cpsat refuses the model: {solver.solution_info()[:300]}")
    if status == cp_model.INFEASIBLE:
        return Update(status="infeasible")
    if status == cp_model.UNKNOWN:
        # Stopped in presolve, the response holds a bound of 0 that nothing has proved.
        return Update(None, max(bounds, default=None), solver.num_branches, "stopped")
    x, bound = np.array(list(solver.response_proto.solution)), true_bound(solver.best_objective_bound)
    return Update(x, bound, solver.num_branches, "optimal" if status == cp_model.OPTIMAL else "stopped")


def _configure(parameters: Any, job: Job) -> None:
    parameters.max_time_in_seconds = job.seconds_left
    parameters.relative_gap_limit = job.gap
    parameters.absolute_gap_limit = 0.0
    # CP-SAT refuses to be given both this and its older name.
    parameters.num_workers = 0 if "num_search_workers" in job.options else job.threads
    parameters.random_seed = job.seed
    parameters.catch_sigint_signal = False
    parameters.log_search_progress = job.log is not None
    # This presolve rule has produced a false proof of optimality in 9.15 (google/or-tools#5293).
    parameters.presolve_inclusion_work_limit = 0
    if job.effort is not None:
        parameters.max_deterministic_time = job.effort
    _set(parameters, job.options)


def _set(parameters: Any, options: Options) -> None:
    for name, value in options.items():
        if name.startswith("_") or callable(getattr(parameters, name, print)):
            names = [each for each in dir(parameters) if each[0].islower() and not callable(getattr(parameters, each))]
            raise InputError(unknown("cpsat option", name, names))
        text = as_text(value)
        if not parameters.merge_text_format(f"{name}: {text}"):
            raise refusal("cpsat", name, value)
        # The text format would read a second option out of a value.
        if ":" in text and not text.startswith(("{", "[", '"', "'")):
            raise refusal("cpsat", name, value)


def _load_matrix(proto: Any, matrix: Matrix) -> tuple[Vector, Vector, Scaled]:
    lower, upper = matrix.lower, matrix.upper
    for least, most in zip(lower.tolist(), upper.tolist()):
        proto.variables.add().domain.extend((int(least), int(most)))
    a = matrix.a
    starts, columns = a.indptr.tolist(), a.indices.tolist()
    row_of = np.repeat(np.arange(a.shape[0]), np.diff(a.indptr))
    reach = np.bincount(row_of, np.abs(a.data) * np.maximum(1, np.maximum(-lower, upper))[a.indices], a.shape[0])
    awkward = (a.data != np.round(a.data)) | (reach > _LARGEST_EXACT_SUM)[row_of]
    needs_scale = set(row_of[awkward].tolist())
    whole = np.where(awkward, 0, a.data).astype(np.int64).tolist()
    row_lower, row_upper = np.ceil(matrix.row_lower - 1e-9), np.floor(matrix.row_upper + 1e-9)
    for row, (least, most) in enumerate(zip(row_lower.tolist(), row_upper.tolist())):
        span = slice(starts[row], starts[row + 1])
        coefficients = whole[span]
        if row in needs_scale:
            scaled = scale_terms(a.data[span], lower[a.indices[span]], upper[a.indices[span]])
            coefficients = scaled.coefficients.tolist()
            least, most = scale_limits(scaled, matrix.row_lower[row], matrix.row_upper[row])
        linear = proto.constraints.add().linear
        linear.vars.extend(columns[span])
        linear.coeffs.extend(coefficients)
        if least <= most:
            linear.domain.extend([int(min(max(limit, -_INFINITY), _INFINITY)) for limit in (least, most)])
    return lower, upper, _set_objective(proto, matrix.cost, matrix.offset, lower, upper)


def _load_text(proto: Any, text: str) -> tuple[Vector, Vector, Scaled]:
    proto.parse_text_format(text)
    domains = [list(variable.domain) for variable in proto.variables]
    lower, upper = (np.array([domain[end] for domain in domains], dtype=float) for end in (0, -1))
    cost, offset = np.zeros(len(domains)), 0.0
    if proto.has_floating_point_objective() or proto.has_objective():
        is_float = proto.has_floating_point_objective()
        objective = proto.floating_point_objective if is_float else proto.objective
        if objective.maximize if is_float else objective.scaling_factor < 0:
            raise Unsupported("a model needs an objective to be minimised")
        np.add.at(cost, np.array(list(objective.vars), dtype=int), list(objective.coeffs))
        offset = objective.offset
        proto.clear_floating_point_objective()
        proto.clear_objective()
    return lower, upper, _set_objective(proto, cost, offset, lower, upper)


def _set_objective(proto: Any, cost: Vector, offset: float, lower: Vector, upper: Vector) -> Scaled:
    """Set a whole-number objective, and return how it stands to the true one."""
    columns = np.flatnonzero(cost)
    if not len(columns):
        # With no objective the bound reads 0, and the constant is all the difference.
        return Scaled(np.zeros(0), 1.0, offset, offset)
    scaled = scale_terms(cost[columns], lower[columns], upper[columns])
    proto.objective.vars.extend(columns.tolist())
    proto.objective.coeffs.extend(scaled.coefficients.tolist())
    proto.objective.offset = offset * scaled.scale
    return scaled
