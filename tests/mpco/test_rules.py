"""Rules can push a power between the levels or above them. The reference is an LP for each choice of levels."""

from functools import cache
from importlib import import_module

import numpy as np
import pytest
from scipy.optimize import linprog

import cellopt
from cellopt.mpco import Plan
from tests.mpco.cases import all_plans, random_tables, small_instance

RULES = {
    "above every level": lambda net, d: d.power["c0"] + d.power["c1"] >= 4.57,
    "between levels": lambda net, d: d.power["c1"] == 1.234567,
    "equal": lambda net, d: [d.power["c0"] == d.power["c3"], 3 * d.power["c1"] == 2.9 * d.power["c2"]],
    "budget": lambda net, d: d.power["c0"] + d.power["c2"] <= 1.9,
    "near": lambda net, d: [d.power[a] - d.power[b] <= 0.2 for a in net.cells for b in net.cells if a < b or a == "c3"],
    "too much": lambda net, d: sum(d.power[cell] for cell in net.cells) <= 2.9,
}
SETTINGS = ({}, {"max_power": 2.3, "preprocess": False}, {"levels": "0.6:2.6:0.5"})


@cache
def feasible_plans(variant):
    network = small_instance(2, **SETTINGS[variant])
    return network, [plan for plan in all_plans(network) if network.evaluate(plan).feasible]


def optimum(network, plans):
    if network.settings.levels:
        return min((plan.power.sum() for plan in plans if network.evaluate(plan).feasible), default=None)
    rules, powers = network.added_rules, np.array([plan.power for plan in plans])
    a = np.zeros((len(rules), len(network.cells)))
    a[:, [network.cells.index(cell) for _, (cell,) in rules.keys]] = rules.a.toarray()
    a, limit = np.vstack([a, -a]), np.append(rules.upper, -rules.lower)
    least = (each for each in powers if (powers <= each).all(axis=1).sum() == 1)
    rows = np.isfinite(limit)
    found = [linprog(each * 0 + 1, a[rows], limit[rows], bounds=list(zip(each, network.max_power))) for each in least]
    return min((each.fun for each in found if each.success), default=None)


@pytest.mark.parametrize("variant", range(len(SETTINGS)))
@pytest.mark.parametrize("name", RULES)
def test_methods_reach_the_optimum_under_a_rule(name, variant):
    plain, plans = feasible_plans(variant)
    network = cellopt.constrain(plain, RULES[name])
    best = optimum(network, plans)
    for method in ("auto", "f1", "f2", "cumulative", *(["native"] if plain.settings.levels else [])):
        result = cellopt.solve(network, method, threads=1, gap=1e-7)
        assert result.status == ("infeasible" if best is None else "optimal"), method
        assert result.objective == (best and pytest.approx(best, rel=1e-6)), method
        assert best is not None or {each.rule for each in result.conflict} == {"lambda"}


def test_native_refuses_a_power_between_levels_but_takes_a_budget():
    plain, plans = feasible_plans(0)
    with pytest.raises(cellopt.Unsupported, match="set levels"):
        cellopt.solve(cellopt.constrain(plain, RULES["equal"]), "native")
    network = cellopt.constrain(plain, RULES["budget"])
    assert cellopt.solve(network, "native", threads=1).objective == pytest.approx(optimum(network, plans))


@pytest.mark.parametrize("seed", range(4))
def test_reduced_costs_lose_no_plan_under_rules(seed, monkeypatch):
    monkeypatch.setattr(import_module("cellopt.runners.problems.mpco.auto"), "_FEW_ROWS", 0)
    plain = cellopt.read("mpco", random_tables(seed, cells=9, points=90, powers=40, pair_share=0.2), max_power=11)
    power = cellopt.solve(plain, threads=1).plan.power

    def rules(net, d):
        yield sum(d.power[cell] for cell in net.cells[:4]) <= 0.97 * power[:4].sum()
        yield d.power[net.cells[5]] + 2 * d.power[net.cells[6]] >= power[5] + 2 * power[6] + 3 * seed

    network = cellopt.constrain(plain, rules)
    ours, whole = (cellopt.solve(network, method, threads=1, gap=1e-7) for method in ("auto", "cumulative"))
    assert (ours.status, ours.objective) == (whole.status, pytest.approx(whole.objective, rel=1e-6))


@pytest.mark.parametrize("method", ["greedy", "lns"])
def test_a_start_that_breaks_rules_is_repaired(method):
    plain, plans = feasible_plans(0)
    network = cellopt.constrain(plain, RULES["between levels"], RULES["above every level"])
    start = Plan(np.array([3.4, 1.23, 2, 2]))
    result = cellopt.solve(network, method, start=start, iterations=20, threads=1)
    assert result.objective >= optimum(network, plans) - 1e-6
