"""The owner's sheet: the table of cells that an instance was read from. It serves as a plan, and takes one back."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cellopt.instances.dataset import Dataset
from cellopt.instances.header import MissingColumn
from cellopt.instances.radio.sector_list import cell_ids, read_sector_table
from cellopt.instances.spellings import fold, rank
from cellopt.instances.table import Table
from cellopt.instances.table_files import TableFile, as_file, open_sheet, read_table
from cellopt.models.base import Bools

CHANGED = "changed"


@dataclass(frozen=True)
class Sheets:
    """What a problem can do with a list of cells.

    table, key: the problem's own table that has a row for each cell, and its id column.
    new_values: the columns that a plan adds to the owner's sheet, indexed by id, from the instance, the plan and the
        sheet's rows. An id that the sheet lacks adds a row. `live` names the columns that it reads from those rows.
    from_sectors: completes a dataset that has a table `sectors`, given the parsed settings.
    """

    table: str
    key: str
    new_values: Callable[[Any, Any, Table], pd.DataFrame]
    from_sectors: Callable[[Dataset, Any], Dataset] | None = None
    live: Sequence[str] = ()


@dataclass(frozen=True)
class Owner:
    """Where an instance's list of cells is, and which of its tables that is."""

    file: TableFile
    table: str

    def rows(self, key: str, further: Sequence[str] = ()) -> Table:
        """The rows that were read, with their ids under `key`."""
        if self.table != "sectors":
            return read_table(
                self.file, [key], [*further, *self.file.columns], name=self.table, gaps=further, quiet=True
            )
        table = read_sector_table(self.file, further, quiet=True)
        return table.with_column(key, cell_ids(table))


def remember_owner(instance: object, owner: Owner | None) -> None:
    """The sheet is no part of the problem, so it is kept beside the instance's fields."""
    vars(instance)["_owner"] = owner


def owner_of(instance: object) -> Owner | None:
    return getattr(instance, "_owner", None)


def verdicts(changed: Bools, new: Bools | bool = False) -> np.ndarray:
    """The column `changed`."""
    return np.where(new, "new", np.where(changed, "yes", "no")).astype(object)


def read_plan_rows(
    instance: object,
    source: Path | pd.DataFrame,
    ids: Collection[str],
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    gaps: Collection[str] = (),
) -> Table:
    """A plan's table, whose first required column holds `ids`. It may be laid out as the owner's sheet is.

    In an annotated sheet, `new_NAME` is read for the column NAME.
    """
    owner, plain, columns = owner_of(instance), as_file(source, "plan"), [*required, *optional]
    plain = replace(plain, alone=bool(owner and owner.file.alone))
    layouts = [plain]
    if owner and _is_same(owner.file, plain):
        layouts = [owner.file]
    elif owner and (owner.file.columns or owner.file.where or owner.file.header):
        layouts = [replace(plain, columns=owner.file.columns, where=owner.file.where, header=owner.file.header), plain]
    for file in layouts:
        try:
            return _read(file, ids, required, optional, gaps, said=owner is not None and file is owner.file)
        except MissingColumn as error:
            missing = error
    for file in layouts if owner and owner.table == "sectors" else ():
        # Its ids may be in a column that only a sector list takes for them, or be made from its sites.
        with suppress(MissingColumn):
            table = Owner(_with_new_values(file, columns), "sectors").rows(required[0], columns[1:])
            if not (absent := [column for column in required if not table.has(column)]):
                return table
            advice = f"if it has another name, map it with --column {absent[0]}=NAME"
            missing = MissingColumn(f"{plain.path}: no column {absent[0]!r}, so it holds no plan; {advice}")
    raise missing


def _read(
    file: TableFile,
    ids: Collection[str],
    required: Sequence[str],
    optional: Sequence[str],
    gaps: Collection[str],
    said: bool,
) -> Table:
    """What is `said` of the owner's sheet is not said again."""
    key, columns = required[0], [*required, *optional]
    mapped = {key if rank("cell", ours) in (0, 1) else ours: theirs for ours, theirs in file.columns.items()}
    filtered = set(map(fold, file.where))
    needed = {k: v for k, v in mapped.items() if k in filtered or any(rank(ours, k) is not None for ours in columns)}
    optional = [*optional, *(needed.keys() & filtered)]
    new = _with_new_values(replace(file, columns=needed), [*required, *optional])
    quiet = said and new.columns == needed
    return read_table(new, required, optional, name="plan", gaps=gaps, known=ids, quiet=quiet)


def _with_new_values(file: TableFile, columns: Sequence[str]) -> TableFile:
    names = open_sheet(replace(file, columns={}), (), [*columns, "longitude", "latitude", "x", "y"])[0].names
    numbered = r"(?:_\d+)?"
    if not any(re.fullmatch(CHANGED + numbered, name) for name in names):
        return file
    new: Mapping[str, str] = {
        ours: name for name in names for ours in columns if re.fullmatch(f"new_{ours}{numbered}", name)
    }
    return replace(file, columns={**file.columns, **new})


def _is_same(one: TableFile, other: TableFile) -> bool:
    if one.frame is not None or other.frame is not None:
        return one.frame is other.frame
    return one.path.resolve() == other.path.resolve()
