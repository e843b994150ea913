"""The annealer's inner loop. Most proposals are turned down from the residue table alone."""

import numpy as np

from cellopt.engine.fines import BROKEN, MISS, Fines, adapt
from cellopt.engine.rng import bits
from cellopt.heuristics.pci.chains import chain
from cellopt.heuristics.pci.ruled import fine
from cellopt.heuristics.pci.tables import (
    CHANGE,
    CHANGES,
    HEAVIEST,
    NEVER,
    PRICE,
    TOTAL,
    Graph,
    State,
    arrange,
    cell_cost,
    pinned_base,
    relabel,
    unit_cost,
)
from cellopt.kernels import lean_kernel
from cellopt.models.base import Floats, Ints

# Quantiles of the exponential distribution. Times the temperature, one is how far uphill a proposal may go.
_UPHILL = -np.log((np.arange(4096) + 0.5) / 4096)
# Of every 64 proposals, so many exchange the classes of two cells, and so many seek another PCI in the same class.
_EXCHANGES, _STAYS = 16, 1


@lean_kernel
def sweep(graph: Graph, state: State, fines: Fines | None, temperatures: Floats, best: Ints, record: Ints) -> int:
    """At each temperature, make a proposal for each unit, and count those that change its label.

    `best` and `record` follow the best labels and total.
    """
    accepted = 0
    labels, queue, counts, low, period = state.label, state.queue, state.counts, graph.low, graph.period
    for temperature in temperatures:
        noise = np.int64(temperature / 4)
        exchange = np.int64(bits(state.random) & np.uint64(63)) < _EXCHANGES
        for unit in range(len(graph.first) - 1):
            draw = np.int64(bits(state.random) >> np.uint64(1))
            allowance = np.int64(temperature * _UPHILL[draw & 4095])
            stay = graph.joint and ((draw >> 12) & 63 < _STAYS or period == 1)
            pick = (draw >> 18) & 0xFFFF
            cell = graph.first[unit]
            here = np.int64(labels[cell])
            queued, hope = 1, 0
            if fines is not None and fines.start[cell] < fines.start[graph.first[unit + 1]]:
                hope = fine(fines, fines.tally[MISS])
            if graph.first[unit + 1] > cell + 1:
                arrange(graph, state, unit, not stay)
                wanted = low + ((here - state.offset[cell] - low) % period if stay else pick * period >> 16)
                if graph.anchor[unit] >= 0:
                    wanted = pinned_base(graph, state, unit)
                    if wanted < 0:
                        continue
                rise = unit_cost(graph, state, unit, wanted) - unit_cost(graph, state, unit, -1)
            elif stay:
                wanted, rise = _class_of(graph, here), -HEAVIEST * 16
            elif exchange:
                degree = graph.mod_start[cell + 1] - graph.mod_start[cell]
                if not degree:
                    continue
                # The product of two uniform numbers favours the heavy pairs, which stand first.
                pair = graph.mod_start[cell] + (pick * ((draw >> 34) & 0xFFFF) * degree >> 32)
                other = np.int64(graph.mod_cell[pair])
                rise = _exchange_rise(graph, state, cell, other, pair)
                partner = graph.unit_of[other]
                if rise > allowance or state.mark[partner] == NEVER:
                    continue
                if graph.first[partner + 1] > graph.first[partner] + 1:
                    continue
                wanted, queued = _class_of(graph, labels[other]), 2
                queue[1, 0], queue[1, 1] = partner, _class_of(graph, here)
                if not graph.joint:
                    relabel(graph, state, other, queue[1, 1])
            else:
                wanted = low + (pick * period >> 16)
                rise = cell_cost(graph, state, cell, wanted) - cell_cost(graph, state, cell, here)
                if rise == 0 and wanted == _class_of(graph, here) and state.paying[unit] + hope <= 0:
                    continue

            if graph.joint:
                if rise - state.paying[unit] - hope - _refund(graph, state, unit, wanted) <= allowance:
                    queue[0, 0], queue[0, 1] = unit, wanted
                    chain(graph, state, fines, queued, allowance, noise)
            elif rise <= allowance and (graph.anchor[unit] >= 0 or graph.room[wanted] >= graph.first[unit + 1] - cell):
                counts[TOTAL] += rise
                for member in range(cell, graph.first[unit + 1]):
                    relabel(graph, state, member, wanted + state.offset[member])
            accepted += labels[cell] != here

        allowed = counts[CHANGES] <= graph.budget
        if fines is not None:
            allowed = allowed and not fines.tally[BROKEN]
            adapt(fines, temperature, 4.0 * HEAVIEST)
        if counts[TOTAL] < record[0] and allowed:
            record[0] = counts[TOTAL]
            for cell in range(len(labels)):
                best[cell] = labels[cell]
        if graph.budget != NEVER:
            # A price on each change keeps the count just under the budget, so that better changes can displace worse.
            step = counts[PRICE] // 16 + np.int64(temperature / 16) + 1
            step = step if counts[CHANGES] >= graph.budget else -step
            counts[PRICE] = min(max(counts[PRICE] + step, CHANGE), 2 * HEAVIEST)
    return accepted


@lean_kernel(forceinline=True)
def _class_of(graph: Graph, label: int) -> int:
    return graph.low + np.int64(np.uint32(label - graph.low) % np.uint32(graph.period))  # type: ignore[return-value]


@lean_kernel(forceinline=True)
def _exchange_rise(graph: Graph, state: State, cell: int, other: int, pair: int) -> int:
    """What two cells would pay more by residue, each in the other's class; NEVER if that changes nothing."""
    rise, differ = 0, False
    for layer in range(graph.column.shape[1]):
        mine, theirs = graph.column[state.label[cell], layer], graph.column[state.label[other], layer]
        if mine != theirs:
            differ = True
            rise += state.table[cell, theirs] - state.table[cell, mine] - 2 * graph.mod_weight[pair, layer]
            rise += state.table[other, mine] - state.table[other, theirs]
    return rise if differ else NEVER


@lean_kernel(forceinline=True)
def _refund(graph: Graph, state: State, unit: int, wanted: int) -> int:
    """The most that the unit could get back in this class by keeping or regaining live PCIs."""
    refund = 0
    for cell in range(graph.first[unit], graph.first[unit + 1]):
        old = graph.old[cell] - state.offset[cell]
        if graph.budget == NEVER or (graph.old[cell] >= 0 and (old - wanted) % graph.period == 0):
            refund += state.counts[PRICE]
    return refund
