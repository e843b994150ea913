"""Construction and tabu search on a reduced covering."""

import math
import time

import numpy as np

from cellopt.engine.rng import new_state
from cellopt.engine.run import Run
from cellopt.formulations.mpco.covering import Covering, covering_of
from cellopt.heuristics.mpco.moves import settle, tables_of, tabu_steps
from cellopt.models.base import Ints
from cellopt.models.mpco import Network, Plan

# Section 7's length of the tabu list, and its two stopping rules.
_TENURE, _PATIENCE, _MOST_MOVES = 25, 300, 2000
_SLICE_SECONDS = 0.05
_MANY_CELLS_A_POINT = 8


class Search:
    """One thread's searches. Every plan that they end on is offered."""

    def __init__(self, run: Run[Network], covering: Covering) -> None:
        self.run, self.ladder, self.tables, self.rng = run, covering.ladder, tables_of(covering), run.rng()
        self.moves = 0

    def mend(self, plan: Plan) -> Ints:
        """A feasible and non-lowerable solution near any plan."""
        at = self.ladder.chosen(plan)
        settle(self.tables, at, self.rng.permutation(len(at)))
        self._offer(at)
        return at

    def first_solution(self) -> Ints:
        """The user's start, mended if need be, or else the paper's: all at full power, then lowered in turn."""
        given = self.run.start if self.run.plan is None else self.run.plan
        return self.mend(self.ladder.plan(self.ladder.first[1:] - 1) if given is None else given)

    def construct(self) -> None:
        """That solution, and one built up from the lowest levels, which is usually better."""
        self.first_solution()
        self.mend(self.ladder.plan(self.ladder.first[:-1]))

    def tabu(self, at: Ints, fruitless_rounds: int) -> None:
        """The paper's search, then rounds from the best solution, each with a tabu list of another length."""
        best = self._round(at, _TENURE, _MOST_MOVES)
        # The finer the levels, the smaller a move, and the longer a list must be to force a way over a ridge.
        longest = max(len(self.ladder.power) / 10, 2 * _TENURE)
        fruitless = 0
        while fruitless < fruitless_rounds and self.run.progress(self.moves) < 1:
            tenure = round(_TENURE * (longest / _TENURE) ** self.rng.random())
            found = self._round(best, tenure, math.inf)
            best, fruitless = found, (fruitless + 1 if np.array_equal(found, best) else 0)

    def _round(self, start: Ints, tenure: int, most_moves: float) -> Ints:
        at, best, state = start.copy(), start.copy(), new_state(self.rng)
        tabu_until, clock = np.zeros(len(self.ladder.power), dtype=np.int64), np.zeros(4, dtype=np.int64)
        most_moves = min(most_moves, (self.run.iterations or math.inf) - self.moves)
        patience, a_slice = max(_PATIENCE, tenure), 1
        while clock[0] < most_moves and clock[0] - clock[1] < patience and not self.run.stopped:
            steps, began = int(min(a_slice, most_moves - clock[0])), time.monotonic()
            tabu_steps(self.tables, at, best, tabu_until, clock, steps, tenure, patience, state)
            a_slice = 2 * steps if time.monotonic() - began < _SLICE_SECONDS else max(steps // 2, 1)
            self._offer(best)
        self.moves += int(clock[0])
        self.run.count(clock[0], clock[2], clock[3])
        return best

    def _offer(self, at: Ints) -> None:
        plan = self.ladder.plan(at)
        if plan.power.sum() < self.run.objective:
            self.run.offer(plan)


def reduced_covering(run: Run[Network]) -> Covering:
    """Also proves the sum of the lowest levels that are left."""
    run.announce("reducing")
    covering = covering_of(run.instance)
    # A table with no cut-off lets every cell reach every point, at powers that would swamp any search.
    # Under rules, the cells around may not be free to take over their work.
    if len(run.instance.power) > _MANY_CELLS_A_POINT * len(run.instance.points) and not run.instance.added_rules:
        covering = covering.affordable()
    covering = covering.reduced()
    run.prove(covering.ladder.power[covering.ladder.is_lowest].sum())
    return covering
