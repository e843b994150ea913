"""Tables of text: CSV, TSV and their kin. Arrow parses them, once each row is one line of the header's width."""

import csv
import io
import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from cellopt.errors import InputError
from cellopt.instances.header import TITLE_ROWS, Header
from cellopt.instances.limits import check_size
from cellopt.instances.sheet import Sheet
from cellopt.instances.table import Table
from cellopt.models.base import Ints

_SEPARATORS = ",;\t|"
MOST_COLUMNS = 2000
MOST_FIELDS = 500_000_000
_HEAD_CHARACTERS = 100_000
_BLOCK_BYTES = 2**22
# These stand in for a line end inside quotes, and for a separator that Arrow cannot take. The text holds neither.
_INNER_LINE_END = "\0"
_PLAIN_SEPARATOR = "\x1f"


def read_delimited(text: str, header: Header) -> Sheet:
    # Fixed-width exports pad their fields with NULs.
    text = text.replace("\0", "")
    head = io.StringIO(text[:_HEAD_CHARACTERS]).readlines()
    stated = re.match(r'"?sep=([^\n"])"?[,;\t]*\n', text[:200], re.IGNORECASE)
    separators = stated[1] if stated else _SEPARATORS
    # Each line starts a reading of its own, so that a stray quote in a title cannot swallow the header.
    starts = range(min(TITLE_ROWS, len(head)))
    readings = [
        [next(csv.reader(head[k : k + TITLE_ROWS], delimiter=separator, skipinitialspace=True)) for k in starts]
        for separator in separators
    ]
    if stated:
        readings[0][0] = []
    reading, start, given = header.find(readings)
    separator, names = separators[reading], given or readings[reading][start]
    check_size(f"{header.origin}, line {start + 1}", len(names), MOST_COLUMNS, "columns")
    above = "".join(head[:start])
    frame, lines = _rows(text[len(above) :], separator, names, start + 1, header.origin, headed=not given)
    body = Table(frame, header.origin, lines, separator=separator)
    return Sheet(names, body, None if given else start + 1, above)


def _rows(
    text: str, separator: str, names: list[str], first_line: int, origin: str, headed: bool
) -> tuple[pd.DataFrame, Ints]:
    """The rows of a text that begins on `first_line`, less its header, and the line on which each begins."""
    parting = separator if separator.isascii() else _PLAIN_SEPARATOR
    data = text.replace(separator, parting).encode(errors="replace")
    data = data if data.endswith(b"\n") else data + b"\n"
    if b'"' in data:
        data = _plainly_quoted(data, parting, first_line, origin)
    raw = np.frombuffer(data, np.uint8)
    count, broken = int(np.count_nonzero(raw == ord("\n"))), _INNER_LINE_END.encode() in data
    check_size(origin, count * len(names), MOST_FIELDS, "fields")
    lines = np.arange(first_line, first_line + count)
    if broken:
        row_of_break = np.searchsorted(np.flatnonzero(raw == ord("\n")), np.flatnonzero(raw == 0))
        lines += np.searchsorted(row_of_break, np.arange(count))
    body = pa.py_buffer(data)[data.index(b"\n") + 1 if headed else 0 :]
    lines = lines[int(headed) :]
    try:
        columns = parse(body, parting, len(names))
    except pa.ArrowInvalid:
        body = _squared(body, parting, names, lines, origin)
        columns = parse(body, parting, len(names), min(body.size + 1, 2**31 - 1))
    for stand_in, meant in [(_INNER_LINE_END, "\n")] * broken + [(parting, separator)] * (parting != separator):
        columns = [pc.replace_substring(column, stand_in, meant) for column in columns]
    return pd.DataFrame(dict(enumerate(map(pd.arrays.ArrowExtensionArray, columns))), copy=False), lines


def parse(
    body: pa.Buffer, separator: str, width: int, block: int = _BLOCK_BYTES, *, check_utf8: bool = False
) -> list[pa.ChunkedArray]:
    if not body.size:
        return [pa.chunked_array([], pa.string())] * width
    names = list(map(str, range(width)))
    return pyarrow.csv.read_csv(
        pa.BufferReader(body),
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=block),
        pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=check_utf8),
    ).columns


def _plainly_quoted(data: bytes, separator: str, first_line: int, origin: str) -> bytes:
    """With no space around a quoted field and no line end inside. Arrow would let a stray quote pass."""
    end = rf"\x{ord(separator):02x}\n"
    space = "" if separator == " " else " *"
    plain = rf'(?:"[^"\n]*(?:""[^"\n]*)*"|{space}(?:[^" {end}][^{end}]*)?)[{end}]'
    if pc.match_substring_regex(pa.scalar(data, pa.large_binary()), rf"\A(?:{plain})*\z").as_py():
        return data

    def mended(found: re.Match[bytes]) -> bytes:
        if found[2] is None and found.end() < len(data):
            line = first_line + data.count(b"\n", 0, found.end())
            fix = 'a quoted field ends at a separator, and a quote inside it is doubled ("")'
            raise InputError(f"{origin}, line {line}: a quote is not closed; {fix}")
        return found[1] + (found[2] or b"").replace(b"\n", _INNER_LINE_END.encode())

    return re.sub(rf'((?:{plain})*+)(?:{space}("(?:[^"]++|"")*+"){space}(?=[{end}]))?'.encode(), mended, data)


def _squared(body: pa.Buffer, separator: str, names: list[str], lines: Ints, origin: str) -> pa.Buffer:
    """Pad short rows with blanks, and refuse a long one unless it only ends in spare separators."""
    width, mark = len(names), rf"\x{ord(separator):02x}"
    rows = pc.split_pattern(pa.array([body.to_pybytes()[:-1]], pa.binary()).cast(pa.string()), "\n").flatten()
    trimmed = pc.replace_substring_regex(rows, rf'(?:{mark}\s*(?:"\s*")?)+$', "")
    count, filled = _field_counts(rows, separator), _field_counts(trimmed, separator)
    named = max((k + 1 for k, name in enumerate(names) if name.strip()), default=0)
    wrong = (count > width) & (filled > named)
    used = ~pc.match_substring_regex(trimmed, r'^\s*(?:"\s*")?$').to_numpy(zero_copy_only=False)
    # Unless every row has it, a spare comma may as well be a decimal comma that shifted the fields.
    if separator == "," and used.any() and np.ptp(count[used]):
        wrong |= used & (count > max(width, count[used].min()))
    if wrong.any():
        row = wrong.argmax()
        fix = f"put quotes around a value that holds {separator!r}, or remove the spare separator"
        raise InputError(f"{origin}, line {lines[row]}: {count[row]} fields under a header of {width}; {fix}")
    padding = pc.binary_repeat(separator, width - np.where(count > width, filled, count))
    padded = pc.binary_join_element_wise(pc.if_else(count > width, trimmed, rows), padding, "\n", "")
    return pc.binary_join(pa.ListArray.from_arrays([0, len(padded)], padded), "")[0].as_buffer()


def _field_counts(rows: pa.Array, separator: str) -> Ints:
    quoted = rf'(^|\x{ord(separator):02x})"(?:[^"]|"")*"'
    return pc.count_substring(pc.replace_substring_regex(rows, quoted, r"\1"), separator).to_numpy() + 1
