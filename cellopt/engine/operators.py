"""What the LNS loop knows of a neighbourhood: how to try it, how large it should be, and how well it has paid."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cellopt.engine.run import Run

Choose = Callable[[Any, Any, int, np.random.Generator], Any]


@dataclass
class Operator:
    """A neighbourhood's record. Its size settles where most sub-problems are solved in time.

    attempt: frees `size` items and solves for them, as attempt(stage, size, rng). It says whether it finished.
    count: the size at which nothing would stay fixed.
    quick: a sub-problem costs next to nothing to make, so one that is solved at once was far too small.
    steady: its sub-problems are many and noisy, so its size moves slowly, and is the same whether they gain or not.
    """

    name: str
    attempt: Callable[[Run[Any], int, np.random.Generator], bool]
    count: int
    size: float
    quick: bool = False
    steady: bool = False
    gain: float = 0.0
    effort: float = 1e-9
    tries: int = 0

    def learn(self, gain: float, effort: float, solved: bool, at_once: bool) -> None:
        self.tries += 1
        self.gain, self.effort = 0.9 * self.gain + gain, 0.9 * self.effort + effort
        # While small parts still pay, they are the cheapest way to improve.
        growth = (0.93 if gain else 1.07) if solved else 0.7
        if solved and at_once and self.quick:
            growth = 1.1 if gain else 1.4
        if self.steady:
            growth = 1.02 if solved else 0.95
        self.size = min(max(self.size * growth, 1.0), self.count)


def select(operators: list[Operator], rng: np.random.Generator) -> Operator:
    """Each once, then by recent gain for the effort, with a share for all so that none starves."""
    for operator in operators:
        if not operator.tries:
            return operator
    rates = np.array([operator.gain / operator.effort for operator in operators])
    weights = rates + (0.25 * rates.mean() or 1.0)
    return operators[rng.choice(len(operators), p=weights / weights.sum())]
