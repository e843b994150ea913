"""From a network that stands to the tables of an instance: six-sector options, micro sites and scaled traffic."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cellopt.instances.dataset import Dataset
from cellopt.instances.upgrade.tables import build_network
from cellopt.models.base import Floats
from cellopt.models.radio import OMNI, SIX_SECTOR, Sectors, sectors_on_sites
from cellopt.models.upgrade import Plan, Settings

_MICRO_HEIGHT = 15.0
_MICRO_POWER_DBM = 30.0
_MOST_SECTORS_TO_SPLIT = 3
_RADIO = ("azimuth", "height", "tilt", "frequency_mhz", "power_dbm", "gain_dbi", "beamwidth", "vertical_beamwidth")


def site_tables(macro: Sectors, micro_xy: Floats) -> dict[str, pd.DataFrame]:
    """Each site of up to three panels may have them all split in two, and each micro site may be built."""
    panels_only = np.bincount(macro.site_of, macro.omnidirectional) == 0
    splittable = macro.take((panels_only & (np.bincount(macro.site_of) <= _MOST_SECTORS_TO_SPLIT))[macro.site_of])
    micro = sectors_on_sites(
        micro_xy,
        1,
        antenna=OMNI,
        height=_MICRO_HEIGHT,
        tilt=0.0,
        frequency_mhz=np.median(macro.frequency_mhz),
        power_dbm=_MICRO_POWER_DBM,
        prefix="micro",
    )
    parts = [(macro, "existing"), *((_half(splittable, side), "six-sector") for side in "ab"), (micro, "micro")]
    cells = pd.concat([_cell_rows(sectors, option) for sectors, option in parts], ignore_index=True)
    options = cells[["location", "option"]].drop_duplicates(ignore_index=True)
    return {"options": options.assign(existing=(options["option"] == "existing").astype(int)), "cells": cells}


def pixel_table(xy: Floats, demand: Floats) -> pd.DataFrame:
    table = pd.DataFrame({"pixel": np.arange(len(xy)) + 1, "x": xy[:, 0], "y": xy[:, 1], "demand": demand.round(7)})
    return table[table["demand"] > 0].reset_index(drop=True)


def factor_for_load(
    sites: dict[str, pd.DataFrame], xy: Floats, demand: Floats, highest: float, seed: int, **settings: Any
) -> float:
    """The factor on `demand` that gives the existing network this highest load, under the settings given."""
    tables = {name: table[table["option"] == "existing"] for name, table in sites.items()}
    mean = demand.mean()
    dataset = Dataset("existing", tables | {"pixels": pixel_table(xy, demand / mean)})
    network = build_network(dataset, Settings(shadowing_seed=seed, **settings))
    return network.coupling(Plan(network.existing)).scaled_to(highest)[0] / mean


def _half(sectors: Sectors, side: str) -> Sectors:
    return replace(
        sectors,
        cell=tuple(name + side for name in sectors.cell),
        azimuth=(sectors.azimuth + (-30 if side == "a" else 30)) % 360,
        # The beam is taller, so it is tilted further to keep its upper edge where it was.
        tilt=np.clip(sectors.tilt + (SIX_SECTOR.vertical_beamwidth - sectors.vertical_beamwidth) / 2, -90, 90),
        gain_dbi=np.full(len(sectors), SIX_SECTOR.gain_dbi),
        beamwidth=np.full(len(sectors), SIX_SECTOR.beamwidth),
        vertical_beamwidth=np.full(len(sectors), SIX_SECTOR.vertical_beamwidth),
    )


def _cell_rows(sectors: Sectors, option: str) -> pd.DataFrame:
    places = {"x": sectors.xy[:, 0].round(1), "y": sectors.xy[:, 1].round(1)}
    radio = {column: getattr(sectors, column).round(2) for column in _RADIO}
    return pd.DataFrame({"cell": sectors.cell, "location": sectors.site, "option": option, **places, **radio})
