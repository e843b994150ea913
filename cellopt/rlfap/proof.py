"""Closing the gap: rule out values by the dual bound, split what is left, and give each part to a solver.

Where the dual bound is weak, as on crowded sites, clusters are solved instead.
"""

from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from cellopt import Run
from cellopt.rlfap.clusters import clusters, has_clusters
from cellopt.rlfap.costs import MOST_ENTRIES, costs_of, entries
from cellopt.rlfap.dual import core, dual, within_reach
from cellopt.rlfap.evolve import evolve
from cellopt.rlfap.formulations import NATIVE, PAIRS, TABLES
from cellopt.rlfap.neighbourhoods import restrict
from cellopt.rlfap.network import Network
from cellopt.rlfap.reduction import reduced
from cellopt.rlfap.units import narrowed_to
from cellopt.toolkit import Floats, Ints, run_method

# The dual bound is sought again on what is left, if that is less than this share of the values.
_SHRUNK = 0.7
# A dual bound below this share of the plan's cost is weak.
_WEAK = 0.5
# Searches keep to the values that raise the dual bound by at most these shares of the gap.
_NEAR = (0.003, 0.02)
_SECONDS_A_SQUARED_LINK = 5e-5
# A cluster is dense and its optimum is known, so toulbar2 does best with plain depth-first search.
_FOR_CLUSTERS = {"btdMode": 0, "vac": 0, "hbfs": 0, "weightedTightness": 1}


def has_toulbar2() -> bool:
    return find_spec("pytoulbar2") is not None


def prove(run: Run[Network]) -> None:
    units = reduced(run.instance).units
    by_value = dual(run.share(0.3)) if entries(units) <= MOST_ENTRIES else None
    is_weak = by_value is None or by_value.min() < _WEAK * run.objective
    if run.plan is not None and is_weak and has_clusters(units):
        clusters(run, _solve_cluster)
    if run.stopped:
        return
    if run.plan is None or by_value is None:
        _solve(run)
        return
    if within_reach(run.instance, run.plan, by_value).sum() > _SHRUNK * units.count.sum():
        _search_near_bound(run.share(0.5, seconds=_SECONDS_A_SQUARED_LINK * len(run.instance.links) ** 2), by_value)
    network, plan = core(run.instance, run.plan, by_value)
    inner, parts = run.viewing(network, relaxes=True, start=plan), _parts(network)
    if len(parts) != 1:
        _prove_parts(inner, parts)
    elif reduced(network).units.count.sum() < _SHRUNK * units.count.sum():
        prove(inner)
    else:
        _solve(inner)


def _search_near_bound(run: Run[Network], by_value: Floats) -> None:
    """Where the bound is close, the best plans seldom use a value that would raise it."""
    units, extra = reduced(run.instance).units, by_value - by_value.min(axis=1, keepdims=True)
    for done, share in enumerate(_NEAR):
        if not run.stopped:
            near = units.keeping(units.exists & (extra <= share * (run.objective - run.bound)))
            evolve(run.share(1 / (len(_NEAR) - done)).viewing(narrowed_to(run.instance, near), relaxes=False))


def _parts(network: Network) -> list[Ints]:
    """The links of each group of units that have a choice and affect no other group, the smallest group first."""
    units = reduced(network).units
    ends = costs_of(units).ends
    label = connected_components(sparse.coo_array((np.ones(len(ends)), tuple(ends.T)), (len(units),) * 2))[1]
    groups = (np.flatnonzero(label == each) for each in np.flatnonzero(np.bincount(label) > 1))
    return sorted(map(units.links_in, groups), key=len)


def _prove_parts(run: Run[Network], parts: list[Ints]) -> None:
    """The gap of the whole is the sum of the parts' gaps, once each unit outside them has its cheapest value."""
    reduction = reduced(run.instance)
    units, costs = reduction.units, costs_of(reduction.units)
    plan = units.plan(np.where(np.diff(costs.start) > 0, reduction.values(run.plan), costs.own.argmin(axis=1)))
    network, gap, left = narrowed_to(run.instance, units), 0.0, sum(len(links) ** 2 for links in parts)
    for links in parts:
        part = restrict(network, plan, links)
        stage: Run[Any] = run.share(max(len(links) ** 2 / left, 0.2), gap=0.0).on(part.instance, part.start)
        if not stage.stopped:
            prove(stage)
        plan, gap, left = part.merge(plan, stage.plan), gap + stage.objective - stage.bound, left - len(links) ** 2
    run.prove(run.offer(plan).objective - gap)


def _takes_toulbar2(run: Run[Network]) -> bool:
    return run.backend == "toulbar2" or (run.backend is None and has_toulbar2())


def _solve_cluster(run: Run[Network]) -> None:
    _solve(run.share(options={**_FOR_CLUSTERS, **run.options}) if _takes_toulbar2(run) else run)


def _solve(run: Run[Network]) -> None:
    otherwise = NATIVE if run.backend in (None, "cpsat") else PAIRS
    model = TABLES if _takes_toulbar2(run) else otherwise
    if model.fits(run.instance, run.max_nonzeros):
        run_method(run, model.name)
