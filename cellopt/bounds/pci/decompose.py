"""A bound from clusters of cells that share no pair, each solved exactly on residues.

A cluster is as large as its search can be within a number of nodes. Each round allows more, and once the clusters are
whole components, no further round can raise the bound.
"""

import math
from collections import Counter

import numpy as np
from scipy import sparse

from cellopt.bounds.pci.doll_search import BARRED, MOST_CELLS, TOP, advance, new_dolls
from cellopt.bounds.pci.packing import above_floor
from cellopt.engine.run import Run
from cellopt.formulations.pci.structure import cheapest_by_residue, crowds, run_mates
from cellopt.models.base import Floats, Ints
from cellopt.models.pci import Network
from cellopt.models.pci.layers import Layer, layers

_FIRST_NODES, _GROWTH, _NODES_A_SLICE = 20_000, 8, 500_000
_SPARE_CELLS = 8
_MOST_CROWDS = 12


def decompose(run: Run[Network]) -> None:
    """Under an iteration limit, an iteration allows each search a hundred nodes."""
    network = run.instance
    priced = [layer for layer in layers(network)[:-1] if layer.cost.nnz]
    # One modulus bears what is paid to locked cells, so that it counts once.
    problems = [_Residues(network, layer, bears_locked=layer is priced[0]) for layer in priced]
    run.prove(network.floor)
    nodes, whole = _FIRST_NODES, False
    while not whole and not run.stopped and nodes <= max(100 * (run.iterations or math.inf), _FIRST_NODES):
        run.announce(f"clusters of up to {nodes:,} nodes")
        rounds = [problem.cover(run, nodes) for problem in problems]
        total, whole = sum(bound for bound, _ in rounds), all(whole for _, whole in rounds)
        if math.isinf(total):
            run.prove_infeasible()
        else:
            run.prove(above_floor(network, total))
        nodes *= _GROWTH


class _Residues:
    """One modulus of the free cells, with weights rounded down to whole numbers."""

    def __init__(self, network: Network, layer: Layer, bears_locked: bool) -> None:
        q, free = layer.modulus, np.flatnonzero(~network.locked)
        residues, capacity = np.unique(network.pcis % q, return_counts=True)
        own: Floats = np.zeros((len(free), len(residues)))
        if bears_locked and network.locked.any():
            own = cheapest_by_residue(network, free.tolist(), q)
        self.scale = 2.0 ** math.floor(math.log2(BARRED / 4 / (layer.cost.sum() + own[np.isfinite(own)].sum())))
        self.own = np.minimum(own * self.scale, BARRED).astype(np.int64)
        hard = (layer.hard + run_mates(network, q)).astype(np.int64) * BARRED
        self.pairs = (layer.cost * self.scale).floor().astype(np.int64).maximum(hard)[free][:, free]

        self.crowds, self.crowd_count = np.zeros((len(free), _MOST_CROWDS), dtype=int), np.zeros(len(free), dtype=int)
        found = crowds(network, int(capacity.min())) if len(free) <= MOST_CELLS else []
        for number, crowd in enumerate(sorted(found, key=len, reverse=True)[:_MOST_CROWDS]):
            cells = np.searchsorted(free, crowd)
            self.crowds[cells, self.crowd_count[cells]] = number
            self.crowd_count[cells] += 1
        self.room = np.tile(capacity, (_MOST_CROWDS, 1))
        kind = capacity * bool(found) if not self.own.any() else np.arange(len(residues))
        self.twin = np.array([max(np.flatnonzero(kind[:r] == kind[r]), default=-1) for r in range(len(residues))])

    def cover(self, run: Run[Network], nodes: int) -> tuple[float, bool]:
        """The sum over clusters that use each weight once, and whether each was a whole component."""
        left, own = self.pairs.copy(), self.own.copy()
        degree = np.bincount(np.repeat(np.arange(len(own)), np.diff(left.indptr)), left.data % BARRED, len(own))
        total, whole, size = 0, True, MOST_CELLS
        for seed in np.argsort(-degree, kind="stable").tolist():
            if run.stopped:
                whole = False
                break
            if not (_row(left, seed)[1] % BARRED).any():
                continue
            around = _around(left, seed, size + 1)
            # A search is quickest if it branches on the dense cells first. But if it is cut short, it is the
            # cells that it would branch on last that are solved, and those had better be the dense ones.
            count, optimum = self._solve(run, left, own, around[::-1], nodes) if len(around) <= size else (0, 0)
            if count < len(around):
                count, optimum = self._solve(run, left, own, around[:size], nodes)
            if optimum >= BARRED:
                return math.inf, True
            cells, size = around[:count], size if count == len(around) else min(count + _SPARE_CELLS, MOST_CELLS)
            total, whole = total + optimum, whole and count == len(around)
            for cell in cells:
                others, weights = _row(left, cell)
                weights[np.isin(others, cells, kind="table") & (weights < BARRED)] = 0
            own[cells] = 0
        alone = own.min(axis=1)
        return (math.inf if (alone >= BARRED).any() else (total + int(alone.sum())) / self.scale), whole

    def _solve(
        self, run: Run[Network], left: sparse.csr_array, own: Ints, cells: list[int], nodes: int
    ) -> tuple[int, int]:
        """How many of these cells, from the first on, the nodes suffice for, and their optimum."""
        dolls = new_dolls(self.room.copy(), self.twin, _MOST_CROWDS)
        weights = np.tril(left[cells][:, cells].toarray())
        count = len(cells)
        dolls.degree[:count], dolls.own[:count] = np.count_nonzero(weights, axis=1), own[cells]
        dolls.earlier[:count, :count] = np.argsort(weights == 0, axis=1, kind="stable")
        dolls.weight[:count, :count] = np.take_along_axis(weights, dolls.earlier[:count, :count], axis=1)
        dolls.crowds[:count], dolls.crowd_count[:count] = self.crowds[cells], self.crowd_count[cells]
        for _ in range(0, nodes, _NODES_A_SLICE):
            if advance(dolls, count, min(nodes, _NODES_A_SLICE)):
                return count, int(dolls.optimum[count])
            if run.stopped:
                break
        return int(dolls.status[TOP]), int(dolls.optimum[dolls.status[TOP]])


def _around(left: sparse.csr_array, seed: int, most: int) -> list[int]:
    """Cells from the seed on, each the most strongly tied to those before it."""
    cells: dict[int, None] = {}
    pull = Counter({seed: 1})
    while pull and len(cells) < most:
        cell = max(pull, key=pull.__getitem__)
        cells[cell] = None
        del pull[cell]
        others, weights = _row(left, cell)
        ties = np.minimum(weights, 2 * max((weights % BARRED).max(initial=0), 1))
        pull.update({other: tie for other, tie in zip(others.tolist(), ties.tolist()) if tie and other not in cells})
    return list(cells)


def _row(matrix: sparse.csr_array, row: int) -> tuple[Ints, Ints]:
    span = slice(matrix.indptr[row], matrix.indptr[row + 1])
    return matrix.indices[span], matrix.data[span]
