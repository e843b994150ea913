"""The operators of the adaptive tabu search (Touhami, section 3.3.2). Every separation weighs 1 here."""

from typing import NamedTuple

import numpy as np

from cellopt.engine.rng import uniform
from cellopt.formulations.fap.structure import trx_pairs
from cellopt.heuristics.fap.tables import FORBIDDEN, NOWHERE, Graph, State, move
from cellopt.kernels import kernel
from cellopt.models.base import Floats, Ints
from cellopt.models.fap import Network


class Context(NamedTuple):
    """Swap Improvement looks at related[start[i]:start[i + 1]] after TRX i has moved, each by its `chance`.

    A cell may not take a position before the iteration in `tabu`. `log` has a row of (TRX, from, to, how many
    related TRXs have been looked at) for each swap of the move that is being tried.
    """

    start: Ints
    related: Ints
    chance: Floats
    tabu: Ints
    log: Ints
    random: Ints


def new_context(network: Network, width: int, random: Ints) -> Context:
    """The chance of step 3 is the largest of c1 / max c1, c2 / max c2 and s / 10."""
    pairs, count = trx_pairs(network), len(network.cell_of)
    own, other = np.append(pairs.first, pairs.second), np.append(pairs.second, pairs.first)
    chance = 0.1 * np.tile(pairs.gap, 2)
    for values in (np.tile(pairs.co, 2), np.tile(pairs.adjacent, 2)):
        largest = np.full(count, 1e-300)
        np.maximum.at(largest, own, values)
        chance = np.maximum(chance, values / largest[own])
    order = np.argsort(own, kind="stable")
    start = np.append(0, np.cumsum(np.bincount(own, minlength=count)))
    tabu, log = np.zeros((len(network.cells), width), dtype=np.int64), np.zeros((4 * count, 4), dtype=np.int64)
    return Context(start, other[order], chance[order], tabu, log, random)


@kernel
def price(graph: Graph, state: State, trx: int, at: int, alpha: float, beta: float) -> float:
    """The TRX's part of Theta at this position."""
    return alpha if at == NOWHERE else state.cost[graph.cell_of[trx], at] + beta * state.penalty[trx, at]


@kernel
def best_swap(
    graph: Graph, state: State, context: Context, trx: int, p: float, beta: float, now: int, relaxed: np.bool_
) -> int:
    """BS(i)^p: the best other channel among a share p of them. Only a relaxed one may break separations."""
    cell, best, least = graph.cell_of[trx], NOWHERE, np.inf
    for at in range(state.penalty.shape[1]):
        broken = state.penalty[trx, at]
        if broken < (FORBIDDEN if relaxed else 1) and at != state.position[trx] and context.tabu[cell, at] <= now:
            value = state.cost[cell, at] + beta * broken
            if value < least and uniform(context.random) <= p:
                best, least = at, value
    return best


@kernel
def compound_move(
    graph: Graph, state: State, context: Context, trx: int, p: float, alpha: float, beta: float, now: int
) -> int:
    """m^p(i) = BS(i)^p + SI(BS(i)^p). Makes the swaps, logs them, and returns how many there are."""
    target = best_swap(graph, state, context, trx, p, beta, now, np.bool_(True))
    if target == NOWHERE:
        return 0
    log = context.log
    log[0, 0], log[0, 1], log[0, 2], log[0, 3] = trx, state.position[trx], target, 0
    move(graph, state, trx, target)
    depth_first, length, swap = uniform(context.random) <= 0.5, 1, 0
    while 0 <= swap < length < len(log):
        i, f, g = log[swap, 0], log[swap, 1], log[swap, 2]
        k = context.start[i] + log[swap, 3]
        if k == context.start[i + 1]:
            swap += -1 if depth_first else 1
            continue
        log[swap, 3] += 1
        if uniform(context.random) > context.chance[k]:
            continue
        j = context.related[k]
        h, target = np.int64(state.position[j]), NOWHERE
        if h != NOWHERE and abs(h - g) <= 1:  # Step 3.1: j is now in the way.
            target = best_swap(graph, state, context, j, 1.0, beta, now, np.bool_(False))
        elif f != NOWHERE and state.penalty[j, f] == 0 and context.tabu[graph.cell_of[j], f] <= now:
            target = f  # Step 3.2: j may want the channel that was left.
        if target != NOWHERE and price(graph, state, j, target, alpha, beta) < price(graph, state, j, h, alpha, beta):
            log[length, 0], log[length, 1], log[length, 2], log[length, 3] = j, h, target, 0
            move(graph, state, j, target)
            swap = length if depth_first else swap
            length += 1
    return length
