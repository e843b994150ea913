"""The rows of a sheet that are no data: units, a second header, empty rows and totals."""

import logging
import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cellopt.errors import InputError
from cellopt.instances.header import Header
from cellopt.instances.sheet import Sheet
from cellopt.instances.spellings import fold
from cellopt.instances.table import Table, as_text
from cellopt.instances.units import unit_named

_TOTALS = {"total", "totals", "grand_total", "sum", "summe", "gesamt", "totaal", "合计", "总计"}
_NUMBER = r"[+\u2212-]?[\d.,' ]*\d(?:[eE][+-]?\d+)?"
_NO_UNIT = r"(?i)[-\u2013\u2014/#]*|[(\[].*[)\]]|units?:?|n/?a|none|text|string|name|id|int|integer|float|number|index"
_ROWS_BELOW = 20


def without_subheader(sheet: Sheet, header: Header) -> tuple[Sheet, str]:
    """Without a first row of units or of further names, and what that row was. The sheet keeps the units."""
    first, *below = [list(map(as_text, row)) for row in sheet.body.frame.head(_ROWS_BELOW).to_numpy(object)] or [[]]
    if sheet.header_line is None or any(re.fullmatch(_NUMBER, text) for text in first):
        return sheet, ""
    numeric = [k for k in range(len(first)) if any(re.fullmatch(_NUMBER, row[k]) for row in below)]
    units = list(map(unit_named, first))
    told = sum(bool(units[k] or re.fullmatch(r"[(\[].*[)\]]", first[k])) for k in numeric)
    dashed = sum(bool(first[k]) for k in numeric) > 1
    if told > 1 or ((told or dashed) and all(unit or re.fullmatch(_NO_UNIT, text) for unit, text in zip(units, first))):
        what = "units"
    elif header.score([first[k] for k in numeric])[1] > 1:
        what, units = "further names", []
    else:
        return sheet, ""
    return replace(sheet.take(np.arange(1, len(sheet.body))), units=units), f"a row of {what} is skipped"


def without_empty_rows(sheet: Sheet, read: Mapping[str, tuple[int, ...]]) -> Sheet:
    """Without the rows that are blank in every column that is read."""
    empty = np.arange(len(sheet.body))
    for k in dict.fromkeys(k for places in read.values() for k in places):
        column = Table(sheet.body.frame[[k]].set_axis(["cells"], axis=1), "")
        empty = empty[(column if len(empty) == len(column) else column.take(empty)).blanks("cells")]
    return sheet.take(np.delete(np.arange(len(sheet.body)), empty)) if len(empty) else sheet


def without_totals(sheet: Sheet, read: Mapping[str, tuple[int, ...]], quiet: bool) -> Sheet:
    """Drop a last row that is called a total and is one, which would otherwise pass for a cell."""
    body, columns = sheet.body, [k for places in read.values() for k in places]
    if len(body) < 3 or not any(fold(body.frame[k].iloc[-1]).rstrip(":") in _TOTALS for k in columns):
        return sheet
    if not any(_sums(sheet.column(k), sheet.names[k]) for k in range(len(sheet.names))):
        return sheet
    if not quiet:
        logging.getLogger("cellopt").warning("%s", body.error(len(body) - 1, "this row of totals is left out"))
    return sheet.take(np.arange(len(body) - 1))


def _sums(table: Table, column: str) -> bool:
    try:
        values = table.numbers(column, default=0)
    except InputError:
        return False
    return bool(np.count_nonzero(values) > 2 and np.isclose(values[:-1].sum(), values[-1], rtol=1e-3))
