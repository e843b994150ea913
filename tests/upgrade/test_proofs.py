"""Every bound and cut, against enumeration under the evaluator."""

from functools import cache
from itertools import count

import numpy as np
import pytest

import cellopt
from cellopt.formulations.upgrade.capacities import proven_capacities
from cellopt.formulations.upgrade.cuts import Separator
from cellopt.formulations.upgrade.outlook import Outlook
from tests.upgrade.cases import all_plans, random_network

VARIANTS = {
    "plain": {},
    "crowded": {"highest": 1.5},
    "noisy": {"noise_figure_db": 30},
    "full": {"load_limit": 1, "highest": 1.6},
    "tolerant": {"tolerated_overload": 0.1, "highest": 1.1},
    "few pairs": {"listed": 0.45},
    "shared": {"assignment_db": 2},
    "shared and tolerant": {"assignment_db": 1, "tolerated_overload": 0.05},
}


@cache
def enumerated(variant):
    """Two networks that have feasible plans, each with all its plans and which of them are."""
    found = []
    for seed in range(10, 40):
        network = random_network(seed, macros=3, micros=3, pixels=40, **VARIANTS[variant])
        plans = list(all_plans(network))
        feasible = np.array([network.evaluate(plan).feasible for plan in plans])
        found += [(network, plans, feasible)] * bool(feasible.any())
        if len(found) == 2:
            return found
    raise AssertionError("too few feasible networks")


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_cut_removes_its_plan_and_no_feasible_one(variant):
    removed = []
    for network, plans, feasible in enumerated(variant):
        separator, options = Separator(Outlook(network)), np.array([plan.option for plan in plans])
        for row, plan in enumerate(plans):
            cuts = separator.cuts(plan)
            assert bool(cuts) != feasible[row]
            for cut in cuts:
                kept = cut.weight[options].sum(axis=1) >= cut.need
                assert kept[feasible].all() and not kept[row]
                removed.append((~kept).sum())
    assert np.median(removed) > 2


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_outlook_holds_in_every_feasible_plan(variant):
    for network, plans, feasible in enumerated(variant):
        outlook, capacity = Outlook(network), proven_capacities(network)
        assert not outlook.conflict and outlook.least_load.max() > 0.05
        for row in np.flatnonzero(feasible):
            loads = network.loads(plans[row])
            coupling, cell = loads.coupling, loads.cells[loads.coupling.cell]
            assert outlook.possible[plans[row].option].all()
            assert (outlook.least_load[loads.cells] <= loads.load + 1e-9).all()
            least = outlook.least_interference(cell, coupling.pixel)
            assert (least <= coupling.interference(loads.load) * (1 + 1e-7)).all()
            assert (np.bincount(network.option_of[cell], coupling.traffic, len(capacity)) <= capacity).all()


@pytest.mark.parametrize("rounds", [0, 1])
def test_an_outlook_that_is_cut_short_still_gives_valid_cuts(rounds):
    network, plans, feasible = enumerated("plain")[0]
    asked = count()
    outlook, options = Outlook(network, stop=lambda: next(asked) >= rounds), np.array([plan.option for plan in plans])
    assert outlook.least_load.sum() < Outlook(network).least_load.sum()
    for row in np.flatnonzero(~feasible):
        kept = np.array([cut.weight[options].sum(axis=1) >= cut.need for cut in Separator(outlook).cuts(plans[row])])
        assert kept[:, feasible].all() and not kept[0, row]


def test_in_these_cases_an_upgrade_can_overload_a_sound_network():
    def spoils(network, plans, feasible):
        built = np.array([plan.option != network.existing for plan in plans])
        options = np.array([plan.option for plan in plans])
        return any((options[~feasible] == options[row])[:, built[row]].all(1).any() for row in np.flatnonzero(feasible))

    assert any(spoils(*case) for case in enumerated("plain") + enumerated("crowded"))


@cache
def twelve_options():
    """The tiny preset and its optimum. Every cheaper plan is tried, and fails."""
    network = cellopt.read("upgrade", "preset:tiny", traffic_scale=1.15)
    assert len(network.options) - len(network.locations) == 12
    plans = sorted(all_plans(network), key=lambda plan: network.cost[plan.option].sum())
    return network, next(verdict.objective for verdict in map(network.evaluate, plans) if verdict.feasible)


@pytest.mark.parametrize("method", ["exact", "auto"])
def test_twelve_options_match_enumeration(method, backend):
    network, optimum = twelve_options()
    result = cellopt.solve(network, method, backend=backend, threads=1)
    assert result.status == "optimal" and result.objective == pytest.approx(optimum) and optimum > 3


@pytest.mark.parametrize("capacity", ["average", "calibrated", "shannon", 0.01])
def test_milp_gives_a_bound_only_with_proven_capacities(capacity):
    network = cellopt.read("upgrade", "preset:tiny", capacity=capacity, traffic_scale=1.15)
    result = cellopt.solve(network, "milp", threads=1)
    assert result.status != "infeasible" and (result.bound is not None) == (capacity == "shannon")
    assert (result.bound or 0) <= twelve_options()[1]


def test_assumed_weights_prove_nothing():
    network = cellopt.read("upgrade", "preset:tiny", capacity="shannon", sinr_weights="10:0.5,20:0.5")
    assert cellopt.solve(network, "milp", threads=1).bound is None


def test_a_hopeless_site_is_named():
    result = cellopt.solve(cellopt.read("upgrade", "preset:tiny", traffic_scale=20), threads=1)
    assert result.status == "infeasible" and "whatever is built elsewhere" in str(result.conflict[0])
