"""A TRX model with MIFAP1's variables, fewer rows, and an LP bound that is at least as high."""

from itertools import pairwise

import numpy as np
import pyomo.environ as pyo

from cellopt.formulations.base import Built, Size, formulation
from cellopt.formulations.fap.assignment import (
    assignment_model,
    pair_counts,
    variables_by_channel,
    with_plans,
)
from cellopt.formulations.fap.inequalities import crowds, separated_cliques
from cellopt.formulations.fap.structure import allowed, payable, trx_pairs, twins
from cellopt.models.fap import Network


def size(network: Network) -> Size:
    pairs, choices = payable(trx_pairs(network)), int(allowed(network).sum())
    shared = pair_counts(network, pairs)
    co, adjacent = int(shared @ (pairs.co > 0)), int(shared @ (pairs.adjacent > 0))
    # A clique of about five TRXs stands for about five separations that no other clique has.
    windows, window_terms = int(shared @ (pairs.gap > 0)) // 5, int(shared @ np.minimum(pairs.gap, shared))
    columns = choices + int((pairs.co > 0).sum() + (pairs.adjacent > 0).sum())
    rows = len(network.cell_of) + windows + co + adjacent
    return Size(columns, rows, choices + window_terms + 3 * co + 4 * adjacent)


@formulation("clique", "a stronger, smaller TRX model with clique and window rows", size=size)
def clique(network: Network) -> Built:
    """Window rows replace (3.3), one row for both neighbours replaces (3.5), and pigeonhole rows are added.

    TRXs that are all s apart use any s neighbouring channels at most once between them. A clique with more TRXs than
    channels has at least Turán's number of equal pairs. Interchangeable TRXs of a cell take their channels in rising
    order: if you add a row that tells them apart, deactivate `m.rising`.
    """
    pairs = payable(trx_pairs(network))
    s, groups = pairs.keyed(pairs.gap), twins(network)
    m = assignment_model(network, pairs, "clique")
    x = variables_by_channel(m)

    # TRXs that are all at least `gap` apart use any `gap` neighbouring channels at most once between them.
    m.window = pyo.ConstraintList()
    for gap, members in separated_cliques(pairs):
        for window in _windows(sorted({f for i in members for f in x[i]}), gap):
            if sum(any(f in x[i] for f in window) for i in members) > 1:
                m.window.add(sum(x[i][f] for i in members for f in window if f in x[i]) <= 1)

    equal = [(i, j, f) for i, j in m.CO for f in x[i] if f in x[j]]
    beside = [(i, j, f) for i, j in m.ADJACENT for f in x[i] if f - 1 in x[j] or f + 1 in x[j]]
    m.co_channel = pyo.Constraint(equal, rule=lambda m, i, j, f: x[i][f] + x[j][f] - m.w[i, j] <= 1)
    m.adjacent_channel = pyo.Constraint(
        beside, rule=lambda m, i, j, f: x[i][f] + x[j].get(f - 1, 0) + x[j].get(f + 1, 0) - m.v[i, j] <= 1
    )

    m.pigeonhole = pyo.ConstraintList()
    for crowd in crowds(pairs, [list(own) for own in x]):
        m.pigeonhole.add(sum(m.w[p] for p in crowd.co) + sum(m.v[p] for p in crowd.adjacent) >= crowd.least)

    m.rising = pyo.ConstraintList()
    lowest = int(network.channels[0]) - 1
    for i, j in (pair for group in groups for pair in pairwise(group) if x[group[0]]):
        m.rising.add(sum((f - lowest) * (x[j][f] - x[i][f]) for f in x[i]) >= s.get((i, j), 0))
    return with_plans(m, network, ordered=groups)


def _windows(channels: list[int], width: int) -> list[list[int]]:
    """The maximal sets of these channels that lie within `width` neighbouring ones."""
    windows: list[list[int]] = []
    for first in channels:
        window = [f for f in channels if first <= f < first + width]
        if not windows or window[-1] > windows[-1][-1]:
            windows.append(window)
    return windows
