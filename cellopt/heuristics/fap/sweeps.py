"""The small move: one TRX to another channel, with all its channels weighed at once."""

import numpy as np

from cellopt.engine.rng import below, uniform
from cellopt.heuristics.fap.tables import FORBIDDEN, Graph, State, move
from cellopt.kernels import kernel, lean_kernel
from cellopt.models.base import Ints


@lean_kernel
def sweep(
    graph: Graph,
    state: State,
    random: Ints,
    sweeps: int,
    temperature: float,
    rise: int,
    dearest: int,
    rest: Ints,
    best: Ints,
    record: Ints,
) -> int:
    """Slice sampling: draw how much more a TRX may pay, then move it to any channel within that. Counts moves."""
    count, width = state.penalty.shape
    cost, penalty, position, rules = state.cost, state.penalty, state.position, graph.rules
    moves = 0
    for _ in range(sweeps):
        for trx in range(count):
            cell, here = np.uint32(graph.cell_of[trx]), np.uint32(position[trx])
            if penalty[trx, here] > 0:
                for k in range(graph.rule_start[trx], graph.rule_start[trx + 1]):
                    if abs(position[rules[k, 0]] - position[trx]) < rules[k, 1]:
                        _reprice(graph, state, trx, k, min(rise, dearest - state.weight[rules[k, 2]]))
            elif rest[trx] > 0:
                rest[trx] -= 1
                continue
            allowance = -temperature * np.log(np.float32(uniform(random)))
            limit = np.int32(min(cost[cell, here] + penalty[trx, here] + allowance, FORBIDDEN - 1))
            # Kept in 32 bits, this count takes a few vector instructions.
            choices = np.int32(0)
            for at in range(width):
                choices = np.int32(choices + np.int32(np.int32(cost[cell, at] + penalty[trx, at]) <= limit))
            if choices > 1:
                skip, target = below(random, int(choices)), -1
                while skip >= 0:
                    target += 1
                    skip -= cost[cell, target] + penalty[trx, target] <= limit
                if target != here:
                    # A TRX with many good channels is no bottleneck, yet its moves would take most of the time.
                    rest[trx] = min(int(choices - 1) ** 2 // 2, 200)
                    move(graph, state, trx, target)
                    moves += 1
        if state.total[1] == 0 and state.total[0] < record[0]:
            record[0] = state.total[0]
            for trx in range(count):
                best[trx] = position[trx]
    return moves


@lean_kernel
def lower_prices(graph: Graph, state: State, amount: int, ceiling: int) -> None:
    for trx in range(len(state.position)):
        for k in range(graph.rule_start[trx], graph.rule_start[trx + 1]):
            if graph.rules[k, 0] > trx:
                price = state.weight[graph.rules[k, 2]]
                _reprice(graph, state, trx, k, max(min(price - amount, ceiling), 1) - price)


@kernel(inline="always")
def _reprice(graph: Graph, state: State, trx: int, rule: int, change: int) -> None:
    other, gap = graph.rules[rule, 0], graph.rules[rule, 1]
    state.weight[graph.rules[rule, 2]] += change
    for step in range(1 - gap, gap):
        state.penalty[other, state.position[trx] + step] += change
        state.penalty[trx, state.position[other] + step] += change
