import pandas as pd
import pyomo.environ as pyo
import pytest

import cellopt
from tests.mip.cases import all_plans, small_instance
from tests.mip.samples import LP


def lp(tmp_path, text):
    (tmp_path / "m.lp").write_text(text)
    return cellopt.read("mip", tmp_path / "m.lp")


def knapsack():
    m = pyo.ConcreteModel("knapsack")
    m.take = pyo.Var("abcd", domain=pyo.Binary)
    m.idle = pyo.Var(bounds=(2, 3))
    m.take["d"].fix(1)
    m.weight = pyo.Constraint(expr=(3, sum(w * m.take[k] for k, w in zip("abcd", (5, 4, 3, 1))), 9))
    m.worth = pyo.Objective(expr=sum(v * m.take[k] for k, v in zip("abcd", (10, 7, 4, 1))), sense=pyo.maximize)
    return m


def test_a_pyomo_model_that_maximises_is_reported_in_its_own_sense():
    source = knapsack()
    model = cellopt.read("mip", source)
    result = cellopt.solve(model, threads=1)
    assert (result.status, result.objective, result.bound) == ("optimal", 15, 15)
    assert result.trace["objective"].dropna().iloc[-1] == 15 and (result.trace["bound"].dropna() >= 15).all()
    assert dict(result.plan) == {"take[a]": 1, "take[b]": 0, "take[c]": 1, "take[d]": 1, "idle": 2}
    assert result.plan[source.take["c"]] == 1 and source.worth.sense == pyo.maximize
    assert list(result.plan_table().columns) == ["variable", "value"]
    row = cellopt.compare(model, backends=["scip"], threads=1).iloc[0]
    assert (row["lp_bound"], row["objective"], row["bound"]) == pytest.approx((11 + 7 * 3 / 4, 15, 15))


@pytest.mark.parametrize("method", ["auto", "lns", "model"])
def test_maxima_agree_with_enumeration(method):
    for seed in range(4):
        model = small_instance(seed, maximise=True)
        best = max(verdict.objective for verdict in map(model.evaluate, all_plans(model)) if verdict.feasible)
        result = cellopt.solve(model, method, threads=1, gap=1e-9)
        assert (result.objective, result.bound) == pytest.approx((best, best))


def test_the_check_names_rows_bounds_and_fractions():
    plan = pd.DataFrame({"variable": ["take[a]", "take[b]", "take[c]", "take[d]"], "value": [1, 1, 0.5, 1]})
    assert [str(each) for each in cellopt.check(cellopt.read("mip", knapsack()), plan).violations] == [
        "bounds: idle is 0, and must be at least 2",
        "integrality: take[c] is 0.5, and must be a whole number",
        "row: weight is 10.5, and must be at most 8",
    ]
    with pytest.raises(cellopt.InputError, match=r"take\[e\]"):
        cellopt.check(cellopt.read("mip", knapsack()), plan.replace("take[d]", "take[e]"))


@pytest.mark.parametrize(
    ("row", "plan", "feasible"),
    [
        ("x - 1e9 y <= 0", {"x": 5, "y": 1e-8}, False),
        ("x + 1e9 y <= 1000000000", {"x": 0.01, "y": 1}, False),
        ("x - 1e9 z <= 0", {"x": 5, "z": 1e-8}, True),
        ("x + 1e9 z <= 0", {"x": 5, "z": -1e-8}, False),
        ("1e-9 x <= 1e-9", {"x": 2}, False),
        ("3 x <= 1", {"x": 0.3333334}, True),
    ],
)
def test_no_coefficient_stretches_the_tolerance(tmp_path, row, plan, feasible):
    assert lp(tmp_path, f"min\n x + z\nst\n {row}\nbinary\n y\nend").evaluate(plan).feasible == feasible


def test_unbounded_is_told_from_infeasible_and_from_large(tmp_path):
    text = "max\n x + y\nst\n x - {} y <= 1\n 2 k = {}\n {}\ngeneral\n k\nend"
    with pytest.raises(cellopt.InputError, match="m is unbounded: the objective rises without limit as x rises"):
        cellopt.solve(lp(tmp_path, text.format(1, 2, "")), threads=1)
    assert cellopt.solve(lp(tmp_path, text.format(1, 3, "")), threads=1).status == "infeasible"
    assert cellopt.solve(lp(tmp_path, text.format(1, 2, "0.001 y <= 1")), threads=1).objective == pytest.approx(2001)


def test_empty_bounds_are_named(tmp_path):
    result = cellopt.solve(lp(tmp_path, "min\n k\nbounds\n 0.2 <= k <= 0.8\ngeneral\n k\nend"))
    assert result.status == "infeasible" and "k has no whole number" in str(result.conflict[0])


def test_a_rule_speaks_of_variables():
    model = cellopt.constrain(cellopt.read("mip", knapsack()), lambda model, d: d.value["take[a]"] == 0)
    assert cellopt.solve(model, threads=1).objective == 12


def test_the_commands(cli, tmp_path):
    (tmp_path / "m.lp").write_text(LP)
    assert cli("solve", "mip", "m.lp", "--out", "plan.csv", "--json", "--threads", 1).json["objective"] == 22.5
    assert cli("check", "mip", "m.lp", "plan.csv", "--json").json["objective"] == 22.5
    assert cli("bound", "mip", "m.lp", "--method", "model", "--json", "--out", "proof.json").json["bound"] > 22.5
    assert cli("check", "mip", "m.lp", "--certificate", "proof.json", "--json").json["bound"] > 22.5
