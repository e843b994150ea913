"""A plan written back into the owner's sheet: their rows and columns, and new columns after the last."""

import csv
import gzip
import io
import itertools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cellopt.errors import InputError
from cellopt.instances.output import PARQUET_SUFFIXES, check_writable, replacing, write_csv
from cellopt.instances.owner import Owner, Sheets, owner_of
from cellopt.instances.sheet import Sheet
from cellopt.instances.spellings import fitting
from cellopt.instances.table import Table, as_text
from cellopt.instances.table_files import TEXT_SUFFIXES
from cellopt.instances.text import plain_name, read_bytes
from cellopt.instances.units import UNIT_OF

# What a spreadsheet would run. Signed numbers and coordinates, and a dash for a blank, are none of that.
_FORMULA = r"""[=@\t\r]|[+-](?!-*$|[\d\s.,'°"]*(?:[eE][+-]?\d+)?$)"""
_NUMERIC = (*UNIT_OF, "pci", "earfcn", "nr_arfcn", "uarfcn", "arfcn", "trxs")


def check_annotation(instance: object, sheets: Sheets | None, path: Path) -> Owner:
    """Fail before the solve if the sheet cannot be written."""
    owner = owner_of(instance)
    if owner is None or sheets is None:
        raise InputError(f"{path}: only an instance that was read from a sheet or table of cells can be annotated")
    if plain_name(path).suffix.lower() not in TEXT_SUFFIXES and path.suffix.lower() not in (".xlsx", *PARQUET_SUFFIXES):
        raise InputError(f"{path}: a sheet is annotated as .csv, .tsv, .txt, .xlsx or .parquet")
    if owner.file.frame is None and path.resolve() == owner.file.path.resolve():
        raise InputError(f"{path}: that is the sheet itself; give the annotated copy another name")
    check_writable(path)
    return owner


def write_annotated(instance: object, plan: object, sheets: Sheets | None, path: Path) -> None:
    owner = check_annotation(instance, sheets, path)
    assert sheets
    rows = owner.rows(sheets.key, sheets.live)
    assert rows.source
    sheet: Sheet = rows.source()
    added = _added_columns(sheet, rows, sheets.new_values(instance, plan, rows), sheets.key)
    if path.suffix.lower() == ".xlsx":
        _write_workbook(path, owner, sheet, rows, added)
    elif path.suffix.lower() in PARQUET_SUFFIXES:
        own = sheet.body.frame.reindex(added.index).set_axis(_distinct(sheet.names, ()), axis=1)
        write_csv(path, pd.concat([own, added.mask(added == "")], axis=1))
    else:
        _write_text(path, sheet, added)


def _added_columns(sheet: Sheet, rows: Table, values: pd.DataFrame, key: str) -> pd.DataFrame:
    """The new values beside each of the sheet's rows, blank where it was left out, and then the new rows."""
    ids = pd.Index(rows.texts(key), dtype=object)
    if not values.index.isin([*ids, ""]).all():
        # The owner's columns stay blank in a new row, so the ids need a column of their own.
        values = values.assign(**{f"new_{key}": values.index})[[f"new_{key}", *values]]
    beside = values.astype(object).reindex(ids).set_axis(pd.Index(sheet.body.lines).get_indexer(pd.Index(rows.lines)))
    parts = [beside.reindex(range(len(sheet.body))), values[~values.index.isin(ids)].astype(object)]
    added = pd.concat(parts, ignore_index=True)
    return added.mask(added.isna(), "").set_axis(_distinct(list(values.columns), sheet.names), axis=1)


def _distinct(names: Sequence[str], taken: Sequence[str]) -> list[str]:
    used = list(taken)
    for name in names:
        spellings = itertools.chain([name], (f"{name}_{k}" for k in itertools.count(2)))
        used.append(next(each for each in spellings if each not in used))
    return used[len(taken) :]


def _cells(sheet: Sheet, added: pd.DataFrame) -> np.ndarray:
    """The header and the rows, with the new columns."""
    own = sheet.body.frame.astype(object).reindex(added.index)
    body = np.hstack([own.mask(own.isna(), "").to_numpy(), added.to_numpy()])
    return np.vstack([np.array([*sheet.names, *added.columns], dtype=object), body])


def _write_text(path: Path, sheet: Sheet, added: pd.DataFrame) -> None:
    """With the owner's title, separator, decimal mark, encoding and line ends."""
    suffix = plain_name(path).suffix.lower()
    separator = "\t" if suffix == ".tsv" else sheet.body.separator or ","
    if sheet.body.has_decimal_commas():
        added = added.map(lambda value: as_text(value).replace(".", ",") if isinstance(value, float) else value)
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=separator, lineterminator="\n")
    if isinstance(sheet.above, str) and separator == sheet.body.separator:
        lines = re.sub(r"\A```\w*", "", sheet.above)
        stream.write(re.sub(rf"(?m)(^|{re.escape(separator)})(\"?)(?=[=@]|[+-][^\W\d])", r"\1\2'", lines))
    else:
        writer.writerows(map(_guarded, row) for row in _title_rows(sheet))
    writer.writerows(np.frompyfunc(_guarded, 1, 1)(_cells(sheet, added)))
    text = stream.getvalue().replace("\n", sheet.line_end)
    try:
        data = text.encode(sheet.encoding)
    except UnicodeError:
        data = text.encode("utf-8-sig", "backslashreplace")
    with replacing(path) as scratch:
        scratch.write_bytes(data if plain_name(path) == path else gzip.compress(data))


def _guarded(cell: Any) -> str:
    if not isinstance(cell, str):
        return as_text(cell)
    return "'" + cell if re.match(_FORMULA, cell) else cell


def _title_rows(sheet: Sheet) -> Sequence[Sequence[object]]:
    if not isinstance(sheet.above, str):
        return sheet.above
    lines = [line for line in sheet.above.splitlines() if not re.match('(?i)"?sep=', line)]
    return [next(csv.reader([line], delimiter=sheet.body.separator or ",")) for line in lines]


def _write_workbook(path: Path, owner: Owner, sheet: Sheet, rows: Table, added: pd.DataFrame) -> None:
    """An xlsx source only gains the new cells. In a text file, only the columns read as numbers become numbers."""
    from cellopt.instances.workbook_output import extended, new_workbook

    data = None
    if sheet.tab is not None and sheet.header_line is not None and owner.file.path.suffix.lower() != ".xlsm":
        block = [list(added.columns), *added.to_numpy().tolist()]
        data = extended(read_bytes(owner.file.path), sheet.tab, sheet.header_line, len(sheet.names), block)
    if data is None:
        cells = _cells(sheet, added)
        ids = {*rows.names.get("cell", ()), *rows.names.get("site", ())}
        numeric = {name for ours in _NUMERIC for name in rows.names.get(ours, ())} - ids
        numeric |= {sheet.names[k].strip() for ours in _NUMERIC for k in fitting(ours, list(sheet.names))} - ids
        for k in [k for k, name in enumerate(sheet.names) if name.strip() in numeric]:
            numbers = _numbers(sheet, k)
            at = np.flatnonzero(np.isfinite(numbers))
            cells[at + 1, k] = numbers[at]
        data = new_workbook(path, sheet.tab or "Plan", [*_title_rows(sheet), *cells.tolist()])
    with replacing(path) as scratch:
        scratch.write_bytes(data)


def _numbers(sheet: Sheet, position: int) -> np.ndarray:
    try:
        return sheet.column(position).numbers_or_nan(sheet.names[position])
    except InputError:
        return np.empty(0)
