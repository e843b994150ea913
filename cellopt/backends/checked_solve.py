"""Only points that pass the check leave a solver, and a solver that ends on one that fails is made to go on.

Tolerances widen what a solver searches, so its bound holds even when its point does not. The point is repaired with
its integers fixed. If that leaves the gap open, the model is split on the integer at fault, and each part is solved.
"""

import heapq
import itertools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from cellopt.backends.checking import Names, cleaned, violations
from cellopt.backends.job import Job, Report, Status, Update, finite
from cellopt.backends.matrix import TOLERANCE, Matrix, Vector
from cellopt.backends.repair import Ask, column_to_blame, repaired_point
from cellopt.backends.table import described, solver_of
from cellopt.backends.tightening import tightened, treacherous_rows, without_fixed

# Under a limit on effort there is no clock to end the splitting.
_MOST_PARTS = 200
_PROOFS = ("optimal", "infeasible")


@dataclass
class _Answer:
    """One solver on one part. `failed` is its last point as it gave it, if that was not as good as it took it for."""

    status: Status = "stopped"
    bound: float = -math.inf
    last: Update = field(default_factory=Update)
    failed: Vector | None = None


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
        status, last = self._solve_part(self._matrix, -math.inf)
        if self._waiting:
            self._post(replace(last, status=None))
            status = self._solve_parts()
            last = Update(self._best, finite(min(self._elsewhere(), self._value)), status=status)
        # A solver that was killed has no last word.
        self._post(replace(last, status=last.status and status))
        return replace(self._known, status=status)

    def _solve_parts(self) -> Status:
        finished = True
        while self._waiting and not self._closes(self._waiting[0][0]):
            spent = self._job.effort is not None and self._parts >= _MOST_PARTS
            if spent or self._stop() or time.time() >= self._job.deadline:
                return "stopped"
            bound, _, lower, upper = heapq.heappop(self._waiting)
            self._parts += 1
            status, last = self._solve_part(without_fixed(replace(self._matrix, lower=lower, upper=upper)), bound)
            self._post(replace(last, status=None))
            finished &= status in _PROOFS
        if not finished:
            return "stopped"
        return "infeasible" if self._best is None else "optimal"

    def _solve_part(self, part: Matrix, bound: float) -> tuple[Status, Update]:
        """The status, and the last news, which is checked but not yet posted. `bound` is known to hold in the part."""
        start = self._job.start
        start = start if part is self._matrix or start is None or not len(part.broken_columns(start)) else None
        job = replace(self._job, model=tightened(part), start=start)
        doubtful = treacherous_rows(job.matrix) if described(self._backend).continuous else []
        answer = self._consult(self._backend, job, part, bound, in_doubt=len(doubtful) > 0)
        if len(doubtful):
            answer = self._confirmed(answer, job, part, self._names.row_name(doubtful[0]))
            if math.isfinite(answer.bound):
                answer.last = replace(answer.last, bound=self._overall(part, max(bound, answer.bound)))
        bound, status = max(bound, answer.bound), answer.status
        if status == "optimal" and answer.failed is not None and not self._closes(bound):
            if self._split(part, answer.failed, bound):
                return status, answer.last
            status = "stopped" if part.integer.any() else status
        self._settled = min(self._settled, bound)
        return status, answer.last

    def _consult(self, backend: str, job: Job, part: Matrix, bound: float, in_doubt: bool) -> _Answer:
        """Pass on a solver's news as it comes, but for its last, and for bounds that are in doubt."""
        answer, nodes_before = _Answer(), self._known.nodes or 0
        is_first = part is self._matrix and backend == self._backend and not self._parts

        def examine(news: Update) -> None:
            if news.x is not None:
                x, passed = self._checked(news.x, backend)
                answer.failed = None if passed else news.x
                value = math.inf if x is None else self._matrix.objective(x)
                if x is not None and value <= self._value:
                    self._best, self._value = x, value
                news = replace(news, x=x if is_first or value <= self._value else None)
            if not is_first:
                proved = self._overall(part, max(bound, -math.inf if news.bound is None else news.bound))
                nodes = None if news.nodes is None else nodes_before + news.nodes
                news = replace(news, bound=proved, nodes=nodes, root_bound=None, duals=None)
            news = replace(news, bound=None) if in_doubt else news
            if news.status is None:
                self._post(news)
            else:
                answer.last = news

        final = self._ask(backend, job, examine)
        answer.status = final.status or "stopped"
        if final.status == "infeasible":
            answer.bound = math.inf
        elif final.bound is not None:
            answer.bound = final.bound
        return answer

    def _confirmed(self, first: _Answer, job: Job, part: Matrix, row: str) -> _Answer:
        """Solvers give false proofs on such rows, but seldom the same. So a second is asked, and the weaker counts."""
        cause = f"the row {row} has a huge coefficient that the variables' bounds cannot shrink"
        if first.status not in _PROOFS or self._stop():
            self._note("doubt", f"{cause}, so the bound is only as good as {self._backend}'s arithmetic")
            return first
        needs_scip = job.separate is not None or job.matrix.quadratic is not None
        backend = "highs" if solver_of(self._backend) == "scip" and not needs_scip else "scip"
        options = described(backend).tight if backend == solver_of(self._backend) else {}
        self._post(replace(first.last, status=None, root_bound=None))
        self._parts += 1
        start = self._best if self._best is not None and not len(part.broken_columns(self._best)) else None
        second = self._consult(backend, replace(job, options=options, start=start), part, -math.inf, in_doubt=True)
        self._note("doubt", f"{cause}, so {backend} solved the model again, and the weaker proof counts")
        weaker = min(second, first, key=lambda answer: answer.bound)
        status = weaker.status if second.status in _PROOFS else "stopped"
        bound = weaker.bound if start is None else min(weaker.bound, self._value)
        status = "optimal" if status == "infeasible" and start is not None else status
        return _Answer(status, bound, replace(second.last, x=self._best), weaker.failed)

    def _overall(self, part: Matrix, bound: float) -> float | None:
        """A part's bound as one on the whole."""
        return finite(bound if part is self._matrix else min(bound, self._elsewhere(), self._value))

    def _checked(self, raw: Vector, backend: str) -> tuple[Vector | None, bool]:
        """The point to report, if any, and whether it is as good as the solver took it for."""
        matrix = self._matrix
        if not np.isfinite(raw).all():
            self._note("dropped", f"a point from {backend} was dropped: it holds a value that is not a number")
            return None, False
        x = cleaned(matrix, raw)
        faults = violations(matrix, x, self._names, most=1)
        if not faults:
            value = matrix.objective(x)
            return x, value - matrix.objective(raw) <= self._noise(value)
        repaired = repaired_point(self._ask, self._job, x)
        outcome = "dropped" if repaired is None else "repaired"
        self._note(outcome, f"a point from {backend} was {outcome}: once it is rounded, {faults[0]}")
        return repaired, False

    def _split(self, part: Matrix, raw: Vector, bound: float) -> bool:
        """Queue the parts below, at and above the value of the integer most to blame. False if there is none."""
        column = column_to_blame(self._matrix, part, raw)
        if column is None:
            return False
        value = np.clip(np.round(raw[column]), part.lower[column], part.upper[column])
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
