"""A large move: turn a stretch of the spectrum around. Only at its two ends do any TRXs get new neighbours."""

import numpy as np

from cellopt.engine.rng import below, uniform
from cellopt.heuristics.fap.tables import FORBIDDEN, Graph, State, move
from cellopt.kernels import kernel
from cellopt.models.base import Ints


@kernel
def reverse(graph: Graph, state: State, own: Ints, positions: Ints, random: Ints, temperature: float) -> int:
    """Anneal the order of the channels, as 2-opt does a tour's. Returns how many stretches were turned.

    own[trx, position] is what a TRX pays there whatever the others do.
    """
    position, width, reach = state.position, own.shape[1], graph.reach
    apart, alone = _between_channels(graph, state), np.zeros((width, width), np.int64)
    for trx in range(len(position)):
        for at in range(width):
            alone[position[trx], at] += own[trx, at]
    order, turned = np.arange(width), 0
    for _ in range(len(positions) ** 2 // 2):
        low, high = positions[below(random, len(positions))], positions[below(random, len(positions))]
        low, high, rise, edges = min(low, high), max(low, high), 0, 0
        for distance in range(1, reach):
            for inward in range(min(distance, high - low + 1)):
                a, b, outward = order[low + inward], order[high - inward], distance - inward
                before, after = order[low - outward], order[high + outward]
                rise += apart[distance, before, b] + apart[distance, after, a]
                rise -= apart[distance, before, a] + apart[distance, after, b]
        if low == high or rise > 20 * temperature:
            continue
        for at in range(low, high + 1):
            rise += alone[order[at], low + high - at] - alone[order[at], at]
        for beyond in (low - 1, high + 1):
            edges += positions[min(np.searchsorted(positions, beyond), len(positions) - 1)] != beyond
        # To turn a whole band changes nothing.
        if edges < 2 and rise < min(-temperature * np.log(uniform(random)), FORBIDDEN / 2):
            for step in range((high - low + 1) // 2):
                order[low + step], order[high - step] = order[high - step], order[low + step]
            turned += 1
    if turned:
        target = np.empty(width, np.int64)
        for at in range(width):
            target[order[at]] = at
        for trx in range(len(position)):
            if target[position[trx]] != position[trx]:
                move(graph, state, trx, target[position[trx]])
    return turned


@kernel
def _between_channels(graph: Graph, state: State) -> Ints:
    """[d, p, q] is what the TRXs now at p and at q would pay together if they were d positions apart."""
    position, width = state.position, state.cost.shape[1]
    apart, first = np.zeros((graph.reach, width, width), np.int64), np.zeros(len(state.cost) + 1, np.int64)
    for trx in range(len(position)):
        first[graph.cell_of[trx] + 1] += 1
    for cell in range(len(state.cost)):
        first[cell + 1] += first[cell]
    for trx in range(len(position)):
        cell, here = graph.cell_of[trx], position[trx]
        for k in range(graph.near_start[cell], graph.near_start[cell + 1]):
            for other in range(first[graph.near[k, 0]], first[graph.near[k, 0] + 1]):
                apart[1, here, position[other]] += graph.near[k, 1]
        for k in range(graph.rule_start[trx], graph.rule_start[trx + 1]):
            for distance in range(1, graph.rules[k, 1]):
                apart[distance, here, position[graph.rules[k, 0]]] += state.weight[graph.rules[k, 2]]
    return apart
