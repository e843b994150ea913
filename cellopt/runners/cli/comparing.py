"""The command `compare`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from cellopt.runners.cli import arguments as arg


def compare(
    problem: arg.Problem,
    sources: Annotated[list[str], Argument(metavar="INSTANCE...", help="Files, folders or preset:NAME.")],
    methods: Annotated[str | None, Option(metavar="A,B", help="[default: the exact formulations]")] = None,
    backends: Annotated[str | None, Option(metavar="A,B", help="[default: highs,scip,cpsat]")] = None,
    time_limit: Annotated[float | None, Option(metavar="S", help="Seconds for each run.  [default: 60]")] = None,
    gap: arg.Gap = 1e-4,
    threads: arg.Threads = None,
    seed: arg.Seed = 0,
    settings: arg.Settings = None,
    options: arg.Options = None,
    plugins: arg.Plugins = None,
    max_nonzeros: arg.MaxNonzeros = None,
    out: Annotated[Path | None, Option(metavar="TABLE", help="Write the table as .csv, .md or .tex.")] = None,
    json: arg.Json = False,
    quiet: arg.Quiet = False,
) -> None:
    """Tabulate methods and back ends side by side."""
    from cellopt.runners.cli.printing import print_comparison, print_json
    from cellopt.runners.compare import compare as run_all
    from cellopt.runners.files import read
    from cellopt.runners.table_output import check_table_path, write_table

    arg.load_plugins(plugins)
    if out:
        check_table_path(out)
    table = run_all(
        [read(problem, source, **arg.pairs(settings)) for source in sources],
        arg.names(methods),
        arg.names(backends),
        time_limit=time_limit,
        gap=gap,
        threads=threads,
        seed=seed,
        options=arg.solver_options(options),
        max_nonzeros=arg.nonzero_limit(max_nonzeros),
        progress=not quiet,
    )
    if json:
        print_json({"rows": table.to_dict("records")})
    else:
        print_comparison(table)
    if out:
        write_table(out, table)
        print(f"wrote {out}", file=sys.stderr)
    answered = table.filter(["objective", "bound", "restricted_bound"]).notna().any(axis=None)
    raise Exit(130 if table.attrs["interrupted"] else 0 if answered else 1)
