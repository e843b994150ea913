"""Simulated annealing over powers and separations, with a learned price on each limit.

A limit may be missed at its price, which rises while it is missed and sinks otherwise. So the search stays near
the limits, where the good plans are, and can cross between feasible plans that no single move joins. Each row of
a user's rules is one more limit.
"""

import math
from typing import NamedTuple

import numpy as np

from cellopt.engine.rng import new_state, uniform
from cellopt.engine.run import Run
from cellopt.engine.search import Walk, search
from cellopt.heuristics.app.kernels import Books, Radio, State, set_level, set_separation
from cellopt.heuristics.app.proposals import MOST_CHANGES, Choices, choices, propose_levels, propose_separation
from cellopt.heuristics.app.rules import RuleRows, measure_with_rules, rule_rows
from cellopt.heuristics.app.search import Search, first_plan, tables
from cellopt.kernels import kernel
from cellopt.models.app import Network, Plan
from cellopt.models.base import Bools, Floats, Ints

# Temperatures, as shares of what a step in one antenna's power typically changes.
_HOT, _COLD = 1.5, 0.03
# By move: how much the price of a missed limit rises, and that of a met one sinks.
_RISE, _SINK = 1.002, 0.9996
_SEPARATION_MOVES = 0.5
_LINKS_A_CALL, _LEAST_SWEEP = 3_000_000, 100
# The shortest cooling in iterations, and the longest in moves for the square of the number of antennas.
_SHORTEST_COOLING = 2
_MOVES_A_SQUARE = 2_000


class Record(NamedTuple):
    """The best feasible plan that a thread has met. Its separations differ from the state's in `stale` rows alone."""

    objective: Floats
    level: Ints
    separation: Ints
    stale: Bools


def anneal(run: Run[Network]) -> None:
    """An iteration is a move for each antenna, and 100 at least."""
    run.announce("anneal")
    start = first_plan(run)
    if not run.stopped:
        tables(run.instance)
        moves = choices(run.instance)
        search(run, lambda thread: _Chain(thread, start, moves))


class _Chain(Walk):
    """A step is a move."""

    def __init__(self, run: Run[Network], start: Plan, moves: Choices) -> None:
        network, rng, count = run.instance, run.rng(), len(run.instance.antennas)
        self.run, self.moves, self.search, self.random = run, moves, Search(network, start), new_state(rng)
        self.step = _typical_change(self.search, rng)
        if any(network.budgets):
            _prepare_inactive_pairs(self.search)
        state, self.rows = self.search.state, rule_rows(network)
        unseparated, stale = np.zeros(state.spill.shape, dtype=np.int8), np.ones(len(state.spill), dtype=bool)
        self.record = Record(np.array([math.inf]), state.level.copy(), unseparated, stale)
        self.price = np.full(len(self.search.miss) + len(self.rows.lower), self.step * count)
        self.iteration = max(count, _LEAST_SWEEP)
        self.shortest = _SHORTEST_COOLING * self.iteration
        self.longest = max(_MOVES_A_SQUARE * count**2, self.shortest)
        links = len(self.search.radio.by_antenna.ratio) + 1
        self.batch = int(np.clip(_LINKS_A_CALL * count / links, 10, 10 * self.iteration))

    def begin(self, plan: Plan | None, heat: float) -> None:
        network, self.first = self.run.instance, _COLD * (_HOT / _COLD) ** heat
        if plan is not None:
            levels = network.levels(plan)
            for antenna in np.flatnonzero(levels != self.search.level).tolist():
                self.search.set(antenna, int(levels[antenna]))
            if any(network.budgets):
                active = np.outer(levels > 0, levels > 0)
                self.search.separate(np.where(active, network.separation(plan), self.search.state.separation))
        self.record.objective[0], self.record.stale[:] = math.inf, True

    def advance(self, steps: int, progress: float) -> None:
        own, temperature = self.search, self.step * self.first * (_COLD / self.first) ** progress
        walk = (own.radio, own.books, self.rows, own.state, self.moves, self.random)
        self.run.count(evaluations=steps, accepted=_walk(*walk, steps, temperature, self.price, self.record))

    def best(self) -> Plan | None:
        if self.record.objective[0] == math.inf:
            return None
        return self.run.instance.plan(self.record.level, self.record.separation if len(self.record.stale) else None)


def _typical_change(search: Search, rng: np.random.Generator) -> float:
    """The mean change in the objective from lowering an active antenna by a level, or else a guess from the data."""
    network, objective, changes = search.network, search.measure(), []
    if network.settings.objective == "cost":
        return float(network.antenna_cost.mean() + network.settings.trx_cost + network.site_cost.mean() / 3) or 1.0
    for antenna in rng.permutation(np.flatnonzero(search.level))[:100].tolist():
        level = int(search.level[antenna])
        search.set(antenna, level - 1)
        changes.append(abs(search.measure() - objective))
        search.set(antenna, level)
    guess = 0.05 * float(network.weight.sum()) / len(network.antennas) or 1.0
    return max(float(np.mean(changes)), 0.2 * guess) if len(changes) > 2 else guess


def _prepare_inactive_pairs(search: Search) -> None:
    """Separate an inactive antenna from those it overlaps most, so that it has a chance when it is switched on."""
    overlap, on = search.network.overlap.toarray(), search.level > 0
    active = np.outer(on, on)
    ranked, (ones, twos) = -np.sort(-overlap[np.triu(active, 1)]), search.network.budgets
    if len(ranked):
        one, two = (ranked[min(spent, len(ranked) - 1)] if spent else np.inf for spent in (ones + twos, twos))
        search.state.separation[~active] = np.where(overlap > two, 2, (overlap > one) * bool(ones))[~active]


@kernel
def _walk(
    radio: Radio,
    books: Books,
    rows: RuleRows,
    state: State,
    moves: Choices,
    random: Ints,
    count: int,
    temperature: float,
    price: Floats,
    record: Record,
) -> int:
    """Returns how many moves it kept."""
    miss, trial, changes = np.empty(len(price)), np.empty(len(price)), np.empty((MOST_CHANGES, 3), np.int64)
    objective, separates = measure_with_rules(books, rows, state, miss), len(state.spill) > 0
    accepted = 0
    for _ in range(count):
        pairs = separates and uniform(random) < _SEPARATION_MOVES
        if pairs:
            size = propose_separation(radio, state, moves, random, changes)
        else:
            size = propose_levels(state, moves, random, changes)
        if size == 0:
            continue
        for k in range(size):
            _exchange(radio, state, changes[k], pairs, record.stale)
        proposed = measure_with_rules(books, rows, state, trial)
        worse, missed = proposed - objective, 0.0
        for rule in range(len(price)):
            worse += price[rule] * (trial[rule] - miss[rule])
            missed += trial[rule]
        if missed == 0 and proposed < record.objective[0]:
            record.objective[0] = proposed
            for i in range(len(state.level)):
                record.level[i] = state.level[i]
                if separates and record.stale[i]:
                    record.stale[i] = False
                    for j in range(len(record.separation)):
                        record.separation[i, j] = state.separation[i, j]
        if worse <= -temperature * np.log(uniform(random)):
            objective, miss, trial, accepted = proposed, trial, miss, accepted + 1
        else:
            for k in range(size - 1, -1, -1):
                _exchange(radio, state, changes[k], pairs, record.stale)
        for rule in range(len(price)):
            moved = price[rule] * (_RISE if miss[rule] > 0 else _SINK)
            price[rule] = min(max(moved, temperature), 1e9 * temperature)
    return accepted


@kernel
def _exchange(radio: Radio, state: State, change: Ints, pair: bool, stale: Bools) -> None:
    """Make a change, and leave the old value in its place, so that doing it again undoes it."""
    i, j, new = change[0], change[1], change[2]
    if pair:
        change[2] = state.separation[i, j]
        set_separation(radio, state, i, j, new)
        stale[i] = stale[j] = True
    else:
        change[2] = state.level[i]
        set_level(radio, state, i, new)
