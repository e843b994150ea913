"""Numbers written as text, with either decimal mark and any usual thousands separator."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cellopt.models.base import Bools, Floats

MARK_NAMES = {".": "point", ",": "comma"}
_OTHER = {".": ",", ",": "."}
_LEAD = r"[+-]?[1-9]\d{0,2}"
# The one form that is a number under both decimal marks, and not the same number.
_TWO_WAYS = rf"{_LEAD}[.,]\d{{3}}"
_NUMBER = r"^[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?$"
_TYPOGRAPHY = str.maketrans({"\N{MINUS SIGN}": "-", "\N{RIGHT SINGLE QUOTATION MARK}": "'"})
_WIDE_OR_SPACE = "[\uff01-\uff5e\xa0\u2009\u202f]"
_FIRST_SEARCH_ROWS = 1000


class Numerals:
    """A column's cells as one Arrow array, so that a search runs over all of them at once."""

    def __init__(self, cells: Sequence[str] | pa.Array) -> None:
        self._cells = cells if isinstance(cells, pa.Array) else pa.array(cells, pa.large_string())
        self._bytes = _characters(self._cells)
        if not self._bytes.isascii():
            distinct = self._cells.dictionary_encode()
            self._cells = pa.array(map(_plain, distinct.dictionary.to_pylist()), pa.string()).take(distinct.indices)
        if not self._bytes.isascii() or any(map(self.holds, " \t\n\r\v\f")):
            self._cells = pc.utf8_trim_whitespace(self._cells)
            self._bytes = _characters(self._cells)

    def holds(self, mark: str) -> bool:
        return mark.encode() in self._bytes

    def proofs(self) -> dict[str, int]:
        """For each decimal mark, the first row that is a number under that mark alone."""
        rows = {}
        for mark, other in _OTHER.items():
            forms = [rf"(?:[+-]?\d*|{_LEAD}(?:[{other} ']\d{{3}})+)[{mark}]\d+(?:[eE][+-]?\d+)?"] * self.holds(mark)
            forms += [rf"{_LEAD}(?:[{other}]\d{{3}}){{2,}}"] * self._has_groups(other)
            if forms and (row := self._first("|".join(forms), unless=_TWO_WAYS)) is not None:
                rows[mark] = row
        return rows

    def first_ambiguous(self) -> int | None:
        return self._first(_TWO_WAYS) if any(map(self.holds, _OTHER)) else None

    def values(self, mark: str) -> tuple[Floats, Bools]:
        """The numbers under this decimal mark, NaN where there is none, and which cells are blank."""
        cells, other = self._cells, _OTHER[mark]
        blank = pc.equal(pc.binary_length(cells), 0)
        for gap in filter(self.holds, f"{other} '"):
            grouped = pc.match_substring_regex(cells, rf"^{_LEAD}(?:[{gap}]\d{{3}})+(?:[{mark}]\d*)?$")
            cells = pc.if_else(grouped, pc.replace_substring(cells, gap, ""), cells)
        if mark == ",":
            cells = pc.replace_substring(cells, ".", "?") if self.holds(".") else cells
            cells = pc.replace_substring(cells, ",", ".")
        try:
            numbers = (pc.if_else(blank, None, cells) if blank.true_count else cells).cast(pa.float64())
        except pa.ArrowInvalid:
            numbers = pc.if_else(pc.match_substring_regex(cells, _NUMBER), cells, None).cast(pa.float64())
        return numbers.to_numpy(zero_copy_only=False, writable=True), blank.to_numpy(zero_copy_only=False)

    def _has_groups(self, gap: str) -> bool:
        """Whether some cell may hold this mark twice."""
        marks: Any = np.flatnonzero(np.frombuffer(self._bytes, np.uint8) == ord(gap)) if self.holds(gap) else []
        return bool((np.diff(marks) == len(".000")).any())

    def _first(self, pattern: str, unless: str = "") -> int | None:
        for cells in (self._cells[:_FIRST_SEARCH_ROWS], self._cells):
            found = pc.match_substring_regex(cells, f"^(?:{pattern})$")
            if unless and found.true_count:
                found = pc.and_not(found, pc.match_substring_regex(cells, f"^{unless}$"))
            if found.true_count:
                return int(pc.index(found, True).as_py())
        return None


def marks_in(columns: Iterable[Sequence[str]]) -> set[str]:
    """The decimal marks that these columns prove. One that holds anything but numbers proves nothing."""
    marks = set()
    for numerals in map(Numerals, columns):
        for mark in numerals.proofs():
            values, blank = numerals.values(mark)
            if (np.isfinite(values) | blank).all():
                marks.add(mark)
    return marks


def _characters(cells: pa.Array) -> bytes:
    """All the cells' text, end to end."""
    _, offsets, data = cells.buffers()
    if not len(cells) or data is None:
        return b""
    ends = np.frombuffer(offsets, np.int64 if pa.types.is_large_string(cells.type) else np.int32)
    return data[int(ends[cells.offset]) : int(ends[cells.offset + len(cells)])].to_pybytes()


def _plain(text: str) -> str:
    if text.isascii():
        return text
    text = re.sub(_WIDE_OR_SPACE, lambda found: unicodedata.normalize("NFKC", found[0]), text)
    return re.sub(r"\d", lambda digit: str(int(digit[0])), text.translate(_TYPOGRAPHY))
