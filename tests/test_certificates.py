"""A certificate gives its bound back with no solver. Altered in any way, it gives no false one."""

import json
from functools import cache

import numpy as np
import pytest
from scipy import sparse

import cellopt
from cellopt.backends.matrix import Matrix
from cellopt.runners.registry import get_problem
from tests.test_conformance import at_most, each, enumerated

CERTIFYING = each(lambda name: [("auto",), *((bound.name,) for bound in get_problem(name).bounds if bound.recompute)])


@cache
def certified(problem, method):
    """An instance, its optimum and its result: if there is any, one whose bound is above the obvious one."""
    for instance, optimum, _ in enumerated(problem):
        if optimum:
            case = instance, optimum, cellopt.bound(instance, method, threads=1, time_limit=20, certified=True)
            if case[2].bound > instance.floor:
                break
    return case


def altered(stored, rng):
    arrays = stored["arrays"] | {}
    for name in rng.choice(list(arrays), rng.integers(1, 3)):
        values = np.array(arrays[name]["values"], dtype=float)
        hit = rng.random(len(values)) < rng.choice([0.1, 1])
        factor = rng.choice([0, -1, 0.9, 1.05, 2, 1e9, 1e30, rng.normal(1, 0.01)])
        values[hit] = values[hit] * factor + rng.choice([0, 0, 1])
        arrays[name] = arrays[name] | {"values": values.tolist()}
    if rng.random() < 0.3:
        arrays |= {"1" + name[1:]: array for name, array in arrays.items() if name.startswith("0/")}
    return stored | {"arrays": arrays, "bound": 10 * stored["bound"]}


@pytest.mark.parametrize(("problem", "method"), CERTIFYING)
def test_the_bound_is_recomputed_with_no_solver(problem, method, tmp_path, monkeypatch):
    instance, optimum, result = certified(problem, method)
    monkeypatch.setattr("cellopt.backends.solver.borrow_worker", None)
    result.write_certificate(tmp_path / "bound.json.gz")
    checked = cellopt.check_certificate(instance, tmp_path / "bound.json.gz")
    assert checked.confirmed and at_most(checked.bound, optimum)
    assert checked.bound == pytest.approx(result.bound, rel=1e-5)


@pytest.mark.parametrize(("problem", "method"), CERTIFYING)
def test_an_altered_certificate_proves_nothing_false(problem, method, tmp_path):
    rng, path, accepted = np.random.default_rng(0), tmp_path / "bound.json", 0
    instance, optimum, result = certified(problem, method)
    result.write_certificate(path)
    stored = json.loads(path.read_text())
    for _ in range(8 if "rows" in stored["arrays"] else 60):
        path.write_text(json.dumps(altered(stored, rng)))
        try:
            assert at_most(cellopt.check_certificate(instance, path).bound, optimum)
            accepted += 1
        except cellopt.InputError as refusal:
            assert "bound.json" in str(refusal)
    assert accepted


@pytest.mark.parametrize("cost", [0.0, 1.0])
def test_huge_multipliers_that_cancel_prove_nothing_false(cost):
    """Minimise x + cost y, with x >= 1 and x = y, and no upper bounds."""
    rows, free = sparse.csr_array([[1.0, 0], [1, -1], [-1, 1]]), np.full(3, np.inf)
    model = Matrix(rows, np.array([1.0, 0, 0]), free, np.array([1, cost]), np.zeros(2), free[:2], np.zeros(2, bool))
    assert model.certain_bound(np.array([500, 1e20, 1e20]), 500) <= 1 + cost
    assert model.certain_bound(np.array([1 + cost, 0, cost]), 1 + cost) == pytest.approx(1 + cost)


def test_the_commands(cli, tmp_path):
    bound = cli("bound", "fap", "preset:tiny", "--method", "colgen", "--out", "bound.json", "--json").json["bound"]
    objective = cli("solve", "fap", "preset:tiny", "--out", "plan.csv", "--json").json["objective"]
    both = cli("check", "fap", "preset:tiny", "plan.csv", "--certificate", "bound.json", "--json")
    assert both.status == 0 and both.json["gap"] == pytest.approx(1 - bound / objective)

    stored = json.loads((tmp_path / "bound.json").read_text())
    (tmp_path / "boast.json").write_text(json.dumps(stored | {"bound": 2 * objective}))
    boast = cli("check", "fap", "preset:tiny", "--certificate", "boast.json", "--json")
    assert (boast.status, boast.json["confirmed"], boast.json["bound"]) == (1, False, pytest.approx(bound))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 2}, "upgrade"),
        ({"problem": "pci"}, "not for fap"),
        ({"method": "native"}, "unknown fap method"),
        ({"arrays": {}}, "'rows' is missing"),
        ({"arrays": {"rows": {"shape": [2], "values": [1]}}}, "as many numbers"),
        ({"arrays": {"rows": {"shape": [1], "values": [1]}}}, "this instance needs"),
        ({"bound": None}, "not a certificate"),
    ],
)
def test_a_malformed_certificate_is_refused(cli, tmp_path, change, cause):
    stored = {"format": 1, "problem": "fap", "method": "clique", "bound": 1, "arrays": {}}
    (tmp_path / "bound.json").write_text(json.dumps(stored | change))
    outcome = cli("check", "fap", "preset:tiny", "--certificate", "bound.json")
    assert outcome.status == 2 and "bound.json" in outcome.err and cause in outcome.err


@pytest.mark.parametrize("flags", [("--method", "native"), ("--method", "clique", "--backend", "scip")])
def test_a_bound_with_no_multipliers_is_refused_before_it_runs(cli, tmp_path, flags):
    assert cli("bound", "fap", "preset:tiny", *flags, "--out", "bound.json").status == 2
    assert not list(tmp_path.iterdir())
