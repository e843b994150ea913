"""The tables, the published procedures and the searches, against the evaluator."""

from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import cellopt
from cellopt.engine.rng import new_state
from cellopt.formulations.hopping.rates import rates_of
from cellopt.formulations.hopping.terms import Choices, terms_of
from cellopt.heuristics.hopping.allocation import baseband, grow, with_allocation
from cellopt.heuristics.hopping.assignment import Assignment
from cellopt.heuristics.hopping.baselines import drawn_plan
from cellopt.heuristics.hopping.lists import lists_of, open_columns, room_of
from cellopt.heuristics.hopping.neighbourhoods import restrict
from cellopt.heuristics.hopping.relist import Relisting
from cellopt.heuristics.hopping.sequences import build_sequences
from cellopt.models.hopping.plan import Allocation
from cellopt.models.hopping.rules import prohibited_pairs, wrong_allocation
from tests.hopping.cases import all_plans, small_instance

LEVELS = ["full", "hop", "async"]


@cache
def prepared():
    return with_allocation(cellopt.read("hopping", "preset:small", hsns="0-63"))


def small(**settings):
    return replace(prepared(), settings=replace(prepared().settings, **settings))


def drawn(instance, seed=0):
    return drawn_plan(instance.network, instance.allocation, instance.settings.hsns, np.random.default_rng(seed))


@pytest.mark.parametrize(
    "settings",
    [{"frames": 1500}, {"hsns": (0, 1)}, {"synchronisation": "hop", "hsns": (0, 5, 6)}, {"synchronisation": "async"}],
)
def test_tabulated_rates_equal_the_simulation(settings):
    instance = small(max_co=0.0123, max_adjacent=0.00123, **settings)
    rates = rates_of(instance)
    assert len(np.unique(rates.groups.length)) > 2
    for seed in range(3):
        plan = drawn(instance, seed)
        prohibited, suffered = Assignment(rates, rates.joint, plan).measure()
        assert suffered == pytest.approx(instance.suffered(plan), rel=1e-6)
        assert (prohibited > 0) == any(prohibited_pairs(instance.network, plan, instance.settings))


@pytest.mark.parametrize("seed", [2, 6])
def test_the_tables_prohibit_what_the_evaluator_does(seed):
    instance = small_instance(seed)
    rates = rates_of(instance)
    plans = list(all_plans(instance))[::3]
    allowed = [Assignment(rates, rates.joint, plan).measure()[0] == 0 for plan in plans]
    assert allowed == [instance.evaluate(plan).feasible for plan in plans]
    assert any(allowed) == (seed == 2) and not all(allowed)


@pytest.mark.parametrize("objective", ["total", "worst"])
@pytest.mark.parametrize("level", LEVELS)
def test_the_terms_of_a_freed_part_add_up_to_the_objective(level, objective):
    instance = small(synchronisation=level, objective=objective)
    choices = Choices(restrict(instance, drawn(instance), np.array([0, 1, 4])).instance)
    terms, row = terms_of(choices), {i: len(each) - 1 for i, each in choices.sequences.items()}
    verdict = instance.evaluate(choices.plan(row))
    assert verdict.feasible
    assert max(terms.floor, *(each.value(row) for each in terms.sums)) == pytest.approx(verdict.objective)


def test_each_greedy_step_takes_the_best_of_all_hsns_and_maios():
    instance = small(hsns=(0, 1, 2))
    rates, network = rates_of(instance), instance.network
    last = int(instance.allocation.hoppers(network).argmax())
    assignment = Assignment(rates, rates.joint)
    assignment.construct(np.roll(np.arange(len(network.cells)), -last - 1))
    plan, trxs = assignment.snapshot()(), network.first_trx[last] + np.array([1, 2])
    values = []
    for hsn in range(3):
        for maios in combinations(range(instance.allocation.length[last]), 2):
            other = replace(plan, hsn=plan.hsn.copy(), maio=plan.maio.copy())
            other.hsn[last], other.maio[trxs] = hsn, maios
            values.append(instance.suffered(other).sum())
    assert min(values) < max(values)
    assert instance.suffered(plan).sum() == pytest.approx(min(values))


def test_a_list_is_offered_just_the_channels_that_the_evaluator_accepts():
    instance = small()
    network = instance.network
    allocation = grow(network, baseband(network, instance.allocation.origin), 1)
    room, verdicts = room_of(network, allocation), set()
    for cell in np.flatnonzero(allocation.length)[:5]:
        offered = open_columns(room, lists_of(network, allocation), cell)
        for column, channel in enumerate(network.channels):
            lists = lists_of(network, allocation, spare=1)
            lists.column[cell, lists.length[cell]] = column
            lists.length[cell] += 1
            # The construction keeps a list's channels apart even when only one TRX hops on it.
            apart = np.abs(allocation.lists[cell, : allocation.length[cell]] - channel).min() >= 2
            accepted = not any(wrong_allocation(network, lists.allocation(network, allocation), instance.settings))
            assert offered[column] == (accepted and apart)
            verdicts.add(accepted)
    assert verdicts == {True, False}


def pair_of_cells(demand, **settings):
    cells = pd.DataFrame({"cell": ["a", "b"], "site": "s", "demand": demand})
    relations = pd.DataFrame({"cell": ["a", "b"], "neighbour": ["b", "a"], "co": 0.5, "adjacent": 0.1})
    return cellopt.read("hopping", {"cells": cells, "relations": relations}, **settings)


def test_a_list_takes_the_quietest_channel_and_stays_short_when_none_is_allowed():
    instance = pair_of_cells([2, 1], channels="1,4,7,8,12", co_site_separation=0)
    start = baseband(instance.network, np.array([1, 4, 7]))
    assert [grow(instance.network, start, passes).lists[0].tolist() for passes in (1, 2, 5)] == [
        [4, 12],
        [4, 8, 12],
        [4, 8, 12],
    ]
    static = pd.DataFrame({"cell": list("aab"), "trx": [0, 1, 0], "channel": [1, 4, 7]})
    assert "1 of 1 lists are shorter" in cellopt.solve(instance, "greedy", start=static).notes[1]


def test_a_sequence_with_no_allowed_channel_falls_back_on_the_static_plan():
    network = pair_of_cells([2, 2], channels="1-30", co_cell_separation=1).network
    # Channel 5 comes first for a, and leaves b nothing.
    allocation = Allocation(np.array([20, -1, 30, -1]), np.array([[5, 9], [4, 6]]))
    plan, dead_ends = build_sequences(network, allocation, np.array([20, 9, 30, 4]), 3)
    assert (dead_ends, plan.sequence[[1, 3]].tolist()) == (3, [[9, 9, 9], [4, 4, 4]])


@pytest.mark.parametrize("level", LEVELS)
def test_relisting_keeps_the_rules_and_knows_its_cost(level):
    instance = small(synchronisation=level)
    rates, random = rates_of(instance), new_state(np.random.default_rng(0))
    search = Relisting(instance, rates.joint.only(len(rates.joint.hsns) - 1))
    for _ in range(5):
        search.sweep(1.0, np.ones(len(instance.network.cell_of)), random)
    plan = search.snapshot()()
    assert instance.evaluate(plan).feasible
    assert search.measure()[1] == pytest.approx(instance.suffered(plan))
    assert np.array_equal(plan.allocation.length, instance.allocation.length)
    assert not np.array_equal(plan.allocation.lists, instance.allocation.lists)


@pytest.mark.parametrize("objective", ["total", "worst"])
def test_each_method_improves_on_the_simpler_one(objective):
    instance = cellopt.read("hopping", "preset:thesis2", objective=objective, hsns="0-3", frames=200)
    static = cellopt.solve(instance, "static", iterations=400, threads=1).plan
    values = [
        cellopt.solve(instance, method, start=static, iterations=150, threads=1).objective
        for method in ("random", "greedy", "anneal", "auto")
    ]
    # The greedy procedure lowers the total, whatever the objective.
    assert all(np.diff(values[objective == "worst" :]) < 0)


def test_the_worst_objective_gets_a_lower_worst_trx_than_the_total_does():
    results = [
        cellopt.solve(
            cellopt.read("hopping", "preset:thesis2", objective=objective, hsns="1"), iterations=300, threads=1
        )
        for objective in ("total", "worst")
    ]
    assert results[1].kpis["trx_max"] < results[0].kpis["trx_max"]


@pytest.mark.parametrize("method", ["static", "cyclic", "random", "sequences", "greedy", "auto"])
def test_check_reads_back_what_solve_wrote(cli, method):
    limits = ("--iterations", 100, "--threads", 1)
    solved = cli("solve", "hopping", "preset:tiny", "--method", method, *limits, "--out", "plan.csv", "--json")
    checked = cli("check", "hopping", "preset:tiny", "plan.csv", "--json")
    assert (solved.status, checked.status) == (0, 0)
    assert checked.json["objective"] == pytest.approx(solved.json["objective"])
    assert checked.json["kpis"]["hopping_trxs"] == (0 if method == "static" else 5)
    assert "mobile allocation" in solved.json["notes"][0]


def test_a_static_start_is_grown_and_a_hopping_start_keeps_its_allocation():
    instance = cellopt.read("hopping", "preset:small")
    static = cellopt.solve(instance, "static", iterations=100, threads=1)
    grown = cellopt.solve(instance, "random", start=static.plan_table())
    spans = grown.plan.allocation.spans(instance.network, instance.network.channels)
    assert spans[static.plan.allocation.steady[:, None] == instance.network.channels].all()
    assert grown.objective > static.objective
    again = cellopt.solve(instance, start=grown.plan_table(), iterations=40, threads=1, max_nonzeros=10)
    assert again.plan_table()["allocation"].equals(grown.plan_table()["allocation"])
    assert again.objective < grown.objective


@pytest.mark.parametrize("method", ["auto", "anneal", "lns", "linear", "native", "sequences"])
def test_a_network_in_which_nothing_hops(method):
    instance = pair_of_cells([1, 1], channels="1-2", co_site_separation=1)
    assert cellopt.solve(instance, method, iterations=20, threads=1).objective == pytest.approx(0.2)


def test_a_fixed_tch_does_not_hop(tmp_path):
    (tmp_path / "fixed.csv").write_text("cell,trx,channel\na,1,9\n")
    instance = pair_of_cells([3, 2], channels="1-20", fixed=tmp_path / "fixed.csv", hsns="0-1")
    result = cellopt.solve(instance, iterations=40, threads=1)
    assert (result.plan.allocation.steady[1], result.kpis["hopping_trxs"]) == (9, 2)


def test_a_model_is_exported_without_a_given_allocation(cli, tmp_path):
    assert cli("export", "hopping", "preset:tiny", "--method", "linear", "--out", "model.lp").status == 0
    assert "one_hsn" in (tmp_path / "model.lp").read_text()


def test_sequences_need_full_synchronisation(cli):
    outcome = cli("solve", "hopping", "preset:tiny", "--method", "sequences", "--set", "synchronisation=hop")
    assert outcome.status == 2 and "synchronisation=full" in outcome.err


def test_a_result_of_fap_is_a_start():
    tables = {"cells": pd.DataFrame({"cell": ["a", "b"], "demand": 2})}
    tables["relations"] = pd.DataFrame({"cell": ["a"], "neighbour": ["b"], "co": [0.5], "adjacent": [0.1]})
    static = cellopt.solve(cellopt.read("fap", tables, channels="1-4"), "native", threads=1)
    instance = cellopt.read("hopping", tables, channels="1-4", hsns="0-1")
    assert cellopt.check(instance, static.plan).objective == pytest.approx(static.objective)
    result = cellopt.solve(instance, "linear", start=static.plan, threads=1)
    assert result.plan.allocation.steady[[0, 2]].tolist() == static.plan.channel[[0, 2]].tolist()
    assert (result.restricted_status, result.kpis["hopping_trxs"]) == ("optimal", 2)
    assert cellopt.solve(instance, "greedy", iterations=20, threads=1).objective == pytest.approx(static.objective)


def test_a_network_with_no_static_plan_says_so():
    result = cellopt.solve(pair_of_cells([2, 2], channels="1-4"), iterations=20, threads=1)
    assert result.status == "no_solution" and "no static plan keeps" in result.notes[1]


@pytest.mark.parametrize("method", ["greedy", "auto"])
def test_the_prohibitions_hold_on_an_allocation_that_the_run_builds(method):
    strict = cellopt.read("hopping", "preset:thesis2", max_co=0.06, hsns="0-3", frames=200)
    free = replace(strict, settings=replace(strict.settings, max_co=None))
    loose, bound = (cellopt.solve(each, method, iterations=200, threads=1) for each in (free, strict))
    assert {violation.rule for violation in strict.evaluate(loose.plan).violations} == {"prohibited pair"}
    assert bound.status == "feasible"
