"""What the conformance suite's networks are too small to reach."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import cellopt
from cellopt.rlfap import proof
from cellopt.rlfap.clusters import clusters
from cellopt.rlfap.crossover import cross, total
from cellopt.rlfap.landscape import landscape_of
from cellopt.rlfap.moves import exchange, new_state, restart, rivals_of, swap
from cellopt.rlfap.reduction import reduced
from cellopt.runners.limits import Limits
from cellopt.runners.solve import Method, execute
from cellopt.toolkit import random_state, run_method
from tests.rlfap.cases import all_plans, small_instance


@pytest.mark.parametrize("seed", [2, 3])
def test_each_step_of_reducing_removes_values_and_keeps_the_optimum(seed):
    counts, optima = [], []
    for reduce in (False, "merge", True):
        network = small_instance(seed, reduce=reduce)
        units = reduced(network).units
        counts.append(units.count.prod())
        plans = map(units.plan, product(*map(range, units.count))) if reduce else all_plans(network)
        optima.append(min((each.objective for each in map(network.evaluate, plans) if each.feasible), default=None))
    assert counts[0] > counts[1] > counts[2]
    assert optima == [pytest.approx(optima[0])] * 3


def test_dual_comes_close_to_the_lp_of_pairs_and_never_passes_it():
    network = cellopt.subset(cellopt.read("rlfap", "preset:replan"), size=16)
    lp, weak = (cellopt.bound(network, model, threads=1).bound for model in ("pairs", "assignment"))
    assert weak < 0.95 * lp <= cellopt.bound(network, "dual", threads=1).bound <= np.ceil(lp)


def test_a_child_is_no_worse_than_its_parents():
    network = cellopt.read("rlfap", "preset:replan")
    land, rng = landscape_of(network), np.random.default_rng(0)
    for mother, father in rng.integers(land.units.count, size=(5, 2, len(land.units))):
        child = cross(land.graph, land.price, mother, father, random_state(rng))
        costs = [network.evaluate(land.units.plan(each)).objective for each in (child, mother, father)]
        assert ((child == mother) | (child == father)).all()
        assert costs[0] < min(costs[1:])


def test_cold_swaps_and_exchanges_only_go_down():
    network = cellopt.read("rlfap", "preset:spectrum")
    rules = replace(network.constraints, cost=np.where(network.constraints.distance, np.inf, network.constraints.cost))
    land, rng = landscape_of(replace(network, constraints=rules)), np.random.default_rng(0)
    arrays, random = (land.bands, land.choices, new_state(land.bands, land.choices)), random_state(rng)
    rivals = rivals_of(land.bands, land.units)
    for move in (lambda: swap(*arrays, rivals, 5, 1e-6, random), lambda: exchange(*arrays, 1e-6, 20.0, random)):
        restart(*arrays, rng.integers(land.units.count), land.price)
        costs = [move() or total(land.graph, land.price, arrays[2].value) for _ in range(100)]
        assert costs == sorted(costs, reverse=True)
        assert costs[-1] < costs[0]


@pytest.mark.parametrize("preset", ["small", "replan"])
def test_clusters_bound_the_optimum_even_from_a_poor_plan(preset):
    network = cellopt.subset(cellopt.read("rlfap", f"preset:{preset}"), size=28)
    optimum = cellopt.solve(network, "tables" if proof.has_toulbar2() else "native", gap=0).objective

    def bound(run):
        run.offer(landscape_of(network).units.plan(np.zeros(len(reduced(network).units), dtype=int)))
        clusters(run, lambda part: run_method(part, "tables" if proof.has_toulbar2() else "native"))

    result = execute(network, Method("clusters", "", bound), Limits(threads=1))
    assert 0.5 * optimum < result.bound <= optimum < result.objective


def test_a_second_stage_goes_on_with_clusters_after_they_have_raised_the_bound(monkeypatch):
    network, stages = cellopt.read("rlfap", "preset:small"), []
    monkeypatch.setattr(proof, "clusters", lambda run, solve: stages.append(run.prove(0.9 * run.objective)))
    monkeypatch.setattr(proof, "_solve", lambda run: None)
    monkeypatch.setattr(proof, "_prove_parts", lambda run, parts: None)
    method = Method("twice", "", lambda run: (proof.prove(run), proof.prove(run)))
    start = cellopt.solve(network, "evolve", iterations=200, threads=1)
    execute(network, method, Limits(threads=1, time_limit=1), start)
    assert len(stages) >= 2
