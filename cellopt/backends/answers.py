"""What the solvers' modules share: their progress and last words as updates, and how often they ask for cuts."""

import math
from collections.abc import Sequence

import numpy as np

from cellopt.backends.basis import Basis
from cellopt.backends.job import Report, Update, finite
from cellopt.backends.matrix import Matrix, Vector

_ROUNDS_AT_THE_ROOT = 50
_ROUNDS_AT_A_NODE = 3
_MOST_CALLS_SKIPPED = 63


class Progress:
    """Passes on a search's solutions, and its bound when that has risen."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self._bound = -math.inf
        self._nodes = 0

    def solution(self, x: Sequence[float] | Vector) -> None:
        self._report(Update(x=np.array(x)))

    def bound(self, dual: float, primal: float, nodes: float, at_root: bool) -> None:
        """A search's own bound covers only the solutions that beat its incumbent, `primal`."""
        bound = finite(min(dual, primal))
        if bound is not None and bound > self._bound:
            self._bound, self._nodes = bound, max(int(nodes), self._nodes)
            self._report(Update(bound=bound, nodes=self._nodes, root_bound=bound if at_root else None))
        elif nodes > 1.1 * self._nodes:
            self._nodes = int(nodes)
            self._report(Update(nodes=self._nodes))


class Pace:
    """When to ask for cuts at a fractional point: a few rounds a node, and ever more rarely while none come."""

    def __init__(self) -> None:
        self._node: object = None
        self._rounds = self._pause = self._waiting = 0

    def due(self, node: object, at_root: bool) -> bool:
        self._node, self._rounds = node, self._rounds + 1 if node == self._node else 1
        if at_root:
            return self._rounds <= _ROUNDS_AT_THE_ROOT
        self._waiting -= 1
        return self._waiting < 0 and self._rounds <= _ROUNDS_AT_A_NODE

    def found(self, count: int) -> None:
        if count:
            self._pause = 0
        elif self._rounds == 1:
            self._pause = min(2 * self._pause + 1, _MOST_CALLS_SKIPPED)
        self._waiting = self._pause


def mip_answer(matrix: Matrix, x: Vector | None, bound: float | None, nodes: float, optimal: bool) -> Update:
    if bound is not None and x is not None:
        bound = min(bound, matrix.objective(x))
    bound, status = finite(bound), "optimal" if optimal else "stopped"
    return Update(x, bound, max(int(nodes), 0), status, root_bound=bound if nodes <= 1 else None)  # type: ignore[arg-type]


def lp_answer(
    matrix: Matrix,
    x: Vector | None,
    duals: Vector | None,
    optimum: float | None,
    basis: Basis | None = None,
    iterations: int | None = None,
) -> Update:
    """Multipliers prove a bound wherever the solver stopped, and whatever its tolerances."""
    bound = None if duals is None else finite(matrix.reduced_costs(duals)[0])
    if optimum is not None and (bound is None or np.isclose(bound, optimum, rtol=1e-9, atol=1e-9)):
        bound = optimum
    return Update(x, bound, 0, "stopped" if optimum is None else "optimal", duals, bound, (), basis, iterations)
