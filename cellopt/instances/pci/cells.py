"""The `cells` table, which every other table refers to."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from cellopt.errors import InputError
from cellopt.instances.dataset import Dataset
from cellopt.instances.limits import check_size
from cellopt.instances.radio.carriers import carrier_names, warn_of_blank_carriers
from cellopt.instances.radio.places import PLACE, in_decimal_degrees, in_degrees, in_metres, local_crs, projected
from cellopt.instances.table import Table
from cellopt.instances.unread import CARRIERS
from cellopt.models.base import Bools, Floats, Ints
from cellopt.models.pci import PCI_COUNT, UNASSIGNED

MOST_CELLS = 500_000
# Some exports give a PCI as its group and its place in that: 3 x group + member.
PCI_COLUMNS = ("pci", "pci_group", "pci_member")


@dataclass(frozen=True, eq=False)
class Cells:
    """`frequency` numbers the distinct frequencies. `skipped` counts the unusable rows of other tables."""

    table: Table
    ids: tuple[str, ...]
    old: Ints
    frequency: Ints
    xy: Floats
    skipped: Counter[str] = field(default_factory=Counter)

    def pairs(self, table: Table) -> tuple[Ints, Ints, Bools]:
        """Each row's cell and neighbour, and whether they are two known cells on one frequency."""
        cell, neighbour = self.find(table, "cell"), self.find(table, "neighbour")
        wrong = (cell < 0) | (neighbour < 0) | (cell == neighbour)
        self.skip(table, wrong)
        return cell, neighbour, ~wrong & (self.frequency[cell] == self.frequency[neighbour])

    def find(self, table: Table, column: str) -> Ints:
        """Each row's cell, or -1 for one beyond the export's border. Ids that were damaged are not skipped so."""
        found = table.lookup(column, self.ids, "cell", strict=False)
        if (found >= 0).all():
            return found
        codes, names = table.labels(column, allow_empty=True)
        damaged = np.array([_as_number(name) in self._disguises for name in names])[codes]
        wrong = found < 0 if len(table) > 1 and (found < 0).all() else damaged & (found < 0)
        table.take(wrong).lookup(column, self.ids, "cell")
        return found

    @cached_property
    def _disguises(self) -> set[float | None]:
        """The numbers that a spreadsheet would make of ids such as 007 and 1E5."""
        return {_as_number(name) for name in self.ids if not re.fullmatch(r"0|[1-9]\d*|\d+\.\d+", name)} - {None}

    def skip(self, table: Table, rows: Bools) -> None:
        if rows.any():
            self.skipped[Path(table.origin).name] += int(rows.sum())

    def matrix(self, cell: Ints, neighbour: Ints, values: NDArray[np.generic]) -> sparse.csr_array:
        """Repeated pairs add up; as truth values, they count once."""
        return sparse.csr_array((values, (cell.astype(np.int32), neighbour.astype(np.int32))), (len(self.ids),) * 2)

    def need_places(self, setting: str) -> None:
        cause = f"has no place (x and y in metres, or longitude and latitude), which the setting {setting} needs"
        self.table.reject(np.isnan(self.xy[:, 0]), "cell", cause)


def read_cells(dataset: Dataset) -> Cells:
    table = dataset.table("cells", ["cell"], [*PCI_COLUMNS, *CARRIERS, "site", "locked", *PLACE], gaps=PCI_COLUMNS)
    if not len(table):
        raise InputError(f"{table.origin}: it has no cells")
    check_size(table.origin, len(table), MOST_CELLS, "cells")
    carriers = carrier_names(table)
    warn_of_blank_carriers(table, carriers)
    frequency = pd.factorize(carriers)[0]
    return Cells(table, table.ids("cell"), read_pcis(table), frequency, _places(in_decimal_degrees(table)))


def read_pcis(table: Table) -> Ints:
    if table.has("pci") or not (table.has("pci_group") and table.has("pci_member")):
        return table.integers("pci", default=UNASSIGNED, maximum=PCI_COUNT - 1)
    group = table.integers("pci_group", default=UNASSIGNED, maximum=PCI_COUNT // 3 - 1)
    member = table.integers("pci_member", default=UNASSIGNED, maximum=2)
    return np.where((group == UNASSIGNED) | (member == UNASSIGNED), UNASSIGNED, 3 * group + member)


def _as_number(name: str) -> float | None:
    found = re.fullmatch(r"\d{1,15}(\.\d{1,15})?([eE]\+?\d{1,2})?", name)
    return float(name) if found else None


def _places(table: Table) -> Floats:
    degrees = in_degrees(table) and not in_metres(table)
    axes = ("longitude", "latitude") if degrees else ("x", "y")
    xy = np.column_stack([table.numbers(axis, default=np.nan) for axis in axes])
    placed = np.asarray(~np.isnan(xy).any(axis=1))
    if degrees:
        # Exports write an unknown place as 0, 0.
        placed &= xy.any(axis=1)
    if degrees and placed.any():
        known = table.take(placed)
        xy[placed] = projected(known, local_crs(known))
    xy[~placed] = np.nan
    return xy
