"""The published HSN and MAIO procedure (section 4.3.3)."""

import math

from cellopt.engine.run import Run
from cellopt.formulations.hopping.rates import rates_of
from cellopt.heuristics.hopping.assignment import Assignment
from cellopt.heuristics.hopping.baselines import offer_or_explain
from cellopt.heuristics.hopping.cooling import Found
from cellopt.models.hopping import Hopping, Plan

_ATTEMPTS = 20


def greedy(run: Run[Hopping]) -> None:
    offer_or_explain(run, construct(run))


def construct(run: Run[Hopping]) -> Plan:
    """One pass over the cells in a random order; more only while a pair is prohibited."""
    run.announce("greedy")
    return _passes(run, until_feasible=True).plan()


def multistart(run: Run[Hopping]) -> None:
    """The best of many passes, as the thesis suggests. An iteration is a pass."""
    run.announce("multistart")
    rates_of(run.instance)
    run.on_each_thread(lambda thread: offer_or_explain(thread, _passes(thread, until_feasible=False).plan()))


def _passes(run: Run[Hopping], *, until_feasible: bool) -> Found:
    """A prohibited pair costs a large number, as in the thesis, so a cell with no allowed choice breaks fewest."""
    instance, rates, rng = run.instance, rates_of(run.instance), run.rng()
    assignment, done = Assignment(rates, rates.joint), 0
    best = Found(2**62, math.inf, assignment.snapshot())
    while True:
        assignment.construct(rng.permutation(len(instance.network.cells)))
        prohibited, suffered = assignment.measure()
        objective = suffered.sum() if instance.settings.objective == "total" else suffered.max()
        found = Found(prohibited, objective, assignment.snapshot())
        run.count(1, 1, found < best)
        best, done = min(best, found), done + 1
        if run.progress(done) >= 1 or (until_feasible and (not prohibited or done == _ATTEMPTS)):
            return best
