from itertools import combinations

import numpy as np
import pytest

import cellopt
from cellopt.engine.run import Method
from cellopt.heuristics.pci.lift import mend
from cellopt.heuristics.pci.sweeps import sweep
from cellopt.heuristics.pci.tables import CHANGE, CHANGES, NEVER, TOTAL, Tables
from cellopt.models.pci import SAME, Plan
from cellopt.runners.solve import Limits, execute
from tests.pci.cases import RULES, all_plans, small_instance
from tests.pci.networks import listed, network, random_network


def best_by_enumeration(instance):
    verdicts = (instance.evaluate(plan) for plan in all_plans(instance))
    return min(((v.objective, v.kpis["changes"]) for v in verdicts if v.feasible), default=(None, None))


@pytest.mark.parametrize("seed", [8, 10, 12, 14, 17, 26, 31, 42])
def test_the_fewest_changes_among_the_best_plans(seed):
    instance = small_instance(seed)
    expected = best_by_enumeration(instance)
    for method in ("auto", "linear"):
        result = cellopt.solve(instance, method, gap=1e-7, threads=1)
        assert (result.objective, result.kpis.get("changes")) == expected


def test_one_change_mends_a_star_of_collisions():
    instance = network("abcdef", "ab ac ad ae af", {"pci": 7}, collision="hard", confusion=0, mod3=0)
    assert cellopt.solve(instance, threads=1).kpis["changes"] == 1


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    "settings",
    [
        {"collision": "hard", "confusion": "hard", "pcis": "0-47"},
        {"collision": 9, "confusion": 2, "mod6": 3, "mod4": 1, "pcis": "0-19,21-41", "reuse_distance": 300},
        {"max_changes": 7},
    ],
    ids=["hard", "moduli", "budget"],
)
@pytest.mark.parametrize("seed", [0, 1])
def test_the_kernels_running_total_is_the_evaluators(rule, settings, seed):
    instance = random_network(seed, site_rule=rule, **settings)
    tables, verdicts = Tables(instance), []

    def walk(run):
        state = mend(run, tables, None, run.rng())
        for temperature in (0, 100, 20):
            sweep(
                tables.joint,
                state,
                None,
                np.full(40, temperature * tables.scale),
                state.label.copy(),
                np.array([NEVER]),
            )
            verdict = instance.evaluate(tables.plan(state.label))
            assert verdict.feasible, verdict.violations[0]
            offset = verdict.objective * tables.scale + CHANGE * state.counts[CHANGES] - state.counts[TOTAL]
            verdicts.append((verdict.objective, offset))

    execute(instance, Method("walk", "", walk), Limits(threads=1, iterations=1000))
    objectives, offsets = zip(*verdicts)
    assert len(set(objectives)) > 1 and len(set(offsets)) == 1


@pytest.mark.parametrize("rule", RULES)
def test_annealing_finds_the_proven_optimum(rule):
    instance = random_network(3, cells=13, site_rule=rule, collision="hard")
    exact = cellopt.solve(instance, gap=1e-7, threads=1)
    assert exact.status == "optimal"
    assert cellopt.solve(instance, "anneal", iterations=3000, threads=1).objective == exact.objective


def test_a_larger_budget_buys_a_better_plan():
    results = [cellopt.solve(random_network(0, max_changes=k), "anneal", iterations=3000, threads=1) for k in (0, 1, 6)]
    assert [result.kpis["changes"] for result in results] == [0, 1, 6]
    assert results[0].objective > results[1].objective > results[2].objective
    instance, single = results[1].instance, np.inf
    for cell in range(len(instance.cells)):
        for pci in instance.pcis[::2]:
            single = min(single, instance.evaluate(Plan(np.where(np.arange(40) == cell, pci, instance.old))).objective)
    assert results[1].objective <= single


def test_a_range_as_tight_as_a_clique_is_planned_and_proved(data):
    result = cellopt.solve(
        cellopt.read("pci", data / "pci-andrade" / "pci_001_n0030_squz.txt"), "anneal", iterations=20_000, threads=1
    )
    assert (result.objective, result.kpis["pcis_used"]) == (13, 18)


def algorithm_1(instance, weights):
    """Gui's greedy as printed, with F recomputed for every candidate. Returns each objective that ties can lead to."""
    n, m = len(instance.cells), len(instance.pcis)
    L = np.eye(3)[instance.pcis % 3]
    (A, B, W) = (np.zeros((n, n)) for _ in range(3))
    for matrix, term in zip((A, B, W), instance.terms):
        matrix[term.cell, term.neighbour] = term.weight

    def F(X):
        return weights @ np.array([np.trace(X.T @ A @ X), np.trace(X.T @ B @ X), np.trace(L.T @ X.T @ W @ X @ L)])

    ends, waiting, seen = set(), [np.ones((n, m), dtype=bool)], set()
    while waiting:
        support, steps = waiting.pop(), []
        for i, k in np.argwhere(support & (support.sum(axis=1, keepdims=True) > 1)):
            for value in (0, 1):
                after = support.copy()
                after[i] &= not value
                after[i, k] = value
                steps.append(((round(F(after / after.sum(axis=1, keepdims=True)), 9), value), after))
        if not steps:
            ends.add(F(1.0 * support))
        least = min((key for key, _ in steps), default=None)
        fresh = {after.tobytes(): after for key, after in steps if key == least and after.tobytes() not in seen}
        seen.update(fresh)
        waiting += fresh.values()
    return ends


@pytest.mark.parametrize("seed", range(4))
def test_greedy_is_the_papers_algorithm(seed):
    instance = random_network(2 * seed, cells=7, pcis="0-3", collision=30, confusion=11)
    assert [term.modulus for term in instance.terms] == [SAME, SAME, 3]
    ends = algorithm_1(instance, np.array([30, 11, 1]))
    assert cellopt.solve(instance, "greedy", start=None, threads=1).objective in ends


def test_colouring_avoids_collisions_and_greedy_mod_3_too():
    instance = cellopt.read("pci", "preset:medium")
    colouring, greedy = (cellopt.solve(instance, method, threads=1).kpis for method in ("colouring", "greedy"))
    assert colouring["collisions"] == colouring["confusions"] == greedy["collisions"] == greedy["confusions"] == 0
    assert greedy["mod3_conflicts"] < 0.9 * colouring["mod3_conflicts"]


def test_clique_rows_lift_the_lp_bound_to_turans():
    clique = network("abcdefg", " ".join(map("".join, combinations("abcdefg", 2))), pcis="0-8")
    bounds = {method: cellopt.bound(clique, method, threads=1).bound for method in ("bqp", "linear", "packing")}
    assert bounds == pytest.approx({"bqp": 0, "linear": 5, "packing": 5}, abs=1e-5)


def test_the_residue_bound_knows_how_many_pcis_a_class_has():
    # The four leaves must differ, and only two PCIs have another residue than the hub's.
    star = network("habcd", "ha hb hc hd", pcis="0-4", collision="hard", confusion="hard", mod3=0, mod2=1)
    assert listed(star, "confusion") >= {"ab", "cd"}
    assert cellopt.bound(star, "residue", threads=1).bound == 1 == best_by_enumeration(star)[0]


@pytest.mark.parametrize(
    ("columns", "settings", "rule"),
    [
        ({"site": "N"}, {"site_rule": "consecutive", "pcis": "0-1,3-4"}, "site_rule"),
        ({"pci": 600}, {"max_changes": 2}, "max_changes"),
    ],
)
def test_plain_conflicts_are_named(columns, settings, rule):
    result = cellopt.solve(network("abc", "ab", columns, **settings), threads=1)
    assert (result.status, result.conflict[0].rule) == ("infeasible", rule)


@pytest.mark.parametrize(("seed", "pcis"), [(0, "0-41"), (1, "0-41"), (2, "0-8"), (3, "0-12")])
def test_clusters_reach_the_optimum_of_the_residues(seed, pcis):
    instance = random_network(seed, cells=14, pcis=pcis, collision="hard", confusion="hard")
    by_solver = cellopt.solve(instance, "residue", gap=0, threads=1).bound
    assert cellopt.bound(instance, "decompose").bound == pytest.approx(by_solver)


def test_clusters_that_are_cut_short_stay_below_a_plan():
    instance = cellopt.read("pci", "preset:medium")
    bound, plan = (cellopt.solve(instance, method, iterations=200, threads=1) for method in ("decompose", "anneal"))
    assert plan.objective / 2 < bound.bound < plan.objective


@pytest.mark.parametrize("method", ["auto", "greedy", "colouring", "lns", "bqp", "linear", "native"])
def test_degenerate_networks_are_planned(method):
    for instance, objective in [
        (network("a", ""), 0),
        (network("ab", "ab", {"pci": [0, 3], "locked": 1}), 1),
        (network("ab", "ab", pcis="5"), 2),
        (network("abc", "ab bc", pcis="0-3", collision=0, confusion=0, mod3=0), 0),
    ]:
        assert cellopt.solve(instance, method, iterations=5, threads=1).objective == objective
