"""A table as columns of text, which is what the terminal, Markdown, HTML and LaTeX all start from."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from cellopt.runners.formatting import number, percent, seconds

MISSING = "-"
_MOST_DIGITS = 10
_HEADINGS = {"nonzeros": "non-zeros", "build_seconds": "build (s)", "lp_bound": "LP bound", "seconds": "time (s)"}
_HEADINGS |= {"lp_gap": "LP gap", "mean_lp_gap": "mean LP gap", "lps_solved": "LPs solved"}
_HEADINGS |= {"memory_gb": "memory (GB)", "peak_gb": "peak (GB)", "iterations_done": "iterations"}
_KEYS = ("problem", "instance", "method", "backend", "seed")


@dataclass(frozen=True)
class Column:
    """`group` is a heading that neighbours share. A `key` names the rows, and is repeated where a table is split.

    `best` holds the rows to set in bold, and `marks` the sign of a footnote by row.
    """

    heading: str
    numeric: bool
    cells: Sequence[str]
    group: str = ""
    key: bool = False
    best: Collection[int] = ()
    marks: dict[int, str] = field(default_factory=dict)

    def padding(self) -> list[str]:
        """What each cell lacks on its right for all decimal points to stand in line, such as ".00"."""
        tails = [re.fullmatch(r"-?[\d,]+(.*)", cell) if self.numeric else None for cell in self.cells]
        longest = max((tail[1] for tail in tails if tail), key=len, default="")
        return [re.sub(r"\d", "0", longest[len(tail[1]) :]) if tail else "" for tail in tails]


def heading(name: str) -> str:
    return _HEADINGS.get(name, name.removeprefix("kpi_").replace("_", " "))


def columns_of(table: pd.DataFrame, best: pd.DataFrame | None = None, *, in_line: bool = False) -> list[Column]:
    """Notes are left out. `best` marks the cells to set in bold. `in_line` gives a column one number of decimals."""
    columns: list[Column] = []
    for name in table.columns.drop("note", errors="ignore"):
        values = list(table[name].astype(object))
        cells = texts(name, values, decimals(values) if in_line else None)
        key = not columns or (columns[-1].key and name in _KEYS)
        bold = {row for row, leads in enumerate(best[name]) if leads} if best is not None and name in best else ()
        columns.append(Column(heading(name), pd.api.types.is_numeric_dtype(table[name]), cells, key=key, best=bold))
    return columns


def decimals(values: Sequence[Any]) -> int:
    """As many as any of the values needs for its leading digits."""
    return max((len(found[1]) for each in values if (found := _plain_decimals(each))), default=0)


def texts(name: str, values: Sequence[Any], places: int | None = None) -> list[str]:
    """The values of a measure. With `places`, each number has so many decimals, unless that makes it too long."""
    style = percent if name.endswith("gap") else seconds if name.endswith("seconds") else number
    if style is number and places is not None:
        return [_filled(value, places) for value in values]
    return [" ".join(style(value).split()) for value in values]


def _plain_decimals(value: Any) -> re.Match[str] | None:
    return re.fullmatch(r"-?[\d,]+\.?(\d*)", number(value)) if isinstance(value, float) else None


def _filled(value: Any, places: int) -> str:
    own = _plain_decimals(value)
    if not own:
        return " ".join(number(value).split())
    meaningful = _MOST_DIGITS - 1 - math.floor(math.log10(abs(value))) if value else places
    return f"{value + 0.0:,.{max(min(places, meaningful), len(own[1]))}f}"
