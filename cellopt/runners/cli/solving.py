"""The commands `solve` and `bound`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from cellopt.errors import InputError
from cellopt.runners import cli
from cellopt.runners.cli import arguments as arg
from cellopt.runners.limits import NOT_FOR_BOUNDS, Limits, available_cores

if TYPE_CHECKING:
    from cellopt.runners.result import Result

_REPORT_SECONDS = 1.0
_SOLVERS_OF_AUTO = ("cpsat", "highs")


@arg.shared_flags()
def solve(
    problem: arg.Problem,
    source: arg.Source,
    method: arg.Method = "auto",
    *,
    limits: Limits,
    reading: arg.Reading,
    start: arg.Start = None,
    out: Annotated[Path | None, Option(metavar="PLAN", help="Write the plan here.")] = None,
    annotate: arg.Annotate = None,
    report: Annotated[Path | None, Option(metavar="FILE.html", help="Write a report here.")] = None,
    figures: arg.Figures = None,
    json: arg.Json = False,
    quiet: arg.Quiet = False,
) -> None:
    """Find a plan, a bound and their gap."""
    _start_solvers(method, limits)
    from cellopt.instances.output import check_writable
    from cellopt.runners.files import check_plan_path
    from cellopt.runners.methods import only_bounds, solving_method
    from cellopt.runners.pictures.canvas import make_folder
    from cellopt.runners.registry import get_problem
    from cellopt.runners.sheets import annotate as write_sheet
    from cellopt.runners.sheets import check_annotation_path
    from cellopt.runners.solve import execute

    wiring = get_problem(problem)
    chosen = solving_method(wiring, method)
    paths = [path.resolve() for path in (Path(source), out, annotate, report) if path]
    if len(set(paths)) < len(paths):
        raise InputError("the instance, --out, --annotate and --report must be different files")
    if report:
        check_writable(report)
    instance = reading.read(problem, source)
    if out:
        check_plan_path(instance, out)
    if annotate:
        check_annotation_path(instance, annotate)
    if figures:
        make_folder(figures)
    reserve = min(_REPORT_SECONDS, limits.seconds / 5) if report or figures or annotate else 0.0
    result = execute(instance, chosen, limits, start, not quiet, started=cli.STARTED, reserve=reserve)
    try:
        if out and result.plan is not None:
            result.write_plan(out)
            print(f"wrote {out}", file=sys.stderr)
        if annotate and result.plan is not None:
            write_sheet(instance, result.plan, annotate)
            print(f"wrote {annotate}", file=sys.stderr)
        if report:
            result.write_report(report)
            print(f"wrote {report}", file=sys.stderr)
        if figures:
            result.write_figures(figures)
            print(f"wrote {figures}", file=sys.stderr)
    finally:
        _show(result, json)
    _end(result, _has_bound(result) if only_bounds(wiring, method) else result.objective is not None)


@arg.shared_flags(without=NOT_FOR_BOUNDS)
def bound(
    problem: arg.Problem,
    source: arg.Source,
    method: arg.Method = "auto",
    *,
    limits: Limits,
    reading: arg.Reading,
    out: Annotated[Path | None, Option(metavar="FILE.json", help="Write the bound's certificate here.")] = None,
    json: arg.Json = False,
    quiet: arg.Quiet = False,
) -> None:
    """Prove a bound. A formulation gives its LP bound."""
    from cellopt.instances.output import check_writable
    from cellopt.runners.certificates import certifying_method
    from cellopt.runners.methods import bounding_method
    from cellopt.runners.registry import get_problem
    from cellopt.runners.solve import execute

    wiring = get_problem(problem)
    chosen = certifying_method(wiring, method, limits.backend) if out else bounding_method(wiring, method)
    if out:
        if out.resolve() == Path(source).resolve():
            raise InputError("the instance and --out must be different files")
        check_writable(out)
    instance = reading.read(problem, source)
    result = execute(instance, chosen, limits, progress=not quiet, started=cli.STARTED, as_given=bool(out))
    try:
        if out and result.certificate:
            result.write_certificate(out)
            print(f"wrote {out}", file=sys.stderr)
        elif out:
            print(f"{out} is not written: the run ended with no multipliers", file=sys.stderr)
    finally:
        _show(result, json)
    _end(result, result.certificate is not None if out else _has_bound(result))


def _start_solvers(method: str, limits: Limits) -> None:
    """On a core that is idle while this process imports its libraries."""
    from cellopt.backends.pool import start_worker
    from cellopt.backends.table import BUILT_IN

    if (limits.threads or available_cores()) > 1:
        for backend in [limits.backend] if limits.backend else _SOLVERS_OF_AUTO if method == "auto" else ():
            if backend in BUILT_IN:
                start_worker(backend, 1)


def _has_bound(result: "Result") -> bool:
    return result.bound is not None or result.restricted_bound is not None


def _show(result: "Result", json: bool) -> None:
    from cellopt.runners.cli.printing import print_json, print_result

    if json:
        print_json(result.to_dict())
    else:
        print_result(result)


def _end(result: "Result", answered: bool) -> None:
    raise Exit(130 if result.interrupted else 0 if answered and not result.traceback else 1)
