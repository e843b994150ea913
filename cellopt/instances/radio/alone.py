"""What the problems share when a sector list is all that they are given."""

import logging
import math
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cellopt.instances.dataset import Dataset
from cellopt.instances.radio.carriers import carrier_names
from cellopt.instances.radio.sector_list import assumed, read_sector_table, sectors_in
from cellopt.instances.radio.traffic import Traffic, read_traffic
from cellopt.instances.table import Table
from cellopt.instances.unread import CARRIERS
from cellopt.models.radio import Sectors
from cellopt.models.radio.sectors import DEFAULT_FREQUENCY_MHZ

# A pixel grows past its usual size so that a model's gains fit in a few hundred megabytes.
_USUAL_GAINS = 20_000_000
_MARGIN_METRES = 500.0
# Fewer cells than this on top of others are taken for slips, not for a layer of the network.
_SHARE_ON_TOP = 0.05


@dataclass(frozen=True, eq=False)
class Survey:
    """A dataset's sector list, with its traffic map if it has one."""

    dataset: Dataset
    table: Table
    sectors: Sectors
    traffic: Traffic | None

    @classmethod
    def of(
        cls, dataset: Dataset, further: Sequence[str] = (), frequency_mhz: float = DEFAULT_FREQUENCY_MHZ
    ) -> "Survey":
        table = read_sector_table(dataset.file("sectors"), further)
        sectors = sectors_in(table, frequency_mhz)
        _warn_of_hidden_carriers(table, sectors)
        traffic = read_traffic(dataset.file("traffic"), sectors) if dataset.has("traffic") else None
        return cls(dataset, table, sectors, traffic)

    def on_one_carrier(self) -> "Survey":
        """For a problem that knows no carriers, and so lets all cells interfere."""
        names = pd.Series(carrier_names(self.table))
        if names.nunique() < 2:
            return self
        column = next(filter(self.table.has, CARRIERS))
        flag = shlex.quote(f"{self.table.names[column][0]}={names.mode()[0]}")
        remark = f"the sheet's {names.nunique():,} carriers are planned as one; choose one with --where {flag}"
        logging.getLogger("cellopt").warning("%s: %s", self.table.origin, remark)
        return replace(self, table=replace(self.table, remarks=(*self.table.remarks, remark)))

    def pixel(self, usual: float) -> float:
        """The side of a pixel in metres: the usual one, or the least multiple of it that the area allows."""
        xy = self.sectors.xy if self.traffic is None else self.traffic.xy
        area = np.prod(np.ptp(xy, axis=0) + 2 * _MARGIN_METRES)
        return usual * math.ceil(math.sqrt(area * len(self.sectors) / _USUAL_GAINS) / usual)

    def completed(
        self,
        tables: Mapping[str, Any],
        note: str,
        assumptions: Sequence[str],
        settings: Mapping[str, Any] | None = None,
    ) -> Dataset:
        """The dataset with these tables and settings, where it has none of its own. It says what was assumed."""
        said = "; ".join([*assumed(self.table, self.sectors), *assumptions])
        if said:
            logging.getLogger("cellopt").info("%s: assumed %s", self.table.origin, said)
        return replace(
            self.dataset,
            tables={**tables, **self.dataset.tables},
            settings={**(settings or {}), **self.dataset.settings},
            remarks=(*self.dataset.remarks, *self.table.remarks, *filter(None, [note])),
        )


def _warn_of_hidden_carriers(table: Table, sectors: Sectors) -> None:
    """A carrier's column may have a name that we do not know, but its cells then lie on top of each other."""
    if any(map(table.has, CARRIERS)) or not table.has("azimuth"):
        return
    aims = pd.DataFrame(np.c_[sectors.xy, sectors.azimuth])
    again = aims.duplicated().to_numpy() & ~sectors.omnidirectional
    if again.mean() >= _SHARE_ON_TOP:
        cause = (
            f"{again.sum():,} of {len(again):,} cells have another's place and azimuth, as on a second carrier, but "
            "no carrier was read; if a column holds it, map it with --column frequency=NAME"
        )
        logging.getLogger("cellopt").warning("%s", table.error(int(again.argmax()), cause))
