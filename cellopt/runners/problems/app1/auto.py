"""The default method, the default bound, and the thesis's two-step method for `app2`."""

from cellopt.bounds.app.counting import counting_bound
from cellopt.bounds.app.exhaust import exhaust, seconds_to_exhaust
from cellopt.engine.exact import solve_exactly
from cellopt.engine.run import Run, unasked_nonzeros
from cellopt.formulations.app.exact import cover, native
from cellopt.formulations.app.reach import reach
from cellopt.heuristics.app.anneal import anneal
from cellopt.heuristics.app.search import first_plan
from cellopt.heuristics.app.separate import recast, with_separations
from cellopt.models.app import Network

# With more free antennas or non-zeros than these, no formulation closes the gap in minutes.
_CLOSABLE_ANTENNAS, _CLOSABLE_NONZEROS = 20, 400_000
# With no separations to choose, `native` closes far larger networks, and bounds their interference up to this size.
_BOUNDABLE_NONZEROS = 1_000_000


def auto(run: Run[Network]) -> None:
    """Try every plan or solve exactly where that can finish; otherwise anneal, with a bound where one can be had."""
    network = run.instance
    first_plan(run)
    _count(run)
    if seconds_to_exhaust(network) < min(0.5 * run.remaining, 600):
        anneal(run.share(0.05, seconds=0.05))
        exhaust(run.share(0.8))
    if run.stopped:
        return
    if fraction := _exact_share(run):
        anneal(run.share(0.1, seconds=0.002 * len(network.antennas) ** 2))
        run.alongside(anneal, _close, fraction=fraction)
    elif network.settings.objective == "cost":
        run.alongside(anneal, lambda side: _relax(side.share(0.5, seconds=600)), fraction=0.4)
    else:
        if run.plan is None:
            anneal(run.share(0.2))
        if run.plan is None:
            _relax(run.share(0.2))
        anneal(run)


def best_bound(run: Run[Network]) -> None:
    if _exact_share(run):
        auto(run)
    else:
        _count(run)
        _relax(run)


def separate(run: Run[Network]) -> None:
    """Procedure Separate on the start's powers, or with no start on the best that annealing finds for APP1."""
    plan = run.start
    if plan is None:
        first = run.on(recast(run.instance, Network))
        run.announce("anneal without separations")
        anneal(first.share(0.95))
        plan = first.plan
    if plan is not None:
        run.offer(plan)
        verdict = run.offer(with_separations(run.instance, plan))
        if not verdict.feasible:
            run.note(f"with the procedure's separations the plan fails the check: {verdict.violations[0]}")


def _exact_share(run: Run[Network]) -> float:
    """The share of a lone thread that an exact model deserves."""
    network = run.instance
    free = (network.allowed.sum(axis=1) > 1).sum()
    if free <= _CLOSABLE_ANTENNAS and native.fits(network, min(_CLOSABLE_NONZEROS, run.max_nonzeros)):
        return 0.8
    if any(network.budgets) or network.settings.objective == "cost":
        return 0.0
    return 0.5 if native.fits(network, min(_BOUNDABLE_NONZEROS, run.max_nonzeros)) else 0.0


def _close(run: Run[Network]) -> None:
    from_user = run.backend not in (None, "cpsat")
    solve_exactly(run, cover if from_user else native)


def _relax(run: Run[Network]) -> None:
    """`reach` says nothing about interference that some plan avoids, and then only tests feasibility."""
    if reach.fits(run.instance, unasked_nonzeros(run)) and not run.stopped:
        inner = run.on(run.instance)
        run.announce("bounding by reach")
        solve_exactly(inner, reach)
        if inner.board.infeasible:
            run.prove_infeasible()
        elif inner.board.bound:
            run.prove(inner.board.bound)


def _count(run: Run[Network]) -> None:
    if (bound := counting_bound(run.instance)) > 0:
        run.prove(bound)
