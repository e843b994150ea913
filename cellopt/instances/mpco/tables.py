"""A network from its tables: power, and optionally overlap, cells and points."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cellopt.errors import InputError
from cellopt.instances.dataset import Dataset
from cellopt.instances.limits import check_pairs, check_size
from cellopt.instances.table import Table
from cellopt.models.base import LARGEST, Bools, Floats, Ints
from cellopt.models.mpco import Network, Settings

TABLES = ("power", "overlap", "cells", "points")
MOST_CHOICES = 100_000_000


def build_network(dataset: Dataset, settings: Settings) -> Network:
    links = dataset.table("power", ["cell", "point", "power"])
    if not len(links):
        raise InputError(f"{links.origin}: the table has no rows")
    cell_table = dataset.table_or_empty("cells", ["cell"], ["min_power", "max_power", "x", "y", "azimuth"])
    point_table = dataset.table_or_empty("points", ["point"], ["x", "y", "required"])
    cell, cells = _ids(links, cell_table, "cell")
    point, points = _ids(links, point_table, "point")
    links.reject_repeats("pair of cell and point", cell=cell, point=point)
    check_size(links.origin, len(cells) * len(settings.levels or ()), MOST_CHOICES, "cells x levels")
    power = links.numbers("power", default=np.nan)
    links.reject(power < 0, "power", "is negative; powers are summed, so give them in watts and not in dBm")
    # A blank power is a point out of the cell's reach, and sorts last.
    order = np.lexsort((power, cell))
    order = order[~np.isnan(power[order])]

    most = np.inf if settings.max_power is None else settings.max_power
    network = Network(
        name=dataset.name,
        settings=settings,
        cells=cells,
        points=points,
        cell=cell[order],
        point=point[order],
        power=power[order],
        pairs=np.zeros((0, 2), dtype=int),
        overlap=np.zeros(0, dtype=int),
        min_power=_column(cell_table, "min_power", len(cells), settings.min_power, minimum=0),
        max_power=_column(cell_table, "max_power", len(cells), most, minimum=0),
        required=_required(point_table, len(points)),
        point_xy=np.column_stack([_column(point_table, axis, len(points)) for axis in "xy"]),
        cell_xy=np.column_stack([_column(cell_table, axis, len(cells)) for axis in "xy"]),
        azimuth=_column(cell_table, "azimuth", len(cells)),
        remarks=dataset.remarks,
    )
    pairs, overlap = _overlaps(dataset, network)
    return replace(network, pairs=pairs[overlap > 0], overlap=overlap[overlap > 0])


def _ids(links: Table, listed: Table, column: str) -> tuple[Ints, tuple[str, ...]]:
    """The ids of the cells or points table come first, then those that only the power table names."""
    codes, names = links.labels(column)
    known = listed.ids(column)
    position = np.empty(len(names), dtype=np.int64)
    position[codes] = links.lookup(column, known, column, strict=False)
    new = np.flatnonzero(position < 0)
    position[new] = len(known) + np.arange(len(new))
    return position[codes], (*known, *(names[k] for k in new))


def _column(table: Table, column: str, count: int, default: float = np.nan, minimum: float = -LARGEST) -> Floats:
    values = table.numbers(column, default=default, minimum=minimum)
    return np.pad(values, (0, count - len(values)), constant_values=default)


def _required(points: Table, count: int) -> Bools:
    """A point needs a cover unless its row says no."""
    waived = ~points.flags("required") & (np.array(points.texts("required"), dtype=object) != "")
    return ~np.pad(waived, (0, count - len(waived)))


def _overlaps(dataset: Dataset, network: Network) -> tuple[Ints, Ints]:
    fraction = network.settings.overlap
    if not dataset.has("overlap") and fraction is None:
        return network.pairs, network.overlap
    origin, what = dataset.origin or dataset.name, "pairs of cells that may share a point"
    check_pairs(origin, np.bincount(network.point), len(network.cells), what, "drop the links that need most power")
    shared = network.shared_points
    if not dataset.has("overlap"):
        found = sparse.triu(shared, k=1)
        enough = found.data >= network.settings.min_shared
        return np.column_stack([found.row, found.col])[enough], _round_up(fraction * found.data[enough])

    table = dataset.table("overlap", ["cell_a", "cell_b"], ["points", "fraction"])
    if not len(table):
        return network.pairs, network.overlap
    a, b = (table.lookup(column, network.cells, "cell") for column in ("cell_a", "cell_b"))
    table.reject(a == b, "cell_b", "is paired with itself")
    pairs = np.sort(np.column_stack([a, b]), axis=1)
    points = table.integers("points", default=-1)
    fractions = table.numbers("fraction", default=np.nan, minimum=0, maximum=1)
    if fraction is not None:
        points, fractions = np.full(len(table), -1), np.full(len(table), fraction)
    if (silent := (points < 0) & np.isnan(fractions)).any():
        raise table.error(int(silent.argmax()), "the pair has neither points nor a fraction")
    overlap = np.maximum(points, _round_up(np.nan_to_num(fractions) * shared[pairs[:, 0], pairs[:, 1]]))
    # Neighbour lists name each pair from both sides, and the larger need holds.
    pairs, row = np.unique(pairs, axis=0, return_inverse=True)
    largest = np.zeros(len(pairs), dtype=int)
    np.maximum.at(largest, row.ravel(), overlap)
    return pairs, largest


def _round_up(points: Floats) -> Ints:
    # In floating point, 0.07 of 100 is a little more than 7.
    return np.ceil(points - 1e-9).astype(int)
