"""LNS that fixes variables of a whole model."""

from dataclasses import replace
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import sparse

import cellopt
from cellopt.backends.compile import compile_model
from cellopt.backends.matrix import Matrix
from cellopt.engine.fixing import first_point
from cellopt.engine.fixing.indices import Indices, parse_name
from cellopt.engine.fixing.linear import LinearModel
from cellopt.engine.fixing.native import NativeModel
from cellopt.engine.fixing.operators import MODEL_NEIGHBOURHOODS
from cellopt.engine.fixing.search import ModelSearch

SEARCH = {"threads": 1, "seed": 1}


@pytest.fixture
def parts_only(monkeypatch):
    """Small models would be closed before any part is freed. Here a start is all that the search has."""
    monkeypatch.setattr(
        "cellopt.engine.lns.find_first_point", lambda run, search, *_: first_point._solve_relaxation(run, search)
    )
    monkeypatch.setattr(ModelSearch, "solve_whole", lambda *_: False)


def least(matrix, points):
    return min((matrix.objective(x) for x in points if matrix.admits(x)), default=None)


@pytest.mark.parametrize("seed", range(25))
def test_a_sub_problem_has_the_optimum_of_the_fixed_model(seed):
    rng = np.random.default_rng(seed)
    a, x = rng.integers(-3, 4, (4, 6)) * (rng.random((4, 6)) < 0.5), rng.integers(0, 3, 6).astype(float)
    lower, upper = a @ x - rng.choice([0, 2, np.inf], 4), a @ x + rng.choice([-1, 0, 2, np.inf], 4)
    products = sparse.coo_array(([2.0, -3.0], ([0, 1], [2, 5])), (6, 6)) if seed % 3 == 0 else None
    columns = rng.integers(-3, 4, 6).astype(float), np.zeros(6), np.full(6, 2.0), np.ones(6, dtype=bool)
    whole, free = (
        Matrix(sparse.csr_array(a, dtype=float), lower, upper, *columns, 1.5, products),
        rng.permutation(6) < 3,
    )
    best = least(whole, map(np.array, product(*([0.0, 1.0, 2.0] if f else [v] for f, v in zip(free, x)))))
    if (part := LinearModel(whole).fix(x, free)) is None:
        assert best is None
        return
    points = [np.array(each) for each in product(*map(np.arange, part.model.lower, part.model.upper + 1))]
    assert least(part.model, points) == best == least(whole, map(part.whole_point, points))


@pytest.mark.parametrize(
    ("problem", "method", "decided"), [("fap", "mifap1", "x"), ("fap", "native", "channel"), ("cflp", "mixed", "y")]
)
def test_decisions_are_told_from_what_follows(problem, method, decided):
    built = cellopt.formulate(cellopt.read(problem, "preset:tiny"), method)
    compiled, native = compile_model(built.model), built.formulation.native
    names = [each.name for each in (built.model.proto.variables if native else compiled.variables)]
    decision = (NativeModel if native else LinearModel)(compiled.model).structure.decision
    assert {parse_name(name)[0] for name in np.array(names)[decision]} == {decided}


def test_index_sets_come_from_names():
    assert {parse_name(name) for name in ("x[3,a]", "x(3_a)", "x_3_a", "x3.a", "x['3', a]")} == {("x", ("3", "a"))}
    indices = Indices([parse_name(name) for name in ("x(a_10)", "x(a_9)", "x(b_10)", "x(b_9)", "y(9)", "y(10)", "z")])
    first, second = indices.axes(np.ones(7, dtype=bool))
    assert first.member.tolist() == [0, 0, 1, 1, -1, -1, -1] and second.member.tolist() == [1, 0, 1, 0, 0, 1, -1]
    held, count = indices.holding([9])
    assert (held.tolist(), count) == ([False, True, False, True, True, False, False], 2)
    assert np.flatnonzero(indices.holding([("b", 10)])[0]).tolist() == [2]


def poor_start(model):
    """The plan that costs most."""
    costly = cellopt.solve(replace(model, cost=-model.cost), "model", gap=0.05, threads=1)
    return dict(costly.plan)


@pytest.mark.parametrize("name", MODEL_NEIGHBOURHOODS)
def test_each_neighbourhood_improves_and_repeats(parts_only, name):
    model = cellopt.read("mip", "preset:small")
    start = poor_start(model)
    first, second = (
        cellopt.solve(model, "lns", start=start, neighbourhoods=[name], iterations=2, **SEARCH) for _ in range(2)
    )
    assert first.bound < first.objective < model.evaluate(start).objective
    assert first.plan == second.plan


def test_a_users_neighbourhood_frees_only_its_ids(parts_only):
    model = cellopt.read("mip", "preset:small")
    start, jobs = poor_start(model), range(10, 40)
    cellopt.neighbourhood("mip", "some")(lambda model, plan, size, rng: jobs)
    plan = cellopt.solve(model, "lns", start=start, neighbourhoods=["some"], iterations=1, **SEARCH).plan
    moved = {int(parse_name(name)[1][0]) for name in plan if plan[name] != start[name]}
    assert moved and moved <= set(jobs)

    cellopt.neighbourhood("mip", "wrong")(lambda model, plan, size, rng: ["nobody"])
    with pytest.raises(cellopt.InputError, match="wrong returned 'nobody'"):
        cellopt.solve(model, "lns", start=start, neighbourhoods=["wrong"], iterations=1, **SEARCH)
    with pytest.raises(cellopt.InputError, match="unknown neighbourhood 'rinse'; the nearest is 'rins'"):
        cellopt.solve(model, "lns", neighbourhoods=["rinse"])


@pytest.mark.parametrize("method", ["lns:native", "lns:mifap1"])
def test_our_own_models_take_a_models_neighbourhoods(parts_only, method):
    network = cellopt.read("fap", "preset:small")
    start = cellopt.solve(network, "dsatur", iterations=1, **SEARCH)
    names = ["index", "connected"]
    result = cellopt.solve(network, method, start=start.plan, neighbourhoods=names, iterations=2, **SEARCH)
    assert result.objective < start.objective


@pytest.mark.parametrize("step", ["_rens", "_dive", "_widen", "_repair"])
def test_each_way_to_a_first_plan(monkeypatch, step):
    monkeypatch.setattr(first_point, "_SMALL_MODEL", 0)
    monkeypatch.setattr(ModelSearch, "solve_whole", lambda *_: False)
    monkeypatch.setattr("cellopt.engine.lns._search", lambda *_: None)
    for other in {"_rens", "_dive", "_widen", "_repair"} - {step}:
        monkeypatch.setattr(first_point, other, lambda *_: None)
    model = cellopt.read("mip", "preset:small")
    model = replace(model, row_upper=np.where(model.row_upper > 1, 1.7 * model.row_upper, 1))
    crowded = {f"x[{job},{job % 6 if job > 20 else 0}]": 1 for job in range(60)}
    assert not model.evaluate(crowded).feasible
    assert cellopt.solve(model, "lns", start=crowded, iterations=1, **SEARCH).plan is not None


@pytest.mark.parametrize("with_encode", [True, False])
def test_a_users_row_binds_the_first_plan_too(with_encode):
    network = cellopt.read("cflp", "preset:tiny")
    free = cellopt.solve(network, "strong", threads=1)
    site = int(free.plan.open.argmax())

    @cellopt.formulation("cflp", "closed")
    def closed(network):
        built = cellopt.formulate(network, "strong")
        built.model.shut = pyo.Constraint(expr=built.model.y[site] == 0)
        return built if with_encode else replace(built, encode=None)

    right = cellopt.solve(network, "closed", threads=1).objective
    for start in (None, free.plan):
        result = cellopt.solve(network, "lns:closed", start=start, iterations=5, **SEARCH)
        assert not result.plan.open[site] and result.objective == pytest.approx(right)
    if with_encode:
        assert result.bound is None and result.restricted_status == "optimal" and "shut" in " ".join(result.notes)


def test_a_model_that_was_asked_about_is_no_restriction():
    network = cellopt.read("cflp", "preset:tiny")
    built = cellopt.formulate(network, "weak")
    built.model.four = pyo.Constraint(expr=sum(built.model.y.values()) >= 4)
    result = cellopt.solve(built, "lns", start=cellopt.solve(network, "strong").plan, iterations=20, **SEARCH)
    assert (result.status, result.restriction) == ("optimal", None)
    assert result.bound == pytest.approx(cellopt.solve(built, "weak").objective, rel=1e-4)


def test_a_users_model_that_does_not_fit_is_built_on_parts():
    cellopt.formulation("cflp", "mine")(lambda network: cellopt.formulate(network, "strong"))
    result = cellopt.solve(cellopt.read("cflp", "preset:tiny"), "lns:mine", iterations=1, max_nonzeros=50, **SEARCH)
    assert result.plan is not None and "a row about the whole network may be broken" in result.notes[-1]


def test_a_model_that_refines_itself():
    from tests.upgrade.cases import small_instance

    network = small_instance(1)
    result = cellopt.solve(network, "lns:exact", neighbourhoods=["connected"], iterations=30, **SEARCH)
    assert result.objective == pytest.approx(cellopt.solve(network, "exact", threads=1).objective)
