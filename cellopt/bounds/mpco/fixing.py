"""Fixing by reduced cost, with what a level forces on the cells around it counted in.

For any row prices u >= 0, a plan's power is their Lagrangian bound, plus each cell's reduced cost, plus u for each
term that a row has to spare. All of these are non-negative, so a level can go once those that it makes unavoidable
exceed the gap. They are summed by dynamic programming along the staircases, from the outside in.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from cellopt.formulations.mpco.covering import Covering
from cellopt.kernels import kernel
from cellopt.models.base import Bools, Floats, Ints

# Cells further away add next to nothing, and would make the work quadratic.
_NEAREST_CELLS = 80


class _Arcs(NamedTuple):
    """Each staircase from both sides. Cell i has the arcs `first[i]` onwards, to the cells `head`.

    At `slot[arc] + level`, for each level of the arc's own cell: `earned` is the price of the staircase's rows that
    the level meets, and `needs` the least level of the other cell that meets the rest.
    """

    first: Ints
    head: Ints
    reverse: Ints
    slot: Ints
    earned: Floats
    needs: Ints


def promising_levels(covering: Covering, prices: Floats, objective: float, stop: Callable[[], bool]) -> Bools:
    """The levels that these prices cannot rule out of a plan whose power is at most `objective`."""
    ladder = covering.ladder
    cost = ladder.power - ladder.running_sum(covering.incidence.T @ prices)
    least = np.minimum.reduceat(cost, ladder.first[:-1])
    gap = objective + 1e-8 * abs(objective) - prices.sum() - least.sum()
    cost -= least[ladder.cell]
    cost[cost > gap] = np.inf

    short = np.diff(covering.starts) == 2
    arcs = _arcs(covering.rows(short), prices[short])
    graph = sparse.csr_array((np.ones(len(arcs.head)), arcs.head, arcs.first), (len(least), len(least)))
    belief, best_above = np.empty_like(cost), np.empty_like(cost)
    for cell in np.flatnonzero(np.diff(arcs.first)):
        if stop():
            break
        order = breadth_first_order(graph, cell, return_predecessors=False)[:_NEAREST_CELLS].astype(np.int64)
        _gather(arcs, ladder.first, cost, order, belief, best_above)
        own = slice(ladder.first[cell], ladder.first[cell + 1])
        cost[own][belief[own] > gap] = np.inf
    return np.isfinite(cost)


def _arcs(short: Covering, prices: Floats) -> _Arcs:
    ladder, cells = short.ladder, len(short.ladder.first) - 1
    own, other = short.terms, short.terms.reshape(-1, 2)[:, ::-1].ravel()
    keys, arc = np.unique(ladder.cell[own] * cells + ladder.cell[other], return_inverse=True)
    tail, head = np.divmod(keys, cells)
    lengths = np.diff(ladder.first)[tail]
    ends = np.cumsum(lengths)
    slot = ends - lengths - ladder.first[tail]
    earned, needs = np.zeros(lengths.sum()), np.repeat(ladder.first[head], lengths)
    np.add.at(earned, slot[arc] + own, np.repeat(prices, 2))
    np.maximum.at(needs, slot[arc] + own - 1, other)
    for span in map(slice, ends - lengths, ends):
        earned[span], needs[span] = np.cumsum(earned[span]), np.maximum.accumulate(needs[span][::-1])[::-1]
    first = np.searchsorted(tail, np.arange(cells + 1))
    return _Arcs(first, head, np.searchsorted(keys, head * cells + tail), slot, earned, needs)


@kernel
def _gather(arcs: _Arcs, first: Ints, cost: Floats, order: Ints, belief: Floats, best_above: Floats) -> None:
    """Leave in `belief` a bound on the cost of each level of `order[0]`.

    The last cell first, each shares its belief evenly among its neighbours that are left, so nothing counts twice.
    """
    is_left = np.zeros(len(first) - 1, dtype=np.bool_)
    for cell in order:
        is_left[cell] = True
        for level in range(first[cell], first[cell + 1]):
            belief[level] = cost[level]
    for cell in order[:0:-1]:
        is_left[cell] = False
        heirs = 0
        for arc in range(arcs.first[cell], arcs.first[cell + 1]):
            heirs += is_left[arcs.head[arc]]
        for arc in range(arcs.first[cell], arcs.first[cell + 1]):
            heir, out, back = arcs.head[arc], arcs.slot[arc], arcs.slot[arcs.reverse[arc]]
            if not is_left[heir]:
                continue
            best, price = np.inf, arcs.earned[out + first[cell + 1] - 1]
            for level in range(first[cell + 1] - 1, first[cell] - 1, -1):
                best = min(best, belief[level] / heirs + arcs.earned[out + level])
                best_above[level] = best
            for level in range(first[heir], first[heir + 1]):
                belief[level] += arcs.earned[back + level] + best_above[arcs.needs[back + level]] - price
