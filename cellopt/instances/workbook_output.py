"""Writing xlsx. Text is stored as text, so a spreadsheet never runs it or takes it for a number."""

import io
import re
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import numpy as np

from cellopt.instances.limits import check_size
from cellopt.instances.workbook import column_number, sheet_xml

_MOST_ROWS = 1_048_576
_CONTROL = r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]"
_ROW = rb"(?s)<row\b([^>]*?)(?:/>|>(.*?)</row>)"
_CELL = rb'(?s)<c\b[^>]*?\br="([A-Z]+)\d+"[^>]*?(?:/>|>.*?</c>)'


def new_workbook(path: Path, tab: str, rows: Sequence[Sequence[Any]]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    check_size(path, len(rows), _MOST_ROWS, "rows", "write it as CSV or Parquet")
    book, saved = Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet(re.sub(r"[\\*?:/\[\]]", " ", tab)[:31])

    def stored(value: Any) -> Any:
        if isinstance(value, bool | int | float | np.number) or (
            hasattr(value, "isoformat") and not getattr(value, "tzinfo", None)
        ):
            return value
        if value == "":
            return None
        cell = WriteOnlyCell(sheet, _printable(str(value)))
        cell.data_type = "s"
        return cell

    for row in rows:
        sheet.append(list(map(stored, row)))
    book.save(saved)
    return saved.getvalue()


def extended(data: bytes, tab: str, top: int, width: int, block: Sequence[Sequence[Any]]) -> bytes | None:
    """The workbook with `block` put beside the first `width` columns of a sheet, from line `top` down.

    Only that sheet's rows are edited, so formats, formulas with their results, charts and the other sheets stay.
    None if this is no xlsx file, or one that does not number its rows and cells.
    """
    member, xml = sheet_xml(data, tab)
    found = re.search(rb"(?s)(?<=<sheetData>).*(?=</sheetData>)", xml)
    if not found or re.search(rb'<(?:row|c)\b(?![^>]*\br=")', found[0]):
        return None
    rows = {int(re.findall(rb'\br="(\d+)"', tag)[0]): (tag, cells) for tag, cells in re.findall(_ROW, found[0])}
    for line, values in enumerate(block, top):
        tag, cells = rows.get(line, (b' r="%d"' % line, b""))
        own = [(column_number(cell[1]), cell[0]) for cell in re.finditer(_CELL, cells)]
        # The new names take the style of the header's last cell.
        styles = re.findall(rb' s="\d+"', b"".join(cell for k, cell in own if k == width and line == top))
        new = {k: _cell(k, line, value, b"".join(styles)) for k, value in enumerate(values, width + 1) if value != ""}
        if any(k in new and re.search(rb"<(?:f|v|is)\b", cell) for k, cell in own):
            return None
        rows[line] = (
            re.sub(rb' spans="[^"]*"', b"", tag),
            b"".join(cell for _, cell in sorted((dict(own) | new).items())),
        )
    body = b"".join(b"<row%s>%s</row>" % rows[line] for line in sorted(rows))
    extent = b'<dimension ref="A1:%s%d"/>' % (_letters(width + len(block[0])), max(rows))
    head = re.sub(rb"<dimension\b[^>]*/>", extent, xml[: found.start()])
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            target.writestr(name, head + body + xml[found.end() :] if name == member else source.read(name))
    return saved.getvalue()


def _cell(column: int, line: int, value: Any, style: bytes) -> bytes:
    start = b'<c r="%s%d"%s' % (_letters(column), line, style)
    if not isinstance(value, str):
        return b"%s><v>%.15g</v></c>" % (start, value)
    return b'%s t="inlineStr"><is><t xml:space="preserve">%s</t></is></c>' % (start, escape(_printable(value)).encode())


def _letters(column: int) -> bytes:
    rest, last = divmod(column - 1, 26)
    return (_letters(rest) if rest else b"") + bytes([ord("A") + last])


def _printable(text: str) -> str:
    """XML cannot hold control characters, so they show as their codes."""
    return re.sub(_CONTROL, lambda found: ascii(found[0])[1:-1], text)
