"""The one table reader: CSV, TSV, Parquet, workbooks and DataFrames, as people save them."""

import logging
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from cellopt.errors import InputError
from cellopt.instances.delimited import read_delimited
from cellopt.instances.header import OPENCELLID, Header, MissingColumn, listed
from cellopt.instances.ids import choose_id
from cellopt.instances.output import PARQUET_SUFFIXES
from cellopt.instances.place_columns import with_places
from cellopt.instances.rows import without_empty_rows, without_subheader, without_totals
from cellopt.instances.sheet import Sheet
from cellopt.instances.spellings import fold
from cellopt.instances.streamed import read_streamed
from cellopt.instances.table import Table
from cellopt.instances.text import decode, read_bytes, saved_as, warn_of_guess
from cellopt.instances.units import UNIT_OF, is_convertible, split_unit
from cellopt.instances.unread import mixtures, say_what_was_read, warn_of_unread
from cellopt.instances.where import describe, kept_rows
from cellopt.instances.workbook import is_workbook, read_workbook, reject_valueless

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
TABLE_SUFFIXES = (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES, *PARQUET_SUFFIXES)
# The tables that have a row for each cell.
CELL_LISTS = ("sectors", "cells", "antennas")
_GAP = r"(?i)#?n/?a|#n/?[vdb]|#н/д|n\.a\.|[-\u2010-\u2015\u2212]+|/|\?+|null|none|tb[ad]|new|无"
# Planners write words such as "indoor" for an antenna's height or tilt.
_REMARK = r"(?!-?(?:nan|inf|infinity)$)[^\W\d_]\D*"


@dataclass(frozen=True)
class TableFile:
    """Where a table is, and what the user states about it.

    columns: our column names, each with the file's own, or with several that make an id.
    decimal: its decimal mark.
    where: the values or comparisons that a row must meet, by column.
    header: the names of the columns, if the file has none.
    frame: the table itself, if it is in memory. Then `path` is only its name.
    alone: it is the whole instance.
    """

    path: Path
    sheet: str | None = None
    encoding: str | None = None
    columns: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    decimal: str | None = None
    where: Mapping[str, Any] = field(default_factory=dict)
    header: Sequence[str] = ()
    frame: pd.DataFrame | None = field(default=None, compare=False, repr=False)
    alone: bool = False


Source: TypeAlias = TableFile | Path | pd.DataFrame


def as_file(source: Source, name: str) -> TableFile:
    if isinstance(source, pd.DataFrame):
        return TableFile(Path(name), frame=source)
    return TableFile(source) if isinstance(source, Path) else source


def read_table(
    source: Source,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    name: str = "table",
    gaps: Collection[str] = (),
    known: Collection[str] = (),
    quiet: bool = False,
) -> Table:
    """Read the named columns, under any of their spellings. A file's content tells its format, not its suffix.

    In the columns `gaps`, marks such as `#N/A` and a dash are blanks. `known` holds the ids that the rows must name,
    which tells their column. A `quiet` reading is a second one, with nothing new to say.
    """
    file = as_file(source, name)
    whole, header = open_sheet(file, required, optional)
    sheet, skipped = without_subheader(whole, header)
    read = header.positions(sheet)
    guess = ""
    if "x" in optional and "longitude" in optional and name in ("sectors", "traffic"):
        sheet, read, guess = with_places(sheet, read, header.stated, file.alone)
    if sheet.body.counted == "line":
        sheet = without_totals(without_empty_rows(sheet, read), read, quiet)
    before = len(sheet.body)
    sheet = sheet.take(kept_rows(sheet, file.where, read)) if file.where else sheet
    read = _with_ids(sheet, header, read, name, known, file.alone)
    reject_valueless(sheet, read, gaps)
    table = _chosen(sheet, read)
    remarks = mixtures(sheet) if name in CELL_LISTS else []
    table, blanked = _with_gaps(table, gaps, name)
    if not quiet:
        log = logging.getLogger("cellopt")
        if skipped:
            log.info("%s", whole.body.error(0, skipped))
        if file.where:
            log.info("%s: kept %s rows, where %s", table.origin, f"{len(table):,} of {before:,}", describe(file.where))
        _own_up(file, sheet, table)
        say_what_was_read(sheet, read, always=name == "sectors", in_memory=file.frame is not None)
        absent = [ours for ours in optional if ours not in read and ours not in header.stated]
        warn_of_unread(sheet, read, absent, "" if name in ("sectors", "plan") else f"{name}.")
        for warning in [*blanked, *(f"{table.origin}: {remark}" for remark in filter(None, [guess, *remarks]))]:
            log.warning("%s", warning)
    return replace(
        table,
        stated=tuple(header.stated),
        remarks=tuple(remarks),
        filterable=name == "sectors",
        source=lambda: open_sheet(file, required, optional)[0],
    )


def _own_up(file: TableFile, sheet: Sheet, table: Table) -> None:
    """Say what was guessed about the file."""
    log = logging.getLogger("cellopt")
    if sheet.guessed:
        warn_of_guess(file.path, sheet.encoding, (text for ours in table.frame for text in table.beyond_ascii(ours)))
    if sheet.other_tabs:
        log.warning("%s is read, and not %s; choose another with --sheet NAME", table.origin, listed(sheet.other_tabs))
    if sheet.header_line is None and table.counted == "line" and not file.header:
        log.info("%s: it has no header, so it is read as one of OpenCelliD's files", table.origin)


def open_sheet(file: TableFile, required: Sequence[str], optional: Sequence[str]) -> tuple[Sheet, Header]:
    """Every row and column under the header that names most of the columns asked for."""
    origin = str(file.path) if file.frame is None else f"the {file.path} table"
    given = OPENCELLID if list(map(fold, file.header)) == ["opencellid"] else file.header
    header = Header(origin, required, optional, file.columns, given)
    if file.frame is not None:
        sheet = _from_frame(file.frame, header)
    elif not file.encoding and (streamed := read_streamed(file.path, header)):
        sheet = streamed
    elif is_workbook(data := read_bytes(file.path)):
        sheet = read_workbook(file.path, data, file.sheet, header)
    elif data.startswith(b"PAR1") and (data.endswith(b"PAR1") or file.path.suffix.lower() in PARQUET_SUFFIXES):
        from cellopt.instances.parquet import read_parquet

        sheet = _from_frame(read_parquet(file.path, data), header)
    else:
        text, guess = decode(file.path, data, file.encoding)
        encoding, line_end = saved_as(data, file.encoding or guess)
        del data
        sheet = replace(read_delimited(text, header), encoding=encoding, line_end=line_end, guessed=bool(guess))
    return replace(sheet, body=replace(sheet.body, decimal=file.decimal)), header


def _from_frame(frame: pd.DataFrame, header: Header) -> Sheet:
    names = {fold(column) for column in frame.columns}
    indexed = [level for level in frame.index.names if level is not None and fold(level) not in names]
    frame = frame.reset_index(indexed) if indexed else frame
    if len(header.given) > frame.shape[1]:
        raise MissingColumn(f"{header.origin}: the header given has more names than its {frame.shape[1]} columns")
    numbered = frame.set_axis(range(frame.shape[1]), axis=1).reset_index(drop=True)
    body = Table(numbered, header.origin, np.arange(len(frame)) + 1, counted="row")
    return Sheet([*header.given, *map(str, frame.columns[len(header.given) :])], body)


def _with_ids(
    sheet: Sheet, header: Header, read: dict[str, tuple[int, ...]], name: str, known: Collection[str], alone: bool
) -> dict[str, tuple[int, ...]]:
    """Other tables refer to a column that bears our own name, so only a sector list may pass over that."""
    key = "antenna" if "antenna" in header.required else "cell"
    own = key in read and fold(sheet.names[read[key][0]]) == key
    if key not in header.stated and (known or name == "sectors" or (name in CELL_LISTS and not own)):
        read = {key: choose_id(sheet, key, read, by_site=alone or bool(known), known=known)} | {
            ours: places for ours, places in read.items() if ours != key
        }
    if (
        "pci" in (*header.required, *header.optional)
        and "pci" not in {*read, *header.stated}
        and tuple(sheet.names[:6]) == OPENCELLID[:6]
    ):
        # OpenCelliD's `unit` is the PCI, but many of its files hold 0 or -1 throughout.
        read |= {"pci": (5,)} if set(sheet.labels(5)[1]) - {"", "0", "-1"} else {}
    return {ours: places for ours, places in read.items() if places}


def _chosen(sheet: Sheet, read: Mapping[str, tuple[int, ...]]) -> Table:
    frame = sheet.body.frame
    columns = {ours: frame[places[0]] if len(places) == 1 else sheet.joined(places) for ours, places in read.items()}
    units = {}
    for ours in read.keys() & UNIT_OF.keys():
        k = read[ours][0]
        unit = split_unit(sheet.names[k])[1] or (sheet.units[k] if sheet.units else "")
        # The M of `TILT_M` is no metre.
        if unit and unit != "other" and (ours, unit) != ("mechanical_tilt", "m"):
            if not is_convertible(ours, unit):
                raise InputError(f"{sheet.place}: {sheet.names[k]} is in {unit}, and {ours} must be in {UNIT_OF[ours]}")
            units[ours] = unit
    names = {ours: tuple(sheet.names[k].strip() for k in places) for ours, places in read.items()}
    return replace(sheet.body, frame=pd.DataFrame(columns, index=frame.index, copy=False), names=names, units=units)


def _with_gaps(table: Table, gaps: Collection[str], name: str) -> tuple[Table, list[str]]:
    """With blanks for the marks of a missing value, and a warning for each column that had any."""
    warnings = []
    for column in filter(table.has, gaps):
        codes, texts = table.labels(column, allow_empty=True, exact=False)
        mark = _GAP + "|-1" * (column == "pci") + f"|{_REMARK}" * (column in UNIT_OF and column != "azimuth")
        marks = [bool(re.fullmatch(mark, text)) for text in texts]
        if (marked := np.array(marks, dtype=bool)[codes]).any():
            row, more = int(marked.argmax()), int(marked.sum()) - 1
            meaning = "a new cell, with no live PCI" if column == "pci" and name != "plan" else "a blank"
            cause = f"{column} {texts[codes[row]]!r} is read as {meaning}"
            warnings.append(str(table.error(row, cause + f"; so are {more:,} more below" * bool(more))))
            table = table.with_column(column, table.frame[column].astype(object).mask(marked, ""))
    return table, warnings
