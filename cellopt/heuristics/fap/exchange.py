"""A large move: exchange two channels over a connected group of TRXs, as in a Kempe chain."""

import numpy as np

from cellopt.engine.rng import below, uniform
from cellopt.heuristics.fap.tables import FORBIDDEN, Graph, State, Tables, move
from cellopt.kernels import kernel
from cellopt.models.base import Ints

_EFFORT, _SPARSE = 20, 4
_JOINED = 2**62


def tries_a_sweep(tables: Tables) -> float:
    """Over half the time, but less where a TRX has many neighbours on each channel and few exchanges succeed."""
    graph, channels = tables.graph, len(tables.positions)
    links, rules = np.diff(graph.link_start)[graph.cell_of].mean(), np.diff(graph.rule_start).mean()
    neighbours = max(links * len(graph.cell_of) / len(tables.network.cells) / channels, _SPARSE)
    # Few channels have few pairs to try.
    return min(_EFFORT * channels / (links + rules + 20) * (_SPARSE / neighbours) ** 1.5, channels**2 / 100)


@kernel
def exchange(graph: Graph, state: State, random: Ints, tries: int, temperature: float, bond: float) -> None:
    """For so many pairs of channels, put each group on them to the Metropolis test.

    Two TRXs on the two channels are in one group if sharing a channel would cost them more than `bond`.
    """
    position, cost, penalty, links, rules = state.position, state.cost, state.penalty, graph.links, graph.rules
    count = len(position)
    holder = np.full((len(cost), 2), -1, np.int32)
    present, group, label = np.empty(count, np.int32), np.empty(count, np.int32), np.full(count, -1)
    for attempt in range(tries):
        first, second = position[below(random, count)], position[below(random, count)]
        distance, found = abs(first - second), 0
        for trx in range(count if distance else 0):
            present[found] = trx
            found += (position[trx] == first) | (position[trx] == second)
        for trx in present[:found]:
            holder[graph.cell_of[trx], int(position[trx] == second)] = trx
        for seed in present[:found]:
            name = attempt * count + seed
            if label[seed] >= attempt * count:
                continue
            # A visited member has the group's name as its label. A pair in the group keeps its distance, so what
            # the tables charged for it is taken back when its second member is visited.
            group[0], label[seed], size, visited, change = seed, _JOINED, 1, 0, 0
            while visited < size:
                trx = group[visited]
                cell, here = graph.cell_of[trx], position[trx]
                there, side = first + second - here, int(here == second)
                change += np.int64(cost[cell, there]) + penalty[trx, there] - cost[cell, here] - penalty[trx, here]
                for k in range(np.uint32(graph.link_start[cell]), np.uint32(graph.link_start[cell + 1])):
                    other = np.uint32(links[k, 0])
                    beside, across = holder[other, side], holder[other, 1 - side]
                    if (beside & across) >= 0:
                        stake = links[k, 1] - links[k, 2] * (distance == 1)
                        if beside >= 0 and label[beside] == name:
                            change += 2 * stake
                        if across >= 0 and label[across] == name:
                            change -= 2 * stake
                        elif across >= 0 and stake > bond and label[across] < attempt * count:
                            group[size], label[across], size = across, _JOINED, size + 1
                for k in range(np.uint32(graph.rule_start[trx]), np.uint32(graph.rule_start[trx + 1])):
                    mate = rules[k, 0]
                    at = position[np.uint32(mate)]
                    if ((at == here) | (at == there)) and rules[k, 1] <= distance:
                        if label[mate] == name:
                            change += 2 * state.weight[rules[k, 2]] * (1 if at == here else -1)
                        elif at == there and label[mate] < attempt * count:
                            group[size], label[mate], size = mate, _JOINED, size + 1
                label[trx], visited = name, visited + 1
            if size > 1 and change < min(-temperature * np.log(uniform(random)), FORBIDDEN / 4):
                _turn(graph, state, group[:size], first + second)
        for trx in present[:found]:
            holder[graph.cell_of[trx], :] = -1


@kernel
def _turn(graph: Graph, state: State, group: Ints, both: int) -> None:
    for trx in group:
        if state.penalty[trx, both - state.position[trx]] >= FORBIDDEN:
            return
    for trx in group:
        move(graph, state, np.int64(trx), np.int64(both - state.position[trx]))
