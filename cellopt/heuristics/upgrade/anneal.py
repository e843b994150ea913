"""A greedy construction, and annealing over additions, removals and swaps with a learned price on excess load.

Missing a user's rules has a learned price too.
"""

from dataclasses import replace

import numpy as np

from cellopt.engine.ruled import relaxed
from cellopt.engine.run import Run
from cellopt.engine.search import Walk, search
from cellopt.heuristics.upgrade.geography import draw, geography
from cellopt.heuristics.upgrade.rules import RuleBook
from cellopt.heuristics.upgrade.tracker import ACCURACY, State, state_of, within_allowed
from cellopt.models.base import Floats, Ints
from cellopt.models.upgrade import Network, Plan

_GREEDY_CANDIDATES = 24
# Temperatures, in typical upgrades.
_HOT = 0.3
_COLD = 0.06
# The chances that a removal comes with no, one or two additions.
_ADDITIONS = np.array([0.25, 0.6, 0.15])
_MOVES_A_CYCLE_AN_UPGRADE = 150
# The price of excess load stays between these many typical upgrades for a whole cell's load.
_LOWEST_PRICE, _HIGHEST_PRICE = 2.0, 2000.0
# The same for a decision's worth of a broken rule.
_FIRST_FINE = 5.0
_LOWEST_FINE = 0.1
_HIGHEST_FINE = 200.0
# The share of the moves that mend a rule, while one is broken.
_MENDING = 0.3


def greedy(run: Run[Network]) -> None:
    """Make the change that removes the most excess load for its cost until none is left, then undo the needless."""
    _construct(run, _Moves(run))


def anneal(run: Run[Network]) -> None:
    """An iteration is one move."""
    search(run, _Chain)


class _Moves:
    def __init__(self, run: Run[Network]) -> None:
        network = self.network = run.instance
        self.rng, self.map = run.rng(), geography(network)
        self.cheapest = network.cheapest(network.allowed)
        extra = network.cost - network.cost[self.cheapest][network.location_of]
        self.unit = float(extra[extra > 0].mean()) if (extra > 0).any() else 1.0

    def upgraded(self, state: State) -> Ints:
        return np.flatnonzero(state.option != self.cheapest)

    def nearness(self, state: State, pixel: int) -> Floats:
        """A weight for each option that does not stand, by how it ranks in distance among those of its kind."""
        network, weight, km = self.network, np.zeros(len(self.network.options)), self.map.km(pixel)
        spare = network.allowed.copy()
        spare[state.option] = False
        for kind in np.unique(network.kind):
            options = np.flatnonzero(spare & (network.kind == kind))
            order = np.argsort(km[network.location_of[options]], kind="stable")
            weight[options[order]] = (2.0 + np.arange(len(options))) ** -1.7
        return weight

    def propose(self, state: State) -> list[int]:
        """Add near trouble, remove, or remove one or two and add one or two near where they were."""
        upgraded, chance = self.upgraded(state), self.rng.random()
        if state.excess and (chance < 0.4 or not len(upgraded)):
            move, pixel, additions = [], draw(state.overload, self.rng), 1
            if chance < 0.12 and len(upgraded):
                move.append(int(self.cheapest[self.rng.choice(upgraded)]))
        elif len(upgraded):
            location = self.rng.choice(upgraded)
            move, pixel = [int(self.cheapest[location])], self.map.home[location]
            additions = draw(_ADDITIONS, self.rng)
            if additions and len(upgraded) > 1 and self.rng.random() < 0.2:
                others = upgraded[upgraded != location]
                move.append(int(self.cheapest[others[draw(1 / (0.1 + self.map.km(pixel)[others]) ** 2, self.rng)]]))
        else:
            return []
        weight = self.nearness(state, pixel)
        return move + [draw(weight, self.rng) for _ in range(additions if weight.any() else 0)]


def _passes(run: Run[Network], state: State) -> bool:
    return state.excess < ACCURACY and run.offer(state.plan).feasible


def _construct(run: Run[Network], moves: _Moves) -> State:
    run.announce("greedy")
    network = run.instance
    state = state_of(network, within_allowed(network, (run.plan or run.start or Plan(network.existing)).option))
    while not _passes(run, state):
        if not state.excess:
            return state
        weight = moves.nearness(state, int(state.overload.argmax()))
        ranked, best, best_rate = np.argsort(-weight, kind="stable")[: np.count_nonzero(weight)], None, 0.0
        for tried, option in enumerate(ranked):
            if run.stopped or (tried >= _GREEDY_CANDIDATES and best is not None):
                break
            trial = state.after(option)
            run.count(evaluations=1)
            rate = (state.excess - trial.excess - ACCURACY / 10) / max(trial.cost - state.cost, 0.01 * moves.unit)
            if rate > best_rate:
                best, best_rate = trial, rate
        if best is None:
            return state
        state = best
        run.count(iterations=1, accepted=1)
    for location in sorted(moves.upgraded(state), key=lambda at: -network.cost[state.option[at]]):
        if not run.stopped and _passes(run, trial := state.after(moves.cheapest[location])):
            state = trial
    return state


class _Chain(Walk):
    """A step is a move. A cooling is as long as the plan has upgrades to rearrange."""

    batch = 1
    record: State | None

    def __init__(self, run: Run[Network]) -> None:
        self.run, self.moves, self.rules = run, _Moves(run), RuleBook(run.instance)
        self.state = _construct(run if run.plan else relaxed(run), self.moves)
        if self.rules.miss(self.state.option):
            mended = Plan(self.rules.mended(self.state.option, self.moves.rng))
            self.state = _construct(replace(run, start=mended), self.moves)
        self.price, self.fine, self.offered = 20.0, _FIRST_FINE, set[bytes]()
        run.announce("anneal")

    def begin(self, plan: Plan | None, heat: float) -> None:
        if plan is not None:
            self.state = state_of(self.run.instance, plan)
        self.missed, self.heat, self.record = self.rules.miss(self.state.option), heat, None
        self.longest = _MOVES_A_CYCLE_AN_UPGRADE * (1 + len(self.moves.upgraded(self.state)))

    def advance(self, steps: int, progress: float) -> None:
        run, state, rng, unit = self.run, self.state, self.moves.rng, self.moves.unit
        mending = self.missed and rng.random() < _MENDING
        move = self.rules.mending(state.option, rng) if mending else self.moves.propose(state)
        allowance = _COLD * (_HOT / _COLD) ** (self.heat * (1 - progress)) * rng.exponential()
        option = state.option.copy()
        option[run.instance.location_of[move]] = move
        would_miss = self.rules.miss(option)
        allowance += self.price * state.excess - self.fine * (would_miss - self.missed)
        # A move that would be refused even if it left no excess is not worth its loads.
        if move and (run.instance.cost[option].sum() - state.cost) / unit <= allowance:
            trial = state.after(*move)
            if trial.excess < ACCURACY and not would_miss:
                self._note(trial)
            if accepted := (trial.cost - state.cost) / unit + self.price * trial.excess <= allowance:
                self.state, self.missed = trial, would_miss
            run.count(evaluations=1, accepted=accepted)
        # Overload is cheap while the plan costs as much as the best one, and dear while it costs less.
        wanted = self.state.cost < run.objective - 1e-9 and self.state.excess
        self.price = min(max(self.price * (1.02 if wanted else 0.98), _LOWEST_PRICE), _HIGHEST_PRICE)
        self.fine = min(max(self.fine * (1.02 if self.missed else 0.995), _LOWEST_FINE), _HIGHEST_FINE)

    def finish(self) -> Plan | None:
        return self.record.plan if self.record else None

    def _note(self, state: State) -> None:
        if self.record is None or state.cost <= self.record.cost:
            self.record = state
        if state.cost < self.run.objective - 1e-9 and state.option.tobytes() not in self.offered:
            self.offered.add(state.option.tobytes())
            self.run.offer(state.plan)
