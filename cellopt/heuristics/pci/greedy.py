"""Algorithm 1 of Gui et al., with its gains kept up to date in place of being recomputed.

X starts at 1/m everywhere. As A and B have no diagonal, F is linear in each row of X, with the slopes
G = w1 W1 + w2 W2 + w3 W3 L'. Setting x[i, k] to 1 changes F by G[i, k] less the mean of G[i] over the l changeable
PCIs, and setting it to 0 by that mean less G[i, k], over l - 1.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from cellopt.engine.rng import below, new_state
from cellopt.engine.run import Run
from cellopt.heuristics.pci.anneal import construct
from cellopt.heuristics.pci.tables import Tables
from cellopt.kernels import kernel
from cellopt.models.base import Bools, Floats, Ints
from cellopt.models.pci import SAME, UNASSIGNED, Network, Plan
from cellopt.models.pci.layers import layers

_STEPS_A_SLICE = 100


class _Relaxed(NamedTuple):
    slope: Floats  # G
    changeable: Bools  # [cell, PCI]; a settled row has one left
    left: Ints  # l; 1 once the row is settled
    best: Floats  # [cell, 0 or 1] -> the least change of F by setting an element to that
    start: Ints  # [layer, cell] -> where its pairs start
    other: Ints
    weight: Floats
    residue: Ints  # [layer, PCI]
    tolerance: float
    random: Ints
    work: Ints  # the steps made, and the elements of X that were rated


def greedy(run: Run[Network]) -> None:
    network = run.instance
    run.announce("greedy")
    relaxed = _start(network, run.rng())
    while _steps(relaxed, _STEPS_A_SLICE):
        if run.remaining <= 0:
            run.note("the time limit cut the greedy short, so the remaining cells were placed one by one")
            break
    run.count(relaxed.work[0], relaxed.work[1], relaxed.work[0])
    chosen = np.where(relaxed.left == 1, network.pcis[relaxed.changeable.argmax(axis=1)], UNASSIGNED)
    offer_mended(run, Plan(np.where(network.locked, network.old, chosen)))


def offer_mended(run: Run[Network], plan: Plan) -> None:
    """The published constructions know weights alone, so what they break of the hard rules is repaired."""
    if not run.offer(plan).feasible:
        run.note("the construction broke hard rules, and was repaired")
        construct(run, Tables(run.instance), plan)


def _start(network: Network, rng: np.random.Generator) -> _Relaxed:
    count, pcis, free = len(network.cells), network.pcis, ~network.locked
    heaviest = float(sum(layer.cost.sum(axis=1) for layer in layers(network)).max()) or 1.0  # type: ignore[union-attr]
    matrices = [layer.cost + 2 * heaviest * layer.hard for layer in layers(network)]
    slope, locked = np.zeros((count, len(pcis))), np.flatnonzero(network.locked)
    for layer, matrix in zip(layers(network), matrices):
        residue = pcis % layer.modulus
        share, pull = np.bincount(residue)[residue] / len(pcis), matrix @ free.astype(float)
        held = sparse.csr_array((np.ones(len(locked)), (locked, network.old[locked] % layer.modulus)), (count, SAME))
        for rows in np.array_split(np.arange(count), count // 2000 + 1):
            slope[rows] += pull[rows, None] * share + (matrix[rows] @ held).toarray()[:, residue]
    offsets = np.cumsum([0] + [matrix.nnz for matrix in matrices])
    relaxed = _Relaxed(
        slope=slope,
        changeable=np.ones(slope.shape, dtype=bool),
        left=np.where(free, len(pcis), 1),
        best=np.full((count, 2), np.inf),
        start=np.array([matrix.indptr + offset for matrix, offset in zip(matrices, offsets)], dtype=np.int64),
        other=np.concatenate([matrix.indices for matrix in matrices], dtype=np.int32),
        weight=np.concatenate([matrix.data for matrix in matrices]),
        residue=np.array([pcis % layer.modulus for layer in layers(network)]),
        tolerance=1e-12 * heaviest,
        random=new_state(rng),
        work=np.zeros(2, dtype=np.int64),
    )
    _rate(relaxed, np.arange(count))
    return relaxed


@kernel(fastmath={"reassoc", "nsz"})
def _rate(relaxed: _Relaxed, cells: Ints) -> None:
    for cell in cells:
        left, total, least, most = relaxed.left[cell], 0.0, np.inf, -np.inf
        relaxed.best[cell] = np.inf
        if left > 1:
            relaxed.work[1] += left
            slope, changeable = relaxed.slope[cell], relaxed.changeable[cell]
            for k in range(len(slope)):
                if changeable[k]:
                    total, least, most = total + slope[k], min(least, slope[k]), max(most, slope[k])
            relaxed.best[cell, 0], relaxed.best[cell, 1] = (total / left - most) / (left - 1), least - total / left


@kernel
def _steps(relaxed: _Relaxed, steps: int) -> bool:
    """Returns whether any element is still changeable."""
    best, touched = relaxed.best, np.zeros(len(relaxed.left), dtype=np.bool_)
    for _ in range(steps):
        zero, one = np.inf, np.inf
        for cell in range(len(best)):
            zero, one = min(zero, best[cell, 0]), min(one, best[cell, 1])
        if one == np.inf:
            return False
        relaxed.work[0] += 1
        value = 0 if zero <= one + relaxed.tolerance else 1
        cell = _any_least(best[:, value], relaxed.tolerance, relaxed.random)
        slope, changeable = relaxed.slope[cell], relaxed.changeable[cell]
        # A row with no open neighbour loses its dearest PCIs one by one, which ends on a random cheapest one.
        value = 1 if not _mark_open_neighbours(relaxed, cell, touched) else value
        k = _any_least(np.where(changeable, slope if value else -slope, np.inf), relaxed.tolerance, relaxed.random)
        shift = -1.0 * changeable / relaxed.left[cell]
        if value:
            changeable[:] = False
        changeable[k], relaxed.left[cell] = value == 1, 1 if value else relaxed.left[cell] - 1
        _spread(relaxed, cell, shift + changeable / relaxed.left[cell])
        touched[cell] = True
        _rate(relaxed, np.flatnonzero(touched))
        touched[:] = False
    return True


@kernel
def _mark_open_neighbours(relaxed: _Relaxed, cell: int, touched: Bools) -> bool:
    found = False
    for start in relaxed.start:
        for other in relaxed.other[start[cell] : start[cell + 1]]:
            if relaxed.left[other] > 1:
                touched[other] = found = True
    return found


@kernel
def _spread(relaxed: _Relaxed, cell: int, shift: Floats) -> None:
    """Bring the neighbours' slopes in line with a shift in the cell's row of X."""
    for layer in range(len(relaxed.start)):
        residue, by_residue = relaxed.residue[layer], np.zeros(relaxed.residue[layer].max() + 1)
        for k in range(len(shift)):
            by_residue[residue[k]] += shift[k]
        by_pci = by_residue[residue]
        for pair in range(relaxed.start[layer, cell], relaxed.start[layer, cell + 1]):
            if relaxed.left[relaxed.other[pair]] > 1:
                slope, weight = relaxed.slope[relaxed.other[pair]], relaxed.weight[pair]
                for k in range(len(slope)):
                    slope[k] += weight * by_pci[k]


@kernel
def _any_least(values: Floats, tolerance: float, random: Ints) -> int:
    least, chosen, ties = values.min(), 0, 0
    for place in range(len(values)):
        if values[place] <= least + tolerance:
            ties += 1
            chosen = place if below(random, ties) == 0 else chosen
    return chosen
