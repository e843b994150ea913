"""`tabulate`: instances as rows, methods as columns, and chosen measures under each method."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import pandas as pd

from cellopt.errors import InputError, unknown
from cellopt.runners.paper.columns import MISSING, Column, decimals, heading, texts
from cellopt.runners.paper.labels import labelled
from cellopt.runners.paper.latex import typeset
from cellopt.runners.paper.ranking import GAPS_TO_BEST, best_cells, gaps_to_best, judged, leaders, rests_on_proof, signs
from cellopt.runners.table_output import as_html, as_markdown, as_text, write_columns, write_table

SOLVING_MEASURES = ("objective", "gap", "seconds")
BOUNDING_MEASURES = ("bound", "bound_gap", "seconds")
# These are taken over the seeds. Every other measure is a column of the runs, and its mean is shown.
OVER_SEEDS = ("best", "worst", "deviation", "solved")
_AXES = ("instance", "method", "measure")
_ANSWERS = ("optimal", "feasible", "no_solution")
_FLAGGED, _PARTIAL = "†", "‡"
_NOTES = {
    _FLAGGED: "Its proof contradicts another run's checked plan.",
    _PARTIAL: "Over the seeds that gave a value, which not all did.",
}


@dataclass(frozen=True, eq=False, repr=False)
class PaperTable:
    """A table that prints itself, in a notebook too.

    values: a row for each instance, and a column for each pair of method and measure, unless `rows` says otherwise.
    best: of the same shape, and true where a value is the best of its row and measure.
    """

    values: pd.DataFrame
    best: pd.DataFrame
    columns: Sequence[Column]
    notes: Sequence[str]

    def latex(self) -> str:
        """LaTeX that needs no package, and fits the text width of an `article`."""
        return typeset(self.columns, self.notes)

    def markdown(self) -> str:
        return as_markdown(self.columns, self.notes)

    def flat(self) -> pd.DataFrame:
        """The values with one row of headings, such as `anneal: objective`."""
        names = [": ".join(filter(None, parts)) for parts in self.values.columns]
        return self.values.set_axis(names, axis=1).reset_index()

    def write(self, path: str | PathLike[str]) -> None:
        """Write `.tex`, `.md` or `.csv`."""
        write_columns(Path(path), self.flat(), self.columns, self.notes)

    def __repr__(self) -> str:
        return as_text(self.columns, self.notes)

    def _repr_html_(self) -> str:
        return as_html(self.columns, self.notes)


def tabulate(
    runs: pd.DataFrame, measures: Sequence[str] | str | None = None, *, rows: Sequence[str] | str = "instance"
) -> PaperTable:
    """Set the rows of `compare` or `study` as a paper does: instances down, methods across, and the best in bold.

    measures: columns of numbers in `runs`, such as `objective`, `bound`, `gap`, `lp_bound`, `nodes` and `seconds`.
        Each shows its mean over the seeds. `best`, `worst` and `deviation` are those of the objective, and `solved`
        counts the runs that ended in a proof. `lp_gap`, `root_gap` and `bound_gap` set those bounds against the best
        plan of any run. By default: objective, gap and seconds.
    rows: what goes down the table: one or two of `instance`, `method` and `measure`. The rest goes across.

    Time and nodes are bold only where they ended in a proof, and nothing is bold that a checked plan contradicts.

        table = cellopt.tabulate(cellopt.compare(networks), ["lp_bound", "nodes", "seconds"])
        table.write("table.tex")
    """
    if lacking := [
        name for name in ("instance", "method", "backend", "status", "objective", "bound") if name not in runs
    ]:
        raise InputError(f"tabulate takes the rows of compare or study, and these lack {', '.join(lacking)}")
    if not len(runs):
        raise InputError("there is no run to tabulate")
    runs = _named(runs.reset_index(drop=True))
    runs = runs.assign(**gaps_to_best(runs))
    bounding = "goal" in runs and (runs["goal"] == "bound").any()
    usual = BOUNDING_MEASURES if bounding and (runs["goal"] == "bound").all() else SOLVING_MEASURES
    if bounding and usual == SOLVING_MEASURES:
        usual = ("objective", "bound", "seconds")
    names = checked_measures(measures, runs.select_dtypes("number").columns) if measures else list(usual)
    cells = _cells(runs)
    found = {name: _measure(runs, cells, name) for name in names}
    table, down = _arranged(runs, cells, found), checked_rows(rows)
    return table if down == ["instance"] else _turned(table, down, set(cells.index))


def checked_rows(rows: Sequence[str] | str) -> list[str]:
    names = list(dict.fromkeys([rows] if isinstance(rows, str) else rows))
    for name in [name for name in names if name not in _AXES][:1]:
        raise InputError(unknown("kind of row", name, _AXES))
    if not 0 < len(names) < len(_AXES):
        raise InputError(f"rows takes one or two of {', '.join(_AXES)}")
    return names


def write_comparison(path: Path, rows: pd.DataFrame, measures: Sequence[str] | None = None) -> None:
    """The rows of `compare` as they are, unless measures are chosen or LaTeX is to hold several instances."""
    if not len(rows) or not (measures or path.suffix.lower() == ".tex"):
        write_table(path, rows)
    elif measures or (runs := _named(rows))["case"].nunique() > 1:
        tabulate(rows, measures).write(path)
    else:
        write_table(path, rows.drop(columns="maximise", errors="ignore"), best_cells(rows, runs["case"], runs))


def checked_measures(measures: Sequence[str] | str, columns: Collection[str]) -> list[str]:
    """An indicator may be named without its `kpi_`. `iterations` are those done, not their limit."""
    known = list(dict.fromkeys([*(name for name in columns if name != "seed"), *OVER_SEEDS, *GAPS_TO_BEST]))
    names = [
        name.strip().replace("-", "_") for name in (measures.split(",") if isinstance(measures, str) else measures)
    ]
    names = [f"kpi_{name}" if name not in known and f"kpi_{name}" in known else name for name in names]
    names = ["iterations_done" if name == "iterations" and "iterations_done" in known else name for name in names]
    for name in names:
        if name not in known:
            raise InputError(unknown("measure", name, known))
    return list(dict.fromkeys(names))


def _named(runs: pd.DataFrame) -> pd.DataFrame:
    runs = labelled(runs)
    if "problem" in runs and runs["problem"].nunique() > 1:
        runs = runs.assign(case=runs["problem"] + " " + runs["case"])
    if "goal" in runs and runs["goal"].nunique() > 1:
        runs = runs.assign(
            configuration=runs["configuration"].mask(runs["goal"] == "bound", "bound " + runs["configuration"])
        )
    return runs if "flagged" in runs else judged(runs, ["case"])


def _cells(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each instance and method, with the verdict on all its seeds."""
    return (
        runs.assign(maximise=signs(runs) < 0)
        .groupby(["case", "configuration"], sort=False)
        .agg(
            runs=("status", "size"),
            status=("status", lambda each: each.iloc[0] if each.nunique() == 1 else None),
            flagged=("flagged", "any"),
            solved=("solved", "all"),
            maximise=("maximise", "any"),
        )
    )


def _measure(runs: pd.DataFrame, cells: pd.DataFrame, name: str) -> pd.DataFrame:
    """Each cell's value, its footnote's mark, and whether it is the best."""
    by = [runs["case"], runs["configuration"]]
    source = runs["objective" if name in OVER_SEEDS and name != "solved" else name].astype(float)
    if name == "seconds":
        # The time until a refusal or a crash is not a method's time.
        source = source.where(runs["status"].isin([*_ANSWERS, "infeasible"]))
    seeds, sign = source.groupby(by, sort=False), signs(cells)
    if name in ("best", "worst"):
        value = seeds.min().where((sign > 0) == (name == "best"), seeds.max())
    else:
        value = seeds.agg({"deviation": "std", "solved": "sum"}.get(name, "mean"))
    partial = value.notna() & (seeds.count() < cells["runs"])
    mark = pd.Series("", cells.index).mask(partial, _PARTIAL)
    mark = mark.mask(value.notna() & cells["flagged"] & rests_on_proof(name), _FLAGGED)
    rivals = pd.Series(cells.index.get_level_values("case"), cells.index)
    # A method that never gives this measure is no rival in it, as a heuristic has no gap to be beaten.
    rivals = rivals.where(value.notna().groupby(level="configuration").transform("any"))
    ranked = (value if name == "best" else value.mask(partial)).to_frame(name)
    return pd.DataFrame({"value": value, "mark": mark, "best": leaders(ranked, name, rivals, cells)})


def _arranged(runs: pd.DataFrame, cells: pd.DataFrame, found: dict[str, pd.DataFrame]) -> PaperTable:
    cases = pd.Index(runs["case"].unique(), name="instance")
    places = {name: decimals(list(each["value"])) for name, each in found.items()}
    columns, values, best = [Column("instance", False, texts("instance", list(cases)), key=True)], {}, {}
    for method in runs["configuration"].unique():
        own = {name: each.xs(method, level=1).reindex(cases) for name, each in found.items()}
        status, label = cells["status"].xs(method, level=1).reindex(cases), texts("method", [method])[0]
        # A method has no column for what it never gives, as a heuristic gives no gap.
        for position, name in enumerate([name for name in own if own[name]["value"].notna().any()] or list(own)[:1]):
            value, leads, mark = own[name]["value"], own[name]["best"].eq(True), own[name]["mark"].fillna("")
            shown = texts(name, list(value), places[name])
            shown = [_reason(why) if text == MISSING and not position else text for text, why in zip(shown, status)]
            marks = {row: sign for row, sign in enumerate(mark) if sign}
            bold = {row for row, is_best in enumerate(leads) if is_best}
            columns.append(Column(heading(name), True, shown, label, best=bold, marks=marks))
            values[method, name], best[method, name] = value, leads
    if len(found) == 1:
        columns[1:] = [replace(each, heading=each.group, group=each.heading) for each in columns[1:]]
    used = {sign for column in columns for sign in column.marks.values()}
    notes = [f"{sign} {note}" for sign, note in _NOTES.items() if sign in used]
    frames = (pd.DataFrame(each).rename_axis(columns=["method", "measure"]) for each in (values, best))
    return PaperTable(next(frames), next(frames), columns, notes)


def _turned(table: PaperTable, down: list[str], made: Collection[tuple[str, str]]) -> PaperTable:
    """The same cells on other axes. What is the same for all columns does not head them."""
    places = {
        (case, method, measure): (row, number, column)
        for row, case in enumerate(table.values.index)
        for number, ((method, measure), column) in enumerate(zip(table.values.columns, table.columns[1:]))
        if (case, method) in made
    }
    across = [axis for axis in _AXES if axis not in down]
    across = [axis for axis in across if len({key[_AXES.index(axis)] for key in places}) > 1] or across[-1:]

    def labels(key: tuple[str, str, str], axes: list[str]) -> tuple[str, ...]:
        return tuple(heading(key[-1]) if axis == "measure" else str(key[_AXES.index(axis)]) for axis in axes)

    cells = {(labels(key, down), ("", *labels(key, across))[-2:]): place for key, place in places.items()}
    lines, heads = (list(dict.fromkeys(side)) for side in zip(*cells))
    columns = [Column(axis, False, texts(axis, [line[k] for line in lines]), key=True) for k, axis in enumerate(down)]
    index = pd.MultiIndex.from_tuples(lines, names=down)
    values = pd.DataFrame(float("nan"), index, pd.MultiIndex.from_tuples(heads))
    best = values.notna()
    for position, head in enumerate(heads):
        shown, marks = [MISSING] * len(lines), {}
        for at, line in enumerate(lines):
            if (line, head) in cells:
                row, number, column = cells[line, head]
                shown[at], marks[at] = column.cells[row], column.marks.get(row, "")
                values.iat[at, position], best.iat[at, position] = table.values.iat[row, number], row in column.best
        bold = {at for at, leads in enumerate(best.iloc[:, position]) if leads}
        group, title = texts("method", head)
        columns.append(Column(title, True, shown, group, best=bold, marks={k: v for k, v in marks.items() if v}))
    return PaperTable(values, best, columns, table.notes)


def _reason(status: object) -> str:
    """Why a cell is empty, where that is not simply that the time ran out."""
    return status.replace("_", " ") if isinstance(status, str) and status not in _ANSWERS else MISSING
