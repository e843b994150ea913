from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

import cellopt
from cellopt.engine.rng import new_state
from cellopt.fap import Plan
from cellopt.heuristics.fap import narrow
from cellopt.heuristics.fap.atsa import MOST_FORCED_DESCENTS, WINDOW, Penalties, Phases
from cellopt.heuristics.fap.exchange import exchange
from cellopt.heuristics.fap.neighbourhoods import restrict
from cellopt.heuristics.fap.reversal import reverse
from cellopt.heuristics.fap.tables import Tables, move
from cellopt.runners.registry import get_problem
from tests.fap.cases import SEEDS, complete_graph, small_instance


@pytest.fixture(scope="module")
def medium():
    return cellopt.read("fap", "preset:medium")


@pytest.fixture
def overfull_site(tmp_path):
    """Site S5 needs 15 channels that are 2 apart, in a spectrum of 27."""
    cellopt.generate("fap", "medium", tmp_path / "net")
    cells = pd.read_csv(tmp_path / "net" / "cells.csv")
    cells.loc[cells["site"] == "S5", "demand"] = 5
    cells.to_csv(tmp_path / "net" / "cells.csv", index=False)
    return tmp_path / "net"


def test_move_tables_agree_with_the_evaluator_after_many_moves(medium):
    tables, rng = Tables(medium), np.random.default_rng(0)
    state = tables.state(Plan(rng.choice(medium.channels, medium.demand.sum())))
    for _ in range(2000):
        move(tables.graph, state, rng.integers(len(state.position)), rng.choice(tables.positions))
    verdict = medium.evaluate(tables.plan(state.position))
    assert state.total[0] / tables.scale == pytest.approx(verdict.objective, rel=1e-4)
    assert state.total[1] == len(verdict.violations) > 0


def test_a_freed_part_prices_and_forbids_as_the_whole_does(medium):
    plan, rng = cellopt.solve(medium, "dsatur").plan, np.random.default_rng(0)
    part = restrict(medium, plan, np.array([3, 4, 40]))
    rest = medium.evaluate(plan).objective - part.instance.evaluate(part.start).objective
    verdicts = set()
    for _ in range(200):
        channel = part.start.channel.copy()
        channel[rng.integers(len(channel))] = rng.choice(medium.channels)
        inside, whole = part.instance.evaluate(Plan(channel)), medium.evaluate(part.merge(plan, Plan(channel)))
        assert inside.feasible == whole.feasible
        assert inside.objective + rest == pytest.approx(whole.objective)
        verdicts.add(whole.feasible)
    assert verdicts == {True, False}


@pytest.mark.parametrize("pick", [narrow.cluster, narrow.hot_spot, narrow.co_channel])
def test_a_narrow_part_prices_and_forbids_as_the_whole_does(medium, pick, monkeypatch):
    monkeypatch.setattr(narrow, "_LAST_NOISE", 1e-12)
    plan, rng, verdicts = cellopt.solve(medium, "dsatur").plan, np.random.default_rng(0), set()
    part = narrow.narrow_part(pick, medium, plan, 40, rng, 0.0)
    rest = medium.evaluate(plan).objective - part.instance.evaluate(part.start).objective
    for _ in range(60):
        drawn = np.array([rng.choice(medium.channels[~row]) for row in part.instance.blocked[:, 0]])
        share = Plan(np.where(rng.random(len(drawn)) < 0.1, drawn, part.start.channel))
        inside, whole = part.instance.evaluate(share), medium.evaluate(part.merge(plan, share))
        assert inside.feasible == whole.feasible
        assert inside.objective + rest == pytest.approx(whole.objective)
        verdicts.add(whole.feasible)
    assert verdicts == {True, False}


def test_lns_reports_what_each_neighbourhood_gained(medium):
    start = cellopt.solve(medium, "dsatur")
    result = cellopt.solve(medium, "lns", start=start.plan, iterations=5, threads=1)
    records = result.to_dict()["neighbourhoods"].values()
    assert sum(record["tries"] for record in records) == 5
    assert sum(record["gained"] for record in records) == pytest.approx(start.objective - result.objective)


@pytest.mark.parametrize(("method", "iterations"), [("anneal", 2000), ("atsa", 3000), ("lns", 8), ("lns:native", 8)])
def test_searches_improve_on_the_construction(medium, method, iterations):
    constructed = cellopt.solve(medium, "dsatur")
    result = cellopt.solve(medium, method, iterations=iterations, threads=1)
    assert result.objective < constructed.objective
    assert result.status == "feasible" and result.bound is None


def test_anneal_repeats_by_seed(medium):
    a, b, c = (cellopt.solve(medium, "anneal", iterations=300, threads=1, seed=seed).plan for seed in (1, 1, 2))
    assert a.channel.tolist() == b.channel.tolist() != c.channel.tolist()


def test_anneal_makes_swisscom_feasible(data):
    network = cellopt.read("fap", data / "cost259" / "Swisscom.scen")
    assert cellopt.solve(network, "anneal", iterations=30_000, threads=1).status == "feasible"


def test_atsa_penalties_follow_the_thesis():
    penalties = Penalties(1.0, alpha=100.0, beta=10.0)
    penalties.update(missing=1, broken=0)
    assert (penalties.alpha, penalties.beta) == pytest.approx((105, 9.5))
    penalties.update(missing=0, broken=2)
    assert (penalties.alpha, penalties.beta) == pytest.approx((99.75, 10.45))


def test_atsa_widens_its_sample_and_diversifies_after_five_forced_descents():
    phases, now, samples = Phases(), 1, set()
    while not phases.advance(now, theta=1.0, new_best=False):
        now += 1
        samples.add(round(phases.sample, 2))
    assert now == MOST_FORCED_DESCENTS * 3 * WINDOW - WINDOW
    assert samples == {0.01, 0.02, 0.03, 0.04} and phases.sample == 0.01


def test_clique_has_fewer_rows_and_no_lower_lp_bound_than_mifap1():
    for network in [*map(small_instance, SEEDS), cellopt.read("fap", "preset:small")]:
        weak, strong = (cellopt.bound(network, method, threads=1) for method in ("mifap1", "clique"))
        assert strong.status == "infeasible" or strong.bound >= weak.bound - 1e-9
    assert strong.bound > weak.bound and strong.size.rows < weak.size.rows


@pytest.mark.parametrize("method", ["mifap1", "mifap2", "clique"])
def test_size_estimates_are_near(method):
    network = cellopt.read("fap", "preset:small")
    estimate = get_problem("fap").formulation(method).size(network)
    assert 0.5 < estimate.nonzeros / cellopt.bound(network, method, threads=1).size.nonzeros < 2


def test_mifap2_is_refused_on_siemens4(data, cli):
    outcome = cli("solve", "fap", data / "cost259" / "siemens4.scen", "--method", "mifap2")
    assert outcome.status == 2
    assert "non-zeros" in outcome.err and "lns" in outcome.err


def test_an_infeasible_network_is_reported_with_a_small_conflict(overfull_site, cli):
    outcome = cli("solve", "fap", overfull_site, "--json", "--threads", 1, "--iterations", 100)
    assert (outcome.status, outcome.json["status"], outcome.json["objective"]) == (1, "infeasible", None)
    conflict = outcome.json["conflict"]
    assert {cell for rule in conflict for cell in rule["cells"]} == {"S5A", "S5B", "S5C"}
    assert "co-site separation" in {rule["rule"] for rule in conflict}


@pytest.mark.parametrize("method", ["dsatur", "anneal", "atsa"])
def test_a_search_that_finds_nothing_claims_nothing(method):
    result = cellopt.solve(complete_graph(4, 3, separation=1), method, iterations=50)
    assert (result.status, result.bound) == ("no_solution", None)


def test_a_trx_with_no_channel_is_named_before_any_search():
    result = cellopt.solve(cellopt.read("fap", "preset:tiny", bcch_channels="99"), "anneal")
    assert result.status == "infeasible" and result.conflict[0].cells == ("S1A",)


@pytest.mark.parametrize("method", ["mifap1", "clique"])
def test_costs_of_very_different_sizes_give_no_false_bound(backend, method):
    rng = np.random.default_rng(0)
    for _ in range(4):
        network = complete_graph(5, 3, co=np.where(rng.random(10) < 0.2, 1e6, 1e-7 * rng.random(10)))
        optimum = min(network.evaluate(Plan(c)).objective for c in product((1, 2, 3), repeat=5))
        assert cellopt.solve(network, method, backend=backend, threads=1).bound <= optimum * (1 + 1e-9)


def test_cold_exchanges_only_improve_a_plan(medium):
    start, tables = cellopt.solve(medium, "dsatur", threads=1), Tables(medium)
    state, random = tables.state(start.plan, tables.heaviest_weight), new_state(np.random.default_rng(0))
    objectives = [start.objective]
    for _ in range(200):
        exchange(tables.graph, state, random, 1, 0.0, 1e9)
        verdict = medium.evaluate(tables.plan(state.position))
        assert verdict.feasible and verdict.objective <= objectives[-1] + 1e-4
        objectives.append(verdict.objective)
    assert objectives[-1] < 0.98 * objectives[0]


def test_cold_reversals_only_improve_a_plan():
    rng, random, turned = np.random.default_rng(0), new_state(np.random.default_rng(0)), 0
    relations = pd.DataFrame(combinations("abcdefghijkl", 2), columns=["cell", "neighbour"])
    relations = relations.assign(
        co=1.0, adjacent=rng.random(66), separation=rng.choice([0, 2, 3], 66, p=[0.9, 0.05, 0.05])
    )
    cells = pd.DataFrame({"cell": list("abcdefghijkl"), "demand": 1})
    network = cellopt.read("fap", {"cells": cells, "relations": relations}, channels="1-8,11-14")
    tables = Tables(network)
    state = tables.state(Plan(network.channels), tables.heaviest_weight)
    verdicts = [network.evaluate(tables.plan(state.position))]
    for _ in range(20):
        turned += reverse(tables.graph, state, tables.state().penalty, tables.positions, random, 0.0)
        verdicts.append(network.evaluate(tables.plan(state.position)))
    scores = [(len(verdict.violations), round(verdict.objective, 4)) for verdict in verdicts]
    assert turned and scores == sorted(scores, reverse=True) and scores[-1] < scores[0]


def test_mifap2_lists_no_dead_ends():
    tables = {"cells": pd.DataFrame({"cell": ["a"], "demand": [20]})}
    tables["relations"] = pd.DataFrame(columns=["cell", "neighbour", "co"])
    assert len(cellopt.formulate(cellopt.read("fap", tables, channels="1-58"), "mifap2").model.y) == 1


@pytest.mark.parametrize(("preset", "optimum"), [("tiny", 0.133), ("small", 1.023)])
def test_anneal_finds_the_optimum_that_the_solvers_prove(preset, optimum):
    result = cellopt.solve(cellopt.read("fap", f"preset:{preset}"), "anneal", iterations=500_000, threads=1)
    assert result.objective == pytest.approx(optimum)


def test_the_settings_of_tables_3_3_to_3_5_steer_atsa():
    def solved(**settings):
        return cellopt.solve(cellopt.read("fap", "preset:small", **settings), "atsa", iterations=9000, threads=1, gap=0)

    trxs = len(cellopt.read("fap", "preset:small").cell_of)
    assert solved(atsa_sample=1).evaluations == 9000 * trxs
    assert solved(atsa_growth=0).evaluations == 9000 * -(-trxs // 100) < solved(atsa_growth=0.5).evaluations
    # With almost no channel on offer, almost no step has a move.
    assert solved(atsa_p=1e-4).accepted < 90 < solved(atsa_least_p=1).accepted
