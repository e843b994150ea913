"""The user's rules, and the PCIs that they bar, as fines for the kernels."""

import numpy as np
from scipy import sparse

from cellopt.engine.fines import MISS, RATE, Fines, assess, fines_of, post
from cellopt.heuristics.pci.tables import HARD, Graph, State, Tables, relabel
from cellopt.kernels import lean_kernel
from cellopt.models.base import Ints, ruling_of
from cellopt.models.memo import per_instance
from cellopt.models.pci import Network

# A barred PCI counts as this many decisions missed, so that no search gains by visiting it.
_BARRED = 1000.0


def fines_at(tables: Tables, state: State) -> Fines | None:
    """None if there is nothing to fine, and the kernels are then compiled without."""
    blank = _blank(tables)
    return None if blank is None else blank.at(state.label)


@per_instance
def _blank(tables: Tables) -> Fines | None:
    network, graph = tables.network, tables.joint
    blocks, limits, places = [], [], []
    if (rules := network.added_rules) and rules.keys:
        unit = rules.units()
        blocks.append(sparse.diags_array(1 / unit) @ rules.a)
        limits.append(np.array([rules.lower, rules.upper]) / unit)
        places.append(_named(network))
    if network.barred is not None:
        cell, column = network.barred[:, network.pcis].nonzero()
        blocks.append(sparse.csr_array(np.full((1, len(cell)), _BARRED)))
        limits.append(np.array([[-np.inf], [0.0]]))
        places.append(np.array([cell, network.pcis[column]]))
    if not blocks:
        return None
    cell, pci = np.hstack(places)
    label = pci - tables.shift
    item = np.where((graph.low <= label) & (label < graph.high), np.argsort(tables.order)[cell], -1)
    shape = (len(tables.order), len(graph.room))
    return fines_of(sparse.block_diag(blocks, format="csr"), np.hstack(limits), item, label, shape)


def _named(network: Network) -> Ints:
    """The cell and the PCI of each of the rules' decisions."""
    _, (cell, column) = ruling_of(network).families["has"]
    return np.array([cell, network.known_pcis[column]])


@lean_kernel
def assess_unit(graph: Graph, state: State, fines: Fines, unit: int) -> None:
    """Fill `toll` with how much the miss would grow on each base. For a run of PCIs, that is an estimate."""
    before = fines.tally[MISS]
    for cell in range(graph.first[unit], graph.first[unit + 1]):
        post(fines, cell, np.int64(state.label[cell]), -1.0)
    for base in range(graph.high):
        fines.toll[base] = fines.tally[MISS] - before
    for cell in range(graph.first[unit], graph.first[unit + 1]):
        assess(fines, cell, state.offset[cell])
    for cell in range(graph.first[unit], graph.first[unit + 1]):
        post(fines, cell, np.int64(state.label[cell]), 1.0)


@lean_kernel(forceinline=True)
def fine(fines: Fines, miss: float) -> int:
    """It stays well below HARD, or it would be taken for a neighbour in the way."""
    return np.int64(min(max(fines.tally[RATE] * miss, -HARD / 8), HARD / 8))  # type: ignore[return-value]


@lean_kernel(forceinline=True)
def move(graph: Graph, state: State, fines: Fines | None, cell: int, label: int) -> None:
    if fines is not None:
        post(fines, cell, np.int64(state.label[cell]), -1.0)
        post(fines, cell, label, 1.0)
    relabel(graph, state, cell, label)
