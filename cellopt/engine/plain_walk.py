"""The search driver for moves that are written in plain Python, and priced by the evaluator."""

import copy
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cellopt.engine.run import Run
from cellopt.engine.search import Walk, search

Generator = np.random.Generator
# Temperatures, as shares of what a move uphill typically costs.
_HOT = 0.6
_COLD = 0.02


def anneal(
    run: Run[Any],
    first: Callable[[Generator], Any],
    move: Callable[[Any, Generator], Any],
    combine: Callable[[Any, Any, Generator], Any] | None = None,
) -> None:
    """Run cellopt's search with your own moves, from inside a heuristic. An iteration is a move.

    first(rng): a plan to start from. It need not be feasible.
    move(plan, rng): a plan near this one. It is given a copy, which it may change and return.
    combine(plan, other, rng): a plan that takes after both, which are copies too.

    Each violation, of a user's rule too, has a price that rises until the plans are feasible.
    """
    search(run, lambda thread: _PlainWalk(thread, first, move, combine))


class _PlainWalk(Walk):
    batch = 20
    shortest = 100
    _best: Any

    def __init__(self, run: Run[Any], first: Callable[..., Any], move: Callable[..., Any], combine: Any) -> None:
        self.run, self.rng, self._first, self._move, self._combine = run, run.rng(), first, move, combine
        self._uphill, self._uphill_moves, self._price = 0.0, 0, 1.0

    def begin(self, plan: Any, heat: float) -> None:
        self._plan, self._heat = self._first(self.rng) if plan is None else plan, heat
        self._cost, self._faults = self._measure(self._plan)
        self._best, self._record = (None, math.inf) if self._faults else (self._plan, self._cost)

    def advance(self, steps: int, progress: float) -> None:
        accepted, coolness = 0, _COLD * (_HOT / _COLD) ** (self._heat * (1 - progress))
        for _ in range(steps):
            plan = self._move(copy.deepcopy(self._plan), self.rng)
            cost, faults = self._measure(plan)
            if 0 < cost - self._cost < math.inf:
                self._uphill_moves += 1
                self._uphill += (cost - self._cost - self._uphill) / self._uphill_moves
            if not faults and cost < self._record:
                self._best, self._record = plan, cost
            unit = self._uphill or abs(cost - self._cost) or 1.0
            rise = (cost - self._cost) / unit + self._price * (faults - self._faults)
            if rise <= coolness * self.rng.exponential():
                self._plan, self._cost, self._faults, accepted = plan, cost, faults, accepted + 1
            self._price = min(max(self._price * (1.02 if self._faults else 0.99), 0.1), 1e9)
        self.run.count(evaluations=steps, accepted=accepted)

    def best(self) -> Any:
        return self._best

    def combine(self, first: Any, second: Any) -> Any:
        return self._combine(copy.deepcopy(first), copy.deepcopy(second), self.rng) if self._combine else first

    def _measure(self, plan: Any) -> tuple[float, int]:
        verdict = self.run.instance.evaluate(plan)
        return self.run.board.sign * verdict.objective, len(verdict.violations)
