"""Plans as tables of antenna and power, with each antenna's separations in two more columns."""

import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from cellopt.errors import InputError
from cellopt.instances.owner import read_plan_rows
from cellopt.instances.table import Table, unknown_id
from cellopt.instances.table_files import read_table
from cellopt.models.app import Network, Plan
from cellopt.models.app.plan import NO_CHANNEL, channel_table
from cellopt.models.base import Ints
from cellopt.models.fap import HIGHEST_CHANNEL

_MOST_TRXS = 32
COLUMNS = ("antenna", "power")
SEPARATIONS = ("separated_by_1", "separated_by_2")
OPTIONAL = (*SEPARATIONS, "channels")


def read_plan(network: Network, source: Path | pd.DataFrame) -> Plan:
    return plan_from_table(network, read_plan_rows(network, source, network.antennas, COLUMNS, OPTIONAL))


def plan_from_table(network: Network, table: Table) -> Plan:
    """An antenna that the table leaves out is off. A pair may be listed under either antenna, or both."""
    antenna = table.lookup("antenna", network.antennas, "antenna")
    table.reject_repeats("antenna", antenna=antenna)
    power = np.full(len(network.antennas), np.nan)
    power[antenna] = table.numbers("power", default=np.nan, minimum=-300, maximum=300)
    position = {name: k for k, name in enumerate(network.antennas)}
    gaps: dict[tuple[int, int], int] = {}
    for gap, column in enumerate(SEPARATIONS, 1):
        for row, text in enumerate(table.texts(column)):
            try:
                names = shlex.split(text)
            except ValueError:
                raise table.error(row, f"{column} has a quote that does not close") from None
            for name in names:
                if name not in position:
                    raise table.error(row, f"{column}: {unknown_id('antenna', name, network.antennas)}")
                if position[name] == antenna[row]:
                    raise table.error(row, f"{name} cannot be separated from itself")
                first, second = sorted((int(antenna[row]), position[name]))
                if gaps.setdefault((first, second), gap) != gap:
                    raise table.error(row, f"the separation from {name} is given as both 1 and 2")
    pairs = np.array([(*pair, gap) for pair, gap in gaps.items()], dtype=np.int64).reshape(-1, 3)
    return Plan(power, pairs, _listed_channels(network, table, antenna) if any(table.texts("channels")) else None)


def with_channels(network: Network, plan: Plan, source: Path | pd.DataFrame) -> Plan:
    """The plan, on the channels of a `fap` plan for the instance that `to_fap` made of it."""
    table = read_table(source, ["cell", "channel"], ["trx"], name="plan")
    antenna = table.lookup("cell", network.antennas, "antenna")
    table.reject(~plan.on[antenna], "cell", "is off in the antenna plan")
    for lacking in np.setdiff1d(np.flatnonzero(plan.on), antenna)[:1]:
        raise InputError(f"{table.origin}: the active antenna {network.antennas[lacking]} has no channel")
    channel = table.integers("channel", maximum=HIGHEST_CHANNEL)
    return replace(plan, channels=channel_table(len(plan.power), antenna, channel))


def _listed_channels(network: Network, table: Table, antenna: Ints) -> Ints:
    listed = [text.split() for text in table.texts("channels")]
    wrong = [
        len(words) > _MOST_TRXS or not all(re.fullmatch(r"[0-9]{1,5}(\.0)?", word) for word in words)
        for words in listed
    ]
    table.reject(np.array(wrong), "channels", f"is not a list of up to {_MOST_TRXS} channels with spaces between")
    channel = np.array([float(word) for words in listed for word in words]).astype(np.int64)
    return channel_table(len(network.antennas), np.repeat(antenna, [len(words) for words in listed]), channel)


def plan_table(network: Network, plan: Plan) -> pd.DataFrame:
    table = pd.DataFrame({"antenna": network.antennas, "power": plan.power})
    if network.separates:
        later = np.triu(plan.separation())
        for gap, column in enumerate(SEPARATIONS, 1):
            table[column] = [shlex.join(network.antennas[k] for k in np.flatnonzero(row == gap)) for row in later]
    if plan.channels is not None:
        table["channels"] = [" ".join(map(str, row[row != NO_CHANNEL])) for row in plan.channels]
    return table
