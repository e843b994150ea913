"""Tables in the sheets of a workbook."""

import datetime
import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from cellopt.errors import InputError, unknown
from cellopt.instances.header import TITLE_ROWS, Header
from cellopt.instances.limits import check_size
from cellopt.instances.sheet import Sheet
from cellopt.instances.spellings import fold
from cellopt.instances.table import Table, as_text
from cellopt.instances.text import most_unpacked, read_bytes

MAX_SHEET_CELLS, MAX_OPEN_DOCUMENT_CELLS = 50_000_000, 10_000_000
# Another sheet that names this many of our columns may be the one that was meant.
_RIVAL_COLUMNS = 3
_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)
# Past column Z, or past row 999,999.
_WIDE_OR_LONG = rb'r="[A-Z](?:[A-Z]|\d{7})'
_FILLED = rb'[<:]c [^>]*?\br="([A-Z]{1,7})(\d{1,12})"[^>]*(?<!/)>'
_ERROR = rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*(?<!/)>(?:<f\b[^>]*(?:/>|>[^<]*</f>))?(?:<v>([^<]*))?'
_UNCOMPUTED = rb'<c r="([A-Z]+)(\d+)"(?![^>]* t="str")[^>]*><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'


def is_workbook(data: bytes) -> bool:
    return data.startswith(_SIGNATURES)


def sheet_names(path: Path) -> list[str]:
    return list(_open(path, read_bytes(path)).sheet_names)


def read_workbook(path: Path, data: bytes, tab: str | None, header: Header) -> Sheet:
    """Read the named sheet, or else the first one whose header fits best."""
    workbook = _open(path, data)
    tabs = [name for name in workbook.sheet_names if tab is None or fold(name) == fold(tab)]
    if not tabs:
        raise InputError(f"{path}: {unknown('sheet', str(tab), workbook.sheet_names)}")
    xml = {name: sheet_xml(data, name)[1] for name in tabs}
    for name in tabs:
        _check_extent(f"{path}, sheet {name}", xml[name])
    sheets = {name: _load(path, workbook, name) for name in tabs}
    fit = {name: max(map(header.score, rows[:TITLE_ROWS]), default=(0, 0)) for name, rows in sheets.items()}
    tab = max(tabs, key=fit.__getitem__)
    rows, header = sheets[tab], replace(header, origin=f"{path}, sheet {tab}")
    _, start, given = header.find([rows[:TITLE_ROWS]])
    first, faults = start + (not given), []
    for row, k, shown, cause in _valueless_cells(xml[tab]):
        if row >= first and k < len(rows[start]):
            rows += [[""] * len(rows[start]) for _ in range(row + 1 - len(rows))]
            rows[row][k] = shown
            faults.append((row + 1, k, cause))
    frame = pd.DataFrame(rows[first:], columns=range(len(rows[start])), dtype=object)
    body = Table(frame, header.origin, np.arange(first, len(rows)) + 1)
    names = given or list(map(as_text, rows[start]))
    rivals = [name for name in tabs if name != tab and fit[name][0] == fit[tab][0] and fit[name][1] >= _RIVAL_COLUMNS]
    return Sheet(names, body, None if given else start + 1, rows[:start], faults=faults, tab=tab, other_tabs=rivals)


def reject_valueless(sheet: Sheet, read: Mapping[str, tuple[int, ...]], gaps: Collection[str]) -> None:
    """Refuse an error, a formula with no result or a date in a column that is read. `gaps` may hold #N/A."""
    if sheet.tab is None or sheet.body.lines is None:
        return
    column_at = {k: ours for ours, places in read.items() for k in places}
    row_at = pd.Index(sheet.body.lines)
    for line, k, cause in sheet.faults:
        if k in column_at and line in row_at:
            row = row_at.get_loc(line)
            if column_at[k] not in gaps or sheet.body.frame[k].iloc[row] != "#N/A":
                raise sheet.body.error(row, f"{column_at[k]} {cause}")
    for k, ours in column_at.items():
        dated = np.array([isinstance(cell, datetime.date | datetime.time) for cell in sheet.body.frame[k]], dtype=bool)
        column = replace(sheet.body, frame=sheet.body.frame[[k]].set_axis([ours], axis=1))
        column.reject(dated, ours, "was turned into a date; format the column as text, and enter it again")


def _open(path: Path, data: bytes) -> Any:
    from python_calamine import CalamineWorkbook

    unpacked = 0
    with suppress(*_ZIP_FAULTS), zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    check_size(path, unpacked, most_unpacked(len(data)), "bytes once unpacked", "save its tables as CSV")
    check_size(path, _open_document_cells(data), MAX_OPEN_DOCUMENT_CELLS, "cells", "save its tables as CSV")
    with _reading(f"{path}: not a readable workbook"):
        return CalamineWorkbook.from_filelike(io.BytesIO(data))


@contextmanager
def _reading(failure: str) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    # A panic in calamine's Rust code is no Exception, and its class cannot be imported.
    except BaseException as error:
        raise InputError(f"{failure}: {error}") from None


def _load(path: Path, workbook: Any, name: str) -> list[list[Any]]:
    """The sheet's rows from A1. A cell that is merged downwards, as a site over its sectors, fills its rows."""
    with _reading(f"{path}, sheet {name}: cannot be read"):
        sheet = workbook.get_sheet_by_name(name)
        rows = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            if left < len(row):
                row[left] = rows[top][left]
    return list(rows)


def _check_extent(origin: str, xml: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell far out would exhaust memory."""
    if not re.search(_WIDE_OR_LONG, xml):
        return
    # The sheet's own <dimension> may be absent or wrong, and it counts cells that hold only a format.
    column, row = b"A", 1
    for letters, digits in map(re.Match.groups, re.finditer(_FILLED, xml)):
        column, row = max(column, letters, key=lambda each: (len(each), each)), max(row, int(digits))
    if column_number(column) * row > MAX_SHEET_CELLS:
        cause = f"it reaches to {column.decode()}{row}, past the limit of {MAX_SHEET_CELLS:,} cells"
        raise InputError(f"{origin}: {cause}; delete the rows and columns beyond the table, or save it as CSV")


def _open_document_cells(data: bytes) -> int:
    """The cells that the sheets of an .ods file span. It can repeat a row a million times, and is loaded whole."""
    xml = b""
    with suppress(*_ZIP_FAULTS, KeyError), zipfile.ZipFile(io.BytesIO(data)) as archive:
        xml = archive.read("content.xml")
    cells = 0
    for sheet in re.split(rb"<table:table\s", xml):
        row = column = height = width = 0
        for tag in re.finditer(rb"<table:(?:covered-)?table-(row|cell)(?=[\s/>])[^>]*", sheet):
            repeated = re.search(rb"-repeated=.(\d{1,18})", tag[0])
            count = int(repeated[1]) if repeated else 1
            row, column = (row + count, 0) if tag[1] == b"row" else (row, column + count)
            if b"value" in tag[0] or b"formula" in tag[0]:
                height, width = row, max(width, column)
        cells += height * width
    return cells


def column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _valueless_cells(xml: bytes) -> Iterator[tuple[int, int, str, str]]:
    """Row, column, text and cause for the cells of an xlsx sheet that would pass for blank, and so take a default."""
    for sign, pattern, cause in (
        (b' t="e"', _ERROR, "holds a spreadsheet error, such as #N/A; mend or clear it"),
        (b"<f", _UNCOMPUTED, "is a formula with no stored result; open the workbook in a spreadsheet and save it"),
    ):
        for letters, line, *shown in re.findall(pattern, xml) if sign in xml else ():
            yield int(line) - 1, column_number(letters) - 1, b"".join(shown).decode(errors="replace") or "#NULL!", cause


def sheet_xml(data: bytes, sheet: str) -> tuple[str, bytes]:
    """A sheet's name in the archive, and its XML. Empty for the older and the open formats, which differ."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            listed = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
            entry = {each.get("name"): each for each in listed}[sheet]
            link = {key.rpartition("}")[2]: value for key, value in entry.items()}["id"]
            links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
            target = {each.get("Id"): each.attrib["Target"] for each in links}[link]
            member = posixpath.join("/xl", target).lstrip("/")
            return member, archive.read(member)
    except (*_ZIP_FAULTS, LookupError, ElementTree.ParseError):
        return "", b""
