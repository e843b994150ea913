"""A bound that scales: share out each pair's weight among cliques, each of which must pay for some of its pairs."""

import math
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import reverse_cuthill_mckee

from cellopt.engine.run import Run
from cellopt.formulations.cliques import fewest_equal_pairs
from cellopt.formulations.pci.structure import Pairs, cheapest_by_residue, crowded_cliques
from cellopt.models.base import Ints
from cellopt.models.pci import Network
from cellopt.models.pci.layers import Layer, entries, layers, weight_unit

_PAIRS_A_REGION = 3_000


def clique_packing(run: Run[Network]) -> None:
    """The sum of what locked cells pay, of the least each free cell pays to them, and of each region's packing."""
    network, free = run.instance, np.flatnonzero(~run.instance.locked)
    run.announce("clique packing")
    bound = float(cheapest_by_residue(network, free.tolist(), 1).sum()) if network.locked.any() else 0.0
    if math.isinf(bound):
        run.prove_infeasible()
        return
    run.prove(above_floor(network, bound))
    for layer in layers(network):
        values = len(np.unique(network.pcis % layer.modulus))
        for region in _regions(layer, free, values):
            if run.stopped:
                return
            bound += _pack(layer, region, values, run.remaining)
            run.prove(above_floor(network, bound))


def above_floor(network: Network, bound: float) -> float:
    """The whole bound, from one on what pairs with a free cell pay. That rounds up to a multiple of their weights."""
    unit, bound = weight_unit(network), bound * (1 - 1e-11)
    return network.floor + (unit * math.ceil(bound / unit) if unit else bound)


def _regions(layer: Layer, free: Ints, values: int) -> list[Ints]:
    """Disjoint, compact sets of cells, made by halving along an order that keeps neighbours close."""
    regions, waiting = [], [free[np.diff(layer.cost.indptr)[free] + np.diff(layer.hard.indptr)[free] >= values]]
    while waiting:
        cells = waiting.pop()
        within = layer.cost[cells][:, cells]
        if within.nnz > 2 * _PAIRS_A_REGION:
            waiting += np.array_split(cells[reverse_cuthill_mckee(within, symmetric_mode=True)], 2)
        elif within.nnz and len(cells) > values:
            regions.append(cells)
    return regions


def _pack(layer: Layer, cells: Ints, values: int, seconds: float) -> float:
    first, second, weight = entries(layer.cost[cells][:, cells])
    cost = dict(zip(zip(first.tolist(), second.tolist()), weight.tolist()))
    hard = list(zip(*(axis.tolist() for axis in entries(layer.hard[cells][:, cells])[:2])))
    number = {pair: place for place, pair in enumerate(cost)}
    cliques = crowded_cliques(Pairs(layer.modulus, cost, hard), values)
    priced = [[number[pair] for pair in combinations(clique, 2) if pair in number] for clique in cliques]
    least = np.array([fewest_equal_pairs(len(clique), values) for clique, own in zip(cliques, priced) if own])
    if not len(least):
        return 0.0
    starts = np.cumsum([0] + [len(own) for own in priced if own])
    uses = sparse.csc_array((np.ones(starts[-1]), np.concatenate(priced).astype(int), starts), (len(cost), len(least)))
    limit = {"time_limit": min(seconds, 1e6)}
    solved = linprog(-least, A_ub=uses, b_ub=weight / weight.max(), method="highs-ipm", options=limit)
    if solved.x is None:
        return 0.0
    # The solver's tolerance may overdraw a pair, so each clique is scaled back by its most overdrawn one.
    share = np.maximum(solved.x, 0) * weight.max()
    overdrawn = np.maximum(uses @ share / weight, 1)
    return float(least @ (share / np.maximum.reduceat(overdrawn[uses.indices], starts[:-1])))
