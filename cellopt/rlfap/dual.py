"""The bounding method `dual`, its certificates, and the values that it rules out."""

import math

import numpy as np

from cellopt import Run
from cellopt.rlfap.ascent import Ascent, bounds_after
from cellopt.rlfap.costs import Costs, costs_of
from cellopt.rlfap.network import Network, Plan
from cellopt.rlfap.reduction import reduced
from cellopt.rlfap.units import narrowed_to
from cellopt.toolkit import Bools, Certificate, Floats

# Each round takes four times the passes of the last at these temperatures, which are shares of the bound.
_TEMPERATURES = np.geomspace(1e-3, 1e-6, 16)
_FIRST_PASSES = 2
_MOMENTUM = 0.95
_SHARPENING_PASSES = 3
# A round that adds less than this share of the gap, or of the bound where there is no plan, is the last.
_WORTHWHILE = 0.02
_ENTRIES_A_CALL = 20_000_000


def dual(run: Run[Network]) -> Floats | None:
    """a bound by moving costs between pairs and single links, with no solver"""
    run.announce("dual")
    units = reduced(run.instance).units
    costs = costs_of(units)
    if np.isinf(costs.own).all(axis=1).any():
        run.prove_infeasible()
        return None
    ascent, best, by_value = Ascent(costs, units.ceiling), -math.inf, None

    def post(moved: Floats) -> None:
        nonlocal best, by_value
        bound, given = bounds_after(costs, moved)
        if bound > units.ceiling / 2:
            run.prove_infeasible()
        elif bound > best:
            best, by_value = bound, given
            run.certify("dual", _rounded(run.instance, bound), {"moved": moved})
            run.offer(units.plan(given.argmin(axis=1)))

    at_a_time = _ENTRIES_A_CALL // (costs.table.size + 1) + 1
    post(ascent.sharpened(min(10, at_a_time)))
    scale, passes, done = max(best, _typical(costs)), _FIRST_PASSES, 0
    while run.progress(done) < 1:
        before = best
        for step, temperature in enumerate(scale * _TEMPERATURES):
            for first in range(0, passes, at_a_time):
                if not run.stopped:
                    ascent.climb(temperature, min(at_a_time, passes - first), _MOMENTUM)
            if run.stopped or step % 4 == 3:
                post(ascent.sharpened(min(_SHARPENING_PASSES, at_a_time)))
            if run.stopped:
                break
        stake = run.objective - best if run.plan is not None else best
        if best - before <= _WORTHWHILE * min(stake, max(best, scale)) and (done or best < _WORTHWHILE * scale):
            break
        passes, done = 4 * passes, done + 1
    return by_value


def recompute(network: Network, certificate: Certificate) -> float:
    costs = costs_of(reduced(network).units)
    moved = certificate.floats("moved", len(costs.ends), 2, costs.own.shape[1])
    return _rounded(network, bounds_after(costs, np.ascontiguousarray(moved))[0])


def within_reach(network: Network, plan: Plan, by_value: Floats) -> Bools:
    """The values that a better plan than this one might have."""
    objective, exists = network.evaluate(plan).objective, reduced(network).units.exists
    return exists & (by_value <= objective - 1 + 1e-6 if _is_whole(network) else by_value < objective)


def core(network: Network, plan: Plan, by_value: Floats) -> tuple[Network, Plan]:
    """The network with only those values and the plan's, and a plan of it that is as good. It has the same optimum."""
    reduction, kept = reduced(network), within_reach(network, plan, by_value)
    units, value = reduction.units, reduction.values(plan)
    kept[np.arange(len(units)), value] = True
    return narrowed_to(network, units.keeping(kept)), units.plan(value)


def _typical(costs: Costs) -> float:
    """The mean over the pairs of the dearest soft entry."""
    dearest = costs.table.max(axis=(1, 2), where=np.isfinite(costs.table), initial=0)
    return float(dearest.mean()) if dearest.any() else 1.0


def _is_whole(network: Network) -> bool:
    every = (network.constraints.cost, network.move_cost, network.use_cost)
    return all((each == np.round(each)).all() for each in every)


def _rounded(network: Network, bound: float) -> float:
    return float(np.ceil(bound - 1e-6)) if _is_whole(network) else bound
