"""Disjoint regions of cells, with little weight between them."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from cellopt.models.base import Floats, Ints
from cellopt.models.pci.layers import Layer

_SMOOTHING_STEPS = 300


def regions(layer: Layer, cells: Ints, most: int) -> list[Ints]:
    """Rising lists of at most so many of these cells. Components stand apart, and large ones are cut in two."""
    ties = layer.cost + layer.hard * (2 * float(layer.cost.data.mean()))
    found, waiting = [], [cells]
    while waiting:
        cells = waiting.pop()
        within = ties[cells][:, cells]
        count, label = connected_components(within, directed=False)
        if count > 1:
            order = np.argsort(label, kind="stable")
            waiting += np.split(cells[order], np.flatnonzero(np.diff(label[order])) + 1)
        elif len(cells) > most:
            waiting += map(np.sort, _halves(within, cells))
        elif layer.cost[cells].nnz:
            found.append(cells)
    return sorted(found, key=len, reverse=True)


def _halves(ties: sparse.csr_array, cells: Ints) -> list[Ints]:
    """The lightest cut for its balance, along the graph's slowest mode."""
    order = np.argsort(_slowest_mode(ties), kind="stable")
    ordered = ties[order][:, order]
    cut = np.cumsum(ordered.sum(axis=1) - 2 * sparse.tril(ordered).sum(axis=1))[:-1]
    before = np.arange(1, len(cells))
    smaller = np.minimum(before, len(cells) - before)
    at = np.where(smaller >= len(cells) // 8, cut / smaller, np.inf).argmin() + 1
    return [cells[order[:at]], cells[order[at:]]]


def _slowest_mode(ties: sparse.csr_array) -> Floats:
    """Near the Fiedler vector, by a lazy random walk from noise."""
    degree, mode = ties.sum(axis=1), np.random.default_rng(0).normal(size=ties.shape[0])
    for _ in range(_SMOOTHING_STEPS):
        mode = 0.3 * mode + 0.7 * (ties @ mode) / degree
        mode -= mode @ degree / degree.sum()
        mode /= np.abs(mode).max() or 1.0
    return mode
