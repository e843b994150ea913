"""A user's rules where they tell HSNs apart that the models and searches take for alike."""

from functools import cache

import numpy as np
import pytest

import cellopt
from tests.hopping.cases import all_plans, small_instance


def apart(net, d):
    yield from (sum(d.hsn[c, h] for c in net.cells) <= 1 for h in net.settings.hsns)
    yield d.hsn["a", 5] + d.hsn["b", 0] == 2


def together(net, d):
    return sum(d.hsn[c, 9] for c in net.cells) >= 3


MEANING = {apart: lambda *hsns: hsns == (5, 0, 9), together: lambda *hsns: hsns == (9, 9, 9)}


@cache
def enumerated(seed, rule):
    instance = cellopt.constrain(small_instance(seed, hsns="0,5,9"), rule)
    kept = (plan for plan in all_plans(instance) if MEANING[rule](*plan.hsn[:3]))
    return instance, min(each.objective for each in map(instance.evaluate, kept) if each.feasible)


@pytest.mark.parametrize("method", ["linear", "native", "anneal", "lns"])
@pytest.mark.parametrize(("seed", "rule"), [(0, apart), (4, apart), (5, together)])
def test_each_random_hsn_is_its_own(seed, rule, method):
    instance, optimum = enumerated(seed, rule)
    result = cellopt.solve(instance, method, iterations=200 if method == "anneal" else 10, threads=1, gap=1e-7)
    assert result.objective == pytest.approx(optimum)


def test_a_plan_of_another_kind_has_no_hsn():
    result = cellopt.solve(cellopt.constrain(small_instance(0), together), "static", iterations=20, threads=1)
    assert result.plan is None and any("together" in note for note in result.notes)


def test_auto_keeps_rules_on_an_allocation_of_its_own_and_claims_no_more():
    def spread(net, d):
        return [sum(d.hsn[c, h] for c in net.cells) <= 3 for h in net.settings.hsns]

    instance = cellopt.constrain(cellopt.read("hopping", "preset:small"), spread)
    result = cellopt.solve(instance, iterations=60, threads=1, max_nonzeros=1)
    assert np.bincount(result.plan.hsn[result.plan.hsn >= 0]).max() == 3
    assert (result.status, result.bound) == ("feasible", None) and result.restricted_bound <= result.objective


def test_rules_that_no_hsns_can_keep_are_named():
    def alone(net, d):
        return [sum(d.hsn[c, h] for c in net.cells) <= 1 for h in net.settings.hsns]

    given = cellopt.solve(cellopt.constrain(small_instance(0), alone), threads=1, max_nonzeros=1)
    assert given.status == "infeasible" and [each.rule for each in given.conflict] == ["alone"] * 2
    # With no allocation given, a plan that does not hop keeps the rule.
    free = cellopt.solve(cellopt.constrain(cellopt.read("hopping", "preset:tiny"), alone), iterations=50, threads=1)
    assert (free.status, free.restricted_status) == ("no_solution", "infeasible")
