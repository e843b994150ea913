"""Simulated annealing of HSNs and MAIOs on one allocation."""

from dataclasses import replace
from functools import partial

from cellopt.engine.run import Run
from cellopt.formulations.hopping.rates import rates_of
from cellopt.heuristics.hopping.assignment import Assignment
from cellopt.heuristics.hopping.cooling import cool, cool_on_one_hsn
from cellopt.heuristics.hopping.ruled import RuledAssignment, on_kindest_hsn
from cellopt.models.hopping import Hopping, Plan

HOT, WARM, COLD = 1.2, 0.04, 0.03
# Without full synchronisation the choices differ by a few per cent of the cost, so the heat must be as low.
_UNSYNCHRONISED = 0.03
# Where the rules move more than this share of the cells off the common HSN, the plan's shape is not worth keeping.
_FEW_CELLS = 0.05
_RESHAPING = 0.6


def anneal(run: Run[Hopping]) -> None:
    """First the MAIOs under one HSN for all, then both together. An iteration is a sweep over the cells."""
    run.announce("anneal")
    run.prove(rates_of(run.instance).floor())
    run.on_each_thread(search)


def search(run: Run[Hopping]) -> None:
    rates, heat = rates_of(run.instance), _heat(run)
    stage = run.share(0.3 if run.instance.added_rules else 0.75)
    aligned = cool_on_one_hsn(stage, rates.joint, partial(Assignment, rates), heat * HOT, heat * COLD).plan()
    run.offer(aligned)
    polish(run, aligned if run.instance.added_rules else run.plan or aligned)


def polish(run: Run[Hopping], plan: Plan) -> None:
    """Free the HSNs of a plan, at a heat that keeps its shape."""
    rates, heat = rates_of(replace(run.instance, draft=plan.allocation)), _heat(run)
    if not run.instance.added_rules:
        run.offer(cool(run.share(), Assignment(rates, rates.joint, plan), heat * WARM, heat * WARM / 10).plan())
        return
    ruled = RuledAssignment(run.instance, rates, on_kindest_hsn(run.instance, rates, plan))
    if 2 * ruled.miss > _FEW_CELLS * len(rates.groups.hopping):
        run.offer(cool(run.share(0.8), ruled, heat * _RESHAPING, heat * WARM).plan())
    run.offer(cool(run.share(), ruled, heat * WARM, heat * WARM / 10).plan())


def _heat(run: Run[Hopping]) -> float:
    return 1.0 if run.instance.settings.synchronisation == "full" else _UNSYNCHRONISED
