"""From an antenna plan to the tables of a frequency assignment problem (section 2.3.3.2)."""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from cellopt.errors import InputError
from cellopt.instances.dataset import Dataset
from cellopt.models.app import Network, Plan
from cellopt.models.app.criteria import load, receive
from cellopt.models.app.matrices import interfered
from cellopt.models.fap import Settings
from cellopt.models.settings import parse_settings

_DECIMALS = 6


def frequency_tables(
    network: Network, plan: Plan, settings: Mapping[str, Any], co_threshold: float, adjacent_threshold: float
) -> Dataset:
    """A cell for each active antenna, with the TRXs that it needs under the plan's separations.

    An interference value is the share of the cell's traffic, or under the objective `area` of its pixels, whose
    CIR against that one neighbour is below the threshold. `settings` are those of `fap`.
    """
    if not plan.on.any():
        raise InputError("the plan has no active antenna, so there is nothing to assign channels to")
    separation = plan.separation()
    reception = receive(network, plan, separation)
    weight = np.ones(len(network.pixels)) if network.settings.objective == "area" else network.traffic
    served = np.bincount(reception.server[reception.covered], weight[reception.covered], len(plan.power))
    adjacent_margin = adjacent_threshold - network.settings.adjacent_protection
    if adjacent_margin <= 0:
        logging.getLogger("cellopt").warning(
            "adjacent-channel interference is 0 everywhere: a best server with %g dB of protection is never "
            "below the adjacent threshold of %g dB",
            *(network.settings.adjacent_protection, adjacent_threshold),
        )
    co, adjacent = (
        (interfered(network, plan, reception, weight, margin) / np.where(served, served, 1)[:, None]).round(_DECIMALS)
        for margin in (co_threshold, adjacent_margin)
    )
    # In fap a stated separation replaces the co-site one, which a weaker promise must not do.
    same_site = network.site_of[:, None] == network.site_of
    stated = np.where(same_site & (separation <= parse_settings(Settings, settings).co_site_separation), 0, separation)
    pair = np.nonzero(co + adjacent + stated)
    names = np.array(network.antennas, dtype=object)
    relations = {
        "cell": names[pair[0]],
        "neighbour": names[pair[1]],
        "co": co[pair],
        "adjacent": adjacent[pair],
        "separation": pd.Series(stated[pair], dtype="Int64").mask(stated[pair] == 0),
    }
    tables = {"cells": cell_table(network, plan), "relations": pd.DataFrame(relations)}
    return Dataset(network.name, tables, settings, note=f"Made from an antenna plan for {network.name}.")


def cell_table(network: Network, plan: Plan) -> pd.DataFrame:
    active, separation = np.flatnonzero(plan.on), plan.separation()
    names, reception = np.array(network.antennas, dtype=object), receive(network, plan, separation)
    cells = {
        "cell": names[active],
        "site": np.array(network.sites, dtype=object)[network.site_of[active]],
        "demand": load(network, plan, separation, reception).trxs[active],
        "x": network.antenna_xy[active, 0],
        "y": network.antenna_xy[active, 1],
    }
    return pd.DataFrame(cells)
