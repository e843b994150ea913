"""A block of rows is held against the same rows written with Pyomo's own `Constraint`."""

import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import sparse

import cellopt
from cellopt.backends.blocks import packed_rows
from cellopt.backends.checking import violations
from cellopt.backends.compile import compile_pyomo

ITEMS = np.array(["a", "b", "c", "d"])
FIRST, SECOND = np.array(["a", "a", "c"]), np.array(["b", "c", "c"])
WEIGHTS = np.array([[1, 0, 2.5, 0], [0, 0, 0, 0], [3, 1, 0, -1]])
SIDES = np.array([4.0, 1, np.inf])
# Each takes single keys and arrays alike.
RULES = [
    lambda m, i, j, n: m.x[i] + m.x[j] <= 1,
    lambda m, i, j, n: m.x[i] >= 2 * m.y[j, n] - n,
    lambda m, i, j, n: m.x[i] + m.z == m.y[j, 0] / 4 + 1,
    lambda m, i, j, n: SIDES[n] >= 3 - (n + 1) * (m.x[i] - m.part.u),
    lambda m, i, j, n: (-1, m.x[j] - m.z, SIDES[n]),
    lambda m, i, j, n: sum(m.y[i, k] for k in range(3)) == n,
    lambda m, i, j, n: m.z + 0.1 * m.x[i] + 0.2 * m.x[i] - 0.3 * m.x[i] + 1e12 - 1e12 * m.x[j] <= 4.3,
]


def model_with(rows):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(ITEMS.tolist(), domain=pyo.Binary)
    m.y = pyo.Var(ITEMS.tolist(), range(3), domain=pyo.Binary)
    m.z = pyo.Var(bounds=(0, 5), domain=pyo.Integers)
    m.part = pyo.Block()
    m.part.u = pyo.Var(bounds=(0, 1), domain=pyo.Integers)
    m.cost = pyo.Objective(expr=m.z - sum(m.x.values()))
    m.before = pyo.Constraint(expr=sum(m.x.values()) + sum(m.y.values()) + m.z + m.part.u <= 30)
    m.rows = rows
    m.after = pyo.Constraint(expr=m.z + 1 >= m.x["d"])
    return m


def twins(rule=RULES[0]):
    keys = list(zip(FIRST.tolist(), SECOND.tolist(), range(3)))
    block = cellopt.RowBlock((FIRST, SECOND, np.arange(3)), rule=rule)
    return model_with(block), model_with(pyo.Constraint(keys, rule=rule))


def contents(model):
    compiled = compile_pyomo(model)
    matrix, names = compiled.model, [variable.name for variable in compiled.variables]
    rows = zip(matrix.row_lower, matrix.a.toarray(), matrix.row_upper)
    return [
        (compiled.row_name(n), lower, {name: a for name, a in zip(names, row) if a}, upper)
        for n, (lower, row, upper) in enumerate(rows)
    ]


@pytest.mark.parametrize("fixed", [False, True])
@pytest.mark.parametrize("rule", RULES)
def test_a_block_has_the_rows_of_its_rule_before_and_after_it_is_looked_into(rule, fixed):
    block, plain = twins(rule)
    for m in (block, plain) * fixed:
        m.x["c"].fix(1)
    assert contents(block) == contents(plain)
    assert len(block.rows) == 3 and packed_rows(block.rows)
    assert list(block.rows) == list(plain.rows) and not packed_rows(block.rows)
    assert contents(block) == contents(plain)


@pytest.mark.parametrize("matrix", [WEIGHTS, sparse.coo_array(WEIGHTS), sparse.csr_matrix(WEIGHTS)])
def test_a_matrix_times_a_variable(matrix):
    block = model_with(cellopt.RowBlock(range(3), rule=lambda m, n: matrix @ m.x <= SIDES))
    expected = [("rows[0]", -np.inf, {"x[a]": 1, "x[c]": 2.5}, 4)]
    assert contents(block)[1:-1] == expected
    assert block.rows[1].ub == 1 and block.rows[2].ub is None and contents(block)[1:-1] == expected


CHANGES = {
    "deactivate": lambda m: m.rows.deactivate(),
    "and activate": lambda m: (m.rows.deactivate(), m.rows.activate()),
    "activate one": lambda m: (m.rows.deactivate(), m.rows["a", "c", 1].activate()),
    "deactivate one": lambda m: m.rows["a", "c", 1].deactivate(),
    "slice": lambda m: m.rows["a", :, :].deactivate(),
    "replace one": lambda m: m.rows["a", "b", 0].set_value(m.z <= 2),
    "delete one": lambda m: m.rows.__delitem__(("a", "b", 0)),
    "delete": lambda m: m.del_component(m.rows),
    "clear": lambda m: (m.rows.clear(), list(m.rows)),
    "reference": lambda m: m.add_component("again", pyo.Reference(m.rows)),
    "index": lambda m: m.add_component("s", pyo.Constraint(m.rows.index_set(), rule=lambda m, i, j, n: m.z >= n)),
    "slacks": lambda m: pyo.TransformationFactory("core.add_slack_variables").apply_to(m),
}


@pytest.mark.parametrize("change", CHANGES)
def test_pyomo_changes_a_block_as_it_does_a_constraint(change):
    block, plain = twins()
    for m in (block, plain):
        CHANGES[change](m)
    assert contents(block) == contents(plain) and block.nconstraints() == plain.nconstraints()


@pytest.mark.parametrize("looked", [False, True])
@pytest.mark.parametrize("copy", [lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))])
def test_a_copy_has_the_rows_on_its_own_variables(copy, looked):
    block, plain = twins()
    if looked:
        list(block.rows)
    copied = copy(block)
    assert bool(packed_rows(copied.rows)) != looked
    block.x["a"].fix(1)
    assert contents(copied) == contents(plain)
    assert copied.rows["a", "b", 0].body.args[0] is copied.x["a"]


def test_rows_are_named_without_unpacking():
    m, _ = twins()
    compiled = compile_pyomo(m)
    faults = violations(compiled.model, compiled.vector([(m.x["a"], 1), (m.x["b"], 1)]), compiled)
    assert faults == ["the row rows[a,b,0] is broken by 1"]
    assert packed_rows(m.rows)


def test_a_block_has_its_duals_and_keeps_its_basis():
    block, plain = twins()
    lp, expected = cellopt.relax(block), cellopt.relax(plain).dual(plain.rows)
    packed = lp.dual(block.rows)
    assert packed.tolist() == pytest.approx([*expected.values()]) and packed.any() and packed_rows(block.rows)
    assert {key: lp.dual(row) for key, row in block.rows.items()} == pytest.approx(expected)
    assert np.array_equal(lp.dual(block.rows), packed) and not packed_rows(block.rows)
    built = cellopt.formulate(cellopt.read("mpco", "preset:R1-20", preprocess=False), "f2")
    lp = cellopt.relax(built)
    assert lp.iterations > 0 and list(built.model.partner) and cellopt.relax(built).iterations == 0


@pytest.mark.parametrize("backend", ["highs", "scip", "cpsat", "pyomo:highs"])
def test_every_back_end_takes_a_block(backend):
    m, _ = twins()
    # c is 0 by its own row, and one of a and b is 1.
    assert cellopt.solve(m, "model", backend=backend, threads=1).objective == -2 and packed_rows(m.rows)


@pytest.mark.parametrize(
    ("index", "rule", "message"),
    [
        (ITEMS, lambda m, i: m.y[i, 3] <= 1, r"y has no member \('a', 3\)"),
        (ITEMS, lambda m, i: m.y[i] <= 1, "y has no member 'a'"),
        (FIRST, lambda m, i: m.x[i] <= 1, "the key 'a' comes twice"),
        ((FIRST, ITEMS), lambda m, i, j: m.x[i] <= 1, "equally long"),
        (ITEMS, lambda m, i: m.x[i] <= SIDES, r"a limit has the shape \(3,\), but the block has 4 rows"),
        (ITEMS, lambda m, i: WEIGHTS @ m.x <= 1, r"the matrix before x has the shape \(3, 4\)"),
        (ITEMS, lambda m, i: m.x[i] * m.z <= 1, "rows are linear"),
        (ITEMS, lambda m, i: 0 <= m.x[i] <= 1, "write a range as"),
        (ITEMS, lambda m, i: m.x[i], "must compare"),
    ],
)
def test_a_faulty_block_is_refused_by_name(index, rule, message):
    with pytest.raises(cellopt.InputError, match=f"the block rows: .*{message}"):
        model_with(cellopt.RowBlock(index, rule=rule))


def test_a_number_that_is_none_is_refused():
    m = model_with(cellopt.RowBlock(range(2), rule=lambda m, n: m.z <= np.array([1, np.nan])))
    with pytest.raises(cellopt.Unsupported, match=r"rows\[1\] is infinite or not a number"):
        compile_pyomo(m)


OURS = [("fap", "tiny", "mifap1", "co_channel"), ("mpco", "R1-20", "f1", "both"), ("mpco", "R1-20", "f2", "partner")]


@pytest.mark.parametrize(("problem", "preset", "method", "family"), OURS)
def test_our_models_are_whole_for_pyomo_and_stay_packed_for_us(problem, preset, method, family, tmp_path):
    built = cellopt.formulate(cellopt.read(problem, f"preset:{preset}"), method)
    m, result = built.model, cellopt.solve(built, threads=1, gap=0)
    assert cellopt.check(built, result.plan).feasible and packed_rows(m.component(family))
    cellopt.export(built, tmp_path / "model.lp")
    assert (tmp_path / "model.lp").read_text().count(f"_{family}(") == len(m.component(family)) > 0
    assert cellopt.solve(cellopt.read("mip", tmp_path / "model.lp"), "model", gap=0).objective == pytest.approx(
        result.objective
    )


def test_a_solver_of_pyomo_gets_every_row():
    # SCIP, since HiGHS cannot share a process with OR-Tools.
    m = cellopt.formulate(cellopt.read("fap", "preset:tiny"), "mifap1").model
    pyo.SolverFactory("scip_direct").solve(m)
    assert pyo.value(m.interference) == pytest.approx(0.133)
