"""The command `check`: a plan, a bound's certificate, or both."""

import dataclasses
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from cellopt.errors import InputError
from cellopt.runners.cli import arguments as arg
from cellopt.runners.limits import Limits

if TYPE_CHECKING:
    from cellopt.models.base import Evaluation

_DETAIL_ROWS = 10


@arg.shared_flags(only=["max_nonzeros"])
def check(
    problem: arg.Problem,
    source: arg.Source,
    plan: Annotated[Path | None, Argument(metavar="[PLAN]", help="The plan's file.")] = None,
    certificate: Annotated[Path | None, Option(metavar="FILE.json", help="What `bound --out` wrote.")] = None,
    channels: Annotated[
        Path | None, Option(metavar="FILE", help="app1, app2: a frequency plan, on which to measure the CIR.")
    ] = None,
    *,
    limits: Limits,
    reading: arg.Reading,
    annotate: arg.Annotate = None,
    json: arg.Json = False,
) -> None:
    """Evaluate a plan and name each rule that it breaks, or recompute a bound from its certificate."""
    from cellopt.engine.board import relative_gap
    from cellopt.runners.cli.printing import print_json
    from cellopt.runners.files import read_plan
    from cellopt.runners.registry import problem_of
    from cellopt.runners.sheets import annotate as write_sheet

    if plan is None and certificate is None:
        raise InputError("give a PLAN to check, or --certificate, or both")
    if channels and plan is None:
        raise InputError("--channels needs the antenna PLAN that they are for")
    if annotate and (plan is None or plan.resolve() == annotate.resolve()):
        raise InputError("--annotate needs a PLAN, and the two must be different files")
    instance = reading.read(problem, source)
    found: dict[str, Any] = {}
    verdict, details = None, {}
    if plan is not None:
        given = read_plan(instance, plan)
        if channels:
            from cellopt.runners.channels import on_channels

            given = on_channels(instance, given, channels)
        verdict, details = instance.evaluate(given), dict(problem_of(instance, methods=False).details(instance, given))
        found |= {"feasible": verdict.feasible, "objective": verdict.objective}
        if annotate:
            write_sheet(instance, given, annotate)
            print(f"wrote {annotate}", file=sys.stderr)
    if certificate is not None:
        from cellopt.runners.certificates import check_certificate

        checked = check_certificate(instance, certificate, max_nonzeros=limits.nonzeros)
        found |= {name: value for name, value in dataclasses.asdict(checked).items() if value is not None}
        found["confirmed"] = checked.confirmed
        if verdict:
            sign = -1 if instance.maximises else 1
            found["gap"] = relative_gap(sign * verdict.objective, sign * checked.bound) if verdict.feasible else None
    if not json:
        _print(f"{instance.name}: {instance.describe()}", found, verdict, details)
    elif verdict:
        violations = [dataclasses.asdict(violation) for violation in verdict.violations]
        tables = {title: rows.to_dict("records") for title, rows in details.items()}
        print_json(found | {"violations": violations, "kpis": verdict.kpis, "details": tables})
    else:
        print_json(found)
    raise Exit(0 if found.get("feasible", True) and found.get("confirmed", True) else 1)


def _print(heading: str, found: dict[str, Any], verdict: "Evaluation | None", details: dict[str, Any]) -> None:
    from cellopt.runners.cli.printing import print_rows, print_rules
    from cellopt.runners.formatting import number, percent, printable
    from cellopt.runners.result import kpi_rows
    from cellopt.runners.table_output import aligned

    print(printable(heading))
    rows = [(name, percent(value) if name == "gap" else number(value, digits=8)) for name, value in found.items()]
    print_rows(rows + kpi_rows(verdict.kpis if verdict else {}))
    for title, table in details.items():
        if len(table):
            more = f" (the first {_DETAIL_ROWS} of {len(table):,})" if len(table) > _DETAIL_ROWS else ""
            print(f"\n{title}{more}\n{aligned(table.head(_DETAIL_ROWS))}")
    print_rules("\nViolations", verdict.violations if verdict else ())
