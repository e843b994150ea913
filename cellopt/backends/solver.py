"""The one way to call a solver: choose a back end by name, give it a job, and follow its progress."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from cellopt.backends.checked_solve import CheckedSolve
from cellopt.backends.checking import Names, Numbers, contradictions
from cellopt.backends.compile import Compiled, CompiledPyomo, CompiledTables
from cellopt.backends.conditioning import Restore, conditioned
from cellopt.backends.job import Job, OptionCheck, Question, Report, Update
from cellopt.backends.logs import copying_log, log_of
from cellopt.backends.matrix import Matrix
from cellopt.backends.network import Network
from cellopt.backends.options import Options, options_for, sections
from cellopt.backends.pool import borrow_worker
from cellopt.backends.rounding import as_doubles
from cellopt.backends.table import BUILT_IN, TAKING_TABLES, described, require_installed
from cellopt.backends.worker import ask_parent
from cellopt.errors import InputError, Unsupported

# How long a solver may take to hand in its last word before it is killed.
GRACE_SECONDS = 0.7
_accepted: set[tuple[str, str]] = set()


def check_backend(name: str, *, native: str | None = None) -> None:
    """`native` names the formulation, if it is one that CP-SAT alone can take."""
    described(name)
    if native and name != "cpsat":
        raise Unsupported(f"{name} cannot express {native}, which uses CP-SAT's own constraints; use cpsat")


def check_options(options: Options, backends: Sequence[str] = (), threads: int = 1) -> None:
    """Raise an InputError for a misspelt option or a wrong value, by asking the solvers themselves.

    `backends` are those that will run, where that is known. One of them must take the options that are addressed to
    no back end. A solver that is absent cannot be asked, and says so when it is run.
    """
    for backend in sections(options):
        described(backend)
        _ask_about(backend, options[backend], threads)
    refusals = []
    for backend in backends or (*BUILT_IN, *filter(_is_installed, TAKING_TABLES)):
        try:
            return _ask_about(backend, options_for(None, options), threads)
        except InputError as refusal:
            refusals.append(str(refusal))
    raise InputError("\n".join(refusals))


def _is_installed(backend: str) -> bool:
    return described(backend).installed


def _ask_about(backend: str, options: Options, threads: int) -> None:
    question = (backend, repr(options))
    if not options or question in _accepted or not _is_installed(backend):
        return
    with suppress(Unsupported), borrow_worker(backend, threads) as worker:
        worker.submit(OptionCheck(dict(options)))
        while worker.busy:
            worker.receive(timeout=0.05)
        _accepted.add(question)


def model_for(backend: str, compiled: Compiled) -> Matrix | Network | str:
    """The compiled model as this back end takes it. What it cannot express is refused by name."""
    _check_tables(backend, compiled.model)
    if isinstance(compiled, CompiledTables):
        return compiled.model
    if not isinstance(compiled, CompiledPyomo):
        check_backend(backend, native="this model")
        return compiled.model
    matrix = compiled.model
    if described(backend).continuous:
        return matrix
    integer = matrix.integer | compiled.implied_integer
    reach = np.maximum(np.abs(matrix.lower), np.abs(matrix.upper))
    for fault, fine in (("continuous", integer), ("unbounded", reach < np.inf), ("very large", reach <= 2**53)):
        if not fine.all():
            name = compiled.variables[int(fine.argmin())].name
            raise Unsupported(f"{backend} cannot express the {fault} variable {name}; use highs or scip")
    return replace(matrix, integer=integer)


def _check_tables(backend: str, model: object) -> None:
    if described(backend).tables and not isinstance(model, Network):
        raise Unsupported(f"{backend} takes only a formulation that is stated as cost tables; use highs, scip or cpsat")


def run_solver(
    backend: str,
    job: Job,
    report: Report = lambda update: None,
    stop: Callable[[], bool] = lambda: False,
    names: Names | None = None,
) -> Update:
    """Solve in a worker process, passing news to `report`, and return all that is known at the end.

    Each point of a matrix is cleaned and checked, and one that fails leaves a note, in terms of `names`.
    The worker is killed if it goes on past the deadline, or once `stop()` holds. Raises SolverCrash if it dies.
    """
    require_installed(backend)
    _check_tables(backend, job.model)
    if not isinstance(job.model, Matrix):
        return _ask(backend, job, report, stop)
    job, names = replace(job, model=_with_whole_bounds(job.model)), names or Numbers()
    if reasons := contradictions(job.matrix, names):
        final = Update(status="infeasible", notes=reasons)
        report(final)
        return final
    return CheckedSolve(partial(_ask, stop=stop), backend, job, report, stop, names).solve()


def _ask(backend: str, job: Job, report: Report, stop: Callable[[], bool]) -> Update:
    """The solver's own answers, unchecked."""
    separate = job.separate if described(backend).callbacks else None
    job = replace(job, options=options_for(backend, job.options), log=log_of(job), separate=None)
    restore: Restore = _unchanged
    if isinstance(job.model, Matrix):
        if final := _without_a_solver(job.model):
            report(final)
            return final
        job, restore = _prepare(backend, job)
    known = Update()
    kill_at = job.deadline + GRACE_SECONDS
    with (
        borrow_worker(backend, job.options.get("threads", job.threads)) as worker,
        copying_log(worker.process.output, job.log) as copy_log,
    ):
        worker.submit(replace(job, separate=separate and ask_parent))
        while known.status is None:
            if stop():
                kill_at = min(kill_at, time.time() + GRACE_SECONDS)
            if time.time() > kill_at:
                return replace(known, status="stopped")
            news = worker.receive(timeout=0.05)
            copy_log()
            if isinstance(news, Question):
                assert separate
                worker.answer(separate(restore(Update(news.x)).x, news.candidate))  # type: ignore[arg-type]
            elif news:
                news = restore(news)
                known = news.after(known)
                report(news)
    return known


def _with_whole_bounds(matrix: Matrix) -> Matrix:
    """Some solvers refuse an integer variable with a fractional bound."""
    lower = np.where(matrix.integer, np.ceil(matrix.lower - 1e-9) + 0.0, matrix.lower)
    return replace(matrix, lower=lower, upper=np.where(matrix.integer, np.floor(matrix.upper + 1e-9), matrix.upper))


def _without_a_solver(matrix: Matrix) -> Update | None:
    """The answer to a model with an empty domain, or with no variable."""
    if (matrix.lower > matrix.upper + 1e-9).any() or contradictions(matrix, Numbers()):
        return Update(status="infeasible")
    if len(matrix.cost):
        return None
    return Update(np.zeros(0), matrix.offset, 0, "optimal", np.zeros(matrix.a.shape[0]))


def _prepare(backend: str, job: Job) -> tuple[Job, Restore]:
    """Linearise and scale the model, and give the way back for the solver's answers."""
    matrix = job.matrix
    if matrix.row_lower.dtype != float or matrix.row_upper.dtype != float:
        row_lower, row_upper = as_doubles(matrix.row_lower, matrix.row_upper)
        matrix = replace(matrix, row_lower=row_lower, row_upper=row_upper)
        job = replace(job, model=matrix)
    if not described(backend).quadratic:
        start = None if job.start is None else matrix.with_products(job.start)
        job = replace(job, model=matrix.linearised(), start=start)
    job, unscale = conditioned(job) if described(backend).continuous else (job, _unchanged)
    return job, lambda update: replace(unscale(update), x=None if update.x is None else update.x[: len(matrix.cost)])


def _unchanged(update: Update) -> Update:
    return update
