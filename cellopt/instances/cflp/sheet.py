"""A `cflp` plan, written into the owner's table of facilities."""

import numpy as np
import pandas as pd

from cellopt.instances.owner import Sheets
from cellopt.instances.table import Table
from cellopt.models.cflp import Network, Plan


def new_values(network: Network, plan: Plan, rows: Table) -> pd.DataFrame:
    return pd.DataFrame({"new_open": np.where(plan.open, "yes", "no")}, network.facilities)


SHEETS = Sheets("facilities", "facility", new_values)
