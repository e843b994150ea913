"""A piece is connected, keeps the rules that hold within it, and can be as tight as the whole."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.sparse.csgraph import connected_components

import cellopt
import cellopt.fap
import cellopt.pci
import cellopt.upgrade
from cellopt.runners.registry import get_problem, shipped_problems
from tests.conftest import ROOT
from tests.cutting.test_write import assert_same_arrays, read_back


@cache
def small(problem):
    return cellopt.read(problem, "preset:" + {"mpco": "N1-10", "upgrade": "tiny"}.get(problem, "small"))


def ids_of(instance):
    return list(get_problem(instance.problem).ties(instance)[0])


@pytest.mark.parametrize("problem", shipped_problems())
def test_pieces_are_connected_nested_and_written(problem, tmp_path):
    whole = small(problem)
    every, ties = get_problem(problem).ties(whole)
    inner, outer = (cellopt.subset(whole, size, seed=1) for size in (len(every) // 2, len(every) // 2 + 1))
    assert len(ids_of(inner)) == len(every) // 2 and set(ids_of(inner)) < set(ids_of(outer))
    taken = np.flatnonzero(np.isin(every, ids_of(inner)))
    assert connected_components(sparse.csr_array(ties)[taken][:, taken], directed=False)[0] == 1
    assert_same_arrays(inner, cellopt.subset(whole, ids=ids_of(inner)[::-1]))
    assert_same_arrays(whole, cellopt.subset(whole, len(every)))
    assert read_back(inner, tmp_path / "piece").name == f"{whole.name}-{len(every) // 2}@1"
    assert not inner.evident_conflict()


def test_a_piece_of_a_real_network_costs_what_its_cells_cost_each_other(data):
    whole = cellopt.read("fap", data / "cost259/siemens1.scen")
    record = cellopt.read_plan(whole, data / "cost259/siemens1.k-thin.ass")
    part = cellopt.subset(whole, size=25)
    inside = np.isin(whole.cells, part.cells)[whole.cell_of]
    rng = np.random.default_rng(0)
    for channel in (record.channel, rng.choice(whole.channels, len(inside))):
        # With the other TRXs off the air, the whole network is the piece.
        alone, cut = (
            whole.evaluate(cellopt.fap.Plan(np.where(inside, channel, -1))),
            part.evaluate(cellopt.fap.Plan(channel[inside])),
        )
        assert cut.objective == pytest.approx(alone.objective)
        assert set(cut.violations) == {each for each in alone.violations if each.rule != "demand"}
    assert cut.violations
    tight = cellopt.subset(whole, size=25, tight=True)
    assert set(tight.channels) < set(whole.channels) and tight.cells == part.cells
    found = cellopt.solve(tight, "anneal", iterations=1000, threads=1).objective
    assert 0.5 < (found / tight.demand.sum()) / (whole.evaluate(record).objective / whole.demand.sum()) < 4


def clique(count, **settings):
    names = [f"c{k}" for k in range(count)]
    relations = pd.DataFrame(
        [pair for pair in product(names, names) if pair[0] != pair[1]], columns=["cell", "neighbour"]
    )
    return {"cells": pd.DataFrame({"cell": names, "demand": 1}), "relations": relations.assign(co=1.0, **settings)}


def test_the_spectrum_follows_the_rivals_and_keeps_fixed_channels():
    tables = clique(8) | {"fixed": pd.DataFrame({"cell": ["c0"], "trx": 0, "channel": 11})}
    part = cellopt.subset(cellopt.read("fap", tables, channels="1-12"), ids=["c0", "c1"], tight=True)
    assert (part.channels.tolist(), part.fixed.tolist()) == ([1, 2, 11], [11, -1])


def test_scaling_stops_short_of_leaving_no_plan(caplog):
    tables = clique(8)
    tables["cells"]["site"] = ["s", "s", *[""] * 6]
    part = cellopt.subset(
        cellopt.read("fap", tables, channels="1-8", co_site_separation=3), ids=["c0", "c1"], tight=True
    )
    assert part.channels.tolist() == [1, 2, 3, 4] and "less scaled" in caplog.text


def test_a_site_that_is_cut_in_two_need_only_differ():
    cells = pd.DataFrame({"cell": list("abcde"), "site": list("ssstt")})
    tables = {"cells": cells, "neighbours": pd.DataFrame({"cell": ["a"], "neighbour": ["d"]})}
    part = cellopt.subset(cellopt.read("pci", tables, site_rule="ordered"), ids=list("acde"))
    plans = ([3, 5, 7, 8], [3, 3, 7, 8], [3, 5, 7, 9])
    assert [part.evaluate(cellopt.pci.Plan(np.array(pci))).feasible for pci in plans] == [True, False, False]


def test_pilot_cells_keep_their_overlaps_and_their_least_power():
    rows = [("a", "p", 1), ("b", "q", 1), ("c", "r", 1), ("a", "r", 5), ("b", "r", 7), ("c", "s", 0.1), ("b", "s", 0.5)]
    tables = {"power": pd.DataFrame(rows, columns=["cell", "point", "power"])}
    whole = cellopt.read("mpco", tables | {"overlap": pd.DataFrame({"cell_a": ["a"], "cell_b": "b", "points": 1})})
    part = cellopt.subset(whole, ids=["a", "b"])
    assert (part.points, part.required.tolist(), part.lowest.tolist()) == (
        ("p", "q", "r", "s"),
        [True, True, False, False],
        [1, 0.5],
    )
    assert cellopt.solve(part, "f1", threads=1).objective == 12


def test_capacities_traffic_and_budgets_are_scaled():
    whole = small("cflp")
    part = cellopt.subset(whole, len(whole.facilities) // 2, tight=True)
    taken = [each.demand.sum() / each.capacity.sum() for each in (part, whole)]
    assert taken[0] == pytest.approx(taken[1], rel=0.03)

    whole = small("upgrade")
    part = cellopt.subset(whole, len(whole.locations) // 2, tight=True)
    room = [each.coupling(cellopt.upgrade.Plan(each.existing)).scaled_to(0.6)[0] for each in (part, whole)]
    assert room[0] == pytest.approx(room[1], rel=1e-5)

    count = len(small("app1").antennas)
    whole = cellopt.read("app1", "preset:small", as_good_as="none", min_coverage=0.1, max_antennas=count - 1)
    assert [cellopt.subset(whole, 4, tight=tight).settings.max_antennas for tight in (False, True)] == [count - 1, 4]


def test_the_reference_plan_stays_a_plan_of_the_piece():
    part = cellopt.subset(small("app2"), 4, tight=True)
    assert part.evaluate(part.reference).feasible and part.settings.budget < small("app2").settings.budget


def test_a_models_rows_ask_what_they_must_or_their_share():
    variables = pd.DataFrame({"variable": list("wxyz"), "lower": 0, "upper": 1, "cost": -1, "integer": 1})
    rows = pd.DataFrame({"row": ["most", "least"], "lower": [None, 3], "upper": [2, None]})
    entries = pd.DataFrame(product(rows["row"], "wxyz", [1]), columns=["row", "variable", "coefficient"])
    whole = cellopt.read("mip", {"variables": variables, "rows": rows, "entries": entries})
    part, tight = (cellopt.subset(whole, ids=["w", "x"], tight=each) for each in (False, True))
    assert (list(part.rows), part.row_lower.tolist()) == (["least"], [1])
    assert (tight.row_lower.tolist(), tight.row_upper.tolist()) == ([-np.inf, 1], [1, np.inf])


def test_rules_are_carried_to_what_they_ask_of_the_piece(caplog):
    def inside(net, d):
        return d.uses["c0", 1] + d.uses["c1", 1] <= 1

    def outside(net, d):
        return d.uses["c7", 1] == 0

    def across(net, d):
        return d.uses["c0", 2] + d.uses["c7", 2] <= 1

    def budget(net, d):
        return sum(d.uses[cell, 3] for cell in net.cells) <= 2

    def high(net, d):
        return d.uses["c0", 1] + d.uses["c0", 8] >= 1

    whole = cellopt.constrain(cellopt.read("fap", clique(8), channels="1-8"), inside, outside, across, budget, high)
    part, tight = (cellopt.subset(whole, ids=["c0", "c1", "c2", "c3"], tight=each) for each in (False, True))
    assert part.added_rules.names == tight.added_rules.names == ("inside", "budget", "high")
    assert (part.added_rules.upper[1], tight.added_rules.upper[1]) == (2, 1)
    assert tight.added_rules.text(2) == "uses[c0, 1] >= 1"
    assert [each.rule for each in part.evaluate(cellopt.fap.Plan([8, 3, 3, 3])).violations] == ["budget"]
    assert all(f"rule {name}:" in caplog.text for name in ("outside", "across", "budget"))


@pytest.mark.parametrize("problem", shipped_problems())
def test_a_rule_on_each_decision_goes_with_the_piece_and_is_written(problem, tmp_path):
    whole = small(problem)
    size = len(ids_of(whole)) // 2 + 1
    decisions = cellopt.subset(whole, size).decisions()
    if not decisions:
        pytest.skip(f"{problem} takes no rules")
    keys = [
        (
            name,
            next(ids for ids in product(*(list(axis)[::-1] for axis in each.places)) if each.locate(ids) is not None),
        )
        for name, each in decisions.items()
        if all(each.places)
    ]

    def own(net, d):
        for name, ids in keys:
            yield getattr(d, name)[ids if len(ids) > 1 else ids[0]] <= 0.5

    part = cellopt.subset(cellopt.constrain(whole, own), size)
    for rules in (part.added_rules, read_back(part, tmp_path / "piece").added_rules):
        assert [dict(rules.terms(row)) for row in range(len(rules))] == [{key: 1} for key in keys]
        assert set(rules.upper) == {0.5}


def test_a_users_problem_joins_by_its_hooks(tmp_path):
    class Path:
        def __init__(self, edges):
            self.edges = edges

        @classmethod
        def read(cls, folder):
            return cls(pd.read_csv(folder / "edges.csv").to_numpy().tolist())

        def evaluate(self, plan):
            return cellopt.Evaluation(0)

    line = [[k, k + 1] for k in range(9)]
    cellopt.problem("path")(Path)
    with pytest.raises(cellopt.Unsupported, match="hooks ties and piece"):
        cellopt.subset(Path(line), 3)
    with pytest.raises(cellopt.Unsupported, match="hook to_tables"):
        cellopt.write(Path(line), tmp_path / "piece")
    cellopt.problem(
        "path",
        ties=lambda path: (range(10), path.edges),
        piece=lambda path, nodes: Path([edge for edge in path.edges if set(edge) <= set(nodes)]),
        to_tables=lambda path: {"edges": pd.DataFrame(path.edges, columns=["a", "b"])},
    )(Path)
    cellopt.write(cellopt.subset(Path(line), 4), tmp_path / "piece")
    assert len(cellopt.read("path", tmp_path / "piece").edges) == 3


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--size", 99), "from 1 to 6, not 99"),
        (("--ids", "nowhere"), "unknown id 'nowhere'"),
        (("--size", 2, "--ids", "a"), "either its size or its ids"),
        (("--tight",), "give its --size"),
    ],
)
def test_the_command_refuses_bad_requests(cli, tmp_path, flags, message):
    outcome = cli("subset", "hopping", "preset:tiny", *flags, "--out", "piece")
    assert outcome.status == 2 and message in outcome.err and not (tmp_path / "piece").exists()


def test_the_command_names_all_hooks_that_a_users_problem_lacks(cli):
    plugin, graph = ROOT / "examples/bandwidth_colouring.py", ROOT / "examples/wheel.col"
    outcome = cli("subset", "colouring", graph, "--plugin", plugin, "--size", 3, "--out", "piece")
    assert outcome.status == 2 and "the hooks ties, piece, to_tables" in outcome.err


def test_the_command_writes_a_piece_that_solves(cli):
    made = cli("subset", "fap", "preset:small", "--size", 4, "--tight", "--out", "piece")
    assert made.status == 0 and "small-4-tight: 4 cells" in made.out
    assert cli("solve", "fap", "piece", "--method", "clique", "--json").json["status"] == "optimal"
