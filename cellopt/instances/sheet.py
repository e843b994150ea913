"""A table as its owner keeps it: every column under its own name, before any is chosen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cellopt.instances.table import Table
from cellopt.models.base import Bools, Ints


@dataclass(frozen=True, eq=False)
class Sheet:
    """`body` holds the rows under the header, with its columns numbered from 0.

    header_line: where the header stands, or None if the file has no lines or no header.
    above: the rows above the header, as text in a text file.
    units: what a row of units says of each column.
    faults: the line, column and cause of each workbook cell that holds no value.
    tab: the sheet's name in its workbook. `other_tabs` are the sheets that would have fitted too.
    encoding, line_end: how a text file was saved. `guessed` says that the encoding is a guess.
    """

    names: Sequence[str]
    body: Table
    header_line: int | None = None
    above: str | Sequence[Sequence[object]] = ()
    units: Sequence[str] = ()
    faults: Sequence[tuple[int, int, str]] = ()
    tab: str | None = None
    other_tabs: Sequence[str] = ()
    encoding: str = "utf-8"
    line_end: str = "\n"
    guessed: bool = False

    @property
    def place(self) -> str:
        """Where the header is, for messages."""
        return self.body.origin if self.header_line is None else f"{self.body.origin}, line {self.header_line}"

    def take(self, rows: Ints | Bools) -> "Sheet":
        return replace(self, body=self.body.take(rows))

    def column(self, position: int) -> Table:
        """One column, under its own name. The others stay, since they may show the decimal mark."""
        return replace(self.body, frame=self.body.frame.rename(columns={position: self.names[position]}))

    def labels(self, position: int) -> tuple[Ints, tuple[str, ...]]:
        return self.column(position).labels(self.names[position], allow_empty=True, exact=False)

    def joined(self, positions: Sequence[int], *, exact: bool = True) -> pd.Series:
        """An id from several columns: their texts with hyphens between, or blank if all are blank."""
        columns = [self.column(k).labels(self.names[k], allow_empty=True, exact=exact) for k in positions]
        parts = [pd.Series(pd.array(texts, dtype="string[pyarrow]").take(codes)) for codes, texts in columns]
        blank = np.all([(part == "").to_numpy(dtype=bool) for part in parts], axis=0)
        whole = parts[0]
        for part in parts[1:]:
            whole = whole + "-" + part
        return whole.mask(blank, "")
