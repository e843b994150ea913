"""`fap` on a planner's sheet: interference from the radio model, and channels as lists."""

import numpy as np
import pandas as pd
from scipy import sparse

from cellopt.instances.dataset import Dataset
from cellopt.instances.fap.plans import LISTS, listed_channels
from cellopt.instances.fap.tables import MOST_TRXS_A_CELL
from cellopt.instances.owner import CHANGED, Sheets, verdicts
from cellopt.instances.radio.alone import Survey
from cellopt.instances.radio.users import gains_in_reach, place_users
from cellopt.instances.table import Table
from cellopt.models.base import Ints
from cellopt.models.fap import UNASSIGNED, Network, Plan, Settings
from cellopt.models.radio import Propagation

_GSM_MHZ = 900.0
_GSM_CHANNELS = "1-124"
_USERS_A_CELL = 60
_SHADOWING_DB = 6.0
# The carrier-to-interference ratios below which a call suffers, on the same and on the adjacent channel.
_PROTECTION_DB = {"co": 12.0, "adjacent": -6.0}
_LEAST_SHARE = 0.001


def from_sectors(dataset: Dataset, settings: Settings) -> Dataset:
    """A `sectors` table gives `cells`, and `relations` where the dataset has none."""
    survey = Survey.of(dataset, ("trxs", *LISTS), _GSM_MHZ)
    table, sectors = survey.table, survey.sectors
    demand, assumptions = _demand(table)
    columns = {
        "cell": sectors.cell,
        "site": sectors.site,
        "demand": demand,
        "x": sectors.xy[:, 0],
        "y": sectors.xy[:, 1],
    }
    tables = {"cells": table.holding(pd.DataFrame(columns))}
    note = ""
    if not dataset.has("relations"):
        tables["relations"] = Table(_relations(survey), table.origin)
        ratios = "{co:g} dB on the same channel and {adjacent:g} dB on the next".format(**_PROTECTION_DB)
        assumptions += [f"interference as the share of a cell's simulated users whose CIR is below {ratios}"]
        assumptions += ["no handover relations"]
        note = "interference comes from the radio model, not from measurements"
    if settings.channels is None:
        assumptions.append(f"channels={_GSM_CHANNELS}, all of GSM 900")
    if np.ptp(np.log2(sectors.frequency_mhz)) > 0.5:
        survey = survey.on_one_carrier()
    return survey.completed(tables, note, assumptions, {"channels": _GSM_CHANNELS})


def new_values(network: Network, plan: Plan, rows: Table) -> pd.DataFrame:
    """The BCCH, the other channels, and whether either differs from those that the sheet lists."""
    trxs = pd.DataFrame({"cell": network.cell_of, "trx": network.number_of, "channel": plan.channel})
    bcch, tch = _by_cell(trxs[plan.channel != UNASSIGNED], len(network.cells))
    row, number, channel = listed_channels(rows)
    cell = rows.lookup("cell", network.cells, "cell", strict=False)[row]
    live = pd.DataFrame({"cell": cell, "trx": number, "channel": channel})[cell >= 0]
    old_bcch, old_tch = _by_cell(live, len(network.cells))
    differs = (bcch.fillna(-1) != old_bcch.fillna(-1)) | ((tch != old_tch) & rows.has("tch"))
    changed = verdicts(differs.to_numpy(dtype=bool), old_bcch.isna().to_numpy())
    return pd.DataFrame({"new_bcch": bcch, "new_tch": tch, CHANGED: changed}).set_axis(network.cells)


def _by_cell(trxs: pd.DataFrame, cells: int) -> tuple[pd.Series, pd.Series]:
    bcch = trxs[trxs["trx"] == 0].drop_duplicates("cell").set_index("cell")["channel"].astype("Int64")
    others = trxs[trxs["trx"] > 0].sort_values("channel")
    tch = others["channel"].astype(str).groupby(others["cell"]).agg(" ".join)
    return bcch.reindex(range(cells)), tch.astype(object).reindex(range(cells), fill_value="")


def _demand(table: Table) -> tuple[Ints, list[str]]:
    """The TRXs of each cell: as stated, else as many as it has channels, else one."""
    listed = np.maximum(np.bincount(listed_channels(table)[0], minlength=len(table)), 1)
    stated = table.integers("trxs", default=-1, maximum=MOST_TRXS_A_CELL)
    guess = "a TRX for each channel listed" if table.has("tch") else "one TRX a cell"
    return np.where(stated < 0, listed, stated), [guess + " (trxs)"] * bool((stated < 0).any())


def _relations(survey: Survey) -> pd.DataFrame:
    """Each user camps on the strongest cell. Shadowing enters as the chance that it tips a ratio over."""
    from scipy.special import ndtr

    sectors, count = survey.sectors, len(survey.sectors)
    users = place_users(sectors, np.random.default_rng(0), survey.traffic, _USERS_A_CELL)
    cell, user, gain = gains_in_reach(sectors, users, Propagation())
    level = gain + sectors.power_dbm[cell]
    strongest, server = np.full(len(users), -np.inf), np.full(len(users), -1)
    np.maximum.at(strongest, user, level)
    margin = strongest[user] - level
    server[user[margin == 0]] = cell[margin == 0]
    served = np.bincount(server[server >= 0], minlength=count)
    other = cell != server[user]
    victim, source, margin = server[user[other]], cell[other], margin[other]
    co, adjacent = (
        sparse.csr_array((ndtr((db - margin) / _SHADOWING_DB) / served[victim], (victim, source)), (count, count))
        for db in _PROTECTION_DB.values()
    )
    kept, ids = co.data >= _LEAST_SHARE, np.array(sectors.cell, dtype=object)
    pairs = {"cell": ids[np.repeat(np.arange(count), np.diff(co.indptr))], "neighbour": ids[co.indices]}
    return pd.DataFrame(pairs | {"co": co.data.round(4), "adjacent": adjacent.data.round(4)})[kept].reset_index(
        drop=True
    )


SHEETS = Sheets("cells", "cell", new_values, from_sectors, LISTS)
