"""What a user states about a sheet outside `instance.toml`: by flags, or by keywords of `read`."""

import csv
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from cellopt.errors import InputError
from cellopt.instances.dataset import Dataset
from cellopt.instances.numerals import MARK_NAMES
from cellopt.instances.spellings import fold
from cellopt.instances.table import Table
from cellopt.instances.table_files import TableFile
from cellopt.instances.where import COMPARISON


@dataclass(frozen=True)
class Stated:
    """The keys of a `[tables.NAME]` section. `where` and `columns` may also be texts, as the flags take them.

    They are about the list of cells. A key of `where` or `columns` that starts with `TABLE.` is about that table.
    """

    where: Mapping[str, Any] | Sequence[str] | None = None
    columns: Mapping[str, str | Sequence[str]] | Sequence[str] | None = None
    header: Sequence[str] | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None

    def __bool__(self) -> bool:
        return any(getattr(self, field.name) for field in fields(self))

    def applied(self, dataset: Dataset, main: str) -> Dataset:
        """The dataset with all this stated of its tables. `main` is its list of cells."""
        tables = dict(dataset.tables)
        for name, stated in self._by_table(main, tables).items():
            if name not in tables or isinstance(tables[name], Table):
                raise InputError(f"{dataset.origin or dataset.name}: no table {name!r} to apply where or columns to")
            tables[name] = stated.of(dataset.file(name))
        return replace(dataset, tables=tables)

    def of(self, file: TableFile) -> TableFile:
        """The file with this stated, over what was stated before."""
        if self.decimal not in (None, *MARK_NAMES):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}")
        header = _split(self.header) if isinstance(self.header, str) else self.header
        if header is not None and not (isinstance(header, list | tuple) and all(isinstance(n, str) for n in header)):
            raise InputError(f"header must be a list of names, not {header!r}")
        return replace(
            file,
            where={**file.where, **self._where()},
            columns={**file.columns, **{fold(ours): theirs for ours, theirs in self._columns().items()}},
            header=tuple(header or file.header),
            sheet=self.sheet or file.sheet,
            encoding=self.encoding or file.encoding,
            decimal=self.decimal or file.decimal,
        )

    def _by_table(self, main: str, names: Collection[str]) -> dict[str, "Stated"]:
        parts: dict[str, dict[str, dict[str, Any]]] = {main: {"where": {}, "columns": {}}}
        for kind, entries in (("where", self._where()), ("columns", self._columns())):
            for key, value in entries.items():
                table, dot, rest = key.partition(".")
                table, key = (table, rest) if dot and table in names else (main, key)
                parts.setdefault(table, {"where": {}, "columns": {}})[kind][key] = value
        stated = {
            name: replace(self if name == main else Stated(), where=part["where"], columns=part["columns"])
            for name, part in parts.items()
        }
        return {name: each for name, each in stated.items() if each}

    def _where(self) -> dict[str, Any]:
        if isinstance(self.where, Mapping):
            return {str(name): wanted for name, wanted in self.where.items()}
        where: dict[str, list[str]] = {}
        for name, sign, value in _parted(self.where, COMPARISON, "where takes a rule such as radio=LTE or height>0"):
            values = [value] if sign[0] in "<>" else _split(value) or [""]
            where.setdefault(name, []).extend(sign + each for each in values)
        return where

    def _columns(self) -> dict[str, str | Sequence[str]]:
        if not isinstance(self.columns, Mapping):
            return {
                ours: theirs for ours, _, theirs in _parted(self.columns, "(=)", "a column is mapped as OURS=YOURS")
            }
        return {
            str(ours): tuple(map(str, theirs)) if isinstance(theirs, list | tuple) else str(theirs)
            for ours, theirs in self.columns.items()
        }


def _parted(texts: Any, sign: str, usage: str) -> Iterator[tuple[str, str, str]]:
    for text in texts if isinstance(texts, list | tuple) else [texts] * (texts is not None):
        found = re.fullmatch(rf"(?s)\s*([^<>=!\s].*?)\s*{sign}\s*(.*?)\s*", text) if isinstance(text, str) else None
        if not found:
            raise InputError(f"{usage}, not {text!r}")
        yield found[1], found[2], found[3]


def _split(text: str) -> list[str]:
    """Commas part the items, except inside double quotes."""
    return [item.strip() for item in next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True))]
