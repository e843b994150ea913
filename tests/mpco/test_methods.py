"""The reduction, the fixing and the searches."""

from importlib import import_module
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import cellopt
from cellopt.bounds.mpco.fixing import promising_levels
from cellopt.bounds.mpco.linear import matrix_of
from cellopt.formulations.mpco.covering import covering_of
from cellopt.heuristics.mpco.neighbourhoods import restrict
from cellopt.models.mpco import Plan
from tests.mpco.cases import all_plans, random_tables, small_instance


def network_of(seed, cells, points, **settings):
    return cellopt.read("mpco", random_tables(seed, cells, points, powers=1000), **settings)


@pytest.fixture(scope="module")
def n1():
    return cellopt.read("mpco", "preset:N1-20")


@pytest.fixture(scope="module")
def n1_optimum(n1):
    return cellopt.solve(n1, "cumulative", gap=0, threads=1).objective


def test_the_reduction_leaves_no_dominated_row_and_no_idle_level():
    covering = covering_of(network_of(0, 5, 150, overlap=0.03)).reduced()
    cell = covering.ladder.cell
    rows = [dict(zip(cell[terms], terms)) for terms in np.split(covering.terms, covering.starts[1:-1])]
    assert len(rows) > 10 and covering.named.all()
    for pair in combinations(rows, 2):
        for strong, weak in (pair, pair[::-1]):
            assert not all(level >= weak.get(i, np.inf) for i, level in strong.items())


def test_fixing_keeps_every_plan_within_the_objective():
    dropped = 0
    for seed in range(12):
        covering = covering_of(network_of(seed, 5, 40)).reduced()
        ladder, matrix = covering.ladder, matrix_of(covering)
        choices = np.array(list(product(*map(range, ladder.first[:-1], ladder.first[1:]))))
        meets = np.logical_or.reduceat(
            choices[:, ladder.cell[covering.terms]] >= covering.terms, covering.starts[:-1], 1
        )
        feasible = choices[meets.all(axis=1)]
        totals = ladder.power[feasible].sum(axis=1)
        duals = -linprog(matrix.cost, -matrix.a, -matrix.row_lower).ineqlin.marginals[: covering.row_count]
        for prices in (duals, duals * np.random.default_rng(seed).uniform(0.5, 1.5, len(duals))):
            for objective in np.quantile(totals, [0, 0.01, 0.1]):
                allowed = promising_levels(covering, prices, objective, lambda: False)
                assert allowed[feasible[totals <= objective]].all()
                dropped += (~allowed).sum()
    assert dropped > 100


def test_a_table_with_no_cut_off_loses_levels_but_not_its_optimum():
    for seed in range(3):
        rng = np.random.default_rng(seed)
        power = np.linalg.norm(rng.random((10, 1, 2)) - rng.random((40, 2)), axis=2) ** 4 * 100
        cell, point = np.nonzero(power)
        tables = {
            "power": pd.DataFrame({"cell": cell, "point": point, "power": power.ravel()}),
            "overlap": pd.DataFrame({"cell_a": [0, 2], "cell_b": [1, 3], "points": [2, 1]}),
        }
        network = cellopt.read("mpco", tables)
        assert len(covering_of(network).affordable().ladder.power) < 0.8 * power.size
        whole, result = (cellopt.solve(network, method, gap=0, threads=1) for method in ("native", "auto"))
        assert (result.objective, result.bound) == pytest.approx((whole.objective,) * 2)


@pytest.mark.parametrize("few_rows", [0, 2000])
def test_auto_agrees_with_the_whole_model(few_rows, monkeypatch):
    """Random networks have wide LP gaps, and with no rows counted as few they take every stage."""
    monkeypatch.setattr(import_module("cellopt.runners.problems.mpco.auto"), "_FEW_ROWS", few_rows)
    for seed in range(3):
        network = network_of(seed, 9, 200)
        whole, result = (
            cellopt.solve(network, method, gap=0, threads=1, iterations=5) for method in ("native", "auto")
        )
        assert (result.objective, result.bound) == pytest.approx((whole.objective,) * 2)


@pytest.mark.parametrize("method", ["greedy", "tabu", "tabu-lp"])
def test_searches_end_on_plans_that_no_cell_can_lower(method):
    network = small_instance(3)
    power = cellopt.solve(network, method, iterations=30, threads=1).plan.power
    for i, lower in zip(network.cell, network.power):
        assert (
            lower >= power[i] or not network.evaluate(Plan(np.where(np.arange(len(power)) == i, lower, power))).feasible
        )


@pytest.mark.parametrize(("method", "iterations"), [("tabu", 2000), ("tabu-lp", 300), ("lns", 8)])
def test_searches_improve_on_the_construction(method, iterations, n1, n1_optimum):
    first, result = (cellopt.solve(n1, each, iterations=iterations, threads=1) for each in ("greedy", method))
    assert n1_optimum - 1e-9 <= result.objective < first.objective


def test_the_lp_start_proves_the_lp_bound(n1):
    generated = cellopt.solve(n1, "tabu-lp", iterations=1, threads=1, gap=0)
    assert generated.bound == pytest.approx(cellopt.bound(n1, "cumulative", threads=1).bound)


def test_a_start_that_is_not_feasible_is_mended(n1):
    result = cellopt.solve(n1, "greedy", start=pd.DataFrame({"cell": n1.cells[:3], "power": 0.0}))
    assert result.plan is not None


def test_a_part_admits_exactly_the_shares_that_keep_the_whole_feasible():
    for seed in range(3):
        network = small_instance(seed)
        plan = cellopt.solve(network, "greedy").plan
        part = restrict(network, plan, np.array([2, 0]))
        for share in all_plans(part.instance):
            assert part.instance.evaluate(share).feasible == network.evaluate(part.merge(plan, share)).feasible
