"""Simulated annealing of HSNs and MAIOs on one allocation."""

from dataclasses import replace
from functools import partial

from cellopt.engine.run import Run
from cellopt.formulations.hopping.rates import Rates, rates_of
from cellopt.heuristics.hopping.assignment import Assignment
from cellopt.heuristics.hopping.cooling import Found, cool, cool_on_one_hsn
from cellopt.heuristics.hopping.ruled import RuledAssignment, in_patches, on_kindest_hsn
from cellopt.models.hopping import Hopping, Plan

HOT, WARM, COLD = 1.2, 0.04, 0.03
# Without full synchronisation the choices differ by a few per cent of the cost, so the heat must be as low.
_UNSYNCHRONISED = 0.03
# Under a user's rules: how many starts are tried, and a heat at which cells still pass between patches of HSNs.
_STARTS = 8
_SHIFTING_BORDERS = 0.15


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
    start = _ruled_start(run.share(0.25), rates, plan, heat)
    search = RuledAssignment(run.instance, rates, start)
    run.offer(cool(run.share(), search, heat * _SHIFTING_BORDERS, heat * WARM / 10).plan())


def _ruled_start(run: Run[Hopping], rates: Rates, plan: Plan, heat: float) -> Plan:
    """The best after a short cooling: of the plan on another common HSN, and of the plan in patches of HSNs."""
    instance, rng = run.instance, run.rng()
    if instance.evaluate(plan).feasible:
        return plan
    found: list[Found] = []
    for left in range(_STARTS, 0, -1):
        start = in_patches(instance, rates, plan, rng) if found else on_kindest_hsn(instance, rates, plan)
        search = RuledAssignment(instance, rates, start)
        found.append(cool(run.share(1 / left), search, heat * WARM, heat * WARM / 10))
        if run.stopped:
            break
    run.offer(best := min(found).plan())
    return best


def _heat(run: Run[Hopping]) -> float:
    return 1.0 if run.instance.settings.synchronisation == "full" else _UNSYNCHRONISED
