"""The bounds against counting arguments, enumeration and proved optima."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import cellopt
from cellopt.backends.sdp import Admm
from cellopt.bounds.fap.sdp import PLAIN, WITH_ADJACENT, relaxation
from cellopt.bounds.fap.windows.patterns import BEST, advance, capped, new_tree
from cellopt.bounds.fap.windows.subsets import cheapest_subsets
from cellopt.bounds.hypermetric import cuts_of
from cellopt.fap import Plan
from cellopt.formulations.fap.windows import ABSENT, Piece, Windows
from tests.fap.cases import SEEDS, all_plans, complete_graph, small_instance

METHODS = ["sdp", "colgen", "decompose"]


def crowded(seed):
    """Nine cells on four channels in two bands, with the optimum of all 4^9 plans."""
    rng, channels = np.random.default_rng(seed), np.array([1, 2, 3, 5])
    pairs = np.array(list(combinations(range(9), 2)))
    co, adjacent = rng.random(36) * (rng.random(36) < 0.9), 0.3 * rng.random(36) ** 2
    gap = rng.choice(3, 36, p=[0.88, 0.08, 0.04])
    relations = pd.DataFrame(pairs, columns=["cell", "neighbour"]).assign(co=co, adjacent=adjacent, separation=gap)
    tables = {"cells": pd.DataFrame({"cell": range(9), "demand": 1}), "relations": relations}
    plans, total = channels[np.indices((4,) * 9, dtype=np.int8).reshape(9, -1)].astype(np.int8), 0.0
    for (i, j), *costs, least in zip(pairs, co, adjacent, gap):
        total += np.where(np.arange(5) < least, np.inf, [*costs, 0, 0, 0])[np.abs(plans[i] - plans[j])]
    return cellopt.read("fap", tables, channels="1-3,5"), total.min()


@pytest.fixture
def as_if_large(monkeypatch):
    """One price for all channels, and several small pieces."""
    monkeypatch.setattr("cellopt.formulations.fap.windows._FEW_CHANNELS", 0)
    monkeypatch.setattr("cellopt.bounds.fap.windows.stages._TRXS_A_CHANNEL", 1.5)
    monkeypatch.setattr("cellopt.bounds.fap.windows.stages._HARDENING", 1e9)


@pytest.mark.parametrize("method", METHODS)
def test_a_complete_graph_gets_turans_number(method):
    """Ten cells on three channels make groups of four, three and three. Without cuts, the SDP gives 11 2/3."""
    assert 11.9 < cellopt.bound(complete_graph(10, 3, co=1.0), method, threads=1).bound <= 12


@pytest.mark.parametrize("method", METHODS)
def test_a_bound_can_prove_infeasibility(method):
    assert cellopt.bound(complete_graph(6, 3, co=1.0, separation=1), method, threads=1).status == "infeasible"


def test_adjacent_channels_raise_the_bounds():
    """Six cells must fill six channels, which makes five adjacent pairs."""
    network, bounds = complete_graph(6, 6, adjacent=1.0, separation=1), []
    for weights in (PLAIN, WITH_ADJACENT):
        solver = Admm(relaxation(network, weights).program)
        for _ in range(300):
            solver.step()
            bound = solver.program.bound(solver.factors, solver.cuts, solver.cut_weights)
            assert bound <= 5
        bounds.append(bound)
    assert bounds[0] <= 0 and bounds[1] > 1
    assert 4.9 < cellopt.bound(network, "colgen", threads=1).bound <= 5


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("method", METHODS)
def test_a_bound_holds_whenever_it_is_stopped(method, seed):
    network, optimum = crowded(seed)
    bounds = [cellopt.solve(network, method, iterations=steps, threads=1).bound for steps in (1, 7, 25, 120)]
    assert max(bounds) <= optimum and bounds[-1] > 0.6 * optimum


@pytest.mark.parametrize("seed", range(3))
def test_pieces_share_their_costs(seed, as_if_large, tmp_path):
    network, optimum = crowded(seed)
    one, many = (cellopt.solve(network, method, iterations=240, threads=1) for method in ("colgen", "decompose"))
    assert 0 < one.bound < many.bound <= optimum
    assert len(many.certificate.parts()) > 1
    many.write_certificate(tmp_path / "bound.json")
    assert cellopt.check_certificate(network, tmp_path / "bound.json").bound == pytest.approx(many.bound)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_windows_of_a_plan_add_up_to_its_objective(seed):
    network = small_instance(seed)
    windows = Windows(network, 2)
    piece = Piece(windows, np.arange(len(network.cells)))
    costs = piece.node_costs(np.ones(piece.whole_costs.shape))
    first = np.cumsum(windows.demand) - windows.demand
    for plan in list(all_plans(network))[::11]:
        if (verdict := network.evaluate(plan)).feasible:
            units = np.split(plan.channel[:, None] == network.channels, first[1:])
            on = np.column_stack([unit.any(axis=0) for unit in units])
            sides = [[on[slot // 2] & (slot != ABSENT) for slot in kind] for kind in windows.kinds]
            paid = sum(costs[np.ix_(nodes, nodes)].sum() / 2 for nodes in map(np.concatenate, sides))
            assert paid == pytest.approx(verdict.objective)


def test_the_cheapest_subset_keeps_its_spacing():
    tables = {"cells": pd.DataFrame({"cell": ["a"], "demand": [3], "blocked": ["4"]})}
    tables["relations"] = pd.DataFrame(columns=["cell", "neighbour", "co"])
    network = cellopt.read("fap", tables, channels="1-7,9-12", co_cell_separation=3)
    piece, rng = Piece(Windows(network, 2), np.arange(1)), np.random.default_rng(0)
    subsets = [s for s in combinations(range(11), 3) if network.evaluate(Plan(network.channels[list(s)])).feasible]
    for prices in rng.random((10, 22, 1)):
        paid = prices.reshape(11, 2).sum(axis=1)[np.array(subsets)].sum(axis=1)
        assert cheapest_subsets(piece, prices)[0] == pytest.approx(paid.min())
        assert cheapest_subsets(piece, prices, 0.5)[0] == pytest.approx(-0.5 * np.log(np.exp(-2 * paid).sum()))


@pytest.mark.parametrize("seed", range(30))
def test_exact_pricing_matches_enumeration(seed):
    rng, sets = np.random.default_rng(seed), np.indices((2,) * 14).reshape(14, -1).T
    same, across = (np.triu(rng.integers(12, size=(7, 7)) ** rng.integers(3, size=(7, 7)), 1) for _ in range(2))
    cost = np.block([[same + same.T, across + across.T], [across + across.T, same + same.T]])
    price = np.tile(rng.integers(1, 60, 7), 2) if seed % 2 else rng.integers(1, 60, 14)
    tree = new_tree(price, (np.arange(14) + 7 * (seed % 2)) % 14, 0)
    while not advance(tree, capped(cost, price), 500):
        pass
    best = (sets @ price - ((sets @ cost) * sets).sum(axis=1) // 2).max()
    assert tree.status[BEST] == best


def test_no_partition_breaks_a_hypermetric_cut():
    items, owner = np.array([1, 2, 1, 3]), np.array([0, 1, 1, 2, 3, 3, 3])
    cuts = cuts_of(sparse.csr_array(np.array(list(product((-1, 0, 1), repeat=4)))), items, 3)
    u, least = cuts.vectors.toarray(), np.inf
    for colours in product(range(3), repeat=7):
        use = np.zeros((4, 3))
        np.add.at(use, (owner, colours), 1)
        least = np.minimum(least, ((u @ (use / np.sqrt(items)[:, None])) ** 2).sum(axis=1))
    assert least == pytest.approx(cuts.least)
