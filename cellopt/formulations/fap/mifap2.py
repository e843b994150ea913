"""MIFAP2, the cell model of Touhami's section 3.2.1: each cell picks one whole subset of channels."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from cellopt.formulations.base import Built, Size, Value, formulation
from cellopt.formulations.fap.structure import Pairs, allowed, cell_pairs, domains, in_rising_order, twins
from cellopt.models.base import Ints
from cellopt.models.fap import Network, Plan


def size(network: Network) -> Size:
    """Counts the subsets without listing them, and takes their channels as evenly spread."""
    pairs, usable = cell_pairs(network), allowed(network)
    own_gap = _own_gaps(network, pairs)
    subsets = np.ones(len(network.cells))
    for group in twins(network):
        cell = network.cell_of[group[0]]
        subsets[cell] *= _count_spaced(network.channels[usable[group[0]]], len(group), own_gap[cell])
    pairs = pairs.where(pairs.first != pairs.second)
    both = np.minimum(subsets[pairs.first], 1e100) * np.minimum(subsets[pairs.second], 1e100)
    meetings = network.demand[pairs.first] * network.demand[pairs.second] / len(network.channels)
    clashing = np.minimum(1, meetings * np.maximum(2 * pairs.gap.max(axis=(1, 2)) - 1, 0))
    paying = np.minimum(1 - clashing, meetings * ((pairs.co > 0) + 2 * (pairs.adjacent > 0)))
    y, clashes, w = (math.ceil(count) for count in (subsets.sum(), both @ clashing, both @ paying))
    return Size(y + w, len(subsets) + clashes + w, y + 2 * clashes + 3 * w)


@formulation("mifap2", "the thesis's model of channel subsets, (3.7) to (3.11)", size=size)
def mifap2(network: Network) -> Built:
    """y[i, k] gives cell i its subset k, and w[i, j, k, n] marks two subsets that interfere.

    (3.9) holds for the pairs of subsets that break a separation; the thesis prints the opposite condition.
    """
    pairs, groups = cell_pairs(network), twins(network)
    F = _subsets(network, pairs, groups)
    clashes, interference = _subset_pairs(pairs, F)

    m = pyo.ConcreteModel("mifap2")
    m.C = pyo.RangeSet(0, len(F) - 1)
    m.y = pyo.Var([(i, k) for i in m.C for k in range(len(F[i]))], domain=pyo.Binary)
    m.W = pyo.Set(dimen=4, initialize=list(interference))
    m.w = pyo.Var(m.W, domain=pyo.Binary)
    background = [network.background[i, np.searchsorted(network.channels, F[i])].sum(axis=1) for i in m.C]
    m.interference = pyo.Objective(  # (3.7)
        expr=sum(cost * m.w[index] for index, cost in interference.items())
        + sum(float(background[i][k]) * y for (i, k), y in m.y.items() if background[i][k])
    )
    m.one_subset = pyo.Constraint(  # (3.8)
        m.C,
        rule=lambda m, i: sum(m.y[i, k] for k in range(len(F[i]))) == 1 if len(F[i]) else pyo.Constraint.Infeasible,
    )
    m.separation = pyo.Constraint(clashes, rule=lambda m, i, j, k, n: m.y[i, k] + m.y[j, n] <= 1)  # (3.9)
    m.both_chosen = pyo.Constraint(  # (3.10)
        m.W, rule=lambda m, i, j, k, n: m.y[i, k] + m.y[j, n] - m.w[i, j, k, n] <= 1
    )

    def decode(value: Value) -> Plan:
        return Plan(np.concatenate([F[i][k] for (i, k), y in m.y.items() if value(y) > 0.5]))

    def encode(plan: Plan) -> Iterator[tuple[Any, float]]:
        own = np.split(np.array(in_rising_order(plan.channel, groups)), network.first_trx[1:-1])
        chosen = [int((F[i] == own[i]).all(axis=1).argmax()) for i in m.C]
        yield from ((m.y[i, k], 1) for i, k in enumerate(chosen))
        yield from ((w, 1) for (i, j, k, n), w in m.w.items() if (chosen[i], chosen[j]) == (k, n))

    def uses(cell: str, channel: int) -> Any:
        i = place[cell]
        return sum(m.y[i, k] for k in np.flatnonzero((F[i] == channel).any(axis=1)).tolist())

    place = {cell: i for i, cell in enumerate(network.cells)}
    return Built(m, decode, encode, decisions={"uses": uses})


def _own_gaps(network: Network, pairs: Pairs) -> list[int]:
    own = pairs.where(pairs.first == pairs.second)
    gaps = np.zeros(len(network.cells), dtype=int)
    gaps[own.first] = own.gap.max(axis=(1, 2))
    return gaps.tolist()


def _count_spaced(channels: Ints, count: int, gap: int) -> float:
    """How many rising lists of `count` channels keep `gap` between neighbours."""
    ending_at = np.ones(len(channels))
    for _ in range(count - 1):
        ending_at = np.append(0, np.cumsum(ending_at))[np.searchsorted(channels, channels - gap, side="right")]
    return float(ending_at.sum())


def _subsets(network: Network, pairs: Pairs, groups: list[list[int]]) -> list[Ints]:
    """F[i][k] lists a channel for each TRX of cell i. A subset recurs only where its order matters."""
    channels, own_gap = domains(network), _own_gaps(network, pairs)
    earlier_twin = {later: earlier for group in groups for earlier, later in pairwise(group)}
    # A channel must leave room above it for the TRX's later twins, or dead ends would multiply.
    for group in groups:
        gap = own_gap[network.cell_of[group[0]]]
        for later, earlier in pairwise(reversed(group)):
            channels[earlier] = [f for f in channels[earlier] if f + gap <= max(channels[later], default=-1)]
    subsets: list[Ints] = []
    for gap, (first, end) in zip(own_gap, pairwise(network.first_trx.tolist())):
        lists: list[tuple[int, ...]] = [()]
        for trx in range(first, end):
            lists = [
                (*head, f)
                for head in lists
                for f in channels[trx]
                if all(abs(f - g) >= gap for g in head)
                and (trx not in earlier_twin or f >= head[earlier_twin[trx] - first])
            ]
        subsets.append(np.array(lists, dtype=np.int64).reshape(len(lists), end - first))
    return subsets


def _subset_pairs(pairs: Pairs, F: list[Ints]) -> tuple[list[tuple[int, ...]], dict[tuple[int, ...], float]]:
    """The pairs of subsets with delta = 0, and I for the others where it is positive."""
    clashes: list[tuple[int, ...]] = []
    interference: dict[tuple[int, ...], float] = {}
    for i, j, co, adjacent, gap in zip(
        pairs.first.tolist(), pairs.second.tolist(), pairs.co, pairs.adjacent, pairs.gap
    ):
        if i == j:
            continue
        distance = np.abs(F[i][:, None, :, None] - F[j][None, :, None, :])
        roles = [np.minimum(np.arange(F[cell].shape[1]), 1) for cell in (i, j)]
        clash = (distance < gap[np.ix_(*roles)]).any(axis=(2, 3))
        cost = co * (distance == 0).sum(axis=(2, 3)) + adjacent * (distance == 1).sum(axis=(2, 3))
        clashes += [(i, j, k, n) for k, n in np.argwhere(clash).tolist()]
        interference |= {(i, j, k, n): float(cost[k, n]) for k, n in np.argwhere(~clash & (cost > 0)).tolist()}
    return clashes, interference
