"""`pci` on a planner's sheet."""

from typing import Any

import numpy as np
import pandas as pd

from cellopt.instances.dataset import Dataset
from cellopt.instances.owner import CHANGED, Sheets, verdicts
from cellopt.instances.pci.cells import read_pcis
from cellopt.instances.pci.simulation import LIVE, USERS_A_CELL, live_cells, simulate_reports
from cellopt.instances.radio.alone import Survey
from cellopt.instances.radio.carriers import downlink_mhz
from cellopt.instances.table import Table
from cellopt.instances.unread import generation
from cellopt.models.pci import PCI_COUNT, UNASSIGNED, Network, Plan, Settings

_LTE_PCIS = 504


def from_sectors(dataset: Dataset, settings: Settings) -> Dataset:
    """A `sectors` table gives `cells` and `reports`, where the dataset has none."""
    survey = Survey.of(dataset, LIVE)
    cells = live_cells(survey.table, survey.sectors)
    tables: dict[str, Any] = {"cells": cells}
    assumptions, defaults, note = [], {}, ""
    if not dataset.has("reports"):
        tables["reports"] = simulate_reports(survey.sectors, cells.frame["frequency"], 0, survey.traffic)
        near = "" if settings.report_distance is None else f" within {settings.report_distance:g} m (report_distance)"
        assumptions.append(f"neighbours{near}, as {USERS_A_CELL} simulated users a cell report them")
        note = "neighbours come from simulated reports, not from measurements"
    if dataset.file("sectors").alone and "pcis" not in dataset.settings:
        defaults = {"pcis": f"0-{PCI_COUNT - 1}"} if _is_nr(survey.table) else {}
        assumptions.append(f"pcis={defaults.get('pcis', settings.pcis)}, as in {'NR' if defaults else 'LTE'}")
    return survey.completed(tables, note, assumptions, defaults)


def new_values(network: Network, plan: Plan, rows: Table) -> pd.DataFrame:
    pci = pd.Series(plan.pci, dtype="Int64").mask(plan.pci == UNASSIGNED)
    changed = verdicts(network.changed(plan), network.old == UNASSIGNED)
    return pd.DataFrame({"new_pci": pci, CHANGED: changed}).set_axis(network.cells)


def _is_nr(table: Table) -> bool:
    """Whether every cell is NR's, by its technology or its carrier. Where neither tells, a high live PCI does."""
    systems = np.array(
        list(map(generation, table.labels("technology", allow_empty=True)[1])) if table.has("technology") else []
    )
    if any(systems):
        return bool((systems == "NR").all())
    numbered = [table.numbers_or_nan(column) for column in ("earfcn", "nr_arfcn", "arfcn") if table.has(column)]
    if numbered:
        return bool(np.isfinite([downlink_mhz("NR", numbers) for numbers in numbered]).any(axis=0).all())
    return bool((read_pcis(table) >= _LTE_PCIS).any())


SHEETS = Sheets("cells", "cell", new_values, from_sectors)
