"""`report`: a study's page, and its tables and figures as files."""

import logging
from collections.abc import Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from cellopt.errors import InputError
from cellopt.instances.output import write_csv, write_text
from cellopt.runners.files import PathLike
from cellopt.runners.paper.crosstab import PaperTable, checked_measures, tabulate
from cellopt.runners.paper.plots import method_figures
from cellopt.runners.paper.ranking import best_cells
from cellopt.runners.pictures.canvas import data_uri, file_stem, make_folder, write_figures
from cellopt.runners.report import render
from cellopt.runners.study.frame import runs_frame
from cellopt.runners.study.measures import measured
from cellopt.runners.study.naming import cases, configurations
from cellopt.runners.study.store import Record, Store
from cellopt.runners.study.sweeps import sweep_figures
from cellopt.runners.study.tables import NODES_SHIFT, SECONDS_SHIFT, study_tables
from cellopt.runners.table_output import write_table

PAGE = "report.html"
_MOST_PLOTS = 24
_log = logging.getLogger("cellopt")


def report(folder: PathLike, *, measures: Sequence[str] | str | None = None) -> dict[str, pd.DataFrame]:
    """Write `report.html`, `tables/` and `figures/` into a study's folder, and return the tables by name.

    The study may be unfinished, or still running.

    measures: what the tables of instances by methods show for each method, as in `tabulate`.
    """
    store = Store(Path(folder))
    name, keys = store.manifest()
    records = list(store.load(keys).values())
    if not records:
        raise InputError(f"{folder}: none of the study's {len(keys):,} runs is stored yet")
    runs = measured(runs_frame(records, Path()), records)
    tables = study_tables(runs, records)
    own = own_tables(store, runs)
    crossed = {name: table for name, (_, table) in own.items()} | crossed_tables(runs, measures)
    cautions = _cautions(runs, tables, len(keys))
    for caution in cautions:
        _log.warning("%s", caution)
    several = runs["problem"].nunique() > 1
    bold = {key: best_cells(tables[key], tables[key]["problem"]) for key in ("summary", "lp_gaps")}
    tables = {key: each if several else each.drop(columns="problem", errors="ignore") for key, each in tables.items()}
    _write_tables(store.folder / "tables", tables, bold, crossed, runs)
    page = render(
        "study.html",
        name=name,
        runs=runs,
        cautions=cautions,
        tables=tables,
        crossed=crossed,
        titles={name: title for name, (title, _) in own.items()},
        figures=_figures(store.folder / "figures", runs, records),
        shifts={"seconds": SECONDS_SHIFT, "nodes": NODES_SHIFT},
    )
    write_text(store.folder / PAGE, page)
    return tables | {key: table.flat() for key, table in crossed.items()} | {"runs": runs}


def own_tables(store: Store, runs: pd.DataFrame) -> dict[str, tuple[str, PaperTable]]:
    """The tables that the study file lays out, with their titles. Labels tell apart only the runs of one table."""
    tables = {}
    for layout in store.tables():
        own = runs[runs["key"].isin(layout["runs"])]
        if len(own):
            specs = [record["spec"] for record in store.load(own["key"].tolist()).values()]
            own = own.assign(case=cases(specs), configuration=configurations(specs))
            measures = [name for name in layout["measures"] if _is_known(name, own, layout["name"])]
            tables[f"table-{file_stem(layout['name'])}"] = layout["title"], tabulate(own, measures, rows=layout["rows"])
    return tables


def _is_known(measure: str, runs: pd.DataFrame, table: str) -> bool:
    """An indicator is unknown until some stored run has given it."""
    try:
        return bool(checked_measures([measure], runs.select_dtypes("number").columns))
    except InputError as error:
        _log.warning("the table %s lacks a column: %s", table, error)
        return False


def crossed_tables(runs: pd.DataFrame, measures: Sequence[str] | str | None) -> dict[str, PaperTable]:
    """Instances by methods: for each problem, one table of the methods and one of the bounds."""
    tables = {}
    for (problem, goal), own in runs.groupby(["problem", "goal"], sort=False):
        name = "results" if goal == "solve" else "bound_results"
        tables[f"{name}_{file_stem(problem)}" if runs["problem"].nunique() > 1 else name] = tabulate(own, measures)
    return tables


def _write_tables(
    folder: Path,
    tables: Mapping[str, pd.DataFrame],
    bold: Mapping[str, pd.DataFrame],
    crossed: Mapping[str, PaperTable],
    runs: pd.DataFrame,
) -> None:
    make_folder(folder)
    write_csv(folder / "runs.csv", runs)
    for suffix in (".csv", ".tex"):
        for name, table in tables.items():
            write_table(folder / f"{name}{suffix}", table, bold.get(name))
        for name, each in crossed.items():
            each.write(folder / f"{name}{suffix}")


def _cautions(runs: pd.DataFrame, tables: Mapping[str, pd.DataFrame], planned: int) -> list[str]:
    cautions = []
    if flags := len(tables["flags"]):
        cautions.append(f"a bound passes another run's plan in {flags:,} of the runs: a model or a solver is wrong")
    if len(runs) < planned:
        cautions.append(f"the study is unfinished: {planned - len(runs):,} of its {planned:,} runs are missing")
    if len(tables["machines"][["processor", "versions"]].drop_duplicates()) > 1:
        cautions.append("the runs were made on different processors or versions, so their times may not compare")
    solving = runs[runs["goal"] == "solve"]
    covered = solving.groupby(["problem", "configuration"])["case"].transform("nunique")
    if (covered < solving.groupby("problem")["case"].transform("nunique")).any():
        cautions.append("not every method ran on every instance, so means and profiles cover different instances")
    return cautions


def _figures(folder: Path, runs: pd.DataFrame, records: Sequence[Record]) -> list[dict[str, Any]]:
    """Write each problem's figures, and return them as the page shows them: by kind, then by the file's name."""
    shown, count = [], runs["problem"].nunique()
    traces = {row: record["result"].get("trace") or [] for row, record in enumerate(records)}
    most = max(_MOST_PLOTS // count, 1)
    for problem, own in runs.groupby("problem", sort=False):
        solving, sweeps = own[own["goal"] == "solve"], sweep_figures(own, [records[row]["spec"] for row in own.index])
        figures = {f"sweep {title}": figure for title, figure in islice(sweeps, most)}
        figures |= method_figures(solving, traces, most) if len(solving) else {}
        prefix = f"{problem} " if count > 1 else ""
        names = write_figures(folder, {prefix + title: figure for title, figure in figures.items()})
        images: dict[str, dict[str, str]] = {"sweep": {}, "profiles": {}, "convergence": {}}
        for title, figure in figures.items():
            images[title.partition(" ")[0]][names[prefix + title]] = data_uri(figure)
        cut = {"most": most, "more_sweeps": next(sweeps, None) is not None, "cases": solving["case"].nunique()}
        shown.append({"problem": problem, **images, **cut})
    return shown
