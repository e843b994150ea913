"""Power plans as tables of cell and power."""

from pathlib import Path

import numpy as np
import pandas as pd

from cellopt.instances.owner import read_plan_rows
from cellopt.models.mpco import Network, Plan


def read_plan(network: Network, source: Path | pd.DataFrame) -> Plan:
    """A cell that the table leaves out has no power, which `check` reports."""
    table = read_plan_rows(network, source, network.cells, ["cell", "power"])
    cell = table.lookup("cell", network.cells, "cell")
    table.reject_repeats("cell", cell=cell)
    power = np.full(len(network.cells), np.nan)
    power[cell] = table.numbers("power", default=np.nan, minimum=0)
    return Plan(power)


def plan_table(network: Network, plan: Plan) -> pd.DataFrame:
    return pd.DataFrame({"cell": network.cells, "power": plan.power})
