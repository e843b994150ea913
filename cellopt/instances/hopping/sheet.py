"""`hopping` on a planner's sheet."""

import pandas as pd

from cellopt.instances.fap.sheet import from_sectors
from cellopt.instances.hopping.plans import plan_table
from cellopt.instances.owner import Sheets
from cellopt.instances.table import Table, as_text
from cellopt.models.hopping.instance import Hopping
from cellopt.models.hopping.plan import Plan


def new_values(instance: Hopping, plan: Plan, rows: Table) -> pd.DataFrame:
    """Each column of the plan's table, with a cell's TRXs in order and semicolons between."""
    texts = plan_table(instance, plan).drop(columns="trx").astype(object).map(as_text)
    return texts.groupby("cell", sort=False).agg(";".join).add_prefix("new_")


SHEETS = Sheets("cells", "cell", new_values, from_sectors)
