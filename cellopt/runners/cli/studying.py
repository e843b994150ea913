"""The commands `study` and `report`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from cellopt.runners.cli import arguments as arg


def study(
    file: Annotated[Path, Argument(metavar="STUDY.toml", help="The study file.")],
    out: Annotated[Path, Option(metavar="FOLDER", help="Store the runs here. Those it holds are not made again.")],
    workers: Annotated[int | None, Option(metavar="N", help="Start a local Dask cluster of so many workers.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Join this Dask scheduler.")] = None,
    retry: Annotated[bool, Option("--retry", help="Make failed runs again.")] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Check the file and count the runs, but make none.")] = False,
    quiet: arg.Quiet = False,
) -> None:
    """Make the runs of a study file, or resume them."""
    from cellopt.runners.study.conduct import study as conduct

    runs = conduct(file, out, workers=workers, scheduler=scheduler, retry=retry, dry_run=dry_run, progress=not quiet)
    if dry_run:
        print(runs.attrs["forecast"])
        return
    statuses = runs["status"].mask((runs["goal"] == "bound") & runs["bound"].notna(), "bound")
    counts = ", ".join(f"{count:,} {status}" for status, count in statuses.value_counts().items())
    print(f"stored in {out}: {counts or 'nothing'}")
    if runs.attrs["interrupted"]:
        print("interrupted; the same command resumes", file=sys.stderr)
        raise Exit(130)
    print(f"`cellopt report {out}` writes the tables", file=sys.stderr)
    raise Exit(0 if runs[["objective", "bound"]].notna().any(axis=None) else 1)


def report(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="The --out folder of a study.")],
    measures: arg.Measures = None,
) -> None:
    """Write a study's HTML page, its tables as CSV and LaTeX, and its figures as PDF and SVG."""
    from cellopt.runners.formatting import printable
    from cellopt.runners.study.page import PAGE, crossed_tables, own_tables
    from cellopt.runners.study.page import report as write_report
    from cellopt.runners.study.store import Store
    from cellopt.runners.table_output import aligned

    tables = write_report(folder, measures=measures)
    shown = [aligned(tables[name]) for name in ("flags", "summary", "lp_gaps") if len(tables[name])]
    shown += [f"{printable(title)}\n{table}" for title, table in own_tables(Store(folder), tables["runs"]).values()]
    print(*shown, *(crossed_tables(tables["runs"], measures).values() if measures else ()), sep="\n\n")
    print(f"wrote {folder / PAGE}, {folder / 'tables'} and {folder / 'figures'}", file=sys.stderr)
