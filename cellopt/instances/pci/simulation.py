"""Measurement reports for a sector list, from the radio model."""

import numpy as np
import pandas as pd

from cellopt.instances.pci.cells import PCI_COLUMNS, read_pcis
from cellopt.instances.radio import Traffic
from cellopt.instances.radio.carriers import carrier_names
from cellopt.instances.radio.users import gains_in_reach, place_users
from cellopt.instances.table import Table
from cellopt.instances.unread import CARRIERS
from cellopt.models.pci import UNASSIGNED
from cellopt.models.radio import Propagation, Sectors, Shadowing

LIVE = (*PCI_COLUMNS, "locked")
USERS_A_CELL = 60
SHADOWING_DB = 8.0
# A report holds the strongest few cells that are not far below the serving one.
_REPORTED, _AUDIBLE_DB = 8, 12.0
# The reference signal takes one of the 1,200 subcarriers of a 20 MHz carrier.
_REFERENCE_SHARE_DB = -30.8


def live_cells(listed: Table, sectors: Sectors) -> Table:
    """The `cells` table of a sector list, with whatever that says of the live network."""
    cells = cell_table(sectors)
    if any(map(listed.has, CARRIERS[:-1])):
        cells["frequency"] = carrier_names(listed)
    if any(map(listed.has, PCI_COLUMNS)):
        pci = read_pcis(listed)
        cells["pci"] = pd.Series(pci, dtype="Int64").mask(pci == UNASSIGNED)
    if listed.has("locked"):
        cells["locked"] = listed.flags("locked").astype(int)
    return listed.holding(cells)


def cell_table(sectors: Sectors) -> pd.DataFrame:
    x, y = sectors.xy.round(1).T
    return pd.DataFrame(
        {"cell": sectors.cell, "site": sectors.site, "frequency": sectors.frequency_mhz, "x": x, "y": y}
    )


def simulate_reports(
    sectors: Sectors,
    frequency: pd.Series,
    seed: int,
    traffic: Traffic | None = None,
    users: int = USERS_A_CELL,
    shadowing_db: float = SHADOWING_DB,
    fading_db: float = 0.0,
) -> pd.DataFrame:
    """Users stand around the sites, or where the traffic is. On each frequency they camp on the strongest cell.

    `fading_db` is the deviation of what each single measurement adds to the shadowing.
    """
    rng = np.random.default_rng(seed)
    propagation = Propagation(shadowing=Shadowing(seed, sigma_db=shadowing_db) if shadowing_db else None)
    layers = frequency.groupby(frequency, dropna=False, sort=False).indices.values()
    reports = [_reports(sectors.take(layer), rng, propagation, traffic, users, fading_db) for layer in layers]
    return pd.concat(reports, ignore_index=True)


def _reports(
    sectors: Sectors,
    rng: np.random.Generator,
    propagation: Propagation,
    traffic: Traffic | None,
    users: int,
    fading_db: float,
) -> pd.DataFrame:
    xy = place_users(sectors, rng, traffic, users)
    cell, user, gain = gains_in_reach(sectors, xy, propagation)
    power = gain + (sectors.power_dbm + _REFERENCE_SHARE_DB).astype(np.float32)[cell]
    if fading_db:
        power += fading_db * rng.standard_normal(len(power), dtype=np.float32)
    strongest = np.full(len(xy), -np.inf, dtype=np.float32)
    np.maximum.at(strongest, user, power)
    heard = np.flatnonzero(power >= strongest[user] - _AUDIBLE_DB)
    heard = heard[np.lexsort((-power[heard], user[heard]))]
    first = np.searchsorted(user[heard], user[heard])
    rank = np.arange(len(heard)) - first
    listed = (rank > 0) & (rank <= _REPORTED)
    serving, other, ids = heard[first[listed]], heard[listed], np.array(sectors.cell, dtype=object)
    return pd.DataFrame(
        {"cell": ids[cell[serving]], "neighbour": ids[cell[other]]}
        | {"power": power[serving].astype(float).round(1), "neighbour_power": power[other].astype(float).round(1)}
    )
