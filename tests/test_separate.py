"""`Built(separate=...)`, on tours whose subtour rows come on demand, against enumeration and the full LP."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

import cellopt
from cellopt.backends.table import BACKENDS
from tests.solvers import on

COUNT = 8
EDGES = list(itertools.combinations(range(COUNT), 2))
SUBSETS = [set(each) for size in range(3, COUNT // 2 + 1) for each in itertools.combinations(range(COUNT), size)]
TWO_CYCLES = dict.fromkeys([(0, 1), (1, 2), (2, 3), (0, 3), (4, 5), (5, 6), (6, 7), (4, 7)], 1)
LINEAR = [name for name, each in BACKENDS.items() if each.continuous or name == "cpsat"]


class Cycles:
    """The evaluator takes any two edges a town, so only `separate` keeps subtours out."""

    def __init__(self, seed):
        town = np.arange(COUNT)
        apart = 30 * (town[:, None] * 2 // COUNT != town * 2 // COUNT)
        self.length = np.random.default_rng(seed).integers(1, 30, (COUNT, COUNT)) + apart

    def evaluate(self, plan):
        degrees = np.bincount(np.ravel(list(plan)), minlength=COUNT)
        return cellopt.Evaluation(float(sum(self.length[edge] for edge in plan)), ["degree"] * int(any(degrees != 2)))


def inside(subset):
    return [edge for edge in EDGES if subset.issuperset(edge)]


def tours(cycles, *, whole_only=False, once=False):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(EDGES, domain=pyo.Binary)
    m.degree = pyo.Constraint(range(COUNT), rule=lambda m, t: sum(m.x[e] for e in EDGES if t in e) == 2)
    m.cost = pyo.Objective(expr=sum(int(cycles.length[e]) * m.x[e] for e in EDGES))
    given = []

    def subtours(value):
        x = {edge: value(m.x[edge]) for edge in EDGES}
        if whole_only and any(abs(each - round(each)) > 1e-6 for each in x.values()):
            return
        for subset in SUBSETS:
            if sum(x[e] for e in inside(subset)) > len(subset) - 1 + 1e-6 and not (once and subset in given):
                given.append(subset)
                yield sum(m.x[e] for e in inside(subset)) <= len(subset) - 1

    def decode(value):
        return {edge: 1 for edge in EDGES if value(m.x[edge]) > 0.5}

    return cellopt.Built(m, decode, lambda plan: ((m.x[edge], 1) for edge in plan), separate=subtours)


@pytest.fixture(autouse=True)
def registered():
    cellopt.problem("cycles")(Cycles)
    cellopt.formulation("cycles", "tours")(tours)


@cache
def shortest(seed):
    length = Cycles(seed).length
    rounds = ((0, *rest, 0) for rest in itertools.permutations(range(1, COUNT)))
    return min(sum(length[min(pair), max(pair)] for pair in itertools.pairwise(each)) for each in rounds)


def variant(name, change):
    cellopt.formulation("cycles", name)(change)
    return name


@pytest.mark.parametrize("backend", [*LINEAR, "pyomo:highs"])
def test_needed_rows_give_the_shortest_tour(backend, monkeypatch):
    # With no rounds at the root, every row comes from a callback or from solving again.
    monkeypatch.setattr("cellopt.engine.cuts.Cuts.tighten_root", lambda *_: None)
    lazy = variant("lazy", lambda cycles: tours(cycles, whole_only=True, once=True))
    for seed, method in enumerate(["tours", lazy]):
        with on(backend):
            result = cellopt.solve(Cycles(seed), method, backend=backend, threads=1)
        assert (result.status, result.objective, result.bound) == ("optimal", shortest(seed), shortest(seed))
        assert result.cuts > 0 and result.trace["objective"].min() == shortest(seed)


@pytest.mark.parametrize("backend", [name for name in LINEAR if BACKENDS[name].callbacks])
def test_a_solver_with_callbacks_is_run_once(backend, monkeypatch, tmp_path):
    monkeypatch.setattr("cellopt.engine.cuts.Cuts.tighten_root", lambda *_: None)
    with on(backend):
        result = cellopt.solve(Cycles(2), "tours", backend=backend, threads=2, log=tmp_path / "log")
    assert result.objective == shortest(2) and (tmp_path / "log").read_text().count("a factor of") == 1


def test_the_bound_is_the_lp_with_every_row():
    cycles = Cycles(3)
    rows = [[subset.issuperset(edge) for edge in EDGES] for subset in SUBSETS]
    degrees = [[town in edge for edge in EDGES] for town in range(COUNT)]
    costs, limits = [cycles.length[edge] for edge in EDGES], [len(subset) - 1 for subset in SUBSETS]
    full, bare = (linprog(costs, a, b, degrees, [2] * COUNT, (0, 1)).fun for a, b in ((rows, limits), (None, None)))
    for backend in ("highs", "scip"):
        result = cellopt.bound(cycles, "tours", backend=backend)
        assert result.bound == pytest.approx(full) and result.cuts > 0 and full > bare + 1
    table = cellopt.compare(cycles, ["tours"], threads=1)
    assert table["lp_bound"].tolist() == pytest.approx([full] * 3) and (table["objective"] == shortest(3)).all()
    assert (table["cuts"] > 0).all() and table["root_bound"][:2].between(full - 1e-6, shortest(3)).all()


@pytest.mark.parametrize("method", ["tours", "lns:tours"])
def test_a_start_that_would_be_cut_off_is_not_the_answer(method):
    cycles = Cycles(0)
    assert cellopt.check(cycles, TWO_CYCLES).objective < shortest(0)
    result = cellopt.solve(cellopt.formulate(cycles, "tours"), start=TWO_CYCLES, threads=1)
    assert result.objective == shortest(0) and any("the start breaks" in note for note in result.notes)
    assert cellopt.solve(cycles, method, start=TWO_CYCLES, threads=1, iterations=10).objective == shortest(0)


def test_the_model_is_left_alone_and_may_hold_a_variable_that_only_cuts_name():
    built = cellopt.formulate(Cycles(0), "tours")
    m, subtours = built.model, built.separate
    m.spare, m.given = pyo.Var(domain=pyo.Binary), pyo.Var(initialize=1)
    m.given.fix()
    built.separate = lambda value: [*subtours(value), m.spare >= m.given, True]
    assert cellopt.solve(built, threads=1).objective == shortest(0) and m.nconstraints() == COUNT
    built.separate = lambda value: m.spare + m.given >= 3
    assert cellopt.solve(built, threads=1).status == "infeasible"


def test_what_is_no_cut_is_refused():
    built, other = cellopt.formulate(Cycles(0), "tours"), tours(Cycles(0)).model
    x = built.model.x
    for cut, words in ((x[0, 1] + 1, "must yield inequalities"), (other.x[0, 1] >= 1, "not a variable of the model")):
        with pytest.raises(cellopt.InputError, match=words):
            cellopt.solve(replace(built, separate=lambda value, cut=cut: [cut]))
    with pytest.raises(cellopt.Unsupported, match="not linear"):
        cellopt.solve(replace(built, separate=lambda value: [x[0, 1] * x[0, 2] >= 1]))


def test_the_rows_of_refine_count_as_cuts():
    built = cellopt.formulate(cellopt.read("upgrade", "preset:tiny"), "exact")
    result = cellopt.solve(built, threads=1)
    assert result.status == "optimal" and result.cuts == len(built.model.cuts) > 0
