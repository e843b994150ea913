"""MPS files, free or fixed. Where solvers read a file in different ways, a note says which way was taken."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from cellopt.errors import InputError
from cellopt.instances.dataset import Dataset
from cellopt.instances.mip.mps_text import LineError, Section, refusal, sections
from cellopt.instances.mip.tables import INFINITY, as_limits
from cellopt.instances.table import Table
from cellopt.instances.text import plain_name
from cellopt.models.base import Bools, Floats, Ints

_WITH_VALUE = ("UP", "LO", "FX", "LI", "UI")
_WITHOUT_VALUE = ("FR", "MI", "PL", "BV")
_NO_ROW = "the row {} is not in ROWS"
_NO_COLUMN = "the variable {} is not in COLUMNS"


def read_mps(path: Path, text: str) -> Dataset:
    """Names with spaces need the fixed format. If neither fits, the one that got further names the fault."""
    errors = []
    for fixed in (False, True):
        try:
            return _Reader(path, sections(path, text, fixed=fixed)).dataset(text)
        except LineError as error:
            errors.append(error)
    raise max(errors, key=lambda error: error.line)


class _Reader:
    def __init__(self, path: Path, parts: dict[str, Section]) -> None:
        self.path, self.parts = path, parts
        self.notes: list[str] = []
        declared = [parts[keyword] for keyword in ("ROWS", "LAZYCONS", "USERCUTS")]
        rows = Section(
            path, "", *(np.concatenate([getattr(each, n) for each in declared]) for n in ("fields", "counts", "lines"))
        )
        self.kind, self.rows = _upper(rows.fields[:, 0]), pd.Index(rows.fields[:, 1], dtype=object)
        rows.reject(rows.counts != 2, "expected a row's kind and its name")
        rows.reject(~np.isin(self.kind, list("NLGE")), "a row's kind is N, L, G or E, not {}", rows.fields[:, 0])
        rows.reject(self.rows.duplicated(), "the row {} is declared twice", rows.fields[:, 1])
        self.row_lines, self.objective = rows.lines, self._objective()

    def dataset(self, text: str) -> Dataset:
        entries, marked = self._columns()
        column, names = pd.factorize(entries.fields[:, 0])
        variables, first = pd.Index(names, dtype=object), np.unique(column, return_index=True)[1]
        row, value = entries.positions(entries.fields[:, 1], self.rows, _NO_ROW), entries.numbers(entries.fields[:, 2])
        repeated = pd.Index(column * len(self.rows) + row).duplicated()
        entries.reject(repeated, "this variable has a second entry in the row {}", entries.fields[:, 1])
        priced, kept = row == self.objective, np.arange(len(self.rows)) != self.objective
        cost = np.bincount(column[priced], value[priced], len(names))
        rhs, width = np.nan_to_num(self._by_row("RHS"), posinf=np.inf, neginf=-np.inf), self._by_row("RANGES")
        row_lower, row_upper = self._row_limits(rhs, width)
        lower, upper, integer = self._bounds(variables, np.bincount(column, marked, len(names)) > 0)

        def table(lines: Ints, **columns: object) -> Table:
            return Table(pd.DataFrame(columns), str(self.path), lines)

        tables = {
            "variables": table(
                entries.lines[first], variable=names, lower=lower, upper=upper, cost=cost, integer=integer
            ),
            "rows": table(self.row_lines, row=self.rows, lower=row_lower, upper=row_upper).take(kept),
            "entries": table(
                entries.lines, row=entries.fields[:, 1], variable=entries.fields[:, 0], coefficient=value
            ).take(~priced),
            "products": self._products(),
        }
        settings = {"maximise": self._maximises(text), "constant": 0.0 - rhs[~kept].sum()}
        return Dataset(plain_name(self.path).stem, tables, settings, str(self.path), remarks=tuple(self.notes))

    def _word(self, *keywords: str) -> str:
        """What stands after a keyword, on its line or the next."""
        parts = [self.parts[keyword] for keyword in keywords]
        return " ".join(" ".join([part.argument, *part.fields.ravel()]) for part in parts).strip()

    def _objective(self) -> int:
        free, name = np.flatnonzero(self.kind == "N"), self._word("OBJNAME")
        if name and name not in self.rows[free]:
            raise InputError(f"{self.path}: OBJNAME names {name!r}, which is no row of kind N")
        objective = self.rows.get_loc(name) if name else free[0] if len(free) else -1
        if len(free) > 1 and not name:
            self.notes.append(f"of the {len(free)} rows of kind N, the first, {self.rows[objective]}, is the objective")
        return objective

    def _maximises(self, text: str) -> bool:
        sense = self._word("OBJSENSE", "OBJSENS")
        if sense and not re.fullmatch(r"(MIN|MAX)(IMI[SZ]E)?", sense.upper()):
            raise InputError(f"{self.path}: OBJSENSE is MIN or MAX, not {sense[:80]!r}")
        if not sense and re.match(r"\*SENSE:\s*Max", text, re.IGNORECASE):
            self.notes.append("the file's first comment says to maximise; set maximise=false if it should not")
            return True
        return sense.upper().startswith("MAX")

    def _columns(self) -> tuple[Section, Bools]:
        """The entries, and whether each lies between the markers of integer variables."""
        part = self.parts["COLUMNS"]
        for at in np.flatnonzero((part.fields == "'SOSORG'").any(axis=1))[:1]:
            raise refusal(self.path, part.lines[at], "SOS constraints", part.fields[at, 1])
        marker = part.fields[:, 1] == "'MARKER'"
        opens, closes = (marker & (part.fields[:, 2] == word) for word in ("'INTORG'", "'INTEND'"))
        part.reject(marker & ~opens & ~closes, "a marker is 'INTORG' or 'INTEND', not {}", part.fields[:, 2])
        depth = np.cumsum(opens.astype(int) - closes)
        part.reject((depth < 0) | (depth > 1), "the markers 'INTORG' and 'INTEND' must alternate")
        part.reject(~marker & ~np.isin(part.counts, (3, 5)), "expected a variable, and one or two rows with values")
        entries = part.take(~marker).pairs()
        return entries, depth[np.searchsorted(part.lines, entries.lines)] > 0

    def _by_row(self, keyword: str) -> Floats:
        part = self.parts[keyword]
        part.reject(~np.isin(part.counts, (2, 3, 4, 5)), "expected a set's name, and one or two rows with values")
        pairs = self._first_set(_with_set_name(part, part.counts % 2 == 0, 0), 0, keyword).pairs()
        row, values = pairs.positions(pairs.fields[:, 1], self.rows, _NO_ROW), np.full(len(self.rows), np.nan)
        pairs.reject(pd.Index(row).duplicated(), f"the row {{}} is in {keyword} twice", pairs.fields[:, 1])
        values[row] = pairs.numbers(pairs.fields[:, 2], infinite=True)
        return np.where(np.abs(values) >= INFINITY, np.copysign(np.inf, values), values)

    def _first_set(self, part: Section, field: int, keyword: str) -> Section:
        sets = [name for name in pd.unique(part.fields[:, field]) if name]
        if len(sets) > 1:
            self.notes.append(f"of the {len(sets)} sets in {keyword}, the first, {sets[0]}, is used")
        return part.take(np.isin(part.fields[:, field], ["", *sets[:1]]))

    def _row_limits(self, rhs: Floats, width: Floats) -> tuple[Floats, Floats]:
        equal, span = self.kind == "E", np.where(np.isnan(width), np.inf, np.abs(width))
        below, above = (self.kind == "L") | (equal & (width < 0)), (self.kind == "G") | (equal & (width > 0))
        finite = np.where(np.isfinite(rhs), rhs, 0.0)
        lower, upper = np.where(below, finite - span, rhs), np.where(above, finite + span, rhs)
        free = self.kind == "N"
        return np.where(free, np.nan, as_limits(lower, -1)), np.where(free, np.nan, as_limits(upper, 1))

    def _bounds(self, variables: pd.Index, marked: Bools) -> tuple[Floats, Floats, Bools]:
        part = self.parts["BOUNDS"]
        kind = _upper(part.fields[:, 0])
        for at in np.flatnonzero(np.isin(kind, ("SC", "SI")))[:1]:
            name = part.fields[at, 2 if part.fields[at, 2] in variables else 1]
            raise refusal(self.path, part.lines[at], "semi-continuous variables", name)
        part.reject(~np.isin(kind, _WITH_VALUE + _WITHOUT_VALUE), "{} is no kind of bound", part.fields[:, 0])
        valued, names = np.isin(kind, _WITH_VALUE), part.fields[:, 1:3]
        part.reject(
            (part.counts < 2 + valued) | (part.counts > 4), "expected a kind, a set's name, a variable and a value"
        )
        known = [variables.get_indexer(each) >= 0 for each in names.T]
        unnamed = (part.counts == 2) | ((part.counts == 3) & (valued | (known[0] & ~known[1])))
        part = self._first_set(_with_set_name(part, unnamed, 1), 1, "BOUNDS")
        kind, column = _upper(part.fields[:, 0]), part.positions(part.fields[:, 2], variables, _NO_COLUMN)
        value = part.numbers(np.where(np.isin(kind, _WITH_VALUE), part.fields[:, 3], "0"), infinite=True)

        def side(kinds: tuple[str, ...], implied: dict[str, float]) -> Floats:
            """NaN where the file gives none. A later line overrides an earlier one."""
            given = np.select(
                [np.isin(kind, kinds), *(kind == each for each in implied)], [value, *implied.values()], np.nan
            )
            return pd.Series(given).groupby(column).last().reindex(range(len(variables))).to_numpy()

        lower = side(("LO", "LI", "FX"), {"FR": -np.inf, "MI": -np.inf, "BV": 0.0})
        upper = side(("UP", "UI", "FX"), {"FR": np.inf, "PL": np.inf, "BV": 1.0})
        negative, bare = np.isnan(lower) & (upper < 0), marked & np.isnan(lower) & np.isnan(upper)
        self._note(variables[negative], "a negative upper bound and no lower one, so none is assumed")
        self._note(variables[bare], "an integer marker and no bounds, so binary is assumed, as most solvers do")
        lower, upper = np.where(negative, -np.inf, np.where(np.isnan(lower), 0.0, lower)), np.where(bare, 1.0, upper)
        declared = np.bincount(column[np.isin(kind, ("BV", "LI", "UI"))], minlength=len(variables)) > 0
        return as_limits(lower, -1), as_limits(upper, 1), marked | declared

    def _note(self, names: pd.Index, what: str) -> None:
        if len(names):
            self.notes.append(f"{names[0]}{f' and {len(names) - 1:,} more have' if len(names) > 1 else ' has'} {what}")

    def _products(self) -> Table:
        """QMATRIX lists the whole of Q, and the others one triangle. The objective has half of x'Qx."""
        frames, lines = [], []
        for keyword in ("QUADOBJ", "QSECTION", "QMATRIX"):
            part = self.parts[keyword]
            if part.argument and len(part.lines) and self.rows.get_indexer([part.argument])[0] != self.objective:
                raise refusal(self.path, part.lines[0] - 1, "quadratic rows", part.argument)
            part.reject(part.counts != 3, "expected two variables and a value")
            first, second, value = part.fields[:, 0], part.fields[:, 1], part.numbers(part.fields[:, 2])
            halved = (first == second) | (keyword == "QMATRIX")
            frames.append(pd.DataFrame({"first": first, "second": second, "coefficient": value / (1 + halved)}))
            lines.append(part.lines)
        return Table(pd.concat(frames, ignore_index=True), str(self.path), np.concatenate(lines))


def _upper(words: np.ndarray) -> np.ndarray:
    return np.strings.upper(words.astype("U8"))


def _with_set_name(part: Section, lacking: Bools, field: int) -> Section:
    """The name of the set may be left out. Here it is put in, empty."""
    fields = part.fields.copy()
    fields[lacking, field + 1 :], fields[lacking, field] = part.fields[lacking, field:-1], ""
    return Section(part.path, part.argument, fields, part.counts + lacking, part.lines)
