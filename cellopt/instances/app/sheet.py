"""`app1` and `app2` on a planner's sheet."""

import numpy as np
import pandas as pd

from cellopt.instances.app import presets
from cellopt.instances.app.plans import plan_table
from cellopt.instances.dataset import Dataset
from cellopt.instances.owner import CHANGED, Sheets, verdicts
from cellopt.instances.radio.alone import Survey
from cellopt.instances.table import Table
from cellopt.models.app import Network, Plan, Settings

_PIXEL_METRES = 100.0


def from_sectors(dataset: Dataset, settings: Settings) -> Dataset:
    survey = Survey.of(dataset).on_one_carrier()
    pixel = survey.pixel(_PIXEL_METRES)
    made = presets.on_sectors(survey.table.origin, survey.sectors, survey.traffic, pixel, 0, settings)
    steps = presets.AROUND_LISTED_POWER_DB
    assumptions = [
        f"pixels of {pixel:g} m",
        f"each antenna is off, or from {steps[0]:g} to +{steps[-1]:g} dB of its power",
    ]
    if survey.traffic is None:
        assumptions.append(f"{presets.SUBSCRIBERS_A_SECTOR} subscribers a sector, in a generated town (--traffic)")
    assumptions.append(
        f"a cost of {settings.site_cost or presets.SITE_COST:g} a site and {presets.ANTENNA_COST:g} an antenna"
    )
    assumptions.append("each limit not set is what the sheet's own network achieves")
    note = f"gains come from the radio model{', and the traffic is generated' * (survey.traffic is None)}"
    return survey.completed(made.tables, note, assumptions, made.settings)


def new_values(network: Network, plan: Plan, rows: Table) -> pd.DataFrame:
    """The power in dBm, blank for off, against that of the reference plan. `app2` adds the separations."""
    table = plan_table(network, plan).set_index("antenna").add_prefix("new_")
    if network.reference is None:
        return table.assign(**{CHANGED: np.where(plan.on, "new", "no")})
    changed = verdicts(~np.isclose(plan.power, network.reference.power, equal_nan=True))
    return table.assign(**{CHANGED: np.where(network.reference.on & ~plan.on, "off", changed)})


SHEETS = Sheets("antennas", "antenna", new_values, from_sectors)
