"""A large table of plain text, parsed block by block, so that its file is never held whole."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa

from cellopt.errors import InputError
from cellopt.instances.delimited import MOST_FIELDS, parse, read_delimited
from cellopt.instances.header import Header
from cellopt.instances.sheet import Sheet
from cellopt.instances.text import MAX_BYTES, MOST_LINES, decode, saved_as

LEAST_BYTES = 2**22
BLOCK_BYTES = 2**26
_HEAD_BYTES = 100_000
# In a file of several blocks, a column whose texts repeat this often is held as codes.
_REPEATS = 4


def read_streamed(path: Path, header: Header) -> Sheet | None:
    """None unless it is UTF-8 with even rows and no quotes. `read_delimited` reads all else, and names its faults."""
    with suppress(OSError, ValueError, InputError):
        if LEAST_BYTES <= (size := os.path.getsize(path)) <= MAX_BYTES:
            with path.open("rb") as file:
                return _read(path, file, header, coded=size > BLOCK_BYTES)
    return None


def _read(path: Path, file: BinaryIO, header: Header, coded: bool) -> Sheet | None:
    head = file.read(_HEAD_BYTES).rpartition(b"\n")[0]
    if "\0" in head.decode():
        return None
    sheet = read_delimited(decode(path, head, "utf-8")[0], header)
    lines, separator, width = sheet.body.lines, str(sheet.body.separator), len(sheet.names)
    if lines is None or not len(lines) or width < 2 or not separator.isascii():
        return None
    file.seek(sum(map(len, head.splitlines(keepends=True)[: lines[0] - 1])))
    columns: list[list[Any]] = [[] for _ in range(width)]
    repeating: list[bool] = []
    rows = 0
    for block in _blocks(file):
        parsed = parse(block, separator, width, check_utf8=True)
        repeating = repeating or [coded and _REPEATS * len(each.unique()) < len(each) for each in parsed]
        for chunks, column, repeats in zip(columns, parsed, repeating):
            chunks += [column.dictionary_encode().combine_chunks()] if repeats else column.chunks
        rows += len(parsed[0])
        if rows + lines[0] > MOST_LINES or rows * width > MOST_FIELDS:
            return None
    cells = [pa.chunked_array(chunks) for chunks in columns]
    cells = [
        each.to_pandas() if repeats else pd.arrays.ArrowExtensionArray(each) for each, repeats in zip(cells, repeating)
    ]
    frame = pd.DataFrame(dict(enumerate(cells)), copy=False)
    body = replace(sheet.body, frame=frame, lines=np.arange(lines[0], lines[0] + rows, dtype=np.int32))
    encoding, line_end = saved_as(head, None)
    return replace(sheet, body=body, encoding=encoding, line_end=line_end)


def _blocks(file: BinaryIO) -> Iterator[pa.Buffer]:
    while data := file.read(BLOCK_BYTES):
        end = len(data) if len(data) < BLOCK_BYTES else data.rfind(b"\n") + 1
        if not end or any(mark in data for mark in b'"\0\x1a'):
            raise ValueError("not plain")
        file.seek(end - len(data), os.SEEK_CUR)
        yield pa.py_buffer(data)[:end]
