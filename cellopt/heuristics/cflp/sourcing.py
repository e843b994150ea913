"""Single sourcing on a set of open facilities: annealing of shifts and ejections, with a learned price on overload."""

from typing import NamedTuple

import numpy as np

from cellopt.engine.rng import below, bits, uniform
from cellopt.heuristics.cflp.flow import Flow, Graph
from cellopt.kernels import lean_kernel
from cellopt.models.base import Floats, Ints

_CHOICES = 6


class Sourcing(NamedTuple):
    """Customer i may use link[i, :choices[i]], which the split flow's prices favour, and now uses column chosen[i].

    Facility j serves members[start[j]:start[j] + size[j]], where `slot` finds a customer. `best` is the choice of the
    cheapest plan met with no overload, and totals are its cost, the present cost and the overloaded facilities.
    """

    link: Ints
    facility: Ints
    cost: Floats
    choices: Ints
    demand: Floats
    chosen: Ints
    room: Floats
    price: Floats
    start: Ints
    size: Ints
    members: Ints
    slot: Ints
    best: Ints
    totals: Floats


def sourcing_of(graph: Graph, flow: Flow, share: Floats) -> tuple[Sourcing, float]:
    """It starts from each customer's largest share. Also returns what a second choice typically costs more."""
    count, facilities = len(graph.demand), len(flow.sent)
    links = np.flatnonzero(flow.opened[graph.facility] & (graph.original >= 0))
    customer = graph.customer[links]
    paid = (graph.unit[links] + flow.price[graph.facility[links]]) * graph.demand[customer]
    order = np.lexsort((paid, -share[links], customer))
    rank = np.arange(len(links)) - np.searchsorted(customer, customer)
    kept, link, regret = rank < _CHOICES, np.zeros((count, _CHOICES), dtype=int), np.zeros((count, _CHOICES))
    link[customer[kept], rank[kept]], regret[customer[kept], rank[kept]] = links[order][kept], paid[order][kept]
    choices, facility = np.bincount(customer[kept], minlength=count), graph.facility[link]
    cost = graph.unit[link] * graph.demand[:, None]
    stake = float(np.abs(regret[:, 1] - regret[:, 0])[choices > 1].mean()) if (choices > 1).any() else 0.0
    stake = min(stake, 3 * float(np.ptp(cost[choices > 1, :2], axis=1).mean())) if stake else 0.0
    stake = stake or 1e-3 * float(cost.mean()) or 1.0

    start = np.append(0, np.cumsum(np.bincount(graph.facility[links], minlength=facilities)))
    by_facility, size = np.argsort(facility[:, 0], kind="stable"), np.bincount(facility[:, 0], minlength=facilities)
    ranked, slot, members = facility[by_facility, 0], np.zeros(count, dtype=int), np.zeros(len(links), dtype=int)
    slot[by_facility] = start[ranked] + np.arange(count) - np.searchsorted(ranked, ranked)
    members[slot] = np.arange(count)
    room = graph.capacity + graph.noise - np.bincount(facility[:, 0], graph.demand, facilities)
    price, chosen = flow.price[:-1] + stake / graph.demand.mean(), np.zeros(count, dtype=int)
    total, overloaded = cost[:, 0].sum(), np.sum(room < 0)
    totals = np.array([np.inf if overloaded else total, total, overloaded])
    state = (chosen, room, price, start, size, members, slot, chosen.copy(), totals)
    return Sourcing(link, facility, cost, choices, graph.demand, *state), stake


@lean_kernel
def reassign(s: Sourcing, random: Ints, moves: int, temperature: float, rise_by: float, fall_by: float) -> int:
    """A customer moves, and may push another out of its new facility: mostly to the one it left. Counts moves kept."""
    count, accepted = len(s.demand), 0
    for _ in range(moves):
        draw = np.int64(bits(random) >> np.uint64(1))
        i = np.uint64(((draw & 0xFFFFFF) * count) >> 24)
        if i == 0:
            for j in range(len(s.room)):
                s.price[j] = min(max(s.price[j] * (rise_by if s.room[j] < 0 else fall_by), 1e-12), 1e15)
        to = _column(s, i, (draw >> 24) & 0xFFF)
        here, there, need = np.uint64(s.facility[i, s.chosen[i]]), np.uint64(s.facility[i, to]), s.demand[i]
        if here == there:
            continue
        rise, other, onward, pushed, beyond = s.cost[i, to] - s.cost[i, s.chosen[i]], i, to, 0.0, here
        if s.size[there] and s.room[there] < need and (draw >> 36) & 7:
            other = np.uint64(s.members[s.start[there] + below(random, s.size[there])])
            onward = _column(s, other, (draw >> 39) & 0xFFF)
            for column in range(s.choices[other] if (draw >> 51) & 3 else 0):
                onward = column if s.facility[other, column] == here else onward
            pushed, beyond = s.demand[other], np.uint64(s.facility[other, onward])
            if beyond == there:
                continue
            rise += s.cost[other, onward] - s.cost[other, s.chosen[other]]
        fine = _fine(s, there, need - pushed) + _fine(s, here, pushed * (beyond == here) - need)
        fine += _fine(s, beyond, pushed * (beyond != here))
        if rise + fine > 12 * temperature or rise + fine > -temperature * np.log(uniform(random)):
            continue
        _assign(s, np.int64(i), to)
        if other != i:
            _assign(s, np.int64(other), onward)
        s.totals[1], accepted = s.totals[1] + rise, accepted + 1
        if s.totals[2] == 0 and s.totals[1] < s.totals[0]:
            s.totals[0] = s.totals[1]
            for each in range(count):
                s.best[each] = s.chosen[each]
    return accepted


@lean_kernel(forceinline=True)
def _column(s: Sourcing, i: int, twelve_bits: int) -> int:
    """The first choices are the likeliest."""
    return (twelve_bits * (twelve_bits + 4096) * s.choices[i]) >> 25


@lean_kernel(forceinline=True)
def _fine(s: Sourcing, j: int, more: float) -> float:
    return s.price[j] * (max(more - s.room[j], 0.0) - max(-s.room[j], 0.0))


@lean_kernel(forceinline=True)
def _assign(s: Sourcing, i: int, column: int) -> None:
    here, there = s.facility[i, s.chosen[i]], s.facility[i, column]
    s.size[here] -= 1
    last = s.members[s.start[here] + s.size[here]]
    s.members[s.slot[i]], s.slot[last] = last, s.slot[i]
    s.slot[i], s.chosen[i] = s.start[there] + s.size[there], column
    s.members[s.slot[i]] = i
    s.size[there] += 1
    for j, more in ((here, -s.demand[i]), (there, s.demand[i])):
        s.totals[2] += int(s.room[j] < more) - int(s.room[j] < 0)
        s.room[j] -= more
