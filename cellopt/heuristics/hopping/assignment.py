"""HSNs and MAIOs under search. A cell prices all its sequences at once from the joint table, and takes the best."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cellopt.engine.rng import uniform
from cellopt.formulations.hopping.joint import Joint
from cellopt.formulations.hopping.rates import Links, Rates
from cellopt.formulations.hopping.structure import CAUSED, SUFFERED, Groups
from cellopt.kernels import kernel
from cellopt.models.base import Bools, Floats, Ints
from cellopt.models.hopping import Plan


class State(NamedTuple):
    """h[group] is a place among the `width` HSNs of the table. A group that is not `placed` counts for nothing."""

    joint: Floats
    first: Ints
    width: int
    h: Ints
    maio: Ints
    placed: Bools


class Assignment:
    """It starts from a plan on the same allocation, or else from the first HSN and the lowest MAIOs."""

    def __init__(self, rates: Rates, joint: Joint, plan: Plan | None = None) -> None:
        self.rates, self.joint, groups = rates, joint, rates.groups
        h, maio = np.zeros_like(groups.cell), np.empty_like(groups.of_trx)
        maio[groups.members] = np.arange(len(maio)) - groups.start[groups.of_trx[groups.members]]
        if plan is not None:
            h, maio = rates.parameters(plan)
        count = joint.count.astype(np.float32, copy=False)
        self.state = State(count, joint.first, len(joint.hsns), h, maio, np.ones(len(h), dtype=bool))
        # One prohibited pair outweighs all that a cell can suffer and cause.
        self.penalty = 1 + joint.total * float(rates.links.weight.sum())

    def construct(self, cells: Ints) -> None:
        """Section 4.3.3.1: each cell in turn takes what adds least to the cost of those before it."""
        groups = self.rates.groups
        self.state.placed[:] = False
        order = np.argsort(np.argsort(cells)[groups.cell], kind="stable")
        self._visit(order, 0.0, np.ones(len(groups.of_trx)), np.ones(1, dtype=np.uint64))

    def sweep(self, temperature: float, emphasis: Floats, random: Ints) -> None:
        self._visit(self.rates.groups.hopping, temperature, emphasis, random)

    def measure(self) -> tuple[int, Floats]:
        suffered = np.zeros(len(self.state.maio))
        return _measure(self.rates.groups, self.rates.links, self.state, suffered), suffered

    def snapshot(self) -> Callable[[], Plan]:
        hsn, maio = self.joint.hsns[self.state.h], self.state.maio.copy()
        return lambda: self.rates.plan(hsn, maio)

    def _visit(self, order: Ints, temperature: float, emphasis: Floats, random: Ints) -> None:
        rates, charge = self.rates, np.zeros(self.state.width)
        visit(rates.groups, rates.links, self.state, order, temperature, emphasis, self.penalty, charge, random)


@kernel
def visit(
    groups: Groups,
    links: Links,
    state: State,
    order: Ints,
    temperature: float,
    emphasis: Floats,
    penalty: float,
    charge: Floats,
    random: Ints,
) -> None:
    """A cell's TRXs do not interfere with each other, so its best MAIOs under an HSN are simply the cheapest.

    charge[h] is what a cell pays besides for that HSN.
    """
    longest, width = groups.lists.shape[1], state.width
    cost, at_index = np.empty(longest * width), np.empty((longest, longest * width), dtype=np.float32)
    chosen = np.empty(longest, dtype=np.int64)
    for group in order:
        state.placed[group] = True
        length, first, size = groups.length[group], groups.start[group], groups.start[group + 1] - groups.start[group]
        if length == 1 and not charge.any():
            continue
        _price(groups, links, state, group, emphasis, penalty, at_index, cost)
        if temperature > 0:
            # Gumbel noise turns the cheapest choice into a draw that favours cheap ones.
            for k in range(length * width):
                cost[k] += temperature * np.log(1e-300 - np.log(uniform(random)))
        least = np.inf
        for h in range(width):
            total = charge[h]
            for rank in range(size):
                best = 0
                for maio in range(1, length):
                    if cost[maio * width + h] < cost[best * width + h]:
                        best = maio
                total += cost[best * width + h]
                chosen[rank], cost[best * width + h] = best, np.inf
            if total < least:
                least, state.h[group] = total, h
                for rank in range(size):
                    state.maio[groups.members[first + rank]] = chosen[rank]


@kernel
def _price(
    groups: Groups,
    links: Links,
    state: State,
    group: int,
    emphasis: Floats,
    penalty: float,
    at_index: Floats,
    cost: Floats,
) -> None:
    """cost[maio * width + h], for one TRX of the group."""
    length, width, count = groups.length[group], state.width, state.joint
    # Unsigned indices spare Numba's test for negative ones, which lets the inner loop vectorise.
    block, span = np.uint64(state.first[length] * width), np.uint64(length * width)
    own = 0.0
    for k in range(groups.start[group], groups.start[group + 1]):
        own += emphasis[groups.members[k]] / (groups.start[group + 1] - groups.start[group])
    at_index[:length] = 0
    cost[:] = 0
    for link in range(links.start[group], links.start[group + 1]):
        other = links.other[link]
        if not state.placed[groups.of_trx[other]]:
            continue
        weight = np.float32(own * links.weight[link, SUFFERED] + emphasis[other] * links.weight[link, CAUSED])
        for hit in range(links.hit_start[link], links.hit_start[link + 1]):
            own_index, row = np.uint64(links.hits[hit, 0]), np.uint64(_row(groups, state, other, links.hits[hit, 1]))
            for k in range(span):
                at_index[own_index, k] += weight * count[row, block + k]
        if links.limit[link] < np.inf:
            for maio in range(length):
                for h in range(width):
                    if _count(groups, links, state, link, length, h, maio) > links.limit[link]:
                        cost[maio * width + h] += penalty
    for maio in range(length):
        for index in range(length):
            shifted = _wrap(index - maio, length) * width
            for h in range(width):
                cost[maio * width + h] += at_index[index, shifted + h]


@kernel
def _measure(groups: Groups, links: Links, state: State, suffered: Floats) -> int:
    prohibited = 0
    for trx in range(len(suffered)):
        group = groups.of_trx[trx]
        for link in range(links.start[group], links.start[group + 1]):
            count = _count(groups, links, state, link, groups.length[group], state.h[group], state.maio[trx])
            suffered[trx] += links.weight[link, SUFFERED] * count
            prohibited += count > links.limit[link]
    return prohibited


@kernel
def _count(groups: Groups, links: Links, state: State, link: int, length: int, h: int, maio: int) -> float:
    total = 0.0
    for hit in range(links.hit_start[link], links.hit_start[link + 1]):
        column = (state.first[length] + _wrap(links.hits[hit, 0] - maio, length)) * state.width + h
        total += state.joint[_row(groups, state, links.other[link], links.hits[hit, 1]), column]
    return total


@kernel
def _row(groups: Groups, state: State, trx: int, index: int) -> int:
    group = groups.of_trx[trx]
    length = groups.length[group]
    return (state.first[length] + _wrap(index - state.maio[trx], length)) * state.width + state.h[group]


@kernel
def _wrap(index: int, length: int) -> int:
    return index + length * (index < 0)
