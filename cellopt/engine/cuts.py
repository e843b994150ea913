"""A model's `separate`: rounds of cuts on its relaxation, and searches that hold to the rows it gives."""

import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from cellopt.backends.checking import Names, cleaned
from cellopt.backends.compiled import CompiledPyomo
from cellopt.backends.cut_pool import CutPool, extended, fit_for_a_callback, restricted
from cellopt.backends.job import Job, Report, Rows, Update
from cellopt.backends.logs import write_log
from cellopt.backends.matrix import Vector
from cellopt.backends.table import BACKENDS
from cellopt.engine.jobs import job_for, run_job
from cellopt.engine.run import Run
from cellopt.errors import Unsupported
from cellopt.formulations.base import Built, modelling

# Before a search, rounds end once they have had this share of the time, or have raised the bound too little of late.
_ROOT_SHARE = 0.3
_MOST_ROOT_ROUNDS = 200
_STALLING_ROUNDS = 20
_LEAST_GAIN = 1e-5


class Cuts:
    """The cuts of one compiled model. They are kept here, and the user's model is not changed."""

    def __init__(self, run: Run[Any], built: Built, compiled: CompiledPyomo) -> None:
        assert built.separate and built.formulation
        self._run, self._separate, self._name = run, built.separate, built.formulation.name
        self._compiled, self._matrix = compiled, compiled.model
        self._unrounded = compiled.unrounded()
        self._pool = CutPool(self._matrix)
        self._asked: set[int] = set()
        self._lock = threading.RLock()
        run.board.cuts = run.board.cuts or 0

    def admits(self, x: Vector) -> bool:
        """Whether a solution of the model's own rows is one of the whole model."""
        return not self._broken_by(cleaned(self._matrix, x), whole=True)

    def admits_start(self, x: Vector, plan: Any) -> bool:
        """As `admits`. A start of the user's that fails no longer stands as the answer, though it passed the check."""
        run, admitted = self._run, self.admits(x)
        if not admitted and plan is run.start:
            run.note("the start breaks a row from separate, so it was dropped")
            if run.plan is plan:
                run.board.withdraw()
        return admitted

    def rounds(self, run: Run[Any], backend: str, options: Any = None, *, logged: bool = True) -> Iterator[Update]:
        """The answer to the LP, and to each LP with more cuts, until its point breaks no row."""
        relaxed, count, final = self._matrix.relaxed(), len(self._matrix.cost), Update()
        for number in range(2**31):
            run.announce(f"LP of {self._name} with {len(self._pool):,} cuts on {backend}")
            before, model = len(self._pool), extended(relaxed, self._pool.cuts)
            basis = final.basis and final.basis.with_rows(len(model.row_lower))
            job = replace(job_for(run, model, options=options, title=f"the LP of {self._name}"), gap=0.0, basis=basis)
            final = run_job(run, backend, job if logged else replace(job, log=None), names=self._names())
            if run.log and final.bound is not None:
                bound = f"{run.board.reported(final.bound):.10g} in the model's own units"
                write_log(run.log, f"cellopt: round {number} of {self._name}: with {before} cuts the LP is {bound}\n")
            yield final
            if final.status not in ("optimal", "unproved") or final.x is None:
                return
            if run.stopped:
                yield Update(status="stopped")
                return
            self._broken_by(final.x[:count], whole=False)
            if len(self._pool) == before:
                return

    def tighten_root(self, run: Run[Any], backend: str, prove: Callable[[float], None]) -> None:
        """The rounds that pay before a search. HiGHS solves the LPs, unless the user has brought a solver that can."""
        own = BACKENDS.get(backend)
        try:
            self._matrix.linearised()
        except Unsupported:
            return
        stage, bounds = run.share(_ROOT_SHARE), []
        for final in self.rounds(stage, backend if own and own.optional and own.duals else "highs", logged=False):
            if final.bound is None:
                return
            prove(final.bound)
            bounds.append(final.bound)
            gain = bounds[-1] - bounds[-_STALLING_ROUNDS] if len(bounds) >= _STALLING_ROUNDS else np.inf
            if gain <= _LEAST_GAIN * abs(final.bound) or len(bounds) == _MOST_ROOT_ROUNDS:
                return

    def solve(
        self,
        run: Run[Any],
        backend: str,
        job: Job,
        report: Report,
        enough: Callable[[], bool] = bool,
        part: tuple[Vector, Vector] | None = None,
    ) -> Update:
        """As `run_job`, but no point that `separate` would cut off is reported.

        A solver with callbacks gets the rows as it searches. Any solver that ends on such a point is run again.
        With `part`, the job has only the columns `part[0]`, and the others have their values in `part[1]`.
        """
        known, best, nodes_before, was_cut, is_first = Update(), job.start, 0, False, True

        def whole(x: Vector) -> Vector:
            if part is None:
                return x
            point = part[1].astype(float)
            point[part[0]] = x
            return point

        def within(rows: Rows) -> Rows:
            return rows if part is None else restricted(rows, *part)

        def ask(x: Vector, candidate: bool) -> Rows:
            point = cleaned(self._matrix, whole(x)) if candidate else whole(x)
            # The user's function may count on the model's own rows, which the solver enforces by itself.
            if candidate and not self._matrix.admits(point):
                return Rows(job.matrix.a[:0], np.zeros(0), np.zeros(0))
            return fit_for_a_callback(within(self._broken_by(point, whole=candidate)), x)

        def post(update: Update) -> None:
            nonlocal known, best, was_cut
            x = update.x
            # Which points are seen on the way depends on timing, so a run that must repeat takes the last alone.
            if x is not None and (update.status or run.iterations is None):
                was_cut = not self.admits(whole(x))
                is_better = known.x is None or job.matrix.objective(x) <= job.matrix.objective(known.x)
                x = x if is_better and not was_cut else None
            else:
                x = None
            best = best if x is None else x
            nodes = None if update.nodes is None else nodes_before + update.nodes
            update = replace(update, x=x, nodes=nodes, status=None, root_bound=update.root_bound if is_first else None)
            known = update.after(known)
            report(update)

        if best is not None and not self.admits(whole(best)):
            best = None
        while True:
            with self._lock:
                count, rows = len(self._pool), within(self._pool.cuts)
            if part is not None and (np.diff(rows.a.indptr) == 0).any():
                return replace(known, status="infeasible")
            attempt, was_cut = replace(job, model=extended(job.matrix, rows), start=best, separate=ask), False
            status = run_job(run, backend, attempt, post, enough, None if part else self._names()).status
            nodes_before, is_first = known.nodes or 0, False
            if not was_cut or status == "infeasible":
                return replace(known, status=status)
            out_of_time = run.stopped or enough() or time.time() >= job.deadline
            if out_of_time or status not in ("optimal", "unproved") or len(self._pool) == count:
                if part is None and run.plan is None:
                    run.note(f"the last solution of {self._name} breaks a row from separate, and was dropped")
                return replace(known, status="stopped")

    def _broken_by(self, x: Vector, *, whole: bool) -> Rows:
        """The pool is asked too, since a user's function may give each row only once."""
        # Pyomo is slow to import, and a CP-SAT model does without it.
        from cellopt.backends.cut_rows import read_cuts

        with modelling(), self._lock:
            key, before = hash(x.astype(float).tobytes()), len(self._pool)
            if key not in self._asked:
                self._asked.add(key)
                self._pool.add(read_cuts(self._separate(self._unrounded.reader(x)), self._compiled))
            rows = self._pool.broken_by(x, whole=whole)
            self._run.board.cuts = (self._run.board.cuts or 0) + len(self._pool) - before
            return rows

    def _names(self) -> Names:
        return NamesWithCuts(self._compiled)


class NamesWithCuts:
    def __init__(self, compiled: CompiledPyomo) -> None:
        self._compiled = compiled

    def row_name(self, row: int) -> str:
        return self._compiled.row_name(row) if row < self._compiled.size[1] else "from separate"

    def column_name(self, column: int) -> str:
        return self._compiled.column_name(column) if column < self._compiled.size[0] else "a product of two variables"


def cuts_of(run: Run[Any], built: Built, compiled: Any) -> Cuts | None:
    if built.separate is None:
        return None
    if type(compiled) is not CompiledPyomo:
        raise Unsupported("separate takes a Pyomo model, which cpsat can solve too; other models can use refine")
    return Cuts(run, built, compiled)
