"""A user's rules: how they are written, checked and explained. The conformance suite holds methods to them."""

import pickle

import numpy as np
import pyomo.environ as pyo
import pytest

import cellopt
from cellopt.models.base import folded
from tests.conftest import ROOT


@pytest.fixture(scope="module")
def sites():
    return cellopt.read("cflp", "preset:tiny")


def few_sites(net, d):
    return sum(d.open[f] for f in net.facilities) <= 1


def test_a_violation_carries_the_rules_name_and_the_instance_is_new(sites):
    plan = cellopt.solve(sites, "strong").plan
    limited = pickle.loads(pickle.dumps(cellopt.constrain(sites, few_sites)))
    (violation,) = cellopt.check(limited, plan).violations
    assert violation.rule == "few_sites" and violation.message.endswith(f"<= 1, but the plan gives {plan.open.sum()}")
    assert limited.evaluate(plan).violations == (violation,) and cellopt.check(sites, plan).feasible


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda n, d: d.open[n.facilities[0]] * d.open[n.facilities[1]] <= 0, "not linear: it multiplies"),
        (lambda n, d: max(d.open[f] for f in n.facilities) <= 0, "use <=, >= or =="),
        (lambda n, d: any(d.open[f] for f in n.facilities), "not linear: it uses a decision as a condition"),
        (lambda n, d: 0 <= d.open[n.facilities[0]] <= 1, "not linear: it uses a comparison as a condition"),
        (lambda n, d: d.open[n.facilities[0]] ** 2 <= 1, "not linear"),
        (lambda n, d: d.open["nowhere"] <= 0, "unknown facility 'nowhere'"),
        (lambda n, d: d.opened[n.facilities[0]] <= 0, "unknown decision 'opened'; the nearest is 'open'"),
        (lambda n, d: d.share[n.customers[0]] <= 0, r"write d.share\[customer, facility\]"),
        (lambda n, d: d.open[n.facilities[0]] <= float("nan"), "not a finite number"),
        (lambda n, d: d.open[n.facilities[0]] + 1, "a sum with no limit"),
        (lambda n, d: None, "returns nothing"),
    ],
)
def test_a_faulty_rule_is_refused_with_its_place(sites, rule, message):
    with pytest.raises(cellopt.InputError, match=rf"test_rules.py, line \d+: rule lambda: .*{message}"):
        cellopt.constrain(sites, rule)


def test_numpy_numbers_and_decimals_mean_what_they_say(sites):
    plan = cellopt.solve(sites, "strong").plan
    a, b = (sites.facilities[j] for j in np.flatnonzero(plan.open)[:2])
    exact = cellopt.constrain(sites, lambda n, d: np.float64(0.3) >= np.float64(0.1) * d.open[a] + d.open[b] / 5)
    stretched = cellopt.constrain(sites, lambda n, d: d.open[a] <= 0.99 + 1e8 * (1 - d.open[b]))
    assert cellopt.check(exact, plan).feasible and not cellopt.check(stretched, plan).feasible


def test_a_rule_on_shares_matches_the_same_row_written_by_hand(sites):
    best = cellopt.solve(sites, "strong")
    k = int(best.plan.share.argmax())
    customer, facility = sites.customers[sites.link_customer[k]], sites.facilities[sites.link_facility[k]]
    built = cellopt.formulate(sites, "weak")
    built.model.mine = pyo.Constraint(expr=built.model.x[k] <= 0.37)
    result = cellopt.solve(cellopt.constrain(sites, lambda n, d: d.share[customer, facility] <= 0.37))
    assert best.objective < result.objective == pytest.approx(cellopt.solve(built).objective, rel=2e-4)


def test_rules_on_single_decisions_fold_into_the_domain():
    network = cellopt.read("fap", "preset:medium")
    channel = network.channels[2]
    limited = cellopt.constrain(network, lambda n, d: sum(d.uses[c, channel] for c in n.cells) <= 0)
    assert folded(limited).blocked[:, :, 2].all() and not limited.blocked[:, :, 2].all()
    result = cellopt.solve(limited, "atsa", iterations=200, threads=1)
    assert channel not in result.plan.channel and not result.notes


@pytest.mark.parametrize("method", ["anneal", "dsatur", "lns"])
def test_searches_keep_a_rule_over_many_cells(method):
    network = cellopt.read("fap", "preset:medium")
    channel = network.channels[0]
    assert (cellopt.solve(network, "dsatur").plan.channel == channel).sum() > 2
    limited = cellopt.constrain(network, lambda n, d: sum(d.uses[c, channel] for c in n.cells) == 2)
    result = cellopt.solve(limited, method, iterations={"anneal": 3000, "dsatur": 100}.get(method, 15), threads=1)
    assert (result.plan.channel == channel).sum() == 2


def test_a_conflict_names_the_rules_that_cause_it(sites):
    a, b, c = sites.facilities[:3]

    def harmless(net, d):
        return d.open[a] + d.open[c] <= 2

    def together(net, d):
        return d.open[a] == d.open[b]

    def apart(net, d):
        return d.open[a] + d.open[b] == 1

    result = cellopt.solve(cellopt.constrain(sites, harmless, together, apart), threads=1)
    assert result.status == "infeasible" and [each.rule for each in result.conflict] == ["together", "apart"]


def test_a_formulation_that_names_no_decisions_is_refused_under_rules(sites):
    @cellopt.formulation("cflp", "silent")
    def silent(network):
        return cellopt.Built(pyo.ConcreteModel())

    with pytest.raises(cellopt.Unsupported, match=r"silent cannot take rules on d\.open"):
        cellopt.solve(cellopt.constrain(sites, few_sites), "silent")


def test_every_command_takes_a_rules_file(cli, tmp_path):
    ruled = ("fap", "preset:tiny", "--set", "channels=1-5", "--rules", ROOT / "examples" / "rules.py")
    free = cli("solve", *ruled[:4], "--method", "native", "--out", "free.csv", "--json").json["objective"]
    best = cli("solve", *ruled, "--out", "plan.csv", "--json").json
    assert best["status"] == "optimal" and best["objective"] > free
    assert cli("check", *ruled, "plan.csv").status == 0 and "scarce: uses[" in cli("check", *ruled, "free.csv").out
    assert cli("bound", *ruled, "--method", "clique", "--out", "bound.json").status == 0
    assert cli("check", *ruled, "--certificate", "bound.json").status == 0
    rows = cli("compare", *ruled, "--methods", "mifap1,native", "--backends", "cpsat", "--json").json["rows"]
    assert [row["objective"] for row in rows] == pytest.approx([best["objective"]] * 2)
    cli("export", *ruled, "--method", "mifap1", "--out", "model.lp")
    assert "scarce" in (tmp_path / "model.lp").read_text()
    (tmp_path / "none.py").write_text("def unmarked(net, d): ...\n")
    assert "no function in it is marked" in cli("solve", "fap", "preset:tiny", "--rules", "none.py").err
