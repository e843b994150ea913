"""Frequency assignment as cost tables: a variable for each TRX, and a table for each related pair."""

from itertools import pairwise
from typing import Any

import numpy as np

from cellopt.backends.cost_tables import CostTables
from cellopt.formulations.base import Built, Size, Value, formulation
from cellopt.formulations.fap.decisions import with_uses
from cellopt.formulations.fap.structure import allowed, in_rising_order, trx_pairs, twins
from cellopt.models.fap import Network, Plan

# With more TRXs than this, toulbar2's tree search proves little, and its neighbourhood search finds far better plans.
MOST_FOR_TREE_SEARCH = 100


def size(network: Network) -> Size:
    pairs, values = trx_pairs(network), allowed(network).sum(axis=1)
    diagonals = np.maximum(2 * pairs.gap - 1, np.where(pairs.adjacent > 0, 3, 1))
    entries = diagonals @ np.minimum(values[pairs.first], values[pairs.second])
    return Size(int(values.sum()), len(pairs.gap), int(entries))


@formulation("tables", "a cost table for each pair of TRXs, for toulbar2", size=size, backend="toulbar2")
def tables(network: Network) -> Built:
    pairs, usable, m = trx_pairs(network), allowed(network), CostTables()
    F = [network.channels[row] for row in usable]
    channel = [m.variable(f"channel[{i}]", values) for i, values in enumerate(F)]
    for i, cell in enumerate(network.cell_of):
        m.cost(channel[i], network.background[cell, usable[i]])
    for i, j, co, adjacent, gap in zip(pairs.first, pairs.second, pairs.co, pairs.adjacent, pairs.gap):
        distance = np.abs(F[i][:, None] - F[j])
        by_distance = np.zeros(max(gap, 2) + 1)
        by_distance[:2], by_distance[:gap] = (co, adjacent), np.inf
        m.cost(channel[i], channel[j], by_distance.take(distance, mode="clip"))

    # Putting twins in order shortens a proof, but hems in a neighbourhood search.
    by_tree = len(channel) <= MOST_FOR_TREE_SEARCH
    groups = twins(network) if by_tree else []
    for group in groups:
        for i, j in pairwise(group):
            m.cost(channel[i], channel[j], np.where(F[i][:, None] > F[j], np.inf, 0))

    def decode(value: Value) -> Plan:
        return Plan(np.array([value(variable) for variable in channel], dtype=np.int64))

    def encode(plan: Plan) -> Any:
        return zip(channel, in_rising_order(plan.channel, groups))

    built = Built(m, decode, encode, options={"toulbar2": {"vns": not by_tree}})
    return with_uses(built, network, lambda i, f: channel[i][f] if f in channel[i].values else None)
