"""A network from its tables: `cells`, `relations` and `fixed`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cellopt.errors import InputError
from cellopt.instances.dataset import Dataset
from cellopt.instances.fap.plans import MOST_CHANNELS, plan_from_table, read_plan
from cellopt.instances.limits import check_size
from cellopt.instances.table import Table
from cellopt.models.base import Bools, Ints
from cellopt.models.fap import (
    HIGHEST_CHANNEL,
    UNASSIGNED,
    Interference,
    Network,
    Separations,
    Settings,
)
from cellopt.models.ranges import parse_spans

TABLES = ("cells", "relations", "fixed")
MOST_TRXS_A_CELL, MOST_CELLS_A_SITE = 64, 1000
MOST_CHOICES, MOST_SITE_PAIRS, MOST_SEPARATED_TRXS = 100_000_000, 5_000_000, 50_000_000


def build_network(dataset: Dataset, settings: Settings) -> Network:
    cells = dataset.table("cells", ["cell", "demand"], ["site", "x", "y", "blocked", "co_cell_separation"])
    ids = cells.ids("cell")
    if not ids:
        raise InputError(f"{cells.origin}: there are no cells")
    demand = cells.integers("demand", maximum=MOST_TRXS_A_CELL)
    if not demand.any():
        raise InputError(f"{cells.origin}: no cell has a TRX")
    channels = _spectrum(dataset, settings)
    # A cell with no TRX still has its row in the tables.
    rows = np.maximum(demand, 1).sum()
    check_size(cells.origin, rows * len(channels), MOST_CHOICES, "TRXs x channels")
    bands = (settings.bcch_channels, settings.tch_channels)
    relations = dataset.table("relations", ["cell", "neighbour"], ["co", "adjacent", "handover", "separation"])
    interference, separations = _relations(relations, cells, ids, settings)
    # The searches keep room beside each channel for the widest separation.
    reach = min(separations.gap.max(initial=0), np.ptp(channels) + 1)
    width = np.minimum(np.diff(channels), reach).sum() + 2 * reach
    check_size(cells.origin, rows * width, MOST_CHOICES, "TRXs x channels within reach of a separation")
    separated = int(demand[separations.cell] @ demand[separations.neighbour])
    check_size(dataset.origin or dataset.name, separated, MOST_SEPARATED_TRXS, "pairs of TRXs under a separation")
    network = Network(
        name=dataset.name,
        cells=ids,
        sites=tuple(cells.texts("site")),
        settings=settings,
        demand=demand,
        xy=np.column_stack([cells.numbers(axis, default=np.nan) for axis in "xy"]),
        channels=channels,
        band=np.array([np.isin(channels, channels if band is None else band) for band in bands]),
        blocked=np.repeat(_blocked(cells, channels)[:, None], 2, axis=1),
        fixed=np.full(demand.sum(), UNASSIGNED),
        background=np.zeros((len(ids), len(channels))),
        interference=interference,
        separations=separations,
        remarks=(*dataset.remarks, *cells.remarks, *dataset.unused("rating", settings.rating)),
    )
    fixed = plan_from_table(network, dataset.table_or_empty("fixed", ["cell", "trx", "channel"])).channel
    if settings.fixed:
        given = read_plan(network, Path(settings.fixed))
        fixed = np.where(given.channel != UNASSIGNED if given.fixed is None else given.fixed, given.channel, fixed)
    return replace(network, fixed=fixed)


def _spectrum(dataset: Dataset, settings: Settings) -> Ints:
    origin = dataset.origin or dataset.name
    if settings.channels is None:
        raise InputError(f"{origin}: the setting channels is needed, for example channels=1-40")
    channels = np.setdiff1d(settings.channels, settings.blocked or ()).astype(np.int64)
    if not 1 <= len(channels) <= MOST_CHANNELS:
        raise InputError(f"{origin}: {len(channels):,} channels; there must be from 1 to {MOST_CHANNELS:,}")
    return channels


def _blocked(cells: Table, channels: Ints) -> Bools:
    blocked = np.zeros((len(cells), len(channels)), dtype=bool)
    for row, text in enumerate(cells.texts("blocked")):
        try:
            for span in parse_spans(text, HIGHEST_CHANNEL) if text else ():
                blocked[row, slice(*np.searchsorted(channels, (span.start, span.stop)))] = True
        except ValueError as error:
            raise cells.error(row, f"blocked channels: {error}") from None
    return blocked


def _relations(
    table: Table, cells: Table, ids: tuple[str, ...], settings: Settings
) -> tuple[Interference, Separations]:
    if not any(map(table.has, ("co", "adjacent", "handover", "separation"))):
        raise InputError(f"{table.origin}: it needs one of the columns co, adjacent, handover and separation")
    cell, neighbour = (table.lookup(column, ids, "cell") for column in ("cell", "neighbour"))
    table.reject_repeats("relation", cell=cell, neighbour=neighbour)
    co, adjacent = (table.numbers(column, default=0, minimum=0) for column in ("co", "adjacent"))
    table.reject((cell == neighbour) & (co + adjacent > 0), "cell", "cannot interfere with itself")
    co, adjacent = (np.where(values < settings.threshold, 0.0, values) for values in (co, adjacent))
    handover = (table.amounts("handover") > 0) & (cell != neighbour)
    stated = table.integers("separation", default=-1, maximum=HIGHEST_CHANNEL)
    limit = np.inf if settings.max_interference is None else settings.max_interference
    intolerable = np.where(adjacent > limit, 2, np.where(co > limit, 1, 0))

    # A stated separation replaces the default of its own direction; the other direction keeps its own.
    replaced = (cell * len(ids) + neighbour)[stated >= 0]
    own = np.arange(len(ids))
    first, second = _site_mates(cells)
    plain, mates = ~np.isin(own * len(ids) + own, replaced), ~np.isin(first * len(ids) + second, replaced)
    by_handover = handover & (stated < 0)
    explicit = np.maximum(stated, intolerable)
    within = cells.integers("co_cell_separation", default=settings.co_cell_separation, maximum=HIGHEST_CHANNEL)
    groups: list[tuple[Ints, Ints, Any]] = [
        (own[plain], own[plain], within[plain, None, None]),
        (first[mates], second[mates], settings.co_site_separation),
        (cell[by_handover], neighbour[by_handover], np.reshape(settings.handover_separation, (2, 2))),
        (cell, neighbour, explicit[:, None, None]),
    ]
    gap = np.concatenate([np.broadcast_to(gaps, (len(a), 2, 2)) for a, _, gaps in groups])
    rule = np.repeat(np.arange(len(groups)), [len(a) for a, _, _ in groups])
    a, b = (np.concatenate([group[side] for group in groups]) for side in (0, 1))
    binds, costs = gap.any(axis=(1, 2)), co + adjacent > 0
    return (
        Interference(cell[costs], neighbour[costs], co[costs], adjacent[costs]),
        Separations(a[binds], b[binds], gap[binds], rule[binds]),
    )


def _site_mates(cells: Table) -> tuple[Ints, Ints]:
    """Ordered pairs of different cells on one site."""
    sites = pd.DataFrame({"site": cells.texts("site"), "cell": np.arange(len(cells))})
    sites = sites[sites["site"] != ""]
    sizes = sites["site"].value_counts().to_numpy()
    check_size(cells.origin, sizes.max(initial=0), MOST_CELLS_A_SITE, "cells on one site")
    check_size(cells.origin, sizes @ (sizes - 1), MOST_SITE_PAIRS, "pairs of cells that share a site")
    pairs = sites.merge(sites, on="site")
    pairs = pairs[pairs["cell_x"] != pairs["cell_y"]]
    return pairs["cell_x"].to_numpy(dtype=np.int64), pairs["cell_y"].to_numpy(dtype=np.int64)
