"""A network as flat arrays for the kernels, and the state of a search with its incremental costs.

Cells are renumbered so that each unit, which is a free cell or a site that takes a run of PCIs, is a range of
cells, with the locked cells last. A label is a PCI less a constant. A unit's labels are its base plus offsets.
Costs are whole numbers, scaled so that a change or a shuffle weighs less, and a broken rule more, than any of them.
Only the costs by residue are kept in a table. Those of the same PCI are summed for the few moves that need them.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cellopt.engine.rng import below, new_state
from cellopt.kernels import lean_kernel
from cellopt.models.base import Bools, Ints
from cellopt.models.pci import UNASSIGNED, Network, Plan
from cellopt.models.pci.layers import Layer, layers, period, shuffle_pcis

CHANGE, SHUFFLE, HEAVIEST, HARD_BITS = 16, 256, 2**36, 42
HARD = 2**HARD_BITS
NEVER = 2**62
LONGEST_CHAIN = 8


class Graph(NamedTuple):
    """What does not change. Each `*_start` holds the row starts of the arrays named like it."""

    first: Ints  # unit -> its first cell
    unit_of: Ints  # cell -> unit; one past the last for a locked cell
    anchor: Ints  # unit -> a locked cell in it, or -1
    old: Ints  # cell -> live label, or -1
    allowed: Bools  # label
    room: Ints  # label -> how many cells a unit based there may have
    column: Ints  # [label, layer] -> column of State.table
    mod_start: Ints
    mod_cell: Ints  # heaviest first
    mod_weight: Ints  # [pair, layer]
    inner_start: Ints
    inner: Ints  # the pairs within a unit, as (cell, cell, modulus, weight)
    same_start: Ints
    same_cell: Ints
    same_weight: Ints
    shuffle_start: Ints
    shuffle_label: Ints
    low: int  # bases lie from low up to high
    high: int
    period: int
    permute: bool  # the cells of a unit may take its labels in any order
    joint: bool  # False while only residues are searched
    budget: int


class State(NamedTuple):
    label: Ints
    table: Ints  # [cell, column] -> what the cell would pay on that residue
    offset: Ints  # cell -> its place in the arrangement being tried
    paying: Ints  # unit -> what it paid for the same PCI when last surveyed
    counts: Ints  # indexed by TOTAL, CHANGES, PRICE, STAMP
    random: Ints
    price: Ints  # scratch by base
    holder: Ints  # scratch by base
    mark: Ints  # scratch by unit
    queue: Ints  # scratch: the units of a chain, and their classes
    journal: Ints  # scratch: cells moved, and their former labels


TOTAL, CHANGES, PRICE, STAMP = range(4)


class Tables:
    """`joint` is the whole problem, `residues` forgets all but PCI mod the period, and `ties` adds the shuffles."""

    def __init__(self, network: Network) -> None:
        self.network = network
        single = ~network.locked
        single[np.concatenate([np.zeros(0, int), *network.blocks])] = False
        sizes = np.array([*map(len, network.blocks), *[1] * int(single.sum())], dtype=np.int64)
        moving = np.concatenate([*network.blocks, np.flatnonzero(single)])
        self.order = np.r_[moving, np.setdiff1d(np.arange(len(single)), moving)]
        self.units, self.largest, self.sizes = len(sizes), int(sizes.max(initial=1)), sizes
        self.owner = np.r_[np.repeat(np.arange(self.units), sizes), np.full(len(single) - len(moving), self.units)]
        self.locked = network.locked[self.order]

        used = np.r_[network.pcis, network.old[network.locked]]
        self.shift, high = int(used.min()) - self.largest, int(np.ptp(used)) + 1 + self.largest
        allowed = np.isin(np.arange(high + 2 * self.largest) + self.shift, network.pcis)
        gaps = np.flatnonzero(~allowed)
        room = gaps[np.searchsorted(gaps, np.arange(len(allowed)))] - np.arange(len(allowed))
        anchor = np.full(self.units + 1, -1)
        anchor[self.owner[self.locked]] = np.flatnonzero(self.locked)
        old = network.old[self.order]
        old = np.where(np.isin(old, used), old - self.shift, -1)
        barred = int(((network.old != UNASSIGNED).sum()) - (old >= 0).sum())

        *by_residue, same = layers(network)
        load = sum(layer.cost.sum(axis=1) for layer in layers(network))
        heaviest = np.bincount(self.owner, np.asarray(load)[self.order])[: self.units].max(initial=0)
        self.scale = 2.0 ** math.floor(math.log2(HEAVIEST / (heaviest or 1)))
        self.moduli = np.array([layer.modulus for layer in by_residue], dtype=np.int64)
        same_pairs, _ = self._split(same)
        none = np.zeros(len(old) + 1, dtype=np.int64)
        self.joint = Graph(
            np.r_[0, np.cumsum(sizes)],
            np.where(self.locked, self.units, self.owner).astype(np.int32),
            anchor,
            old,
            allowed,
            room,
            (np.arange(len(room))[:, None] % self.moduli + np.cumsum(self.moduli) - self.moduli).astype(np.uint32),
            *self._residue_arrays(by_residue),
            same_pairs.indptr.astype(np.int64),
            same_pairs.indices.astype(np.uint32),
            same_pairs.data,
            none,
            none[:0],
            low=self.largest,
            high=high,
            period=min(period(network), high - self.largest),
            permute=network.site_rule == "consecutive",
            joint=True,
            budget=NEVER if network.max_changes is None else network.max_changes - barred,
        )
        low, step = self.joint.low, self.joint.period
        class_room = np.zeros_like(room)
        np.maximum.at(class_room, low + np.arange(high - low) % step, room[low:high])
        self.residues = self.joint._replace(room=class_room, same_start=none, high=low + step, joint=False)
        shuffles = shuffle_pcis(network)[self.order][:, max(self.shift, 0) : self.shift + high]
        self.ties = self.joint._replace(
            shuffle_start=shuffles.indptr.astype(np.int64),
            shuffle_label=shuffles.indices.astype(np.int64) - min(self.shift, 0),
        )

    def state(self, label: Ints, rng: np.random.Generator) -> State:
        def zeros(shape: int | tuple[int, int]) -> Ints:
            return np.zeros(shape, dtype=np.int64)

        graph = self.joint
        state = State(
            label=label.astype(np.uint16),
            table=zeros((len(label), int(self.moduli.sum()))),
            offset=zeros(len(label)),
            paying=zeros(self.units),
            counts=np.array([0, (label != graph.old)[graph.old >= 0].sum(), CHANGE, 0]),
            random=new_state(rng),
            price=zeros(len(graph.room)),
            holder=zeros(len(graph.room)),
            mark=np.r_[zeros(self.units), NEVER],
            queue=zeros((LONGEST_CHAIN, 2)),
            journal=zeros((LONGEST_CHAIN * self.largest, 2)),
        )
        _fill(graph, state)
        return state

    def plan(self, label: Ints) -> Plan:
        pci = np.empty(len(label), dtype=np.int64)
        pci[self.order] = label.astype(np.int64) + self.shift
        return Plan(pci)

    def _split(self, layer: Layer) -> tuple[sparse.csr_array, Ints]:
        """The layer's weights between units, and its (cell, cell, modulus, weight) within them."""
        weight = (layer.cost * self.scale).rint().astype(np.int64) + layer.hard.astype(np.int64) * HARD
        weight = weight[self.order][:, self.order]
        row = np.repeat(np.arange(len(self.order), dtype=np.int32), np.diff(weight.indptr))
        within = self.owner[row] == self.owner[weight.indices]
        # The labels of a unit are too close to be equal in a modulus that is at least its size.
        kept = np.flatnonzero(within & (row < weight.indices))
        kept = kept[self.sizes[self.owner[row[kept]]] > layer.modulus]
        inner = np.column_stack([row[kept], weight.indices[kept], np.full(len(kept), layer.modulus), weight.data[kept]])
        weight.data[within] = 0
        weight.eliminate_zeros()
        return weight, inner

    def _residue_arrays(self, by_residue: list[Layer]) -> tuple[Ints, Ints, Ints, Ints, Ints]:
        parts = [self._split(layer) for layer in by_residue]
        union = sum((between for between, _ in parts), sparse.csr_array((len(self.order),) * 2, dtype=np.int64))
        row = np.repeat(np.arange(len(self.order)), np.diff(union.indptr))
        other = union.indices[np.lexsort((-union.data, row))]
        weight = np.zeros((len(row), len(parts)), dtype=np.int64)
        for layer, (between, _) in enumerate(parts if len(row) else ()):
            between.sort_indices()
            weight[:, layer] = between[row, other]
        inner = np.concatenate([np.zeros((0, 4), dtype=np.int64), *(within for _, within in parts)])
        inner = inner[np.argsort(inner[:, 0], kind="stable")]
        inner_start = np.searchsorted(self.owner[inner[:, 0]], np.arange(self.units + 1))
        return union.indptr.astype(np.int64), other.astype(np.uint32), weight, inner_start, inner


@lean_kernel
def _fill(graph: Graph, state: State) -> None:
    for cell in range(len(state.label)):
        for pair in range(graph.mod_start[cell], graph.mod_start[cell + 1]):
            for layer in range(graph.column.shape[1]):
                column = graph.column[state.label[graph.mod_cell[pair]], layer]
                state.table[cell, column] += graph.mod_weight[pair, layer]


@lean_kernel(forceinline=True)
def relabel(graph: Graph, state: State, cell: int, label: int) -> None:
    former = np.int64(state.label[cell])
    state.label[cell] = label
    state.counts[CHANGES] += np.int64(former == graph.old[cell]) - np.int64(label == graph.old[cell])
    for layer in range(graph.column.shape[1]):
        left, joined = graph.column[former, layer], graph.column[label, layer]
        if left != joined:
            for pair in range(np.uint64(graph.mod_start[cell]), np.uint64(graph.mod_start[cell + 1])):
                other, weight = graph.mod_cell[pair], graph.mod_weight[pair, layer]
                state.table[other, left] -= weight
                state.table[other, joined] += weight


@lean_kernel(forceinline=True)
def cell_cost(graph: Graph, state: State, cell: int, label: int) -> int:
    """What the cell would pay by residue on this label."""
    if graph.column.shape[1] == 1:
        return state.table[np.uint64(cell), graph.column[np.uint64(label), 0]]
    cost = 0
    for layer in range(graph.column.shape[1]):
        cost += state.table[cell, graph.column[label, layer]]
    return cost


@lean_kernel(forceinline=True)
def unit_cost(graph: Graph, state: State, unit: int, base: int) -> int:
    """What the unit would pay by residue on this base with the offsets being tried; as it stands, for a base of -1."""
    cost = 0
    for cell in range(graph.first[unit], graph.first[unit + 1]):
        cost += cell_cost(graph, state, cell, np.int64(state.label[cell]) if base < 0 else base + state.offset[cell])
    for pair in range(graph.inner_start[unit], graph.inner_start[unit + 1]):
        a, b = graph.inner[pair, 0], graph.inner[pair, 1]
        apart = np.int64(state.label[a]) - np.int64(state.label[b]) if base < 0 else state.offset[a] - state.offset[b]
        if apart % graph.inner[pair, 2] == 0:
            cost += graph.inner[pair, 3]
    return cost


@lean_kernel
def arrange(graph: Graph, state: State, unit: int, vary: bool) -> None:
    """Set the unit's offsets to those it has, or to a random variation where the rule allows one."""
    first, size = graph.first[unit], graph.first[unit + 1] - graph.first[unit]
    base = np.int64(state.label[first])
    for cell in range(first, first + size):
        base = min(base, np.int64(state.label[cell]))
    vary = vary and graph.permute and size > 1
    turn = below(state.random, size) if vary else 0
    for cell in range(first, first + size):
        state.offset[cell] = (state.label[cell] - base + turn) % size
    if vary:
        a, b = first + below(state.random, size), first + below(state.random, size)
        state.offset[a], state.offset[b] = state.offset[b], state.offset[a]


@lean_kernel
def pinned_base(graph: Graph, state: State, unit: int) -> int:
    """The one base that keeps the unit's locked cells in place under the offsets being tried, or -1."""
    base = state.label[graph.anchor[unit]] - state.offset[graph.anchor[unit]]
    for cell in range(graph.first[unit], graph.first[unit + 1]):
        label = base + state.offset[cell]
        if not (graph.allowed[label] if graph.unit_of[cell] == unit else label == state.label[cell]):
            return -1
    return base
