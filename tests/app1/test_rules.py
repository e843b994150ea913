"""Rules can leave a hole among an antenna's powers, or need an antenna that serves nobody."""

import pytest

import cellopt
from tests.app1.cases import optimum, random_tables

RULES = {
    "holes": lambda net, d: [
        d.at[antenna, dbm] == 0 for antenna in "ab" for dbm in (27, 33) if (antenna, dbm) != ("b", 27)
    ],
    "useless antenna": lambda net, d: d.on["d"] + d.at["c", 33] + d.at["a", 27] >= 3,
    "equation": lambda net, d: 0.3 * d.at["a", 30] + 0.7 * d.at["b", 33] - d.on["d"] == 0.3,
    "neither on nor off": lambda net, d: [d.on["c"] == 1, d.at["c", 33] == 0],
    "too few": lambda net, d: sum(d.on[antenna] for antenna in net.antennas) <= 0.5,
}


def network_under(rule):
    tables = random_tables(0, powers=("27 30 33 36", "30 33 36", "33", "-40"))
    return cellopt.constrain(cellopt.read("app1", tables, min_coverage=0.8), rule)


@pytest.mark.parametrize("name", RULES)
def test_methods_under_a_rule(name):
    network = network_under(RULES[name])
    best = optimum(network)
    for method in ("auto", "native", "anneal"):
        result = cellopt.solve(network, method, threads=1, iterations=30)
        assert result.objective == (best and pytest.approx(best)), method
        if method != "anneal":
            assert result.status == ("infeasible" if best is None else "optimal"), method
            assert best is not None or {each.rule for each in result.conflict} == {"lambda"}


def test_tabu_steps_over_a_forbidden_power():
    network = network_under(RULES["holes"])
    assert cellopt.solve(network, "tabu", threads=1, iterations=200).objective == pytest.approx(optimum(network))


def test_a_power_of_another_antenna_is_refused():
    with pytest.raises(cellopt.InputError, match="antenna c and power 36"):
        network_under(lambda net, d: d.at["c", 36] == 1)
