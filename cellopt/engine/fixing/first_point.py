"""A first solution of a model, for LNS to start from: by repairing a plan, from the LP, or from the solver alone."""

from dataclasses import replace
from typing import Any

import numpy as np

from cellopt.backends.job import Update
from cellopt.backends.matrix import Matrix, Vector
from cellopt.engine.exact import job_for, run_job
from cellopt.engine.fixing.linear import LinearModel
from cellopt.engine.fixing.picks import ALTERNATIVES, best
from cellopt.engine.fixing.search import ModelSearch
from cellopt.engine.run import Run

# A solver has a fair chance to close a model of so many non-zeros in the time of one sub-problem.
_SMALL_MODEL = 5_000
_LP_SHARE = 0.25
_DIVE_SHARE = 0.15
_WIDENING = 4
_WHOLE = 1e-6


def find_first_point(run: Run[Any], search: ModelSearch, seconds: float, hint: Any) -> None:
    """`hint` is a plan that the model may forbid, or None. `seconds` is the time of one sub-problem."""

    def wanted() -> bool:
        return search.state.x is None and not search.exhausted and not run.stopped

    if search.state.compiled.size[2] <= _SMALL_MODEL:
        search.solve_whole(run.share(0.5, seconds=seconds))
    if search.state.guide.structure.decision.any() and not search.exhausted and not run.stopped:
        _solve_relaxation(run.share(_LP_SHARE, seconds=15 * seconds), search)
        if wanted() and hint is not None:
            _repair(run.share(0.3), search, seconds, hint)
        # Rounding the LP often beats a heuristic's plan too.
        if search.state.guide.lp is not None and not run.stopped:
            _rens(run.share(0.2, seconds=3 * seconds), search, search.state.guide.lp)
            if wanted():
                _dive(run.share(_DIVE_SHARE), search, seconds)
        if wanted():
            _widen(run.share(0.3), search, seconds)
    attempts = 0
    while wanted() and (attempts == 0 or search.built.refine) and run.progress(attempts) < 1:
        began, attempts = run.clock.now(), attempts + 1
        timed = run.iterations is None and bool(search.state.guide.structure.decision.any())
        search.solve_whole(run, lambda: timed and not wanted() and run.clock.now() > began + seconds)  # noqa: B023


def _solve_lp(run: Run[Any], matrix: Matrix) -> Update:
    # Only HiGHS gives multipliers, and the user's options may be another solver's.
    return run_job(run, "highs", job_for(run, matrix.relaxed()))


def _solve_relaxation(run: Run[Any], search: ModelSearch) -> None:
    matrix = search.state.guide.model.whole
    if not isinstance(matrix, Matrix) or matrix.quadratic is not None:
        return
    run.announce(f"lns: the LP of {search.name}")
    final = _solve_lp(run, matrix)
    if final.bound is not None:
        search.prove(final.bound)
    if final.status == "optimal" and final.duals is not None:
        search.guide_by(final.x, matrix.reduced_costs(final.duals)[1])
    elif final.status == "infeasible":
        search.solve_whole(run)


def _rens(run: Run[Any], search: ModelSearch, lp: Vector) -> None:
    """Berthold's RENS fixes all that is whole in the LP.

    That is often infeasible, so here its ones stay free, and so do the zeros with the best reduced costs.
    """
    run.announce("lns: rounding the LP")
    state, support = search.state, np.abs(lp) > _WHOLE
    decision = state.guide.structure.decision
    spare = best(1 / (1 + state.guide.rank), decision & ~support, (decision & support).sum(), run.rng(), noise=0.01)
    search.improve(run, state, np.round(lp), ~decision | support | spare)


def _dive(run: Run[Any], search: ModelSearch, seconds: float) -> None:
    """Fix the decisions that are nearest to being taken, a share at a time, and let the solver finish."""
    state, rng = search.state, run.rng()
    model, lp = state.guide.model, state.guide.lp
    assert isinstance(model, LinearModel) and lp is not None
    run.announce("lns: diving")
    free, x = np.ones(len(lp), dtype=bool), np.zeros(len(lp))
    while not run.stopped:
        wanted = free & model.structure.decision & (np.abs(lp) > _WHOLE)
        fractional = wanted & (np.abs(lp - np.round(lp)) > _WHOLE)
        if not fractional.any():
            break
        rising = best(lp - np.floor(lp), fractional, fractional.sum() // 8 + 1, rng, noise=0.0)
        deeper, at = free & ~rising, np.where(rising, np.ceil(lp), x)
        part = model.fix(at, deeper)
        final = Update() if part is None else _solve_lp(run, part.model)  # type: ignore[arg-type]
        if part is None or final.x is None:
            break
        free, x, lp = deeper, at, part.whole_point(final.x)
    finish = replace(search.run, threads=run.threads).share(0.2, seconds=2 * seconds)
    search.improve(finish, state, x, free)


def _widen(run: Run[Any], search: ModelSearch, seconds: float) -> None:
    """Allow only the best-priced binaries, and more of them each time."""
    state, rng = search.state, run.rng()
    guide, structure = state.guide, state.guide.structure
    optional = structure.decision & structure.binary
    # Where prices hardly differ, they say nothing about what to leave out.
    if len(np.unique(guide.price[optional])) < ALTERNATIVES:
        return
    count = max(optional.sum() // _WIDENING**3, 1)
    while count < optional.sum() / 2 and search.state.x is None and not run.stopped:
        run.announce(f"lns: a first plan from {count:,} variables")
        free = ~optional | best(1 / (1 + guide.rank), optional, count, rng)
        search.improve(run.share(seconds=2 * seconds), state, np.zeros(len(free)), free)
        count *= _WIDENING


def _repair(run: Run[Any], search: ModelSearch, seconds: float, hint: Any) -> None:
    """Undo more and more of the plan around the rows that it breaks."""
    state, x, rng = search.state, search.encoded(hint), run.rng()
    if x is None:
        return
    guide, matrix, source = state.guide, state.guide.model.whole, np.zeros(len(x))
    used = guide.structure.in_use(x)
    if isinstance(matrix, Matrix):
        activity = matrix.a @ x
        broken = (activity < matrix.row_lower - _WHOLE) | (activity > matrix.row_upper + _WHOLE)
        source = (broken.astype(float) @ abs(matrix.a) > 0) * guide.promise(x)
    size = _WIDENING
    while size < used.sum() and search.state.x is None and not run.stopped:
        run.announce(f"lns: repairing a plan, {size} freed")
        undone = best(guide.closeness(x, source if source.any() else used.astype(float), size, rng), used, size, rng)
        search.improve(run.share(seconds=seconds), state, x, undone | ~used)
        size *= 2
