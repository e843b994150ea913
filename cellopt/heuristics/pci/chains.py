"""The annealer's compound move: a unit goes to another class of PCIs, and those in its way move on in turn.

In a tight range a cell's neighbours hold every PCI, so no cell can move alone. A chain passes through broken
rules, but is kept only if it ends with none and its whole cost is within the allowance.
"""

import numpy as np

from cellopt.engine.fines import MISS, Fines
from cellopt.engine.rng import below
from cellopt.heuristics.pci.ruled import assess_unit, fine, move
from cellopt.heuristics.pci.tables import (
    CHANGE,
    CHANGES,
    HARD,
    HARD_BITS,
    LONGEST_CHAIN,
    NEVER,
    PRICE,
    SHUFFLE,
    STAMP,
    TOTAL,
    Graph,
    State,
    arrange,
    cell_cost,
    pinned_base,
    unit_cost,
)
from cellopt.kernels import lean_kernel

ANY_CLASS = -1


@lean_kernel(forceinline=True)
def _broken(cost: int) -> int:
    return (cost + HARD // 2) >> HARD_BITS


@lean_kernel(forceinline=True)
def _soft(cost: int) -> int:
    return cost - _broken(cost) * HARD


@lean_kernel
def survey(graph: Graph, state: State, unit: int) -> int:
    """Fill `price` with what the unit would pay on each base, apart from residues. Returns what it pays now."""
    price, holder, labels = state.price, state.holder, state.label
    for base in range(graph.high):
        price[base] = 0
    now = 0
    for cell in range(graph.first[unit], graph.first[unit + 1]):
        offset, own = state.offset[cell], labels[cell]
        for pair in range(np.uint64(graph.same_start[cell]), np.uint64(graph.same_start[cell + 1])):
            other, weight = graph.same_cell[pair], graph.same_weight[pair]
            at = np.uint64(labels[other] - offset)
            price[at] += weight
            holder[at] = other
            now += weight if labels[other] == own else 0
        for pair in range(graph.shuffle_start[cell], graph.shuffle_start[cell + 1]):
            price[graph.shuffle_label[pair] - offset] += SHUFFLE
            now += SHUFFLE if graph.shuffle_label[pair] == own else 0
        if graph.old[cell] >= 0:
            price[graph.old[cell] - offset] -= state.counts[PRICE]
            now -= state.counts[PRICE] if graph.old[cell] == own else 0
    return now


@lean_kernel
def _choose(
    graph: Graph, state: State, fines: Fines | None, unit: int, wanted: int, most: int, vacated: int, noise: int
) -> int:
    """A base in the wanted class, or in any at a cost of at most `most`; -1 if there is none.

    A free base is best. Failing that, one whose holders are few and would lose little in the class that was vacated.
    But a base that is held comes first if no other does as much for a broken rule.
    """
    if graph.anchor[unit] >= 0:
        return pinned_base(graph, state, unit)
    first, size = graph.first[unit], graph.first[unit + 1] - graph.first[unit]
    here = state.label[first] - state.offset[first] if size == 1 else -1
    moved, best, least = 2 * state.counts[STAMP] + 1, -1, NEVER
    easing, eased = -1, -0.01
    classes = range(graph.low, graph.low + graph.period) if wanted == ANY_CLASS else range(wanted, wanted + 1)
    for lowest in classes:
        by_residue = unit_cost(graph, state, unit, lowest) if wanted == ANY_CLASS else 0
        if by_residue > most + size * state.counts[PRICE]:
            continue
        count = (graph.high - 1 - lowest) // graph.period + 1
        base = lowest + below(state.random, count) * graph.period
        for _ in range(count):
            base = base + graph.period if base + graph.period < graph.high else lowest
            holders, score = _broken(state.price[base]), by_residue + _soft(state.price[base])
            if holders > 2 or score > most or graph.room[base] < size or base == here:
                continue
            if holders:
                other = state.holder[base]
                if fines is not None and wanted != ANY_CLASS and fines.toll[base] < eased:
                    easing, eased = base, fines.toll[base]
                # Were a free base always preferred, no cell could win back its live PCI.
                if wanted != ANY_CLASS and base + state.offset[first] == graph.old[first] and below(state.random, 2):
                    return base
                if least < HARD // 2 or state.mark[graph.unit_of[other]] >= moved:
                    continue
                loss = cell_cost(graph, state, other, vacated) - cell_cost(graph, state, other, state.label[other])
                score += holders * HARD + min(max(loss, -HARD // 4), HARD // 4) + below(state.random, 16) * noise
            if score < least - noise:
                best, least = base, score
    if fines is not None and easing >= 0 and (best < 0 or eased < fines.toll[best] - 0.01):
        return easing
    return best


@lean_kernel
def _queue_holders(graph: Graph, state: State, unit: int, queued: int) -> int:
    """Queue the units that now share a PCI with this one and must not. Returns the queue's length, or -1."""
    waiting = 2 * state.counts[STAMP]
    for cell in range(graph.first[unit], graph.first[unit + 1]):
        own = state.label[cell]
        for pair in range(np.uint64(graph.same_start[cell]), np.uint64(graph.same_start[cell + 1])):
            if state.label[graph.same_cell[pair]] == own and graph.same_weight[pair] >= HARD:
                other = graph.unit_of[graph.same_cell[pair]]
                if state.mark[other] > waiting or queued == LONGEST_CHAIN:
                    return -1
                if state.mark[other] < waiting:
                    state.mark[other] = waiting
                    state.queue[queued, 0], state.queue[queued, 1] = other, ANY_CLASS
                    queued += 1
    return queued


@lean_kernel
def chain(graph: Graph, state: State, fines: Fines | None, queued: int, allowance: int, noise: int) -> None:
    """Move the first `queued` units of the queue to their classes, with the offsets being tried, or undo all."""
    counts, queue = state.counts, state.queue
    counts[STAMP] += 1
    for place in range(queued):
        state.mark[queue[place, 0]] = 2 * counts[STAMP]
    vacated, changes = np.int64(state.label[graph.first[queue[0, 0]]]), counts[CHANGES]
    spent = done = written = 0
    limit, missed = allowance, 0.0
    if fines is not None:
        missed = fines.tally[MISS]
    while done < queued:
        unit, wanted = queue[done, 0], queue[done, 1]
        if wanted == ANY_CLASS:
            arrange(graph, state, unit, False)
        now = survey(graph, state, unit)
        if not done:
            state.paying[unit] = now
        now += unit_cost(graph, state, unit, -1)
        if fines is not None:
            assess_unit(graph, state, fines, unit)
            for base in range(graph.high):
                state.price[base] += fine(fines, fines.toll[base])
        most = limit - _soft(spent) + _soft(now) if wanted == ANY_CLASS else HARD
        base = _choose(graph, state, fines, unit, wanted, most, vacated, noise)
        if base < 0:
            break
        if fines is not None:
            state.price[base] -= fine(fines, fines.toll[base])
            limit -= fine(fines, fines.toll[base])
        spent += state.price[base] + unit_cost(graph, state, unit, base) - now
        if done + 1 == queued and _broken(spent) == 0 and spent > limit:
            break
        for cell in range(graph.first[unit], graph.first[unit + 1]):
            state.journal[written, 0], state.journal[written, 1] = cell, state.label[cell]
            written += 1
            move(graph, state, fines, cell, base + state.offset[cell])
        if fines is not None:
            limit = allowance - fine(fines, fines.tally[MISS] - missed)
        state.mark[unit] = 2 * counts[STAMP] + 1
        state.paying[unit] = _soft(state.price[base])
        done += 1
        if _broken(state.price[base]):
            queued = _queue_holders(graph, state, unit, queued)
    if done == queued and spent <= limit and counts[CHANGES] <= max(graph.budget, changes):
        counts[TOTAL] += spent - (counts[PRICE] - CHANGE) * (counts[CHANGES] - changes)
        return
    for place in range(written - 1, -1, -1):
        move(graph, state, fines, state.journal[place, 0], state.journal[place, 1])
