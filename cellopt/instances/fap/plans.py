"""Frequency plans as tables of cell, trx and channel."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from cellopt.instances.fap.cost259 import read_assignment
from cellopt.instances.header import MissingColumn
from cellopt.instances.limits import check_size
from cellopt.instances.owner import read_plan_rows
from cellopt.instances.table import Table
from cellopt.instances.text import plain_name
from cellopt.models.base import Ints
from cellopt.models.fap import HIGHEST_CHANNEL, UNASSIGNED, Network, Plan

MOST_CHANNELS = 2048
# A sheet has a row for each cell, with its BCCH and a list of its other channels.
LISTS = ("bcch", "tch")


def read_plan(network: Network, source: Path | pd.DataFrame) -> Plan:
    if isinstance(source, Path) and plain_name(source).suffix.lower() == ".ass":
        return plan_from_table(network, read_assignment(source))
    try:
        table = read_plan_rows(network, source, network.cells, ["cell", "trx", "channel"])
    except MissingColumn as error:
        with suppress(MissingColumn):
            rows = read_plan_rows(network, source, network.cells, ["cell", "bcch"], ["tch"], gaps=LISTS)
            row, trx, channel = listed_channels(rows)
            return plan_from_table(network, rows.take(row).with_column("trx", trx).with_column("channel", channel))
        raise error from None
    return plan_from_table(network, table)


def listed_channels(rows: Table) -> tuple[Ints, Ints, Ints]:
    """The row, the TRX's number and the channel, for each channel that a sheet lists."""
    bcch = rows.integers("bcch", default=UNASSIGNED, maximum=HIGHEST_CHANNEL)
    lists = pd.Series(rows.texts("tch"), dtype=object)
    sound = lists.str.fullmatch(r"(?:[0-9]{1,5}(?:[\s,;&|/]+|$))*").to_numpy(dtype=bool)
    rows.reject(~sound, "tch", "is not a list of channels")
    tch = lists.str.findall(r"\d+").explode().dropna()
    first = np.flatnonzero(bcch != UNASSIGNED)
    row, trx = np.r_[first, tch.index], np.r_[0 * first, tch.groupby(level=0).cumcount() + 1]
    return row.astype(np.int64), trx.astype(np.int64), np.r_[bcch[first], tch.to_numpy()].astype(np.int64)


def plan_from_table(network: Network, table: Table) -> Plan:
    """A TRX that the table leaves out is unassigned, which `check` reports."""
    cell, number = table.lookup("cell", network.cells, "cell"), table.integers("trx")
    table.reject(number >= network.demand[cell], "trx", "is past its cell's demand; TRXs count from 0")
    table.reject_repeats("TRX", cell=cell, trx=number)
    trx = network.first_trx[cell] + number
    channel = np.full(len(network.cell_of), UNASSIGNED)
    channel[trx] = table.integers("channel", default=UNASSIGNED, maximum=HIGHEST_CHANNEL)
    check_size(table.origin, len(np.setdiff1d(channel, UNASSIGNED)), MOST_CHANNELS, "different channels")
    if not table.has("fixed"):
        return Plan(channel)
    return Plan(channel, np.isin(np.arange(len(channel)), trx[table.flags("fixed")]))


def plan_table(network: Network, plan: Plan) -> pd.DataFrame:
    cells = np.array(network.cells, dtype=object)[network.cell_of]
    table = pd.DataFrame({"cell": cells, "trx": network.number_of, "channel": plan.channel})
    return table[plan.channel != UNASSIGNED].reset_index(drop=True)
