"""One call of a solver on behalf of a run."""

import time
from collections.abc import Callable
from typing import Any

from cellopt.backends.checking import Names
from cellopt.backends.job import Job, Report, Update
from cellopt.backends.solver import run_solver
from cellopt.backends.table import PYOMO_PREFIX
from cellopt.engine.run import Run
from cellopt.errors import SolverCrash


def job_for(run: Run[Any], model: Any, start: Any = None, options: Any = None, *, title: str = "a sub-problem") -> Job:
    """A solver job within the run's budget. `title` names it in the log."""
    return Job(
        model,
        start,
        deadline=time.time() + run.remaining,
        # The solver closes a little more than asked, so that rounding cannot leave the gap just open.
        gap=0.99 * run.gap,
        threads=run.threads,
        seed=run.seed % 2**30,
        options=dict(options or {}),
        effort=run.effort,
        log=run.log,
        title=f"{title} for {run.instance.name}",
        negated=run.instance.maximises,
    )


def run_job(
    run: Run[Any],
    backend: str,
    job: Job,
    report: Report = lambda update: None,
    enough: Callable[[], bool] = bool,
    names: Names | None = None,
) -> Update:
    """Solve until the run stops or `enough()` holds. If the solver dies, the result says so and the answer is empty."""

    has_answered = False

    def post(update: Update) -> None:
        nonlocal has_answered
        has_answered |= update.status is not None
        for note in update.notes:
            run.note(note)
        report(update)

    try:
        final = run_solver(backend, job, post, lambda: run.stopped or enough(), names)
    except SolverCrash as crash:
        run.note(str(crash))
        run.board.crashed = True
        return Update()
    if not has_answered and not run.closed and backend.startswith(PYOMO_PREFIX):
        run.note(f"{backend} hands over its plan only at its end, and was stopped before that")
    return final
