"""The command `compare`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from cellopt.runners.cli import arguments as arg
from cellopt.runners.limits import Limits


@arg.shared_flags(without=["backend"])
def compare(
    problem: arg.Problem,
    sources: Annotated[list[str], Argument(metavar="INSTANCE...", help="Files, folders or preset:NAME.")],
    methods: Annotated[str | None, Option(metavar="A,B", help="[default: the exact formulations]")] = None,
    backends: Annotated[str | None, Option(metavar="A,B", help="[default: highs,scip,cpsat]")] = None,
    *,
    limits: Limits,
    reading: arg.Reading,
    start: arg.Start = None,
    out: Annotated[Path | None, Option(metavar="TABLE", help="Write the table as .csv, .md or .tex.")] = None,
    measures: arg.Measures = None,
    figures: arg.Figures = None,
    json: arg.Json = False,
    quiet: arg.Quiet = False,
) -> None:
    """Tabulate methods and back ends side by side."""
    from cellopt.runners.cli.printing import print_comparison, print_json
    from cellopt.runners.compare import MEASURES
    from cellopt.runners.compare import compare as run_all
    from cellopt.runners.paper.crosstab import checked_measures, tabulate, write_comparison
    from cellopt.runners.table_output import check_table_path

    if out:
        check_table_path(out)
    chosen = checked_measures(measures, MEASURES) if measures else None
    table = run_all(
        [reading.read(problem, source) for source in sources],
        arg.names(methods),
        arg.names(backends),
        start=start,
        figures=figures,
        progress=not quiet,
        **arg.keywords(limits, without=["backend"]),
    )
    if chosen:
        table = table.assign(**{name: float("nan") for name in chosen if name in MEASURES and name not in table})
    if json:
        print_json({"rows": table.to_dict("records")})
    else:
        print_comparison(table, tabulate(table, chosen) if chosen and len(table) else None)
    if out:
        write_comparison(out, table, chosen)
    for written in filter(None, (out, figures)):
        print(f"wrote {written}", file=sys.stderr)
    answered = table.filter(["objective", "bound", "restricted_bound"]).notna().any(axis=None)
    raise Exit(130 if table.attrs["interrupted"] else 0 if answered else 1)
