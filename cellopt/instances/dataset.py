"""Named tables and raw settings: what every source becomes before a problem builds its instance."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from cellopt.errors import InputError
from cellopt.instances.table import Table
from cellopt.instances.table_files import TableFile, as_file, read_table


@dataclass(frozen=True)
class Dataset:
    """`origin` names the source in messages. `note` says how generated data was made.

    `remarks` say what a reader assumed or left out, for every result to repeat.
    """

    name: str
    tables: Mapping[str, TableFile | Table | pd.DataFrame]
    settings: Mapping[str, Any] = field(default_factory=dict)
    origin: str = ""
    note: str = ""
    # In place of tables, what a problem's own `read` is given.
    source: Any = None
    remarks: tuple[str, ...] = ()

    def has(self, name: str) -> bool:
        return name in self.tables

    def table(
        self,
        name: str,
        required: Sequence[str],
        optional: Sequence[str] = (),
        *,
        gaps: Collection[str] = (),
        quiet: bool = False,
    ) -> Table:
        if name not in self.tables:
            found = f"; found {', '.join(self.tables)}" if self.tables else ""
            columns = ", ".join(required)
            raise InputError(f"{self.origin or self.name}: no table {name!r} (columns {columns}){found}")
        source = self.tables[name]
        return (
            source
            if isinstance(source, Table)
            else read_table(source, required, optional, name=name, gaps=gaps, quiet=quiet)
        )

    def file(self, name: str) -> TableFile:
        source = self.tables[name]
        return as_file(source.frame if isinstance(source, Table) else source, name)

    def unused(self, name: str, value: object) -> tuple[str, ...]:
        """A remark, if the user gave a setting that only a published file's reader takes, and none took it."""
        if value in (None, self.settings.get(name)):
            return ()
        return (f"the setting {name} has no effect here: it applies only to a published file",)

    def table_or_empty(self, name: str, required: Sequence[str], optional: Sequence[str] = ()) -> Table:
        if self.has(name):
            return self.table(name, required, optional)
        return Table(pd.DataFrame(columns=list(required)), name)


@dataclass(frozen=True)
class Request:
    """What a generator is asked for. `settings` is the problem's parsed settings."""

    seed: int
    settings: Any
    sectors: TableFile | None = None
    traffic: TableFile | None = None


@dataclass(frozen=True)
class Preset:
    """A seeded generator. `takes` lists the user's tables that it can build on: sectors, traffic."""

    name: str
    summary: str
    make: Callable[[Request], Dataset]
    takes: tuple[str, ...] = ()
