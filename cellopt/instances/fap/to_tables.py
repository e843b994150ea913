"""A network as the tables that read back as it."""

from typing import Any

import numpy as np
import pandas as pd

from cellopt.instances.dataset import Dataset
from cellopt.instances.fap.plans import plan_table
from cellopt.instances.fap.tables import build_network
from cellopt.instances.stating import beyond_tables, counts, frame, named, places
from cellopt.models.base import Ints
from cellopt.models.fap import BCCH, RULES, TCH, UNASSIGNED, Network, Plan, Settings
from cellopt.models.ranges import format_ranges
from cellopt.models.settings import parse_settings

_CO_CELL, _CO_SITE, _HANDOVER, _STATED = range(len(RULES))


def to_tables(network: Network) -> Dataset:
    if network.background.any():
        raise beyond_tables(network.name, "interference from cells outside it")
    if (network.blocked[:, BCCH] != network.blocked[:, TCH]).any():
        raise beyond_tables(network.name, "channels that are blocked for only some of a cell's TRXs")
    rules, read_with = network.separations, network.settings or Settings()
    within = np.zeros(len(network.cells), dtype=np.int64)
    np.maximum.at(within, rules.cell[rules.rule == _CO_CELL], rules.gap[rules.rule == _CO_CELL, 0, 0])
    usual = int(np.bincount(within).argmax())
    blocked = [format_ranges(network.channels[row].tolist()) for row in network.blocked[:, BCCH]]
    cells = frame(
        cell=network.cells,
        site=network.sites if any(network.sites) else None,
        demand=network.demand,
        **places(network.xy),
        blocked=blocked if any(blocked) else None,
        co_cell_separation=counts(within, within != usual),
    )
    tables = {"cells": cells, "relations": _relations(network, read_with)}
    if (network.fixed != UNASSIGNED).any():
        tables["fixed"] = plan_table(network, Plan(network.fixed))
    settings: dict[str, Any] = {"channels": format_ranges(network.channels.tolist()), "co_cell_separation": usual}
    settings |= {name: getattr(read_with, name) for name in ("co_site_separation", "handover_separation")}
    if read_with.max_interference is not None:
        settings["max_interference"] = read_with.max_interference
    for name, band in zip(("bcch_channels", "tch_channels"), network.band):
        if not band.all():
            # An empty setting would mean every channel, so a band with none names one outside the spectrum.
            outside = np.setdiff1d(np.arange(len(band) + 1), network.channels)[:1]
            settings[name] = format_ranges((network.channels[band] if band.any() else outside).tolist())
    dataset = Dataset(network.name, tables, settings)
    _check_separations(network, dataset)
    return dataset


def _relations(network: Network, settings: Settings) -> pd.DataFrame:
    """A pair states its separation unless the default of its site or handover holds for it."""
    costs, rules, count = network.interference, network.separations, len(network.cells)
    paying, parted = costs.cell * count + costs.neighbour, rules.cell * count + rules.neighbour
    by_default, handover = parted[rules.rule != _STATED], parted[rules.rule == _HANDOVER]
    own = (rules.rule == _STATED) & ~np.isin(parted, by_default)
    # These share a site, and had its separation replaced. If that was by 0, no rule is left to show it.
    exempt = np.setdiff1d(_site_mates(network) if settings.co_site_separation else [], by_default).astype(np.int64)
    pair = np.unique(np.concatenate([paying, handover, parted[own], exempt]))
    separation = np.where(np.isin(pair, exempt), 0, -1)
    np.maximum.at(separation, np.searchsorted(pair, parted[own]), rules.gap[own].max(axis=(1, 2)))
    co, adjacent = (np.bincount(np.searchsorted(pair, paying), each, len(pair)) for each in (costs.co, costs.adjacent))
    return frame(
        cell=named(network.cells, pair // count),
        neighbour=named(network.cells, pair % count),
        co=co,
        adjacent=adjacent,
        handover=np.isin(pair, handover).astype(int) if len(handover) else None,
        separation=counts(separation, separation >= 0),
    )


def _site_mates(network: Network) -> Ints:
    sites = pd.DataFrame({"site": pd.Series(network.sites, dtype=object), "cell": np.arange(len(network.sites))})
    pairs = sites[sites["site"] != ""].merge(sites, on="site").query("cell_x != cell_y")
    return (pairs["cell_x"] * len(network.cells) + pairs["cell_y"]).to_numpy(dtype=np.int64)


def _check_separations(network: Network, dataset: Dataset) -> None:
    """A network that was changed in Python can have separations that no site, handover or setting gives."""
    again = build_network(dataset, parse_settings(Settings, dataset.settings))
    if not np.array_equal(_binding(network), _binding(again)):
        raise beyond_tables(network.name, "separations of its own making")


def _binding(network: Network) -> Ints:
    i, j, gap, _ = network.separated_trxs
    return np.array([np.minimum(i, j), np.maximum(i, j), gap])[:, gap > 0]
