"""Only points that pass the check leave a solver, and a solver that ends on one that fails is made to go on.

Tolerances widen what a solver searches, so its bound holds even when its point does not. The point is repaired with
its integers fixed. If that leaves the gap open, the model is split on the integer at fault, and each part is solved.
"""

import heapq
import itertools
import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cellopt.backends.checking import Names, cleaned, violations
from cellopt.backends.job import Job, Report, Status, Update
from cellopt.backends.matrix import TOLERANCE, Matrix, Vector
from cellopt.backends.tightening import tightened, without_fixed
from cellopt.errors import SolverCrash

Ask = Callable[[str, Job, Report], Update]

_TIGHT_LP = {"primal_feasibility_tolerance": 1e-10}
# The last point comes at the deadline, and is worth this much more.
_REPAIR_SECONDS = 1.0
# Under a limit on effort there is no clock to end the splitting.
_MOST_PARTS = 200


class CheckedSolve:
    """One job on a matrix. `ask(backend, job, report)` gives a solver's own answers."""

    def __init__(
        self, ask: Ask, backend: str, job: Job, report: Report, stop: Callable[[], bool], names: Names
    ) -> None:
        self._ask, self._backend, self._job, self._names = ask, backend, job, names
        self._report, self._stop = report, stop
        self._matrix = job.matrix
        self._known = Update()
        self._best: Vector | None = None
        self._value = math.inf
        self._noted: set[str] = set()
        # The parts yet to solve, by their bounds, and the least bound of those that are done with.
        self._waiting: list[tuple[float, int, Vector, Vector]] = []
        self._settled = math.inf
        self._order = itertools.count()
        self._parts = 0

    def solve(self) -> Update:
        status, last, was_told = self._solve_part(self._matrix, -math.inf)
        if self._waiting:
            self._post(replace(last, status=None))
            status, last = self._solve_parts(), Update(self._best)
            bound = min(self._elsewhere(), self._value)
            last = replace(last, bound=bound if math.isfinite(bound) else None)
        if was_told:
            self._post(replace(last, status=status))
        return replace(self._known, status=status)

    def _solve_parts(self) -> Status:
        finished = True
        while self._waiting and not self._closes(self._waiting[0][0]):
            spent = self._job.effort is not None and self._parts >= _MOST_PARTS
            if spent or self._stop() or time.time() >= self._job.deadline:
                return "stopped"
            bound, _, lower, upper = heapq.heappop(self._waiting)
            self._parts += 1
            status, last, _ = self._solve_part(without_fixed(replace(self._matrix, lower=lower, upper=upper)), bound)
            self._post(last)
            finished &= status in ("optimal", "infeasible")
        if not finished:
            return "stopped"
        return "infeasible" if self._best is None else "optimal"

    def _solve_part(self, part: Matrix, bound: float) -> tuple[Status, Update, bool]:
        """The solver's status, its last news once checked and not yet posted, and whether it had a last word."""
        last, was_told, passed = Update(), False, True
        is_whole, nodes_before = part is self._matrix, self._known.nodes or 0

        def examine(news: Update) -> None:
            nonlocal last, was_told, passed
            status = news.status
            if news.x is not None:
                x, passed = self._checked(news.x)
                value = math.inf if x is None else self._matrix.objective(x)
                if value <= self._value and x is not None:
                    self._best, self._value = x, value
                news = replace(news, x=x if is_whole or value <= self._value else None)
            if not is_whole:
                overall = min(
                    max(bound, -math.inf if news.bound is None else news.bound), self._elsewhere(), self._value
                )
                nodes = None if news.nodes is None else nodes_before + news.nodes
                news = Update(news.x, overall if math.isfinite(overall) else None, nodes, notes=news.notes)
            if status is None:
                self._post(news)
            else:
                last, was_told = news, True

        start = self._job.start
        start = start if is_whole or start is None or not len(part.broken_columns(start)) else None
        final = self._ask(self._backend, replace(self._job, model=tightened(part), start=start), examine)
        assert final.status
        if final.status == "infeasible":
            return final.status, last, was_told
        bound = max(bound, -math.inf if final.bound is None else final.bound)
        if final.status == "optimal" and final.x is not None and not passed and not self._closes(bound):
            if self._split(part, final.x, bound):
                return final.status, last, was_told
            final = replace(final, status="stopped" if part.integer.any() else "optimal")
        self._settled = min(self._settled, bound)
        return final.status or "stopped", last, was_told

    def _checked(self, raw: Vector) -> tuple[Vector | None, bool]:
        """The point to report, if any, and whether it is as good as the solver took it for."""
        matrix = self._matrix
        if not np.isfinite(raw).all():
            self._note("dropped", f"a point from {self._backend} was dropped: it holds a value that is not a number")
            return None, False
        x = cleaned(matrix, raw)
        faults = violations(matrix, x, self._names, most=1)
        if not faults:
            value = matrix.objective(x)
            return x, value - matrix.objective(raw) <= self._noise(value)
        repaired = self._repaired(x)
        outcome = "dropped" if repaired is None else "repaired"
        self._note(outcome, f"a point from {self._backend} was {outcome}: once it is rounded, {faults[0]}")
        return repaired, False

    def _repaired(self, x: Vector) -> Vector | None:
        """The best point with the same integers."""
        matrix, job = self._matrix, self._job
        if matrix.integer.all():
            return None
        lower, upper = (np.where(matrix.integer, x, bounds) for bounds in (matrix.lower, matrix.upper))
        cost = matrix.cost if matrix.quadratic is None else matrix.cost + (matrix.quadratic + matrix.quadratic.T) @ x
        rest = replace(matrix, lower=lower, upper=upper, cost=cost, quadratic=None, integer=np.zeros(len(x), bool))
        deadline = max(job.deadline, min(time.time(), job.deadline + _REPAIR_SECONDS) + _REPAIR_SECONDS)
        try:
            found = self._ask("highs", Job(without_fixed(rest), deadline=deadline, options=_TIGHT_LP), lambda _: None).x
        except SolverCrash:
            return None
        if found is None:
            return None
        found = cleaned(matrix, found)
        lazy_rows_hold = job.separate is None or not len(job.separate(found, True))
        return found if matrix.admits(found) and lazy_rows_hold else None

    def _split(self, part: Matrix, raw: Vector, bound: float) -> bool:
        """Queue the parts below, at and above the value of the integer most to blame. False if there is none."""
        matrix, free = self._matrix, part.integer & (part.lower < part.upper)
        if not free.any() or not np.isfinite(raw).all():
            return False
        x = np.clip(cleaned(matrix, raw), part.lower, part.upper)
        rows = matrix.broken_rows(x)[0]
        weight = (abs(matrix.a[rows]).max(axis=0).toarray().ravel() if len(rows) else np.abs(matrix.cost)) * free
        if not weight.any():
            return False
        column = int(np.argmax(weight * (np.abs(raw - x) + 1e-15)))
        value = x[column]
        for least, most in ((value, value), (part.lower[column], value - 1), (value + 1, part.upper[column])):
            if least <= most:
                lower, upper = part.lower.copy(), part.upper.copy()
                lower[column], upper[column] = least, most
                heapq.heappush(self._waiting, (bound, -next(self._order), lower, upper))
        return True

    def _elsewhere(self) -> float:
        """The bound on all but the part that is being solved."""
        return min(self._settled, self._waiting[0][0] if self._waiting else math.inf)

    def _closes(self, bound: float) -> bool:
        value = self._value
        return self._best is not None and value - bound <= max(self._job.gap * abs(value), self._noise(value))

    def _noise(self, value: float) -> float:
        """A difference in the objective that solvers cannot tell."""
        costs = np.abs(self._matrix.cost)
        return TOLERANCE * max(abs(value), costs[costs > 0].min(initial=1))

    def _note(self, kind: str, text: str) -> None:
        if kind not in self._noted:
            self._noted.add(kind)
            self._post(Update(notes=(text,)))

    def _post(self, news: Update) -> None:
        self._known = news.after(self._known)
        self._report(news)
