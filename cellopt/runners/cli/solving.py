"""The commands `solve` and `bound`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from cellopt.errors import InputError
from cellopt.runners import cli
from cellopt.runners.cli import arguments as arg

if TYPE_CHECKING:
    from cellopt.runners.result import Result

_REPORT_SECONDS = 1.0


def solve(
    problem: arg.Problem,
    source: arg.Source,
    method: arg.Method = "auto",
    backend: arg.Backend = None,
    time_limit: arg.TimeLimit = None,
    gap: arg.Gap = 1e-4,
    threads: arg.Threads = None,
    seed: arg.Seed = 0,
    iterations: arg.Iterations = None,
    start: Annotated[Path | None, Option(metavar="PLAN", help="Start from this plan.")] = None,
    settings: arg.Settings = None,
    options: arg.Options = None,
    plugins: arg.Plugins = None,
    max_nonzeros: arg.MaxNonzeros = None,
    out: Annotated[Path | None, Option(metavar="PLAN", help="Write the plan here.")] = None,
    report: Annotated[Path | None, Option(metavar="FILE.html", help="Write a report here.")] = None,
    json: arg.Json = False,
    quiet: arg.Quiet = False,
) -> None:
    """Find a plan, a bound and their gap."""
    from cellopt.instances.output import check_writable
    from cellopt.runners.files import check_plan_path, read
    from cellopt.runners.methods import only_bounds, solving_method
    from cellopt.runners.registry import get_problem
    from cellopt.runners.solve import Limits, execute

    arg.load_plugins(plugins)
    wiring = get_problem(problem)
    chosen = solving_method(wiring, method)
    limits = Limits(
        backend=backend,
        time_limit=time_limit,
        gap=gap,
        threads=threads,
        seed=seed,
        iterations=iterations,
        options=arg.solver_options(options),
        max_nonzeros=arg.nonzero_limit(max_nonzeros),
    )
    paths = [path.resolve() for path in (Path(source), out, report) if path]
    if len(set(paths)) < len(paths):
        raise InputError("the instance, --out and --report must be different files")
    if report:
        check_writable(report)
    instance = read(problem, source, **arg.pairs(settings))
    if out:
        check_plan_path(instance, out)
    reserve = min(_REPORT_SECONDS, limits.seconds / 5) if report else 0.0
    result = execute(instance, chosen, limits, start, not quiet, started=cli.STARTED, reserve=reserve)
    try:
        if out and result.plan is not None:
            result.write_plan(out)
            print(f"wrote {out}", file=sys.stderr)
        if report:
            result.write_report(report)
            print(f"wrote {report}", file=sys.stderr)
    finally:
        _show(result, json)
    _end(result, _has_bound(result) if only_bounds(wiring, method) else result.objective is not None)


def bound(
    problem: arg.Problem,
    source: arg.Source,
    method: arg.Method = "auto",
    backend: arg.Backend = None,
    time_limit: arg.TimeLimit = None,
    threads: arg.Threads = None,
    seed: arg.Seed = 0,
    settings: arg.Settings = None,
    options: arg.Options = None,
    plugins: arg.Plugins = None,
    max_nonzeros: arg.MaxNonzeros = None,
    out: Annotated[Path | None, Option(metavar="FILE.json", help="Write the bound's certificate here.")] = None,
    json: arg.Json = False,
    quiet: arg.Quiet = False,
) -> None:
    """Prove a lower bound. A formulation gives its LP bound."""
    from cellopt.instances.output import check_writable
    from cellopt.runners.certificates import certifying_method
    from cellopt.runners.files import read
    from cellopt.runners.methods import bounding_method
    from cellopt.runners.registry import get_problem
    from cellopt.runners.solve import Limits, execute

    arg.load_plugins(plugins)
    wiring = get_problem(problem)
    chosen = certifying_method(wiring, method, backend) if out else bounding_method(wiring, method)
    limits = Limits(
        backend=backend,
        time_limit=time_limit,
        threads=threads,
        seed=seed,
        options=arg.solver_options(options),
        max_nonzeros=arg.nonzero_limit(max_nonzeros),
    )
    if out:
        if out.resolve() == Path(source).resolve():
            raise InputError("the instance and --out must be different files")
        check_writable(out)
    instance = read(problem, source, **arg.pairs(settings))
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


def _has_bound(result: "Result") -> bool:
    return result.bound is not None or result.restricted_bound is not None


def _show(result: "Result", json: bool) -> None:
    from cellopt.runners.cli.printing import print_json, print_result

    if json:
        print_json(result.to_dict())
    else:
        print_result(result)


def _end(result: "Result", answered: bool) -> None:
    raise Exit(130 if result.interrupted else 0 if answered else 1)
