"""SCIP, through PySCIPOpt. Runs in the worker process. Its search uses one thread."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE

from cellopt.backends.job import Job, Report, Update, cannot_be_unbounded, finite
from cellopt.backends.logs import begin_log
from cellopt.backends.matrix import Matrix, Vector
from cellopt.backends.options import Options, as_number, refusal, with_callbacks
from cellopt.backends.scip_rows import include_separator
from cellopt.errors import InputError, SolverCrash, unknown

_FOR_CALLBACKS = {"misc/allowstrongdualreds": False, "misc/allowweakdualreds": False, "misc/usesymmetry": 0}


def checked(options: Options) -> dict[str, Any]:
    scip, taken = pyscipopt.Model(), {}
    scip.hideOutput()
    defaults = scip.getParams()
    for name, value in options.items():
        if name not in defaults:
            raise InputError(unknown("scip option", name, defaults))
        kind = type(defaults[name])
        taken[name] = value if kind is str else as_number("scip", name, value, whole=kind is not float)
        try:
            scip.setParam(name, taken[name])
        except (ValueError, TypeError, OverflowError):
            raise refusal("scip", name, value) from None
    return taken


def solve(job: Job, report: Report) -> Update:
    matrix = job.matrix
    scip = pyscipopt.Model()
    begin_log(job, f"SCIP {scip.version()}")
    scip.hideOutput(job.log is None)
    variables = _load(scip, matrix)
    products = _add_products(scip, matrix, variables)
    _configure(scip, job)
    if job.separate:
        include_separator(scip, variables, job.separate)
    if job.start is not None:
        start = scip.createSol()
        for column in np.flatnonzero(job.start):
            scip.setSolVal(start, variables[column], job.start[column])
        if products is not None:
            scip.setSolVal(start, products, matrix.objective(job.start) - matrix.offset - matrix.cost @ job.start)
        scip.addSol(start)

    def best() -> Vector | None:
        if not scip.getNSols():
            return None
        solution = scip.getBestSol()
        return np.array([scip.getSolVal(solution, variable) for variable in variables])

    def on_solution(model: Any, event: Any) -> None:
        report(Update(x=best()))

    def bound() -> float | None:
        # After a restart, the dual bound holds only for the solutions that beat the incumbent.
        return finite(min(scip.getDualbound(), scip.getPrimalbound()))

    branched = False

    def progress() -> Update:
        nonlocal branched
        # A restart begins the count of nodes anew.
        branched = branched or scip.getNNodes() > 1
        return Update(bound=bound(), nodes=scip.getNTotalNodes(), root_bound=None if branched else bound())

    def on_bound(model: Any, event: Any) -> None:
        # Freeing an unfinished tree raises its bound to the incumbent, and that happens during some later job.
        if not ended:
            report(progress())

    scip.attachEventHandlerCallback(on_solution, [SCIP_EVENTTYPE.BESTSOLFOUND], name="plans")
    scip.attachEventHandlerCallback(on_bound, [SCIP_EVENTTYPE.DUALBOUNDIMPROVED], name="bounds")
    scip.setParam("limits/time", min(job.seconds_left, scip.getParam("limits/time")))
    ended = False
    scip.optimizeNogil()
    ended = True

    status = scip.getStatus()
    if status == "infeasible" or (status == "inforunbd" and cannot_be_unbounded(matrix)):
        return Update(status="infeasible")
    if status in ("unbounded", "inforunbd"):
        raise SolverCrash(f"scip found the model {'infeasible or ' * (status == 'inforunbd')}unbounded")
    closed = status in ("optimal", "gaplimit")
    return replace(progress(), x=best(), status="optimal" if closed else "stopped")


def _configure(scip: Any, job: Job) -> None:
    options: dict[str, Any] = {
        "limits/gap": job.gap,
        "lp/threads": min(job.threads, 64),
        "randomization/randomseedshift": job.seed,
        "misc/catchctrlc": False,
    }
    if job.node_limit is not None:
        options["limits/totalnodes"] = job.node_limit
    options |= job.options
    scip.setParams(with_callbacks("scip", options, _FOR_CALLBACKS) if job.separate else options)


def _load(scip: Any, matrix: Matrix) -> list[Any]:
    """Through an MPS file, which is several times faster than a Python call per row."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.mps"
        path.write_text("\n".join(_mps_lines(matrix)))
        scip.readProblem(str(path))
    scip.addObjoffset(matrix.offset)
    return sorted(scip.getVars(), key=lambda variable: int(variable.name[1:]))


def _mps_lines(matrix: Matrix) -> Iterator[str]:
    lower, upper = matrix.row_lower, matrix.row_upper
    senses = np.where(lower == upper, "E", np.where(np.isfinite(lower), "G", "L"))
    yield "NAME model\nROWS\n N cost"
    yield from (f" {sense} r{row}" for row, sense in enumerate(senses.tolist()))
    yield "COLUMNS"
    by_column = matrix.a.tocsc()
    starts, rows, values = by_column.indptr.tolist(), by_column.indices.tolist(), by_column.data.tolist()
    marked = False
    for column, (cost, integer) in enumerate(zip(matrix.cost.tolist(), matrix.integer.tolist())):
        if integer != marked:
            marked = integer
            yield f"    marker{column} 'MARKER' '{'INTORG' if integer else 'INTEND'}'"
        yield f" x{column} cost {cost}"
        yield from (f" x{column} r{rows[k]} {values[k]}" for k in range(starts[column], starts[column + 1]))
    if marked:
        yield "    marker 'MARKER' 'INTEND'"
    yield "RHS"
    rhs = np.where(np.isfinite(lower), lower, np.minimum(upper, 1e20))
    yield from (f" rhs r{row} {value}" for row, value in enumerate(rhs.tolist()) if value)
    yield "RANGES"
    widths = upper - lower
    yield from (f" range r{row} {widths[row]}" for row in np.flatnonzero(np.isfinite(widths) & (widths > 0)))
    yield "BOUNDS"
    for column, (least, most) in enumerate(zip(matrix.lower.tolist(), matrix.upper.tolist())):
        if least:
            yield f" LO bound x{column} {max(least, -1e20)}"
        yield f" UP bound x{column} {min(most, 1e20)}"
    yield "ENDATA\n"


def _add_products(scip: Any, matrix: Matrix, variables: list[Any]) -> Any:
    """SCIP's objective is linear, so a further variable carries the quadratic part."""
    if matrix.quadratic is None:
        return None
    terms = zip(matrix.quadratic.row.tolist(), matrix.quadratic.col.tolist(), matrix.quadratic.data.tolist())
    products = scip.addVar("products", lb=None, obj=1.0)
    scip.addCons(pyscipopt.quicksum(w * variables[i] * variables[j] for i, j, w in terms) <= products)
    return products
