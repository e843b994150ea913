"""The best child of two plans, in which each unit has the value of one parent. Finding it is nearly a minimum cut."""

from typing import NamedTuple

import numpy as np

from cellopt import kernel
from cellopt.rlfap.costs import incidence, pairs_of
from cellopt.rlfap.units import Units
from cellopt.toolkit import Bools, Floats, Ints, random_below

_NOT_REACHED, _ROOT = -2, -1


class Graph(NamedTuple):
    """Constraint k is on the links `first[k]` and `second[k]`, and belongs to the pair of units `ends[pair[k]]`."""

    first: Ints
    second: Ints
    distance: Ints
    exact: Bools
    pair: Ints
    ends: Ints
    start: Ints
    sides: Ints
    unit_of: Ints
    frequency: Ints
    own: Floats


def graph_of(units: Units) -> Graph:
    rules, (ends, pair) = units.between, pairs_of(units)
    constraints = (rules.first, rules.second, rules.distance, rules.exact)
    return Graph(*constraints, pair, ends, *incidence(ends, len(units)), units.unit_of, units.frequency, units.own)


@kernel(inline="always")
def breaks(graph: Graph, k: int, a: int, b: int) -> bool:
    """Whether constraint k breaks when the units of its links have these values."""
    apart = abs(graph.frequency[graph.first[k], a] - graph.frequency[graph.second[k], b])
    return apart != graph.distance[k] if graph.exact[k] else apart <= graph.distance[k]


@kernel
def total(graph: Graph, price: Floats, value: Ints) -> float:
    cost = 0.0
    for u in range(len(value)):
        cost += graph.own[u, value[u]]
    for k in range(len(price)):
        cost += price[k] * breaks(graph, k, value[graph.unit_of[graph.first[k]]], value[graph.unit_of[graph.second[k]]])
    return cost


@kernel
def cross(graph: Graph, price: Floats, mother: Ints, father: Ints, random: Ints) -> Ints:
    """A child that is no worse than either parent.

    `dearer[u]` is what a unit adds by taking after the father, and `joint[e]` what a pair adds if both of its units
    do. A cut cannot express a positive `joint`, so one of the two units, drawn at random, is charged it in any case.
    """
    dearer, joint = np.empty(len(mother)), np.zeros(len(graph.ends))
    for u in range(len(mother)):
        dearer[u] = graph.own[u, father[u]] - graph.own[u, mother[u]]
    for k in range(len(price)):
        u, v = graph.unit_of[graph.first[k]], graph.unit_of[graph.second[k]]
        if mother[u] != father[u] or mother[v] != father[v]:
            neither = int(breaks(graph, k, mother[u], mother[v]))
            only_u, only_v = int(breaks(graph, k, father[u], mother[v])), int(breaks(graph, k, mother[u], father[v]))
            dearer[u] += price[k] * (only_u - neither)
            dearer[v] += price[k] * (only_v - neither)
            joint[graph.pair[k]] += price[k] * (int(breaks(graph, k, father[u], father[v])) + neither - only_u - only_v)
    room = np.zeros(2 * len(joint))
    for e in range(len(joint)):
        if joint[e] > 0:
            dearer[graph.ends[e, random_below(random, 2)]] += joint[e]
        elif joint[e] < 0:
            for side in range(2):
                dearer[graph.ends[e, side]] += joint[e] / 2
                room[2 * e + side] = -joint[e] / 2
    child, came_by = father.copy(), _saturate(graph, dearer, room)
    for u in range(len(child)):
        if came_by[u] != _NOT_REACHED:
            child[u] = mother[u]
    return child


@kernel
def _saturate(graph: Graph, supply: Floats, room: Floats) -> Ints:
    """Send all the flow there is from positive supplies to negative ones. Returns the last search's tree.

    Arc 2e + s leaves the end s of pair e.
    """
    came_by, queue, tail = np.empty(len(supply), np.int64), np.empty(len(supply), np.int64), graph.ends.ravel()
    sent = True
    while sent:
        sent, head, size = False, 0, 0
        for u in range(len(supply)):
            came_by[u] = _ROOT if supply[u] > 0 else _NOT_REACHED
            queue[size] = u
            size += supply[u] > 0
        while head < size:
            u, head = queue[head], head + 1
            for k in range(graph.start[u], graph.start[u + 1]):
                arc = graph.sides[k]
                if room[arc] > 0 and came_by[tail[arc ^ 1]] == _NOT_REACHED:
                    came_by[tail[arc ^ 1]], queue[size], size = arc, tail[arc ^ 1], size + 1
            if supply[u] < 0:
                flow, v, sent = -supply[u], u, True
                while came_by[v] != _ROOT:
                    flow, v = min(flow, room[came_by[v]]), tail[came_by[v]]
                flow = min(flow, supply[v])
                supply[v] -= flow
                supply[u] += flow
                while came_by[u] != _ROOT:
                    room[came_by[u]] -= flow
                    room[came_by[u] ^ 1] += flow
                    u = tail[came_by[u]]
    return came_by
