import numpy as np
import pytest

import cellopt
from cellopt.heuristics.upgrade.tracker import ACCURACY, state_of
from cellopt.models.upgrade import Plan
from tests.upgrade.cases import random_network


@pytest.mark.parametrize("deviation", [0, 2])
def test_tracked_loads_stay_with_the_evaluator_over_many_changes(deviation):
    network, rng = random_network(1, macros=4, micros=5, pixels=120, assignment_db=deviation), np.random.default_rng(0)
    state = state_of(network, Plan(network.existing))
    for step in range(200):
        state = state.after(*rng.integers(len(network.options), size=1 + step % 2))
        if step % 20 == 0:
            expected = network.coupling(state.plan).saturated()
            assert state.load[network.standing(state.plan)] == pytest.approx(expected, abs=ACCURACY / 2)


@pytest.mark.parametrize("method", ["swap", "two-step"])
@pytest.mark.parametrize("settings", [{}, {"zones": True}, {"search_from": "milp"}], ids=str)
def test_the_thesis_searches_relieve_a_network(method, settings):
    network = cellopt.read("upgrade", "preset:tiny", **settings)
    assert not network.evaluate(Plan(network.existing)).feasible
    result = cellopt.solve(network, method, threads=1)
    assert result.status == "feasible" and result.bound is None and result.kpis["max_load"] <= 0.6


@pytest.mark.parametrize("method", ["swap", "two-step", "anneal", "lns"])
def test_needless_upgrades_are_undone(method):
    network = cellopt.read("upgrade", "preset:tiny", traffic_scale=0.3)
    everything = Plan(network.first_option[1:] - 1)
    assert cellopt.solve(network, method, start=everything, threads=1, iterations=100).objective == 0


def test_the_city_is_solved():
    network = cellopt.read("upgrade", "preset:city")
    assert network.evaluate(Plan(network.existing)).kpis["max_load"] == pytest.approx(0.814, abs=1e-4)
    result = cellopt.solve(network, threads=1)
    assert result.status == "optimal" and result.kpis["upgrades"] > 1


def test_an_overloaded_plan_of_milp_is_reported_and_repaired():
    # With capacities this generous, the model keeps the existing network.
    network = cellopt.read("upgrade", "preset:tiny", capacity=1000)
    result = cellopt.solve(network, "milp", threads=1)
    assert result.status == "feasible" and result.objective > 0 and result.kpis["max_load"] <= 0.6
    assert (result.kpis["milp_cost"], result.kpis["milp_upgrades"]) == (0, 0)
    assert result.kpis["milp_max_load"] == pytest.approx(0.9, abs=1e-4)
    assert 0 < result.kpis["accepted_to_best"] <= result.kpis["iterations_to_best"] < result.iterations
    assert cellopt.compare(network, backends=["highs"], threads=1)["method"].tolist() == ["milp", "exact"]


def test_to_cflp_is_the_milp_and_its_plans_come_back(cli, tmp_path):
    network = cellopt.read("upgrade", "preset:tiny")
    own = cellopt.solve(network, "milp", threads=1).kpis
    assert cli("to-cflp", "preset:tiny", "--out", "sites").status == 0
    sites = cellopt.read("cflp", tmp_path / "sites")
    ruled = cellopt.solve(sites, "chain", threads=1)
    assert sites.demand.sum() == pytest.approx(network.demand.sum())
    assert cellopt.check(network, ruled.plan_table()).objective == ruled.objective == own["milp_cost"] > 0
    # Section 5.5.1: without the rule, traffic goes to weaker sites, and upgrades seem needless.
    assert cellopt.solve(cellopt.to_cflp(network, best_server=False), "mixed", threads=1).objective < ruled.objective
    assert cli("to-cflp", "preset:tiny", "--out", "none", "--servers", 0).status == 2


def test_the_fitted_city_has_the_figures_of_5_4_1():
    network = cellopt.read("upgrade", "preset:city-fitted")
    factor, load = network.coupling(Plan(network.existing)).scaled_to(0.58)
    assert (factor * network.demand.sum(), load.sum()) == pytest.approx((93.97, 17.02), rel=0.03)
