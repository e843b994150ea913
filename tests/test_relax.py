"""`relax`, held to strong duality, to finite differences and to SciPy's LP."""

import gc
import itertools
import math
import runpy
import weakref
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

import cellopt
from cellopt.backends.table import BACKENDS
from tests.conftest import ROOT
from tests.solvers import on

ROWS, COLUMNS = range(8), range(10)
STEP = 1e-4


@pytest.fixture(params=[name for name, each in BACKENDS.items() if each.duals])
def backend(request):
    with on(request.param):
        cellopt.relax(random_lp(0), backend=request.param, threads=1)
    return request.param


def relax(model, *method, **limits):
    return cellopt.relax(model, *method, threads=1, **limits)


def random_lp(seed, sense=pyo.minimize, cost_scale=1.0, row_scale=1.0):
    """Rows of every kind around a point that meets them. x[0] is fixed, and m.shift moves each row's limits."""
    rng = np.random.default_rng(seed)
    m = pyo.ConcreteModel()
    m.a, m.c = row_scale * rng.normal(size=(len(ROWS), len(COLUMNS))), cost_scale * rng.normal(size=len(COLUMNS))
    m.x = pyo.Var(COLUMNS, domain=pyo.Integers, bounds=(-3, 3))
    m.x[0].fix(1)
    m.shift = pyo.Param(ROWS, initialize=0.0, mutable=True)
    activity = m.a @ np.append(1, rng.uniform(-1, 1, len(COLUMNS) - 1))

    def row(m, i):
        body, middle = sum(m.a[i, j] * m.x[j] for j in COLUMNS), activity[i] + m.shift[i]
        lower, upper = middle - row_scale, middle + row_scale
        return [body <= upper, body >= lower, body == middle, (lower, body, upper)][i % 4]

    m.row = pyo.Constraint(ROWS, rule=row)
    m.constant = pyo.Constraint(expr=m.x[0] <= 2)
    m.cost = pyo.Objective(expr=7 * cost_scale + sum(m.c[j] * m.x[j] for j in COLUMNS), sense=sense)
    return m


@pytest.mark.parametrize(
    ("sense", "cost_scale", "row_scale"), [(pyo.minimize, 1, 1), (pyo.maximize, 1e-9, 1), (pyo.maximize, 1e13, 1e-7)]
)
def test_duals_and_reduced_costs_close_the_duality_gap(backend, sense, cost_scale, row_scale):
    m = random_lp(1, sense, cost_scale, row_scale)
    lp = relax(m, backend=backend)
    y, r = (np.array(list(each.values())) for each in (lp.dual(m.row), lp.reduced_cost(m.x)))
    limits = [m.row[i].lb if int(sense) * y[i] > 0 else m.row[i].ub for i in ROWS if y[i]]
    bounds = np.append(1, np.where(int(sense) * r[1:] > 0, -3, 3))
    assert lp.status == "optimal" and lp.dual(m.constant) == 0 and np.count_nonzero(y) >= 4
    assert r / cost_scale == pytest.approx((m.c - m.a.T @ y) / cost_scale, abs=1e-9)
    assert 7 + (y[y != 0] @ limits + r @ bounds) / cost_scale == pytest.approx(lp.bound / cost_scale)
    assert lp.value(m.cost) / cost_scale == pytest.approx(lp.bound / cost_scale)
    assert all(m.x[j].value is None for j in COLUMNS[1:]) and m.x[0].fixed


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_they_are_the_slopes_of_the_bound(sense):
    m = random_lp(2, sense)
    m.x[0].domain = pyo.Reals
    lp = relax(m)
    for i in ROWS:
        m.shift[i] = STEP
        assert (relax(m).bound - lp.bound) / STEP == pytest.approx(lp.dual(m.row[i]), abs=1e-6)
        m.shift[i] = 0
    for j in COLUMNS[1:]:
        m.x[j].domain, m.x[j].bounds = pyo.Reals, (-3 + STEP, 3 + STEP)
        assert (relax(m).bound - lp.bound) / STEP == pytest.approx(lp.reduced_cost(m.x[j]), abs=1e-6)
        m.x[j].bounds = (-3, 3)
    m.x[0].fix(1 + STEP)
    assert (relax(m).bound - lp.bound) / STEP == pytest.approx(lp.reduced_cost(m.x[0])) != 0
    assert lp.value(m.x[0]) == 1


def test_each_change_starts_from_the_last_basis(backend):
    built = cellopt.formulate(cellopt.read("cflp", "preset:small"), "strong")
    m = built.model
    m.linking.deactivate()
    lp = relax(built, backend=backend)
    assert lp.iterations > 20 and relax(built, backend=backend).iterations == 0
    j = max(m.J, key=lambda j: min(lp.value(m.y[j]), 1 - lp.value(m.y[j])))

    def add_column():
        m.spare = pyo.Var(bounds=(0, 1))
        m.cost.expr += m.spare
        m.assignment[0].set_value(m.assignment[0].body + m.spare == 1)

    def write_again():
        m.del_component(m.opened)
        m.opened = pyo.Constraint(expr=m.y[j] >= 0.5)

    changes = [
        lambda: m.add_component("opened", pyo.Constraint(expr=m.y[j] >= 1)),
        write_again,
        lambda: m.opened.deactivate(),
        add_column,
        lambda: m.y[j].setub(0),
        lambda: m.y[j].setub(1),
        lambda: m.y[j].fix(1),
        lambda: m.cost.set_value(m.cost.expr + 5 * m.y[j - 1 if j else 1]),
    ]
    warm, cold = [], []
    for change in changes:
        before = lp.bound
        change()
        afresh = relax(m.clone(), backend=backend)
        assert lp.resolve() is lp and lp.bound == pytest.approx(afresh.bound) and lp.bound != before
        warm.append(lp.iterations), cold.append(afresh.iterations)
    assert sum(warm) < sum(cold) / 2


def test_a_model_is_not_kept_alive():
    m = random_lp(0)
    relax(m)
    alive, m = weakref.ref(m), None
    gc.collect()
    assert alive() is None


def test_it_agrees_with_bound():
    maximising = cellopt.read("mip", random_lp(3, pyo.maximize))
    cases = [(maximising, "model"), (cellopt.read("pci", "preset:tiny"), "bqp")]
    for instance, method in [*cases, (cellopt.read("cflp", "preset:tiny"), "strong")]:
        assert relax(instance, method).bound == pytest.approx(cellopt.bound(instance, method, threads=1).bound)
    m = random_lp(3, pyo.maximize)
    plain, direct = relax(maximising), relax(m)
    assert [plain.dual(plain.model.row[f"row[{i}]"]) for i in ROWS[:3]] == pytest.approx(
        [direct.dual(m.row[i]) for i in ROWS[:3]]
    )


def test_an_lp_without_an_optimum_says_so(backend):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var(bounds=(0, 1))
    m.gain = pyo.Objective(expr=m.x, sense=pyo.maximize)
    m.rows = pyo.ConstraintList()
    m.rows.add(m.x >= m.y)
    lp = relax(m, backend=backend)
    assert (lp.status, lp.bound) == ("unbounded", math.inf)
    m.rows.add(m.x <= 2 + m.y)
    assert lp.resolve().bound == pytest.approx(3) and lp.dual(m.rows) == pytest.approx({1: 0, 2: 1})
    m.rows[2].set_value(m.y >= 2)
    assert (lp.resolve().status, lp.bound) == ("infeasible", -math.inf)
    with pytest.raises(cellopt.CelloptError, match="no point: its status is infeasible"):
        lp.value(m.x)


def test_a_loop_may_begin_with_no_row(backend):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(1, 2))
    m.gain = pyo.Objective(expr=3 * m.x, sense=pyo.maximize)
    lp = relax(m, backend=backend).resolve()
    assert (lp.bound, lp.reduced_cost(m.x)) == (6, 3)
    m.row = pyo.Constraint(expr=m.x + 0.1 + 0.2 == 1.7)
    assert (lp.resolve().resolve().bound, lp.dual(m.row), lp.reduced_cost(m.x)) == pytest.approx((4.2, 3, 0))


def test_a_stopped_lp_has_a_valid_bound_and_no_duals():
    network = cellopt.read("cflp", "preset:small")
    lp = relax(network, "strong", options={"simplex_iteration_limit": 20, "presolve": "off"})
    assert lp.status == "stopped" and -math.inf < lp.bound < relax(network, "strong").bound
    with pytest.raises(cellopt.CelloptError, match="not solved to the end"):
        lp.dual(lp.model.assignment)


def test_mistakes_are_named():
    m, network = random_lp(0), cellopt.read("cflp", "preset:tiny")
    lp = relax(m)
    m.late, m.later = pyo.Var(), pyo.Constraint(expr=m.x[1] <= 1)
    for ask, words in [
        (lambda: lp.value(m.late), r"late was not in this LP.*resolve\(\)"),
        (lambda: lp.dual(m.later), "later was not in this LP"),
        (lambda: lp.dual(m.x), "takes a constraint"),
        (lambda: lp.value("x[1]"), "takes a variable or an expression"),
        (lambda: lp.reduced_cost(m.row[0]), "takes a variable"),
        (lambda: relax(network), "name the formulation to relax: weak, strong"),
        (lambda: relax(network, "native"), "no LP relaxation"),
        (lambda: relax(m, backend="scip"), "gives no duals"),
        (lambda: relax(m, options={"presolv": "off"}), "nearest is 'presolve'"),
    ]:
        with pytest.raises(cellopt.CelloptError, match=words):
            ask()
    m.product = pyo.Constraint(expr=m.x[0] * m.x[1] <= 1)
    with pytest.raises(cellopt.Unsupported, match="equal bounds"):
        lp.resolve().reduced_cost(m.x[0])


def test_the_cutting_plane_example_reaches_the_lp_with_every_row():
    example = runpy.run_path(str(ROOT / "examples" / "cutting_planes.py"))
    network, m, lp = example["network"], example["m"], example["lp"]
    full = cellopt.formulate(network, "strong")
    full.model.total_capacity.deactivate()
    assert lp.bound == pytest.approx(relax(full).bound) and 0 < len(m.cuts) < len(m.K) / 2
    assert example["result"].status == "optimal" and example["result"].objective > lp.bound
    m.cuts.deactivate()
    separated = relax(replace(example["built"], separate=example["broken_links"]))
    assert separated.bound == pytest.approx(lp.bound) and separated.cuts > 0 and relax(m).bound < lp.bound - 1


def test_the_column_generation_example_reaches_the_lp_with_every_column():
    example = runpy.run_path(str(ROOT / "examples" / "column_generation.py"))
    c, d, s, f = (example[name] for name in "cdsf")
    sets = np.array(list(itertools.product([False, True], repeat=len(d))))
    clusters = [(j, members) for j in range(len(f)) for members in sets[sets @ d <= s[j]]]
    costs = [f[j] + c[members, j].sum() for j, members in clusters]
    a = np.array([np.append(-1.0 * members, np.arange(len(f)) == j) for j, members in clusters]).T
    full = linprog(costs, a, [-1] * len(d) + [1] * len(f)).fun
    assert example["lp"].bound == pytest.approx(full) == example["lagrangian"] and full > example["compact"].bound + 1
