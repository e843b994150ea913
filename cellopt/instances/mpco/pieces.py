"""A piece of a network, and a network as tables."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from cellopt.errors import InputError
from cellopt.instances.dataset import Dataset
from cellopt.instances.pieces import among, at_home, only, renumbered, rivalry, tied
from cellopt.instances.stating import frame, if_any, named, places, stated_settings
from cellopt.models.base import Ints
from cellopt.models.mpco import Network


def ties(network: Network) -> tuple[Sequence[str], sparse.csr_array]:
    count, links = len(network.cells), _by_point(network)
    overlapping = tied(count, network.pairs[:, 0], network.pairs[:, 1])
    return network.cells, rivalry(count, network.point[links], network.cell[links]) + overlapping


def piece(network: Network, ids: Sequence[str]) -> Network:
    """The cells must cover the points that one of them covers most cheaply.

    Other points come too, and need no cover: those that a pair shares, so that it keeps its overlap, and each cell's
    nearest, which sets its least power.
    """
    cells, links = among(network.cells, ids), _by_point(network)
    required = network.required & at_home(len(network.points), network.point[links], network.cell[links], cells)
    pairs = cells[network.pairs].all(axis=1)
    shape = (len(network.cells), len(network.points))
    reach = sparse.csr_array((np.ones(len(network.cell), dtype=bool), (network.cell, network.point)), shape)
    points = required.copy()
    points[(reach[network.pairs[pairs, 0]] * reach[network.pairs[pairs, 1]]).nonzero()[1]] = True
    points[network.point[network.first_link[:-1][cells & (np.diff(network.first_link) > 0)]]] = True
    kept = cells[network.cell] & points[network.point]
    if not kept.any():
        raise InputError(f"none of these cells of {network.name} reaches a point; take more, or others")
    return replace(
        network,
        cells=only(network.cells, cells),
        points=only(network.points, points),
        cell=renumbered(cells)[network.cell[kept]],
        point=renumbered(points)[network.point[kept]],
        power=network.power[kept],
        pairs=renumbered(cells)[network.pairs[pairs]],
        overlap=network.overlap[pairs],
        min_power=network.min_power[cells],
        max_power=network.max_power[cells],
        required=required[points],
        point_xy=network.point_xy[points],
        cell_xy=network.cell_xy[cells],
        azimuth=network.azimuth[cells],
    )


def to_tables(network: Network) -> Dataset:
    cells, points = network.cells, network.points
    limits = {
        "min_power": network.min_power if network.min_power.any() else None,
        "max_power": if_any(network.max_power),
    }
    required = None if network.required.all() else network.required.astype(int)
    tables = {
        "cells": frame(cell=cells, **limits, **places(network.cell_xy), azimuth=if_any(network.azimuth)),
        "points": frame(point=points, **places(network.point_xy), required=required),
        "power": frame(cell=named(cells, network.cell), point=named(points, network.point), power=network.power),
    }
    if len(network.pairs):
        first, second = (named(cells, side) for side in network.pairs.T)
        tables["overlap"] = frame(cell_a=first, cell_b=second, points=network.overlap)
    taken_in = ("overlap", "min_shared", "min_power", "max_power", "shadowing", "pixel")
    return Dataset(network.name, tables, stated_settings(network.settings, without=taken_in))


def _by_point(network: Network) -> Ints:
    """The links by point, and a point's from the cheapest that its cell's limit allows."""
    return np.lexsort((network.power, network.power > network.highest[network.cell], network.point))
