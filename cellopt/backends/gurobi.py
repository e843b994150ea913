"""Gurobi, through gurobipy. Runs in the worker process."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB

from cellopt.backends.answers import Pace, Progress, lp_answer, mip_answer
from cellopt.backends.basis import At, Basis
from cellopt.backends.job import Job, Report, Rows, Update, cannot_be_unbounded
from cellopt.backends.logs import begin_log
from cellopt.backends.matrix import Matrix, Vector
from cellopt.backends.options import Options, as_number, refusal, with_callbacks
from cellopt.errors import BeyondLicence, InputError, Unbounded, Unsupported, unknown

_SENSES = {"E": GRB.EQUAL, "G": GRB.GREATER_EQUAL, "L": GRB.LESS_EQUAL}
_BASIS_CODES = {
    At.LOWER: GRB.NONBASIC_LOWER,
    At.BASIC: GRB.BASIC,
    At.UPPER: GRB.NONBASIC_UPPER,
    At.ZERO: GRB.SUPERBASIC,
}
_FOR_CALLBACKS = {"LazyConstraints": 1, "PreCrush": 1}


def checked(options: Options) -> dict[str, Any]:
    names = {name.lower(): name for name in dir(GRB.Param) if not name.startswith("_")}
    taken = {}
    with _model() as model:
        for given, value in options.items():
            name = names.get(given.lower().replace("_", ""))
            if name is None:
                raise InputError(unknown("gurobi option", given, names.values()))
            _, kind, _, least, most, _ = model.getParamInfo(name)
            taken[name] = str(value) if kind is str else as_number("gurobi", name, value, whole=kind is int)
            # Gurobi would move a value into its range in silence.
            if kind is not str and not least <= taken[name] <= most:
                raise refusal("gurobi", name, value)
    return taken


def solve(job: Job, report: Report) -> Update:
    begin_log(job, "Gurobi {}.{}.{}".format(*gurobipy.gurobi.version()))
    with _model() as model:
        matrix = job.matrix
        _configure(model, job)
        variables, senses, origin = _load(model, matrix)
        is_mip = bool(matrix.integer.any())
        if job.start is not None and is_mip:
            model.setAttr("Start", variables, job.start.tolist())
        if job.basis and not is_mip:
            model.setAttr("VBasis", variables, [_BASIS_CODES[at] for at in job.basis.columns.tolist()])
            sides = np.where(job.basis.basic_sides(senses, origin), GRB.BASIC, GRB.NONBASIC_LOWER)
            model.setAttr("CBasis", model.getConstrs(), sides.tolist())
        model.Params.TimeLimit = min(job.seconds_left, model.Params.TimeLimit)
        model.optimize(_callback(job, variables, Progress(report)) if is_mip else None)

        status = model.Status
        if status in (GRB.INFEASIBLE, GRB.CUTOFF) or (status == GRB.INF_OR_UNBD and cannot_be_unbounded(matrix)):
            return Update(status="infeasible")
        if status in (GRB.UNBOUNDED, GRB.INF_OR_UNBD):
            raise Unbounded(f"gurobi found the model {'infeasible or ' * (status == GRB.INF_OR_UNBD)}unbounded")
        x = _values(model, "X", variables) if model.SolCount else None
        if status in (GRB.NUMERIC, GRB.SUBOPTIMAL):
            return Update(x, status="stopped", notes=("gurobi gave up for numerical trouble",))
        if is_mip:
            return mip_answer(matrix, x, getattr(model, "ObjBound", None), model.NodeCount, status == GRB.OPTIMAL)
        prices = _values(model, "Pi", model.getConstrs())
        duals = None if prices is None else np.bincount(origin, prices, len(matrix.row_lower)).astype(float)
        basis, columns, rows = None, _values(model, "VBasis", variables), _values(model, "CBasis", model.getConstrs())
        if columns is not None and rows is not None:
            columns = np.select([columns == code for code in _BASIS_CODES.values()], list(_BASIS_CODES))
            basis = Basis.of_sides(columns, rows == GRB.BASIC, senses, origin, len(matrix.row_lower))
        return lp_answer(matrix, x, duals, model.ObjVal if status == GRB.OPTIMAL else None, basis, int(model.IterCount))


@cache
def _environment() -> Any:
    try:
        return gurobipy.Env(params={"OutputFlag": 0})
    except gurobipy.GurobiError as error:
        raise Unsupported(f"gurobi has no licence: {error}") from None


@contextmanager
def _model() -> Iterator[Any]:
    try:
        with gurobipy.Model(env=_environment()) as model:
            yield model
    except gurobipy.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise BeyondLicence("the model is too large for this gurobi licence; use highs or scip") from None
        raise


def _configure(model: Any, job: Job) -> None:
    options: dict[str, Any] = {
        "OutputFlag": int(job.log is not None or "LogFile" in job.options),
        "Threads": job.threads,
        "Seed": job.seed,
        "MIPGap": job.gap,
        "MIPGapAbs": 0.0,
    }
    if job.node_limit is not None:
        options["NodeLimit"] = job.node_limit
    options |= job.options
    for name, value in (with_callbacks("gurobi", options, _FOR_CALLBACKS) if job.separate else options).items():
        try:
            model.setParam(name, value)
        except gurobipy.GurobiError as error:
            raise InputError(f"gurobi refuses its option {name}: {error}") from None


def _load(model: Any, matrix: Matrix) -> tuple[list[Any], Vector, Vector]:
    kinds = np.where(matrix.integer, GRB.INTEGER, GRB.CONTINUOUS)
    x = model.addMVar(len(matrix.cost), lb=matrix.lower, ub=matrix.upper, obj=matrix.cost, vtype=kinds)
    model.ObjCon = matrix.offset
    a, senses, sides, origin = Rows(matrix.a, matrix.row_lower, matrix.row_upper).one_sided()
    if len(origin):
        model.addMConstr(a, x, np.select([senses == "G", senses == "L"], [">", "<"], "="), sides)
    model.update()
    return model.getVars(), senses, origin


def _values(model: Any, attribute: str, items: list[Any]) -> Vector | None:
    try:
        return np.array(model.getAttr(attribute, items))
    except gurobipy.GurobiError:
        return None


def _callback(job: Job, variables: list[Any], progress: Progress) -> Callable[[Any, int], None]:
    at, pace, best = GRB.Callback, Pace(), np.inf

    def add_broken(add: Callable[..., None], x: list[float], candidate: bool) -> int:
        assert job.separate
        rows = job.separate(np.array(x), candidate)
        for columns, values, sense, side in rows.each():
            add(gurobipy.LinExpr(values, [variables[column] for column in columns]), _SENSES[sense], side)
        return len(rows)

    def callback(model: Any, where: int) -> None:
        nonlocal best
        if where == at.MIP:
            nodes = model.cbGet(at.MIP_NODCNT)
            progress.bound(model.cbGet(at.MIP_OBJBND), model.cbGet(at.MIP_OBJBST), nodes, nodes < 1)
        elif where == at.MIPSOL:
            x = model.cbGetSolution(variables)
            if not (job.separate and add_broken(model.cbLazy, x, True)) and model.cbGet(at.MIPSOL_OBJ) < best:
                best = model.cbGet(at.MIPSOL_OBJ)
                progress.solution(x)
        elif where == at.MIPNODE:
            nodes = model.cbGet(at.MIPNODE_NODCNT)
            progress.bound(model.cbGet(at.MIPNODE_OBJBND), model.cbGet(at.MIPNODE_OBJBST), nodes, nodes < 1)
            if job.separate and model.cbGet(at.MIPNODE_STATUS) == GRB.OPTIMAL and pace.due(nodes, nodes < 1):
                # The rows may be needed ones, which Gurobi takes only as lazy rows.
                pace.found(add_broken(model.cbLazy, model.cbGetNodeRel(variables), False))

    return callback
