"""Frequency assignment in CP-SAT's own constraints, with one integer a TRX."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from cellopt.formulations.base import Built, Size, Value, formulation
from cellopt.formulations.fap.decisions import with_uses
from cellopt.formulations.fap.inequalities import crowds, separated_cliques
from cellopt.formulations.fap.structure import (
    Pairs,
    allowed,
    domains,
    in_rising_order,
    payable,
    trx_pairs,
    twins,
)
from cellopt.models.fap import Network, Plan


def size(network: Network) -> Size:
    pairs, trxs = payable(trx_pairs(network)), len(network.cell_of)
    marks, gaps = int((pairs.co > 0).sum() + (pairs.adjacent > 0).sum()), int((pairs.gap > 0).sum())
    priced = int(allowed(network)[network.background[network.cell_of].any(axis=1)].sum())
    # Pigeonhole rows are long; on real networks they hold each mark some tens of times.
    return Size(trxs + marks + priced, marks + gaps + 2 * priced, 30 * marks + 2 * gaps + 4 * priced)


@formulation("native", "an integer a TRX, in CP-SAT's own constraints", size=size, native=True)
def native(network: Network) -> Built:
    pairs, F, groups = payable(trx_pairs(network)), domains(network), twins(network)
    model, channel = separated_channels(F, pairs, groups)
    co, adjacent = pairs.keyed(pairs.co), pairs.keyed(pairs.adjacent)
    w = {(i, j): model.new_bool_var(f"w[{i},{j}]") for i, j in co}
    v = {(i, j): model.new_bool_var(f"v[{i},{j}]") for i, j in adjacent}
    not_adjacent = cp_model.Domain.from_values([-1, 1]).complement()
    for (i, j), equal in w.items():
        model.add(channel[i] != channel[j]).only_enforce_if(~equal)
    for (i, j), beside in v.items():
        model.add_linear_expression_in_domain(channel[i] - channel[j], not_adjacent).only_enforce_if(~beside)
    for crowd in crowds(pairs, F):
        model.add(sum(w[pair] for pair in crowd.co) + sum(v[pair] for pair in crowd.adjacent) >= crowd.least)

    x: dict[tuple[int, int], Any] = {}

    def on(i: int, f: int) -> Any:
        if f in F[i] and (i, f) not in x:
            x[i, f] = model.new_bool_var(f"x[{i},{f}]")
            model.add(channel[i] == f).only_enforce_if(x[i, f])
            model.add(channel[i] != f).only_enforce_if(~x[i, f])
        return x.get((i, f))

    background = []
    for i in np.flatnonzero(network.background[network.cell_of].any(axis=1)).tolist():
        model.add_exactly_one([on(i, f) for f in F[i]])
        background += network.background[network.cell_of[i], np.searchsorted(network.channels, F[i])].tolist()
    marks, costs = [*w.values(), *v.values(), *x.values()], [*co.values(), *adjacent.values(), *background]
    model.minimize(cp_model.LinearExpr.weighted_sum(marks, costs))

    def decode(value: Value) -> Plan:
        return Plan(np.array([value(variable) for variable in channel], dtype=np.int64))

    def encode(plan: Plan) -> Iterator[tuple[Any, float]]:
        chosen = in_rising_order(plan.channel, groups)
        yield from zip(channel, chosen)
        yield from ((mark, chosen[i] == chosen[j]) for (i, j), mark in w.items())
        yield from ((mark, abs(chosen[i] - chosen[j]) == 1) for (i, j), mark in v.items())
        yield from ((mark, chosen[i] == f) for (i, f), mark in x.items())

    return with_uses(Built(model, decode, encode), network, on)


def separated_channels(F: list[list[int]], pairs: Pairs, groups: list[list[int]]) -> tuple[Any, list[Any]]:
    """The hard rules alone: a model, and each TRX's channel in it."""
    model = cp_model.CpModel()
    channel = [
        model.new_int_var_from_domain(cp_model.Domain.from_values(own or [0]), f"channel[{i}]")
        for i, own in enumerate(F)
    ]
    if not all(F):
        model.add_bool_or([])
    gaps = pairs.keyed(pairs.gap)
    for (i, j), gap in gaps.items():
        apart = cp_model.Domain(1 - int(gap), int(gap) - 1).complement()
        model.add_linear_expression_in_domain(channel[i] - channel[j], apart)
    # The pairs say it all, but only a clique's constraint can count: n TRXs need room for n.
    for gap, members in separated_cliques(pairs):
        if len(members) > 2 and gap == 1:
            model.add_all_different(channel[i] for i in members)
        elif len(members) > 2:
            model.add_no_overlap([model.new_fixed_size_interval_var(channel[i], gap, "") for i in members])
    for i, j in (pair for group in groups for pair in pairwise(group)):
        model.add(channel[j] - channel[i] >= int(gaps.get((i, j), 0)))
    return model, channel
