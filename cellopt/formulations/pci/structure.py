"""What the models need to know: each cell's PCIs, what locked cells cost it, and the PCIs that are alike."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cellopt.formulations.cliques import Edge, covering_cliques, heavy_cliques
from cellopt.models.base import Bools, Floats, Ints
from cellopt.models.pci import SAME, Network
from cellopt.models.pci.layers import Layer, entries, layers, period, ruled_pcis, shuffle_pcis

_CELLS_A_BATCH = 2_000


@dataclass(frozen=True)
class Pairs:
    """One layer's pairs of free cells, each once."""

    modulus: int
    cost: dict[Edge, float]
    hard: list[Edge]


def free_cells(network: Network) -> list[int]:
    """The cells that are not locked, the most constrained first."""
    ties = sum(np.diff(layer.cost.indptr) + np.diff(layer.hard.indptr) for layer in layers(network)[:-1])
    order = np.argsort(-(ties + np.zeros(len(network.cells))), kind="stable")
    return order[~network.locked[order]].tolist()


def free_pairs(network: Network, layer: Layer) -> Pairs:
    def among_free(matrix: sparse.csr_array) -> dict[Edge, float]:
        i, j, value = entries(matrix)
        kept = ~network.locked[i] & ~network.locked[j]
        return dict(zip(zip(i[kept].tolist(), j[kept].tolist()), value[kept].tolist()))

    return Pairs(layer.modulus, among_free(layer.cost), list(among_free(layer.hard)))


def pair_counts(network: Network) -> list[tuple[int, int, int]]:
    """For size estimates: each layer's number of residues, of priced pairs of free cells, and of hard ones."""
    free = (~network.locked).astype(float)

    def count(matrix: sparse.csr_array) -> int:
        return int(free @ (matrix.astype(bool) @ free)) // 2

    return [
        (len(np.unique(network.pcis % each.modulus)), count(each.cost), count(each.hard)) for each in layers(network)
    ]


def from_locked(network: Network, cells: list[int]) -> tuple[Floats, Bools]:
    """[cell, position in `pcis`]: what each of `cells` pays to locked cells, and whether it may take the PCI."""
    locked = np.flatnonzero(network.locked)
    cost, allowed = np.zeros((len(cells), len(network.pcis))), np.ones((len(cells), len(network.pcis)), dtype=bool)
    for layer in layers(network):
        q = layer.modulus
        held = sparse.csr_array((np.ones(len(locked)), (locked, network.old[locked] % q)), (len(network.cells), q))
        cost += (layer.cost[cells] @ held).toarray()[:, network.pcis % q]
        allowed &= (layer.hard[cells] @ held).toarray()[:, network.pcis % q] == 0
    return cost, allowed if network.barred is None else allowed & ~network.barred[cells][:, network.pcis]


def cheapest_by_residue(network: Network, cells: list[int], modulus: int) -> Floats:
    """[cell, residue of `pcis`]: the least that each of `cells` pays to locked cells; infinity where they bar it."""
    residue, batches = network.pcis % modulus, []
    for first in range(0, max(len(cells), 1), _CELLS_A_BATCH):
        cost, allowed = from_locked(network, cells[first : first + _CELLS_A_BATCH])
        cost[~allowed] = np.inf
        batches.append(np.column_stack([cost[:, residue == r].min(axis=1) for r in np.unique(residue)]))
    return np.concatenate(batches)


def block_pairs(network: Network) -> list[tuple[int, int, int, int]]:
    """(i, j, least, most): the limits that the note's (5), or its fixed order, sets on PCI j less PCI i."""
    limits = []
    for site in map(np.ndarray.tolist, network.blocks):
        for place, i in enumerate(site):
            for step, j in enumerate(site[place + 1 :], 1):
                span = (step, step) if network.site_rule == "ordered" else (1 - len(site), len(site) - 1)
                if not (network.locked[i] and network.locked[j]):
                    limits.append((i, j, *span))
    return limits


def run_mates(network: Network, modulus: int) -> sparse.csr_array:
    """The pairs, both ways, that differ mod `modulus` because they are in a run of PCIs no longer than that."""
    pairs = [(i, j) for i, j, least, most in block_pairs(network) if -modulus < least and most < modulus]
    ends, count = np.reshape(pairs, (-1, 2)).T.astype(int), len(network.cells)
    mates = sparse.csr_array((np.ones(len(pairs), dtype=bool), ends), (count, count))
    return mates + mates.T


def alike_pcis(network: Network, keep_live: bool) -> list[list[int]]:
    """Groups of PCIs that any plan may permute: of one class, held by no locked neighbour, and in no rule.

    Live PCIs stand apart under a budget or if `keep_live`. Runs of PCIs at sites leave no such freedom.
    """
    if network.blocks:
        return []
    same = layers(network)[-1]
    special = set(network.old[network.locked & (np.diff(same.cost.indptr) + np.diff(same.hard.indptr) > 0)].tolist())
    special.update(ruled_pcis(network).tolist())
    if keep_live or network.max_changes is not None:
        special.update(network.old[~network.locked].tolist())
    if keep_live:
        special.update(shuffle_pcis(network)[~network.locked].indices.tolist())
    groups, step = defaultdict(list), period(network)
    for pci in network.pcis.tolist():
        if pci not in special:
            groups[pci % step].append(pci)
    return [group for group in groups.values() if len(group) > 1]


def in_order_of_use(values: Ints, cells: list[int], groups: list[list[int]]) -> Ints:
    """The equivalent plan in which `cells`, in their order, start to use each group's values in its order."""
    renamed = np.arange(SAME)
    for group in groups:
        used = [value for value in dict.fromkeys(values[cells].tolist()) if value in group]
        renamed[used] = group[: len(used)]
    result = values.copy()
    result[cells] = renamed[values[cells]]
    return result


def first_use_limits(groups: list[list[int]]) -> Ints:
    """By value: its rank in its group. The cell in place t of the order needs no value of a rank above t."""
    rank = np.zeros(SAME, dtype=int)
    for group in groups:
        rank[group] = np.arange(len(group))
    return rank


def crowds(network: Network, least: int) -> list[list[int]]:
    """Cliques of free cells that must all differ, and that are more than the smallest class has PCIs."""
    same = layers(network)[-1]
    degree = np.diff(same.hard.indptr)
    if (degree >= least).sum() <= least:
        return []
    hard = [(i, j) for i, j in free_pairs(network, same).hard if degree[i] >= least and degree[j] >= least]
    return [clique for clique in covering_cliques(hard, hard) if len(clique) > least]


def crowded_cliques(pairs: Pairs, values: int) -> list[list[int]]:
    """Cliques with more cells than there are values, so that some pair in each must pay."""
    if max(np.bincount(np.ravel([*pairs.cost, *pairs.hard, (0, 0)]))) < values:
        return []
    heaviest = 2 * max(pairs.cost.values(), default=1.0)
    found = covering_cliques([*pairs.cost, *pairs.hard], pairs.cost)
    for clique in heavy_cliques(pairs.cost | dict.fromkeys(pairs.hard, heaviest)):
        found += [clique[:size] for size in range(values + 1, len(clique) + 1)]
    return [list(clique) for clique in sorted({tuple(sorted(clique)) for clique in found if len(clique) > values})]
