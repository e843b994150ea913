"""A large move: exchange two channels over a connected group of TRXs, as in a Kempe chain."""

import numpy as np

from cellopt.engine.rng import below, uniform
from cellopt.heuristics.fap.tables import FORBIDDEN, Graph, State, Tables, move
from cellopt.kernels import kernel, lean_kernel
from cellopt.models.base import Ints

_EFFORT = 40
_SPARSE = 4
_NONE = -1


def tries_a_sweep(tables: Tables) -> float:
    """About half the time, but less where a TRX has many neighbours on each channel and few exchanges succeed."""
    graph, channels = tables.graph, len(tables.positions)
    links, rules = np.diff(graph.link_start)[graph.cell_of].mean(), np.diff(graph.rule_start).mean()
    neighbours = max(links * len(graph.cell_of) / len(tables.network.cells) / channels, _SPARSE)
    # Few channels have few pairs to try.
    return min(_EFFORT * channels / (links + rules + 20) * (_SPARSE / neighbours) ** 1.5, channels**2 / 70)


@kernel
def exchange(graph: Graph, state: State, random: Ints, tries: int, temperature: float, bond: float) -> None:
    """For so many pairs of channels, put each group on them to the Metropolis test.

    Two TRXs on the two channels are in one group if they are separated, or sharing a channel would cost over `bond`.
    """
    position, count = state.position, len(state.position)
    holder = np.full((len(state.cost), 2), _NONE, np.int32)
    present, root, chained = np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count, np.int32)
    change, hits = np.empty(count, np.int64), np.empty(len(holder) + 1, np.int32)
    pairs = np.empty((2 * len(graph.links) + len(graph.rules) + 4, 3), np.int32)
    first_on, next_on = np.full(state.cost.shape[1], _NONE, np.int32), np.empty(count, np.int32)
    for trx in range(count):
        next_on[trx], first_on[position[trx]] = first_on[position[trx]], trx
    for _ in range(tries):
        first, second = position[below(random, count)], position[below(random, count)]
        if first == second:
            continue
        found = 0
        for side in range(2):
            trx = first_on[second if side else first]
            while trx != _NONE:
                present[found], holder[graph.cell_of[trx], side] = trx, trx
                root[trx], chained[trx], change[trx] = trx, _NONE, 0
                found, trx = found + 1, next_on[trx]
        members = present[:found]
        related = _related(graph, state, members, holder, hits, pairs, first, second)
        _group(position, members, pairs, related, root, chained, change, bond)
        _turn(graph, state, random, members, root, chained, change, first + second, temperature)
        first_on[first] = first_on[second] = _NONE
        for trx in members:
            holder[graph.cell_of[trx], 0] = holder[graph.cell_of[trx], 1] = _NONE
            next_on[trx], first_on[position[trx]] = first_on[position[trx]], trx


@lean_kernel(forceinline=True)
def _related(
    graph: Graph, state: State, members: Ints, holder: Ints, hits: Ints, pairs: Ints, first: int, second: int
) -> int:
    """Lists the pairs as (TRX, TRX, what sharing a channel costs more), and counts them. A separation is negative."""
    position, links, rules = state.position, graph.links, graph.rules
    distance, count = abs(first - second), np.uint32(0)
    for trx in members:
        # Each loop keeps a row by counting past it, since a branch here could not be predicted.
        cell, found = np.uint32(graph.cell_of[trx]), np.uint32(0)
        for k in range(np.uint32(graph.link_later[cell]), np.uint32(graph.link_start[cell + 1])):
            other, hits[found] = np.uint32(links[k, 0]), k
            found = np.uint32(found + ((holder[other, 0] & holder[other, 1]) >= 0))
        for hit in range(found):
            row = np.uint32(hits[hit])
            for side in range(2):
                mate = holder[np.uint32(links[row, 0]), side]
                pairs[count, 0], pairs[count, 1] = trx, mate
                pairs[count, 2] = max(links[row, 1] - links[row, 2] * (distance == 1), 0)
                count = np.uint32(count + (mate != _NONE))
        for k in range(np.uint32(graph.rule_later[trx]), np.uint32(graph.rule_start[trx + 1])):
            at = position[np.uint32(rules[k, 0])]
            if ((at == first) | (at == second)) & (rules[k, 1] <= distance):
                pairs[count, 0], pairs[count, 1], pairs[count, 2] = trx, rules[k, 0], -state.weight[rules[k, 2]]
                count = np.uint32(count + 1)
    return np.int64(count)  # type: ignore[return-value]


@lean_kernel(forceinline=True)
def _group(
    position: Ints, members: Ints, pairs: Ints, count: int, root: Ints, chained: Ints, change: Ints, bond: float
) -> None:
    """Join the groups. A pair in a group keeps its distance, so `change` takes back what the tables charge for it."""
    for k in range(count):
        a, b, stake = np.uint32(pairs[k, 0]), np.uint32(pairs[k, 1]), pairs[k, 2]
        if (position[a] != position[b]) & ((stake > bond) | (stake < 0)) & (root[a] != root[b]):
            kept, trx = root[a], root[b]
            rest, chained[kept] = chained[kept], trx
            while chained[trx] != _NONE:
                root[trx], trx = kept, chained[trx]
            root[trx], chained[trx] = kept, rest
    for k in range(count):
        a, b, stake = np.uint32(pairs[k, 0]), np.uint32(pairs[k, 1]), abs(pairs[k, 2])
        change[np.uint32(root[a])] += (root[a] == root[b]) * stake * (4 * (position[a] == position[b]) - 2)


@lean_kernel(forceinline=True)
def _turn(
    graph: Graph,
    state: State,
    random: Ints,
    members: Ints,
    root: Ints,
    chained: Ints,
    change: Ints,
    both: int,
    temperature: float,
) -> None:
    cost, penalty, position = state.cost, state.penalty, state.position
    for head in members:
        if (root[head] != head) | (chained[head] == _NONE):
            continue
        rise, dearest, trx = change[head], 0, head
        while trx != _NONE:
            at = np.uint32(trx)
            cell, here, there = np.uint32(graph.cell_of[at]), np.uint32(position[at]), np.uint32(both - position[at])
            rise += np.int64(cost[cell, there]) + penalty[at, there] - cost[cell, here] - penalty[at, here]
            dearest, trx = max(dearest, penalty[at, there]), chained[at]
        if dearest < FORBIDDEN and rise <= 20 * temperature and rise < -temperature * np.log(uniform(random)):
            trx = head
            while trx != _NONE:
                move(graph, state, np.int64(trx), np.int64(both - position[trx]))
                trx = chained[trx]
