"""Moves on the set of open facilities: close up to two, and open up to two, mostly near those."""

import numpy as np

from cellopt.engine.rng import below, uniform
from cellopt.heuristics.cflp.flow import (
    HELD,
    STRANDED,
    VALUE,
    Flow,
    Graph,
    balance,
    close_facility,
    open_facility,
    settle,
    switch,
)
from cellopt.kernels import kernel, lean_kernel
from cellopt.models.base import Bools, Floats, Ints

# How many facilities a move closes and opens. Each row is equally likely.
_SHAPES = np.array([(1, 1)] * 8 + [(2, 2)] * 6 + [(2, 1)] * 2 + [(1, 2)] * 2 + [(1, 0), (0, 1)])
_FAR_CHANCE = 0.15
_MOST_PATHS = 100_000
_NONE = -1


@kernel
def reopen(
    graph: Graph,
    flow: Flow,
    location: Ints,
    required: Bools,
    worth: Floats,
    random: Ints,
    moves: int,
    temperature: float,
    need: float,
) -> int:
    """Returns how many moves it kept. The open facilities should hold `need` together.

    `worth` is what each facility adds to the Lagrangian. A move that adds much is not worth a flow.
    """
    standing, changes = np.full(len(required), _NONE), np.empty(6, np.int64)
    for j in range(len(location)):
        if flow.opened[j]:
            standing[location[j]] = j
    price, sent, totals, accepted = flow.price.copy(), flow.sent.copy(), flow.totals[: STRANDED + 1].copy(), 0
    for _ in range(moves):
        count, held = _propose(graph, flow, location, required, standing, random, changes), totals[HELD]
        doubt = 0.0
        for j in changes[:count]:
            sign = -1 if flow.opened[j] else 1
            held, doubt = held + sign * graph.capacity[j], doubt + sign * worth[j]
        if count == 0 or held < min(need, totals[HELD]):
            continue
        if totals[HELD] >= need and not totals[STRANDED] and doubt > -temperature * np.log(uniform(random)):
            continue
        limit = totals[VALUE] - temperature * np.log(uniform(random))
        limit += graph.dear * (max(need - totals[HELD], 0) - max(need - held, 0))
        for j in changes[:count]:
            if flow.opened[j]:
                close_facility(graph, flow, j)
            else:
                open_facility(graph, flow, j)
        freed = totals[STRANDED] - flow.totals[STRANDED]
        keep = freed >= 0 and balance(graph, flow, np.inf if freed else limit, _MOST_PATHS)
        settle(flow, keep)
        for j in changes[:count]:
            if not keep:
                switch(graph, flow, j)
            elif flow.opened[j] or standing[location[j]] == j:
                standing[location[j]] = j if flow.opened[j] else _NONE
        for now, before in ((flow.price, price), (flow.sent, sent), (flow.totals, totals)):
            for n in range(len(before)):
                now[n] = before[n] = now[n] if keep else before[n]
        accepted += keep
    return accepted


@lean_kernel
def _propose(
    graph: Graph, flow: Flow, location: Ints, required: Bools, standing: Ints, random: Ints, changes: Ints
) -> int:
    """Lists the facilities to open, then those to close, and counts them. Two of a location are never both open."""
    shape, count, around = _SHAPES[below(random, len(_SHAPES))], 0, below(random, len(graph.demand))
    elsewhere = below(random, len(graph.demand)) if shape[0] == shape[1] and uniform(random) < 0.5 else around
    first = _server(graph, flow, around)
    second = graph.facility[flow.ordered[graph.first[around] + below(random, flow.open_count[around])]]
    second = second if elsewhere == around else _server(graph, flow, elsewhere)
    for n in range(shape[1]):
        j = _near(graph, random, elsewhere if n else around)
        if flow.opened[j] or (count and location[changes[0]] == location[j]):
            return 0
        changes[count], count = j, count + 1
    opening = count
    for n in range(opening + shape[0]):
        j = standing[location[changes[n]]] if n < opening else first if n == opening else second
        allowed = 0 <= j < len(location) and (n < opening or not required[location[j]])
        for earlier in changes[:count]:
            allowed = allowed and earlier != j
        if allowed:
            changes[count], count = j, count + 1
    return count


@lean_kernel(forceinline=True)
def _server(graph: Graph, flow: Flow, i: int) -> int:
    for k in flow.ordered[graph.first[i] : graph.first[i] + flow.open_count[i]]:
        if flow.carried[k] > 0:
            return graph.facility[k]
    return len(flow.sent) - 1


@lean_kernel(forceinline=True)
def _near(graph: Graph, random: Ints, i: int) -> int:
    """A facility that is cheap for this customer, or now and then any."""
    if uniform(random) < _FAR_CHANCE:
        return graph.facility[below(random, len(graph.facility))]
    return graph.facility[graph.first[i] + int((graph.first[i + 1] - graph.first[i] - 1) * uniform(random) ** 2)]
