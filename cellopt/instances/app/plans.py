"""Plans as tables of antenna and power, with each antenna's separations in two more columns."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd

from cellopt.instances.owner import read_plan_rows
from cellopt.instances.table import Table, unknown_id
from cellopt.models.app import Network, Plan

COLUMNS = ("antenna", "power")
SEPARATIONS = ("separated_by_1", "separated_by_2")


def read_plan(network: Network, source: Path | pd.DataFrame) -> Plan:
    return plan_from_table(network, read_plan_rows(network, source, network.antennas, COLUMNS, SEPARATIONS))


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
    return Plan(power, np.array([(*pair, gap) for pair, gap in gaps.items()], dtype=np.int64).reshape(-1, 3))


def plan_table(network: Network, plan: Plan) -> pd.DataFrame:
    table = pd.DataFrame({"antenna": network.antennas, "power": plan.power})
    if network.separates:
        later = np.triu(plan.separation())
        for gap, column in enumerate(SEPARATIONS, 1):
            table[column] = [shlex.join(network.antennas[k] for k in np.flatnonzero(row == gap)) for row in later]
    return table
