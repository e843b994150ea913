"""MIFAP1, the TRX model of Touhami's section 3.2.1."""

import numpy as np
import pyomo.environ as pyo

from cellopt.formulations.base import Built, Size, formulation
from cellopt.formulations.fap.assignment import (
    assignment_model,
    pair_counts,
    variables_by_channel,
    with_plans,
)
from cellopt.formulations.fap.structure import allowed, trx_pairs
from cellopt.models.fap import Network


def size(network: Network) -> Size:
    pairs, choices = trx_pairs(network), int(allowed(network).sum())
    shared = pair_counts(network, pairs)
    separation = int(shared @ np.clip(2 * pairs.gap - 1, 0, len(network.channels)))
    marking = int(shared @ ((pairs.co > 0) + 2 * (pairs.adjacent > 0)))
    columns = choices + int((pairs.co > 0).sum() + (pairs.adjacent > 0).sum())
    return Size(columns, len(network.cell_of) + separation + marking, choices + 2 * separation + 3 * marking)


@formulation("mifap1", "the thesis's TRX model, (3.1) to (3.6)", size=size)
def mifap1(network: Network) -> Built:
    """Objective (3.1), rows (3.2) to (3.5). Pairs that cost nothing get no w or v."""
    pairs = trx_pairs(network)
    s = pairs.keyed(pairs.gap)
    m = assignment_model(network, pairs, "mifap1")
    x = variables_by_channel(m)

    too_close = [(i, j, f, g) for i, j in s for f in x[i] for g in x[j] if abs(f - g) < s[i, j]]
    equal = [(i, j, f) for i, j in m.CO for f in x[i] if f in x[j]]
    adjacent = [(i, j, f, g) for i, j in m.ADJACENT for f in x[i] for g in (f - 1, f + 1) if g in x[j]]

    m.separation = pyo.Constraint(too_close, rule=lambda m, i, j, f, g: x[i][f] + x[j][g] <= 1)  # (3.3)
    m.co_channel = pyo.Constraint(equal, rule=lambda m, i, j, f: x[i][f] + x[j][f] - m.w[i, j] <= 1)  # (3.4)
    m.adjacent_channel = pyo.Constraint(  # (3.5)
        adjacent, rule=lambda m, i, j, f, g: x[i][f] + x[j][g] - m.v[i, j] <= 1
    )
    return with_plans(m, network, ordered=[])
