"""Finding a table's header among a file's first rows, and our columns in it."""

import difflib
import logging
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from cellopt.errors import InputError, unknown
from cellopt.instances.sheet import Sheet
from cellopt.instances.spellings import fitting, fold, rank, squash

TITLE_ROWS = 50
OPENCELLID = (
    *("radio", "mcc", "net", "area", "cell", "unit", "lon", "lat"),
    *("range", "samples", "changeable", "created", "updated", "averageSignal"),
)
_RADIOS = ("GSM", "UMTS", "LTE", "NR", "CDMA", "NBIOT")
_SHOWN_NAMES = 24


class MissingColumn(InputError):
    """The table lacks a column that was asked for."""


def warn_of_near_names(where: str, kind: str, unread: Iterable[object], absent: Collection[str]) -> None:
    """A misspelt optional name would otherwise be dropped without a word."""
    for name in unread:
        stem = fold(re.sub(r"[(\[].*", "", str(name)))
        if near := difflib.get_close_matches(stem, absent, n=1, cutoff=0.85):
            message = "%s: the %s %r is not read; if it is %r, rename it or map it in instance.toml"
            logging.getLogger("cellopt").warning(message, where, kind, str(name), near[0])


def listed(names: Sequence[str]) -> str:
    return ", ".join(repr(name[:40]) for name in names[:_SHOWN_NAMES]) + (", ..." if len(names) > _SHOWN_NAMES else "")


def position_of(sheet: Sheet, name: str) -> int | None:
    """Where the column stands that the user calls `name`."""
    for even in (str.strip, fold, squash):
        found = [k for k, each in enumerate(sheet.names) if even(each) == even(name) != ""]
        if len(found) > 1:
            raise InputError(f"{sheet.place}: two columns are named {fold(name)!r}")
        if found:
            return found[0]
    return None


@dataclass(frozen=True)
class Header:
    """The columns asked of the table at `origin`.

    `theirs` maps our names to the table's own: to one, to several that make an id, or to none, which leaves ours
    unread. `given` names the columns of a file that has no header.
    """

    origin: str
    required: Sequence[str]
    optional: Sequence[str]
    theirs: Mapping[str, str | Sequence[str]]
    given: Sequence[str] = ()

    def score(self, row: Sequence[object]) -> tuple[int, int]:
        """How many of the columns that must be there, and how many of all ours, this row names."""
        names = [cell for cell in row if isinstance(cell, str) and re.search(r"[^\W\d]", cell)]
        squashed = set(map(squash, names))
        found = {ours for ours in self._ours if ours not in self.stated and fitting(ours, names)}
        found |= {ours for ours, parts in self.stated.items() if squashed & set(map(squash, parts))}
        return len(found & {*self.required, *self.stated}), len(found)

    def find(self, readings: Sequence[Sequence[Sequence[object]]]) -> tuple[int, int, list[str] | None]:
        """Which reading of the first rows holds the table, where it starts, and its names if it has no header.

        The header is the first row that names most of our columns.
        """
        rows = [
            (reading, line, row)
            for reading, first_rows in enumerate(readings)
            for line, row in enumerate(first_rows)
            if any(str(cell).strip() for cell in row)
        ]
        if not rows:
            expected = f"; expected the columns {', '.join(self._needed)}" if self._needed else ""
            raise InputError(f"{self.origin}: it is empty{expected}")
        reading, line, row = max(rows, key=lambda each: (-each[1], len(each[2])))
        if self.given:
            return self._headless(rows)
        if len(row) == len(OPENCELLID) and row[0] in _RADIOS:
            return reading, line, list(OPENCELLID)
        reading, line, _ = max(rows, key=lambda each: (self.score(each[2]), -each[1], len(each[2])))
        return reading, line, None

    def positions(self, sheet: Sheet) -> dict[str, tuple[int, ...]]:
        """Where each of our columns stands. An id may stand in several."""
        names, found = list(sheet.names), {}
        for ours in self._ours:
            if ours in self.stated:
                found[ours] = self._stated_positions(sheet, self.stated[ours])
            elif fits := fitting(ours, names, list(sheet.units)):
                twins = [k for k in fits if fold(names[k]) == fold(names[fits[0]])]
                frame = sheet.body.frame
                if any(rank(ours, names[k]) == 0 or not frame[k].equals(frame[fits[0]]) for k in twins[1:]):
                    raise InputError(f"{sheet.place}: two columns are named {fold(names[fits[0]])!r}")
                found[ours] = (fits[0],)
            if ours in self.required and not found.get(ours):
                raise self._missing(sheet, ours, f"; if it has another name, map it with --column {ours}=NAME")
        for axis in "xy":
            if axis in found and found[axis] in (found.get("longitude"), found.get("latitude")):
                del found[axis]
        return {ours: places for ours, places in found.items() if places}

    @cached_property
    def stated(self) -> dict[str, tuple[str, ...]]:
        """The user's mapping. Its keys may be any spelling of our names."""
        stated = {}
        for key, theirs in self.theirs.items():
            fits = sorted((fit, k) for k, ours in enumerate(self._ours) if (fit := rank(ours, key)) is not None)
            if not fits:
                raise InputError(f"{self.origin}: {unknown('mapped column', key, self._ours)}")
            stated[self._ours[fits[0][1]]] = tuple(filter(None, [theirs] if isinstance(theirs, str) else theirs))
        return stated

    def _stated_positions(self, sheet: Sheet, parts: tuple[str, ...]) -> tuple[int, ...]:
        if len(parts) == 1 and position_of(sheet, parts[0]) is None:
            parts = tuple(re.split(r"\s*[+,]\s*", parts[0]))
        found = [position_of(sheet, part) for part in parts]
        if None in found:
            raise self._missing(sheet, parts[found.index(None)])
        return tuple(k for k in found if k is not None)

    def _headless(self, rows: list[tuple[int, int, Sequence[object]]]) -> tuple[int, int, list[str] | None]:
        """The table starts at the first row that is wide enough for the names."""
        wide = [(line, -len(row), reading, row) for reading, line, row in rows if len(row) >= len(self.given)]
        if not wide:
            widest = max(len(row) for _, _, row in rows)
            raise MissingColumn(f"{self.origin}: the header given has {len(self.given)} names, and the rows {widest}")
        line, _, reading, row = min(wide, key=lambda each: each[:3])
        if list(map(squash, row[: len(self.given)])) == list(map(squash, self.given)):
            return reading, line, None
        return reading, line, [*self.given, *(f"column {k + 1}" for k in range(len(self.given), len(row)))]

    def _missing(self, sheet: Sheet, name: str, advice: str = "") -> MissingColumn:
        cause = f"no column {name!r} among {listed(sheet.names)}; expected {', '.join(self._needed)}"
        return MissingColumn(f"{sheet.place}: {cause}{header_advice(sheet) or advice}")

    @cached_property
    def _ours(self) -> list[str]:
        return list(dict.fromkeys([*self.required, *self.optional]))

    @cached_property
    def _needed(self) -> list[str]:
        ours = dict.fromkeys([*self.required, *self.stated])
        return [part for each in ours for part in self.stated.get(each, (each,))]


def header_advice(sheet: Sheet) -> str:
    """Numbers among the names are a first row of data."""
    numeric = any(re.fullmatch(r"\s*-?[\d.,]+\s*", name) for name in sheet.names)
    return "; if the file has no header, name its columns with --header A,B,C" if numeric else ""
