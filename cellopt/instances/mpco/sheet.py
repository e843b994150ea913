"""`mpco` on a planner's sheet."""

import numpy as np
import pandas as pd

from cellopt.instances.dataset import Dataset
from cellopt.instances.mpco.presets import TABLE_1, predicted_tables, service_area
from cellopt.instances.owner import CHANGED, Sheets, verdicts
from cellopt.instances.radio.alone import Survey
from cellopt.instances.table import Table
from cellopt.models.mpco import Network, Plan, Settings

# The largest of the paper's real networks with ordinary pixels.
_SHAPE = TABLE_1["R2"]
_OVERLAP = 0.1


def from_sectors(dataset: Dataset, settings: Settings) -> Dataset:
    survey = Survey.of(dataset).on_one_carrier()
    pixel = settings.pixel or survey.pixel(_SHAPE.pixel)
    xy = service_area(survey.table.origin, survey.sectors, survey.traffic, pixel)
    tables = predicted_tables(survey.sectors, xy, None, _SHAPE, _OVERLAP, 0, settings.shadowing)
    area = "the sectors' surroundings" if survey.traffic is None else "the pixels with traffic"
    assumptions = [f"{area} must be covered, in pixels of {pixel:g} m (pixel)", f"shadowing={settings.shadowing:g} dB"]
    if settings.overlap is None and not dataset.has("overlap"):
        assumptions.append(f"overlap={_OVERLAP} for the {len(tables['overlap']):,} pairs that share most points")
    return survey.completed(tables, "the powers needed come from the radio model, not from measurements", assumptions)


def new_values(network: Network, plan: Plan, rows: Table) -> pd.DataFrame:
    """The pilot's power, in the unit of the power table. The sheet's `pilot_power`, if it has one, is the live one."""
    live = pd.Series(rows.numbers("pilot_power", default=np.nan), rows.texts("cell"))
    old = live[~live.index.duplicated()].reindex(network.cells).to_numpy()
    changed = verdicts(~np.isclose(old, plan.power), np.isnan(old))
    return pd.DataFrame({"new_power": plan.power, CHANGED: changed}, network.cells)


SHEETS = Sheets("cells", "cell", new_values, from_sectors, ("pilot_power",))
