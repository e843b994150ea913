"""A user's rules where they break a symmetry, or a step that takes PCIs for alike."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

import cellopt
from cellopt.models.base import without_rules
from cellopt.models.pci import Plan


def clique(live=None, locked=(), **settings):
    """Four cells, which with no rule may trade classes, and PCIs within a class."""
    pairs = pd.DataFrame(combinations("abcd", 2), columns=["cell", "neighbour"])
    cells = pd.DataFrame({"cell": list("abcd")})
    cells = cells.assign(pci=live, locked=cells["cell"].isin(locked)) if live else cells
    tables = {"cells": cells, "neighbours": pairs[:3], "interference": pairs.assign(weight=[1, 2, 4, 8, 16, 32])}
    return cellopt.read("pci", tables, **{"pcis": "0-5", "collision": "hard", "confusion": 0} | settings)


def best_by_enumeration(network):
    plain, plans = without_rules(network), [Plan(np.array(pci)) for pci in product(range(6), repeat=4)]
    verdicts = [(plain.evaluate(plan), plan) for plan in plans if plan.pci[0] not in plan.pci[1:]]
    ranked = sorted((((v.objective, v.tiebreak), plan) for v, plan in verdicts if v.feasible), key=lambda pair: pair[0])
    return next(value for value, plan in ranked if network.evaluate(plan).feasible)


def last_pcis(net, d):
    return [d.has[c, 5] + d.has[c, 2] == 1 for c in "cd"]


def share(net, d):
    return [d.has["b", k] == d.has["d", k] for k in net.pcis]


def forced(net, d):
    return [d.has["a", 5] == 1, d.has["c", 2] == 1]


@pytest.mark.parametrize(
    ("rule", "method"), [(last_pcis, "linear"), (last_pcis, "native"), (share, "anneal"), (forced, "greedy")]
)
def test_rules_on_pcis_that_symmetry_would_leave_out(rule, method):
    network = cellopt.constrain(clique(), rule)
    result, (optimum, _) = cellopt.solve(network, method, iterations=300, threads=1), best_by_enumeration(network)
    assert optimum > 1, "with no rule, a and b share a class, and nothing else is paid"
    assert result.objective >= optimum if method == "greedy" else result.objective == optimum


def test_the_residue_bound_sees_what_a_rule_costs():
    network = cellopt.constrain(clique(), last_pcis)
    assert cellopt.bound(network, "residue", threads=1).bound == pytest.approx(best_by_enumeration(network)[0])


@pytest.mark.parametrize("settings", [{}, {"max_changes": 2}, {"locked": ["b"]}])
def test_the_fewest_changes_are_those_within_the_rules(settings):
    def two_move(net, d):
        return d.has["a", 0] + d.has["b", 3] + d.has["c", 1] <= 1

    network = cellopt.constrain(clique([0, 3, 1, 2], **settings), two_move)
    result = cellopt.solve(network, "native", threads=1)
    assert (result.objective, (0, result.kpis["changes"])) == best_by_enumeration(network)


@pytest.mark.parametrize(
    ("settings", "cells", "pcis"),
    [({}, "ab", (4, 4)), ({"locked": ["b"]}, "a", (3,)), ({"max_changes": 1}, "cd", (4, 5))],
)
def test_forced_pcis_that_cannot_be_are_named_with_no_model(settings, cells, pcis):
    def harmless(net, d):
        return d.has["d", 0] == 0

    def pinned(net, d):
        return [d.has[c, k] == 1 for c, k in zip(cells, pcis)]

    network = cellopt.constrain(clique([0, 3, 1, 2], **settings), harmless, pinned)
    result = cellopt.solve(network, "colouring", threads=1)
    assert result.status == "infeasible" and [each.rule for each in result.conflict] == ["pinned"] * len(cells)


@pytest.mark.parametrize("site_rule", ["none", "consecutive"])
def test_annealing_keeps_many_rules_at_once(site_rule):
    plain = cellopt.read("pci", "preset:small", site_rule=site_rule)
    cells, pcis = plain.cells, plain.pcis.tolist()

    def many(net, d):
        yield from (sum(d.has[c, k] for c in cells) <= 1 for k in pcis[:4])
        yield from (d.has[cells[0], k] == d.has[cells[-1], k] for k in pcis)
        yield sum(d.has[c, pcis[7]] for c in cells) == 3
        yield d.has[cells[5], pcis[10]] == 1

    pci = cellopt.solve(cellopt.constrain(plain, many), "anneal", iterations=500, threads=1).plan.pci
    assert max((pci == k).sum() for k in pcis[:4]) <= 1 and (pci == pcis[7]).sum() == 3
    assert pci[0] == pci[-1] and pci[5] == pcis[10]
