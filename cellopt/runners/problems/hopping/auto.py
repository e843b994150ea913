"""The default method, and the default bound."""

from dataclasses import replace
from functools import partial

from cellopt.engine.exact import bound_by_lp, solve_exactly
from cellopt.engine.run import Run
from cellopt.formulations.hopping.hsns_alone import hsns_alone
from cellopt.formulations.hopping.linear import linear
from cellopt.formulations.hopping.rates import rates_of
from cellopt.heuristics.hopping.anneal import polish, search
from cellopt.heuristics.hopping.greedy import construct
from cellopt.heuristics.hopping.relist import relist
from cellopt.models.hopping import Hopping

# Up to these counts of non-zeros, the model is likely to be solved, and its LP is.
_SOLVABLE, _LP_SOLVABLE = 60_000, 1_000_000
# A search of a few cells has found all that it will long before the time is up.
_SECONDS_A_CELL = 0.05


def auto(run: Run[Hopping]) -> None:
    """A bound holds for one allocation, so none is proved until the allocation is final."""
    began = run.clock.now()
    first = construct(run)
    run.offer(first)
    # A new allocation is checked and tabulated as the first was, which takes about as long again.
    reserve = min(1.5 * (run.clock.now() - began), run.remaining / 2)
    ruled = bool(run.instance.added_rules)
    if ruled and run.plan is None:
        solve_exactly(run.share(0.2, backend=None, options={}), hsns_alone(first))
    cells = len(rates_of(run.instance).groups.hopping)
    seconds = _SECONDS_A_CELL * cells if _fits(run, _SOLVABLE) else run.remaining
    relisted = bool(cells and run.instance.given is None and run.instance.settings.growth and not run.stopped)
    if relisted:
        # The lists are annealed under one HSN. Rules may forbid that, and the HSNs then need much of the time.
        plan = relist(run.share(0.5 if ruled else 0.94, seconds=min(seconds, run.remaining - reserve)))
        if not run.offer(plan).feasible:
            run.share(0.85 if ruled else 0.5, seconds=seconds).on_each_thread(partial(polish, plan=plan))
        run = replace(run, instance=replace(run.instance, draft=(run.plan or plan).allocation))
    if run.clock.cancelled:
        return
    run.prove(rates_of(run.instance).floor())
    if run.stopped:
        return
    solvable = _fits(run, _SOLVABLE)
    run.announce("anneal")
    stage = run.share(0.2, seconds=seconds) if solvable else run.share()
    stage.on_each_thread(lambda thread: polish(thread, run.plan) if relisted and run.plan else search(thread))
    if solvable:
        solve_exactly(run.share(), linear)


def best_bound(run: Run[Hopping]) -> None:
    run.prove(rates_of(run.instance).floor())
    if _fits(run, _SOLVABLE):
        solve_exactly(run, linear)
    elif _fits(run, _LP_SOLVABLE):
        bound_by_lp(replace(run, backend=None if run.backend == "cpsat" else run.backend), linear)


def _fits(run: Run[Hopping], nonzeros: int) -> bool:
    return linear.fits(run.instance, min(nonzeros, run.max_nonzeros))
