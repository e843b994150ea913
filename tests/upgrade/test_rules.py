"""Rules can make a useless upgrade necessary, or forbid what stands today."""

import pytest

import cellopt
from tests.upgrade.cases import all_plans, random_network


def new_sites(d):
    return sum(d.stands[site, "new"] for site in ("s2", "s3", "s4"))


RULES = {
    "what stands must go": lambda net, d: d.stands["s0", "old"] == 0,
    "useless sites": lambda net, d: new_sites(d) >= 2,
    "equation": lambda net, d: new_sites(d) - d.stands["s1", "split"] == 1,
    "nothing left": lambda net, d: [d.stands["s1", "old"] <= 0, d.stands["s1", "split"] <= 0],
    "nothing may change": lambda net, d: d.stands["s0", "old"] + d.stands["s1", "old"] - new_sites(d) >= 2,
    "no split or site": lambda net, d: [
        d.stands["s0", "old"] + d.stands["s1", "old"] >= 1.5,
        new_sites(d) <= 0.5,
    ],
}


@pytest.mark.parametrize("name", RULES)
def test_methods_under_a_rule(name):
    network = cellopt.constrain(random_network(0), RULES[name])
    verdicts = map(network.evaluate, all_plans(network))
    best = min((verdict.objective for verdict in verdicts if verdict.feasible), default=None)
    for method in ("auto", "exact", "anneal"):
        result = cellopt.solve(network, method, threads=1, iterations=300)
        assert result.objective == (best and pytest.approx(best)), method
        if method != "anneal":
            assert result.status == ("infeasible" if best is None else "optimal"), method
            assert best is not None or {each.rule for each in result.conflict} == {"lambda"}


@pytest.mark.parametrize("method", ["greedy", "swap", "two-step"])
def test_searches_keep_a_forced_option(method):
    network = cellopt.constrain(random_network(0), lambda net, d: d.stands["s4", "new"] == 1)
    result = cellopt.solve(network, method, threads=1)
    assert network.options[result.plan.option[4]] == "new"


def test_an_option_of_another_location_is_refused():
    with pytest.raises(cellopt.InputError, match="location s1 and option turned"):
        cellopt.constrain(random_network(0), lambda net, d: d.stands["s1", "turned"] == 1)
