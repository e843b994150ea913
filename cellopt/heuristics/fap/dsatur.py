"""DSATUR with costs (Borndoerfer et al., 1998): the most constrained TRX next, on its cheapest channel."""

import numpy as np

from cellopt.engine.rng import below, new_state, uniform
from cellopt.engine.run import Run
from cellopt.heuristics.fap.tables import FORBIDDEN, NOWHERE, Graph, State, Tables, move
from cellopt.kernels import kernel
from cellopt.models.base import Ints
from cellopt.models.fap import Network

_ATTEMPTS = 20


def dsatur(run: Run[Network]) -> None:
    """One construction; more, with other random ties, only while there is no feasible plan."""
    run.announce("dsatur")
    tables, random = Tables(run.instance), new_state(run.rng())
    for _ in range(_ATTEMPTS):
        state = tables.state()
        complete(tables.graph, state, random)
        run.count(1, state.penalty.size, len(state.position))
        if not state.total[1]:
            run.offer(tables.plan(state.position))
        if run.plan is not None or run.stopped:
            return


@kernel
def complete(graph: Graph, state: State, random: Ints) -> None:
    """Place every TRX that has no channel. One with no free channel left breaks the fewest separations."""
    count, width = state.penalty.shape
    urgency = np.empty(count)
    for trx in range(count):
        urgency[trx] = _urgency(graph, state, trx, random)
    while True:
        trx = int(np.argmax(urgency))
        if state.position[trx] != NOWHERE:
            return
        best, least, first = NOWHERE, np.int64(FORBIDDEN) << 28, below(random, width)
        for step in range(width):
            at = (first + step) % width
            price = (np.int64(state.penalty[trx, at]) << 28) + state.cost[graph.cell_of[trx], at]
            if price < least:
                best, least = at, price
        urgency[trx] = -np.inf
        if best == NOWHERE:
            return
        move(graph, state, trx, best)
        for k in range(graph.rule_start[trx], graph.rule_start[trx + 1]):
            urgency[graph.rules[k, 0]] = _urgency(graph, state, np.int64(graph.rules[k, 0]), random)


@kernel
def _urgency(graph: Graph, state: State, trx: int, random: Ints) -> float:
    """Fewest free channels first; among equals, roughly the dearest."""
    if state.position[trx] != NOWHERE:
        return -np.inf
    free, dearness = 0, 0.0
    for at in range(state.penalty.shape[1]):
        if state.penalty[trx, at] == 0:
            free += 1
            dearness += state.cost[graph.cell_of[trx], at]
    return (dearness / max(free, 1) + 1) * (1 + 0.1 * uniform(random)) / FORBIDDEN - free
