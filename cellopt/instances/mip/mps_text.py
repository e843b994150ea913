"""An MPS file's lines as sections of fields, in the free or the fixed format."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cellopt.errors import InputError, Unsupported
from cellopt.models.base import Bools, Floats, Ints

Words = np.ndarray[Any, Any]
_READ = "NAME OBJSENSE OBJSENS OBJNAME ROWS LAZYCONS USERCUTS COLUMNS RHS RANGES BOUNDS QUADOBJ QMATRIX QSECTION ENDATA"
_REFUSED = {
    "SOS": "SOS constraints",
    "SETS": "SOS constraints",
    "INDICATORS": "indicator constraints",
    "QCMATRIX": "quadratic rows",
    "CSECTION": "conic rows",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear objectives",
}
_WITH_ARGUMENT = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "QSECTION", "QCMATRIX", "CSECTION")
_FIXED_FIELDS = (slice(1, 3), slice(4, 12), slice(14, 22), slice(24, 36), slice(39, 47), slice(49, 61))
_FIXED_LINE = re.compile(r" .{2} .{8}  .{8}  .{12}   .{8}  .{12} *")
_MOST_FIELDS = 6


class LineError(InputError):
    def __init__(self, path: Path, line: int, cause: str) -> None:
        super().__init__(f"{path}, line {line}: {cause}")
        self.line = line

    def __reduce__(self) -> Any:
        return InputError, self.args


def refusal(path: Path, line: int, what: str, name: str = "") -> Unsupported:
    example = f", such as {name}" if name else ""
    return Unsupported(f"{path}, line {line}: cellopt cannot express {what}{example}; write them as linear rows")


@dataclass(frozen=True)
class Section:
    """`fields` has a row for each line, filled up with empty words. `argument` follows the keyword on its line."""

    path: Path
    argument: str
    fields: Words
    counts: Ints
    lines: Ints

    def take(self, kept: Bools) -> "Section":
        return Section(self.path, self.argument, self.fields[kept], self.counts[kept], self.lines[kept])

    def reject(self, wrong: Bools, cause: str, words: Words | None = None) -> None:
        """Raise for the first line that is `wrong`. `cause` may hold {} for that line's word."""
        if wrong.any():
            at = int(wrong.argmax())
            raise LineError(self.path, self.lines[at], cause if words is None else cause.format(repr(words[at][:80])))

    def numbers(self, words: Words, *, infinite: bool = False) -> Floats:
        codes, distinct = pd.factorize(words)
        values = np.array([_number(word) for word in distinct], dtype=float)[codes]
        self.reject(np.isnan(values) if infinite else ~np.isfinite(values), "expected a number, not {}", words)
        return values

    def positions(self, words: Words, names: pd.Index, cause: str) -> Ints:
        found = names.get_indexer(words)
        self.reject(found < 0, cause, words)
        return found

    def pairs(self) -> "Section":
        """Lines of a name and one or two pairs of row and value, as lines of one pair."""
        twice = np.repeat(np.arange(len(self.lines)), 1 + (self.counts == 5))
        fields, second = self.fields[twice], np.append(False, np.diff(twice) == 0)[: len(twice)]
        fields[second, 1:3] = fields[second, 3:5]
        return Section(self.path, self.argument, fields, self.counts[twice], self.lines[twice])


def sections(path: Path, text: str, *, fixed: bool) -> dict[str, Section]:
    """By keyword. A section that the file lacks is empty."""
    lines = np.array(text.split("\n"), dtype=object)
    words: list[list[str]] = [[] if line.startswith("*") else line.split() for line in lines]
    counts = np.array([len(each) for each in words])
    heads = [k for k, line in enumerate(lines) if line[:1].isalpha() and _is_head(words[k])]
    last = next((k for k in heads if words[k][0].upper() == "ENDATA"), None)
    if counts[: heads[0] if heads else None].any():
        raise LineError(path, int((counts > 0).argmax()) + 1, "expected NAME or ROWS, with which an MPS file begins")
    if last is None:
        raise LineError(path, len(text.rstrip().split("\n")), "the file ends with no ENDATA, so it may be cut short")
    if counts[last + 1 :].any():
        raise LineError(path, last + 2 + int((counts[last + 1 :] > 0).argmax()), "there is more after ENDATA")

    found: dict[str, Section] = {}
    for head, end in zip(heads, [*heads[1:], len(lines)]):
        keyword, at = words[head][0].upper(), head + 1 + np.flatnonzero(counts[head + 1 : end])
        if keyword in _REFUSED and len(at):
            named = words[head][1:] or words[at[0]][1:2]
            raise refusal(path, head + 1, _REFUSED[keyword], named[0] if named else "")
        if keyword in found or keyword not in (*_READ.split(), *_REFUSED):
            raise LineError(path, head + 1, f"the section {keyword} is {'repeated' if keyword in found else 'unknown'}")
        rows = [_fixed_fields(path, k + 1, lines[k]) if fixed else words[k] for k in at.tolist()]
        found[keyword] = _section(path, " ".join(words[head][1:]), rows, at + 1)
    return {keyword: _section(path, "", [], np.zeros(0, dtype=int)) for keyword in _READ.split()} | found


def _is_head(words: list[str]) -> bool:
    """In the free format, data too may start in the first column."""
    keyword = words[0].upper()
    if len(words) == 1:
        return not keyword.startswith(("MIN", "MAX"))
    return keyword in _WITH_ARGUMENT and (len(words) == 2 or words[0] == "NAME")


def _fixed_fields(path: Path, number: int, line: str) -> list[str]:
    if not _FIXED_LINE.fullmatch(line.ljust(61)):
        raise LineError(path, 0, f"line {number} is not in the fixed format")
    return [field for place in _FIXED_FIELDS if (field := line[place].strip())]


def _section(path: Path, argument: str, rows: list[list[str]], lines: Ints) -> Section:
    counts = np.array([len(row) for row in rows], dtype=int)
    fields = np.full((len(rows), _MOST_FIELDS), "", dtype=object)
    section = Section(path, argument, fields, counts, lines)
    section.reject(counts > _MOST_FIELDS, "there are too many fields")
    fields[np.arange(_MOST_FIELDS) < counts[:, None]] = [word for row in rows for word in row]
    return section


def _number(word: str) -> float:
    """Fortran writes its exponent with a D."""
    try:
        return np.nan if "_" in word else float(word.lower().replace("d", "e"))
    except ValueError:
        return np.nan
