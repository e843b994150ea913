"""Every choice of powers, one move from the last. Up to a dozen antennas, this is the quickest proof."""

import math

import numpy as np

from cellopt.engine.run import Run
from cellopt.heuristics.app.kernels import Books, Radio, State, set_level
from cellopt.heuristics.app.proposals import Choices, allowed_towards, choices
from cellopt.heuristics.app.rules import RuleRows, measure_with_rules, rule_rows
from cellopt.heuristics.app.search import Search
from cellopt.kernels import kernel
from cellopt.models.app import Network
from cellopt.models.base import Floats, Ints

_LINKS_A_CALL, _LINKS_A_SECOND = 3e6, 4e7
# What a move costs apart from its links, counted in links.
_OVERHEAD = 30


def seconds_to_exhaust(network: Network) -> float:
    """An estimate. Separations are too many to go through."""
    plans = np.log(network.allowed.sum(axis=1)).sum()
    return math.inf if any(network.budgets) or plans > 50 else math.exp(plans) * _links(network) / _LINKS_A_SECOND


def exhaust(run: Run[Network]) -> None:
    network = run.instance
    run.announce("trying every plan")
    moves, rows = choices(network), rule_rows(network)
    level, direction = moves.span[:, 0], np.ones(len(moves.span), dtype=np.int64)
    best, least, finished = level.astype(np.int64), np.array([math.inf]), False
    count = math.ceil(_LINKS_A_CALL / _links(network))
    while not (finished or run.stopped):
        # The running sums start afresh, or their rounding errors could grow past the tolerance on a limit.
        search = Search(network, network.plan(level))
        finished = _visit(search.radio, search.books, rows, search.state, moves, direction, count, best, least)
        level = search.level
    if math.isinf(least[0]):
        if finished:
            run.prove_infeasible()
        return
    verdict = run.offer(network.plan(best))
    if finished and verdict.feasible and math.isclose(verdict.objective, least[0], rel_tol=1e-7, abs_tol=1e-7):
        run.prove(verdict.objective)


def _links(network: Network) -> float:
    return len(network.link_gain) / len(network.antennas) + _OVERHEAD


@kernel
def _visit(
    radio: Radio,
    books: Books,
    rows: RuleRows,
    state: State,
    moves: Choices,
    direction: Ints,
    count: int,
    best: Ints,
    least: Floats,
) -> bool:
    """Go on through a reflected Gray code. True once it has ended."""
    level, span, miss = state.level, moves.span, np.empty(len(books.limits) + len(rows.lower))
    for _ in range(count):
        objective = measure_with_rules(books, rows, state, miss)
        if objective < least[0] and miss.sum() == 0:
            least[0] = objective
            for i in range(len(level)):
                best[i] = level[i]
        i = 0
        while not span[i, 0] <= level[i] + direction[i] <= span[i, 1]:
            direction[i] = -direction[i]
            i += 1
            if i == len(level):
                return True
        set_level(radio, state, i, allowed_towards(moves.allowed, i, level[i] + direction[i], direction[i]))
    return False
