"""One table's columns as checked arrays. Every fault names its file, line and value."""

import bisect
import re
import shlex
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cellopt.errors import InputError, unknown
from cellopt.instances.numerals import MARK_NAMES, Numerals, marks_in
from cellopt.instances.output import FORMULA
from cellopt.instances.units import UNIT_OF, converted, suffix_pattern
from cellopt.models.base import LARGEST, Bools, Floats, Ints

_FLAGS = {"1": True, "true": True, "yes": True, "y": True, "x": True, "1.0": True}
_FLAGS |= {"0": False, "false": False, "no": False, "n": False, "": False, "0.0": False}
# Spreadsheets save truth values in their own language.
_FLAGS |= dict.fromkeys(("wahr", "vrai", "verdadero", "vero", "waar"), True)
_FLAGS |= dict.fromkeys(("falsch", "faux", "falso", "onwaar"), False)
_SAMPLE_ROWS = 1000
_NEAR_IDS = 500


@dataclass(frozen=True, eq=False)
class Table:
    """Columns under our names. `lines` holds each row's line in `origin`, where that is a file.

    `decimal` is the decimal mark if the user stated it, and `separator` what parted the fields of a text file.
    `counted` is what `lines` counts. `names` holds the owner's names for our columns, `stated` those that the user
    mapped, and `units` their units. `remarks` is what every result should repeat. If it is `filterable`, a fault says
    how to leave its row out. `source` reads the whole sheet again.
    """

    frame: pd.DataFrame
    origin: str
    lines: Ints | None = None
    decimal: str | None = None
    separator: str | None = None
    counted: str = "line"
    names: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    stated: Collection[str] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()
    filterable: bool = False
    source: Callable[[], Any] | None = None

    def __len__(self) -> int:
        return len(self.frame)

    def has(self, column: str) -> bool:
        return column in self.frame.columns

    def take(self, rows: Ints | Bools) -> "Table":
        """These rows, which keep their lines."""
        lines = None if self.lines is None else self.lines[rows]
        return replace(self, frame=self.frame.iloc[rows].reset_index(drop=True), lines=lines)

    def with_column(self, column: str, cells: Any) -> "Table":
        return replace(self, frame=self.frame.assign(**{column: cells}))

    def holding(self, frame: pd.DataFrame) -> "Table":
        """Other columns for the same rows."""
        return Table(frame, self.origin, self.lines, counted=self.counted)

    def way_out(self, column: str, condition: str) -> str:
        """The end of a message, which says how to keep only the rows that meet this condition."""
        if not self.filterable:
            return ""
        flag = shlex.quote(self.names.get(column, (column,))[0] + condition)
        return f"; to leave such rows out, add --where {flag}, or where in instance.toml"

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.origin}, {self._place(row)}: {cause}")

    def reject(self, wrong: Bools, column: str, cause: str) -> None:
        """Raise for the first row that is `wrong`, quoting its value in `column`."""
        if wrong.any():
            row = int(wrong.argmax())
            raise self.error(row, f"{self._quote(row, column)} {cause}")

    def reject_repeats(self, what: str, **keys: Ints) -> None:
        """Raise for the first row whose `keys`, given by column, an earlier row has too."""
        frame = pd.DataFrame(keys)
        repeated = frame.duplicated().to_numpy()
        if repeated.any():
            row = int(repeated.argmax())
            first = self._place(int((frame == frame.iloc[row]).all(axis=1).argmax()))
            values = ", ".join(self._quote(row, column) for column in keys)
            raise self.error(row, f"this {what} is listed twice: {values}, first in {first}")

    def labels(self, column: str, *, allow_empty: bool = False, exact: bool = True) -> tuple[Ints, tuple[str, ...]]:
        """Each row's index into the column's distinct texts, and those texts in order of appearance.

        If they must be `exact`, a number that has lost digits is refused.
        """
        if len(self) and (cells := _arrow_texts(self.frame[column])) is not None:
            codes, written = _distinct(cells)
        else:
            codes, distinct = pd.factorize(self.frame[column], use_na_sentinel=False)
            inexact = [k for k, value in enumerate(distinct) if isinstance(value, float) and abs(value) >= 1e15]
            if exact and inexact:
                cause = "is stored as a number too long to keep its digits; make it text"
                self.reject(codes == inexact[0], column, cause)
            written = list(map(as_text, distinct))
        merged, names = pd.factorize(np.array(written, dtype=object))
        codes = merged[codes] if len(names) < len(written) else codes.astype(np.int64, copy=False)
        texts = tuple(names)
        if not allow_empty and "" in texts:
            raise self.error(int((codes == texts.index("")).argmax()), f"{column} is empty")
        return codes, texts

    def blanks(self, column: str) -> Bools:
        if coded := self._coded(column):
            return coded[0].blanks(column)[coded[1]]
        if len(self) and (texts := _arrow_texts(self.frame[column])) is not None:
            return pc.or_(pc.equal(pc.binary_length(texts), 0), pc.utf8_is_space(texts)).to_numpy()
        return np.array([not as_text(cell) for cell in self.frame[column]], dtype=bool)

    def beyond_ascii(self, column: str) -> list[str]:
        """The first text in the column that is not ASCII, if there is one."""
        texts = _arrow_texts(self.frame[column].astype("string[pyarrow]"))
        row = -1 if texts is None else pc.index(pc.string_is_ascii(texts), False).as_py()
        return [as_text(self.frame[column].iloc[row])] if row >= 0 else []

    def texts(self, column: str) -> list[str]:
        """The column as text, empty where it is blank or absent."""
        if not self.has(column):
            return [""] * len(self)
        codes, names = self.labels(column, allow_empty=True)
        return list(np.array(names, dtype=object)[codes])

    def ids(self, column: str) -> tuple[str, ...]:
        """A column that names each row once."""
        codes, names = self.labels(column)
        if len(names) < len(codes):
            repeated = codes != np.arange(len(codes))
            self.reject(repeated, column, f"is listed twice, first in {self._place(codes[repeated.argmax()])}")
        return names

    def lookup(self, column: str, ids: Sequence[str], what: str, *, strict: bool = True) -> Ints:
        """Each row's position in `ids`. An unknown id is an error, or -1 when not `strict`."""
        codes, names = self.labels(column, allow_empty=not strict)
        found = pd.Index(ids, dtype=object).get_indexer(pd.Index(names, dtype=object))
        if accented := [k for k in np.flatnonzero(found < 0) if not names[k].isascii()]:
            # macOS stores an accent apart from its letter.
            composed = {unicodedata.normalize("NFC", name): k for k, name in enumerate(ids)}
            found[accented] = [composed.get(unicodedata.normalize("NFC", names[k]), -1) for k in accented]
        positions = found[codes]
        if strict and (positions < 0).any():
            row = int(positions.argmin())
            raise self.error(row, unknown_id(what, names[codes[row]], ids))
        return positions

    def numbers(
        self,
        column: str,
        *,
        default: float | None = None,
        minimum: float = -LARGEST,
        maximum: float = LARGEST,
    ) -> Floats:
        """Finite numbers. `default`, which may be NaN, fills blanks and an absent column."""
        if default is not None and not self.has(column):
            return np.full(len(self), default, dtype=float)
        values, blank = self._measures(column) if column in UNIT_OF else self._floats(column)
        if default is None and blank.any():
            raise self.error(int(blank.argmax()), f"{column} is empty{self.way_out(column, '!=')}")
        unreadable = ~np.isfinite(values) & ~blank
        if unreadable.any():
            text = as_text(self.frame[column].iloc[unreadable.argmax()])[:80]
            self.reject(unreadable, column, f"is not a finite number{self.way_out(column, f'!={text}')}")
        self.reject(values < minimum, column, f"is below {minimum:.12g}{self.way_out(column, f'>={minimum:.12g}')}")
        self.reject(values > maximum, column, f"is above {maximum:.12g}{self.way_out(column, f'<={maximum:.12g}')}")
        return values if default is None else np.where(blank, default, values)

    def numbers_or_nan(self, column: str) -> Floats:
        """The numbers as they are written, and NaN for all else."""
        return self._floats(column)[0]

    def integers(self, column: str, *, default: int | None = None, minimum: int = 0, maximum: int = 2**31 - 1) -> Ints:
        values = self.numbers(column, default=default, minimum=minimum, maximum=maximum)
        self.reject(values != np.round(values), column, "is not a whole number")
        return values.astype(np.int64)

    def coordinates(self) -> Floats | None:
        """The columns x and y side by side, if every row has both."""
        xy = np.column_stack([self.numbers(axis, default=np.nan) for axis in "xy"])
        return xy if np.isfinite(xy).all() else None

    def flags(self, column: str) -> Bools:
        """Yes or no in any usual spelling. Blank or absent is no."""
        if not self.has(column):
            return np.zeros(len(self), dtype=bool)
        codes, names = self.labels(column, allow_empty=True)
        words = [name.lower() for name in names]
        self.reject(np.array([word not in _FLAGS for word in words], dtype=bool)[codes], column, "is not yes or no")
        return np.array([_FLAGS[word] for word in words], dtype=bool)[codes]

    def amounts(self, column: str) -> Floats:
        """Numbers from 0, or else yes and no as 1 and 0. Blank or absent is 0."""
        if self.has(column) and all(name.lower() in _FLAGS for name in self.labels(column, allow_empty=True)[1]):
            return self.flags(column).astype(float)
        return self.numbers(column, default=0, minimum=0)

    def has_decimal_commas(self, besides: str | None = None) -> bool:
        """Whether the user says so, or the numbers in the other columns prove it."""
        others = replace(self, frame=self.frame.drop(columns=[besides] if besides else []))
        return self.decimal == "," if self.decimal else others._proven_marks() == {","}

    def _coded(self, column: str) -> "tuple[Table, Ints] | None":
        """For a column that is held as codes: a table of its distinct cells, and each row's place in that."""
        cells = self.frame[column].array
        if not isinstance(cells, pd.Categorical) or cells.isna().any():
            return None
        return replace(self, frame=pd.DataFrame({column: cells.categories}), lines=None), cells.codes

    def _place(self, row: int) -> str:
        return f"row {row + 1}" if self.lines is None else f"{self.counted} {self.lines[row]}"

    def _proven_marks(self) -> set[str]:
        sample = self.frame.head(_SAMPLE_ROWS)
        return marks_in([cell for cell in sample[name] if isinstance(cell, str)] for name in sample)

    def _quote(self, row: int, column: str) -> str:
        return f"{column} {as_text(self.frame[column].iloc[row])[:80]!r}"

    def _measures(self, column: str) -> tuple[Floats, Bools]:
        """In our unit. The column's own may follow each number."""
        unit = self.units.get(column, UNIT_OF[column])
        values, blank = self._floats(column)
        if (np.isnan(values) & ~blank).any():
            bare = pd.Series(self.texts(column), dtype=object).str.replace(suffix_pattern(unit), "", regex=True)
            values, blank = self.with_column(column, bare)._floats(column)
        return converted(column, unit, values), blank

    def _floats(self, column: str) -> tuple[Floats, Bools]:
        series = self.frame[column]
        if coded := self._coded(column):
            # A fault must be named with its line, and other columns may settle a doubt. Both need the rows.
            with suppress(InputError):
                values, blank = coded[0]._floats(column)
                if coded[0]._proven_marks() or "," not in self._proven_marks():
                    return values[coded[1]], blank[coded[1]]
        if pd.api.types.is_numeric_dtype(series) or series.empty:
            values = series.to_numpy(dtype=float, na_value=np.nan, copy=True)
            return values, np.isnan(values)
        if (texts := _arrow_texts(series)) is not None:
            numerals = Numerals(texts.combine_chunks())
            return numerals.values(self.decimal or self._decimal_mark(column, numerals))
        # What a workbook or a DataFrame holds as a number has no decimal mark to tell.
        cells = np.where(series.isna(), "", series.to_numpy(dtype=object))
        stored = np.array([isinstance(cell, int | float | np.number | np.bool_) for cell in cells])
        numerals = Numerals([str(cell) for cell in np.where(stored, "", cells)])
        values, blank = numerals.values(self.decimal or self._decimal_mark(column, numerals))
        values[stored] = cells[stored].astype(float)
        return values, blank & ~stored

    def _decimal_mark(self, column: str, numerals: Numerals) -> str:
        """The mark that the column proves, or else the other columns. Semicolons give no right to assume a point."""
        if self.separator == "," and not numerals.holds(","):
            return "."
        proofs = numerals.proofs()
        if len(proofs) > 1:
            (mark, first), (other, row) = sorted(proofs.items(), key=lambda proof: proof[1])
            cause = (
                f"has a decimal {MARK_NAMES[other]}, but {self._quote(first, column)} above has a {MARK_NAMES[mark]}"
            )
            raise self.error(row, f"{self._quote(row, column)} {cause}; use one decimal mark")
        if proofs or (doubt := numerals.first_ambiguous()) is None:
            return next(iter(proofs), ".")
        marks = self._proven_marks()
        if len(marks) == 1:
            return marks.pop()
        if not marks and self.separator != ";" and not numerals.holds(","):
            return "."
        text = as_text(self.frame[column].iloc[doubt])
        whole = re.sub("[.,]", "", text)
        raise self.error(
            doubt,
            f"{column} {text!r} may have a decimal mark or a thousands separator; write {text}0 or {whole}, "
            'or state decimal = "," or "." for this table in instance.toml, or with --decimal',
        )


def unknown_id(what: str, name: str, ids: Sequence[str]) -> str:
    """The message for an id that the instance lacks."""
    number, *numbers = pd.to_numeric(pd.Series([name, *ids], dtype=object), errors="coerce")
    if number in numbers and number == number:
        meant = ids[numbers.index(number)]
        return f"unknown {what} {name!r}; if it is {meant!r}, a spreadsheet took the id for a number: keep ids as text"
    # Comparing with each of a million ids would take minutes.
    ranked = sorted(ids, key=str.casefold)
    place = bisect.bisect(ranked, name.casefold(), key=str.casefold)
    near = ids if len(ids) <= _NEAR_IDS else ranked[max(place - _NEAR_IDS, 0) : place + _NEAR_IDS]
    return unknown(what, name[:200], [each[:200] for each in near])


def _arrow_texts(series: pd.Series) -> pa.ChunkedArray | None:
    """The column as Arrow's text, blank where a value is missing, if text is all that it holds."""
    if series.dtype == object:
        if pd.api.types.infer_dtype(series, skipna=False) != "string":
            return None
    elif not pd.api.types.is_string_dtype(series.dtype):
        return None
    try:
        texts = pa.array(series.array) if series.dtype != object else pa.array(series.to_numpy(), pa.large_string())
    except UnicodeError:
        return None
    texts = texts if isinstance(texts, pa.ChunkedArray) else pa.chunked_array([texts])
    return texts.fill_null("") if texts.null_count else texts


def _distinct(texts: pa.ChunkedArray) -> tuple[Ints, list[str]]:
    """Each row's index into the distinct cells, and those as `as_text` gives them."""
    encoded = texts.dictionary_encode().combine_chunks()
    distinct = pc.utf8_trim_whitespace(encoded.dictionary)
    names = distinct.to_pylist()
    for k in np.flatnonzero(pc.starts_with(distinct, "'").to_numpy(zero_copy_only=False)):
        names[k] = as_text(names[k])
    return encoded.indices.to_numpy(), names


def as_text(value: Any) -> str:
    if isinstance(value, str):
        text = value.strip()
        return text[1:] if text[:1] == "'" and re.match(FORMULA, text[1:]) else text
    if value is None or value is pd.NA or value != value:
        return ""
    # Spreadsheets and DataFrames with gaps hold whole numbers as floats.
    return str(int(value)) if isinstance(value, float | np.floating) and value.is_integer() else str(value)
