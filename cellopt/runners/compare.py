"""`compare`: a row for each instance, method and back end."""

import dataclasses
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from cellopt.backends.options import sections
from cellopt.backends.solver import check_backend, check_options
from cellopt.backends.table import BUILT_IN, TAKING_TABLES, described
from cellopt.engine.run import Method
from cellopt.errors import CelloptError, InputError, TooBig, Unsupported
from cellopt.formulations.base import Built
from cellopt.models.base import Instance
from cellopt.runners.files import PathLike, as_plan
from cellopt.runners.formatting import printable
from cellopt.runners.given import Subject, subject_of
from cellopt.runners.limits import Limits, available_cores, takes_limits
from cellopt.runners.methods import has_lp_bound
from cellopt.runners.paper.labels import labelled
from cellopt.runners.paper.plots import method_figures
from cellopt.runners.paper.ranking import judged
from cellopt.runners.pictures.canvas import make_folder, write_figures
from cellopt.runners.result import RESTRICTED, Result
from cellopt.runners.run_log import begin_run_log
from cellopt.runners.solve import execute, starting_heuristic

COLUMNS = {
    **dict.fromkeys(("instance", "method", "backend"), "object"),
    **dict.fromkeys(("columns", "rows", "nonzeros"), "Int64"),
    **dict.fromkeys(("build_seconds", "lp_bound", "root_bound", "objective", "bound", "gap"), "float"),
    "nodes": "Int64",
    "seconds": "float",
    "status": "object",
    "note": "object",
}
# A table has these only if some row does.
RESTRICTED_COLUMNS = {
    **dict.fromkeys(("restricted_lp_bound", "restricted_bound", "restricted_gap"), "float"),
    "restricted_status": "object",
}
# In a study, the column `iterations` is the limit.
COUNT_COLUMNS = dict.fromkeys(("iterations_done", "evaluations", "accepted"), "Int64")
MEASURES = [name for name, kind in (COLUMNS | RESTRICTED_COLUMNS | COUNT_COLUMNS).items() if kind != "object"]
MEASURES += ["cuts"]
_MOST_PLOTS = 50
_FIGURES = ("build_seconds", "root_bound", "objective", "bound", "gap", "nodes")
Row = dict[str, Any]


@takes_limits(without=("backend",))
def compare(
    instances: Any,
    methods: Sequence[str] | None = None,
    backends: Sequence[str] | None = None,
    *,
    start: Any = None,
    figures: PathLike | None = None,
    progress: bool = False,
    **limits: Any,
) -> pd.DataFrame:
    """Run each method on each back end, with `time_limit` for each run and for each LP bound.

    By default these are all exact or repaired formulations, on each built-in back end that takes them. A run that
    cannot be made has the status `too_big`, `unsupported` or `error`, and the reason as its note. After
    Ctrl-C the table holds the rows so far, and `attrs["interrupted"]` is true.

    Where methods would each narrow an instance in their own way, as to a mobile allocation, all rows share one choice.
    What they prove of it stands in columns that begin with `restricted_`.

    `options` may be given by back end, as {"highs": {"presolve": "off"}, "scip": {"separating/maxrounds": 0}}.

    start: a plan for every run to start from, in any form that `solve` takes; or the name of a heuristic to run first.
        In a file's path, `{instance}` stands for the instance's name.
    figures: a folder for the performance profiles and each instance's convergence, as PDF and SVG.

    `tabulate` sets the rows as a paper's table.

    Each row has a result's fields, and `columns`, `rows` and `nonzeros` of the model before any presolve. `seconds`
    includes `build_seconds`. `lp_bound` is solved by HiGHS, and is empty if that ran out of time.
    """
    given = Limits(**limits)
    methods, backends = ([names] if isinstance(names, str) else names for names in (methods, backends))
    for backend in backends or ():
        check_backend(backend)
    for backend in sections(given.options):
        check_backend(backend)
        if backend not in (backends or (*BUILT_IN, *TAKING_TABLES)):
            raise InputError(f"there are options for {backend}, which is not among the backends")
    check_options(given.options, backends or (), given.threads or available_cores())
    begin_run_log(given)
    is_one = isinstance(instances, Instance | Built) or hasattr(instances, "component_objects")
    subjects = [subject_of(each) for each in ([instances] if is_one else instances)]
    chosen = [_methods(subject, methods) for subject in subjects]
    for subject in subjects if start is not None and not isinstance(start, Result) else ():
        # A start that cannot be read would otherwise spoil every row in turn.
        if not starting_heuristic(subject.problem, start):
            as_plan(subject.instance, _start_of(subject.instance, start))
    if figures is not None:
        make_folder(Path(figures))
    pinned = (replace(subject, instance=subject.problem.pin(subject.instance)) for subject in subjects)
    cases = ((subject, method) for subject, own in zip(pinned, chosen) for method in own)
    rows: list[Row] = []
    interrupted = False
    try:
        for subject, method in cases:
            for row in _rows(subject, method, backends, given, _start_of(subject.instance, start), progress):
                rows.append(row | ({"maximise": True} if subject.instance.maximises else {}))
                if progress:
                    label = " ".join(filter(None, (subject.instance.name, method.name, row["backend"])))
                    print(printable(f"{label}: {row['status']}"), file=sys.stderr)
    except KeyboardInterrupt:
        interrupted = True
    columns = COLUMNS | ({"cuts": "Int64"} if any("cuts" in row for row in rows) else {})
    for optional in (COUNT_COLUMNS, RESTRICTED_COLUMNS):
        columns |= optional if any(optional.keys() & row for row in rows) else {}
    table = pd.DataFrame(rows, columns=list(columns)).astype(columns)
    if any("maximise" in row for row in rows):
        table["maximise"] = ["maximise" in row for row in rows]
    table.attrs["interrupted"] = interrupted
    if figures is not None and rows:
        traces = {index: row.get("trace", ()) for index, row in enumerate(rows)}
        write_figures(Path(figures), method_figures(judged(labelled(table), ["case"]), traces, _MOST_PLOTS))
    return table


def result_row(result: Result) -> Row:
    row = {name: getattr(result, name) for name in _FIGURES}
    row |= {} if result.cuts is None else {"cuts": result.cuts}
    if result.iterations is not None:
        row |= dict(zip(COUNT_COLUMNS, (result.iterations, result.evaluations, result.accepted)))
    status = "error" if result.crashed and result.plan is None else result.status
    row |= {"seconds": result.seconds, "status": status, "note": "; ".join(result.remarks)}
    row |= {name: getattr(result, name) for name in RESTRICTED if result.restriction}
    return row | (dataclasses.asdict(result.size) if result.size else {})


def lp_row(lp: Result) -> Row:
    """An LP that was cut short has a note, and its bound is not the formulation's."""
    if lp.notes != lp.instance.caveats():
        return {}
    return {"restricted_lp_bound": lp.restricted_bound} if lp.restriction else {"lp_bound": lp.bound}


def failure_row(error: Exception) -> Row:
    status = "unsupported" if isinstance(error, Unsupported) else "too_big" if isinstance(error, TooBig) else "error"
    note = str(error) if isinstance(error, CelloptError) else f"{type(error).__name__}: {error}"
    return {"status": status, "note": note}


def _start_of(instance: Instance[Any], start: Any) -> Any:
    return str(start).replace("{instance}", instance.name) if isinstance(start, str | Path) else start


def _methods(subject: Subject, names: Sequence[str] | None) -> list[Method]:
    problem = subject.problem
    answering = [each.name for each in problem.formulations if each.role == "exact" or each.name in problem.repaired]
    names = names or answering or ["auto"]
    return [subject.solving(name) for name in names]


def _rows(
    subject: Subject, method: Method, backends: Sequence[str] | None, limits: Limits, start: Any, progress: bool
) -> Iterator[Row]:
    instance, problem = subject.instance, subject.problem
    formulation = next((each for each in problem.formulations if each.name == method.name), None)
    chosen: Sequence[str | None] = backends if backends and method.uses_backend else [None]
    if formulation and not backends:
        chosen = ["cpsat"] if formulation.native else BUILT_IN
        if formulation.tables and described(formulation.backend).installed:
            chosen = [formulation.backend, *chosen]
    lp_bound: Row = {}
    if formulation and has_lp_bound(formulation):
        lp = _attempt(subject, subject.bounding(method.name), replace(limits, options={}), None, progress)
        if isinstance(lp, Result):
            if lp.interrupted:
                raise KeyboardInterrupt
            lp_bound = lp_row(lp)
    for backend in chosen:
        outcome = _attempt(subject, method, replace(limits, backend=backend), start, progress)
        row: Row = {
            "instance": instance.name,
            "method": method.name,
            "backend": backend,
            **lp_bound,
        }
        if isinstance(outcome, Result):
            yield row | {"backend": backend or outcome.backend, "trace": outcome.trace.to_numpy()} | result_row(outcome)
            if outcome.interrupted:
                raise KeyboardInterrupt
        else:
            too_big = isinstance(outcome, TooBig) and formulation and formulation.size
            size = dataclasses.asdict(formulation.size(instance)) if too_big else {}  # type: ignore[union-attr, misc]
            yield row | {name: count for name, count in size.items() if count < 2**53} | failure_row(outcome)


def _attempt(subject: Subject, method: Method, limits: Limits, start: Any, progress: bool) -> Result | Exception:
    try:
        return execute(
            subject.instance, method, limits, start, progress, as_given=subject.built is not None, in_series=True
        )
    except Exception as error:
        return error
