"""A greedy construction, and annealing over additions, removals and swaps with a learned price on excess load.

Missing a user's rules has a learned price too.
"""

import math
from dataclasses import replace

import numpy as np

from cellopt.engine.ruled import relaxed
from cellopt.engine.run import Run
from cellopt.heuristics.upgrade.geography import draw, geography
from cellopt.heuristics.upgrade.rules import RuleBook
from cellopt.heuristics.upgrade.tracker import ACCURACY, State, state_of, within_allowed
from cellopt.models.base import Floats, Ints
from cellopt.models.upgrade import Network, Plan

_GREEDY_CANDIDATES = 24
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
    run.on_each_thread(_cool)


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


def _cool(run: Run[Network]) -> None:
    """Cool in cycles, each as long as the plan has upgrades to rearrange."""
    moves = _Moves(run)
    state, rng, offered = _construct(run if run.plan else relaxed(run), moves), moves.rng, set()
    price, done, phase = 20.0, 0, 0.0
    rules = RuleBook(run.instance)
    if rules.miss(state.option):
        state = state_of(run.instance, Plan(rules.mended(state.option, rng)))
        state = _construct(replace(run, start=state.plan), moves)
    missed, fine = rules.miss(state.option), _FIRST_FINE
    run.announce("anneal")
    while run.progress(done) < 1:
        done, phase = done + 1, (phase + 1 / (_MOVES_A_CYCLE_AN_UPGRADE * (1 + len(moves.upgraded(state))))) % 1
        move = rules.mending(state.option, rng) if missed and rng.random() < _MENDING else moves.propose(state)
        allowance = -0.3 * 0.2**phase * math.log(1 - rng.random()) + price * state.excess
        option = state.option.copy()
        option[run.instance.location_of[move]] = move
        would_miss = rules.miss(option)
        allowance -= fine * (would_miss - missed)
        # A move that would be refused even if it left no excess is not worth its loads.
        if move and (run.instance.cost[option].sum() - state.cost) / moves.unit <= allowance:
            trial = state.after(*move)
            promising = trial.cost < run.objective - 1e-9 and trial.excess < ACCURACY and not would_miss
            if promising and option.tobytes() not in offered:
                offered.add(option.tobytes())
                run.offer(trial.plan)
            if (trial.cost - state.cost) / moves.unit + price * trial.excess <= allowance:
                state, missed = trial, would_miss
        # Overload is cheap while the plan costs as much as the best one, and dear while it costs less.
        cheaper = state.cost < run.objective - 1e-9
        price = min(max(price * (1.02 if cheaper and state.excess else 0.98), _LOWEST_PRICE), _HIGHEST_PRICE)
        fine = min(max(fine * (1.02 if missed else 0.995), _LOWEST_FINE), _HIGHEST_FINE)
