"""A user's own problem, heuristic and neighbourhood, and a model with the user's rows."""

import itertools
import os
import subprocess
import sys
import time
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
import pytest

import cellopt
import cellopt.testing
from cellopt.runners.users_code import load_plugin
from tests.conftest import ROOT

COLOURING = ROOT / "examples" / "bandwidth_colouring.py"
WHEEL = ROOT / "examples" / "wheel.col"


def register_cut():
    """Maximum cut, with a negative objective."""

    @cellopt.problem("cut")
    @dataclass
    class Graph:
        edges: dict

        @property
        def nodes(self):
            return sorted({node for edge in self.edges for node in edge})

        def evaluate(self, plan):
            return cellopt.Evaluation(-sum(w for (u, v), w in self.edges.items() if plan[u] != plan[v]))

        def decisions(self):
            return {"side": cellopt.Decision({"node": self.nodes}, lambda plan: [plan[v] for v in self.nodes])}

    @cellopt.formulation("cut", "edges")
    def edges(graph):
        m = pyo.ConcreteModel()
        m.x, m.y = pyo.Var(graph.nodes, domain=pyo.Binary), pyo.Var(list(graph.edges), domain=pyo.Binary)
        m.some = pyo.Constraint(m.y.index_set(), rule=lambda m, u, v: m.y[u, v] <= m.x[u] + m.x[v])
        m.not_both = pyo.Constraint(m.y.index_set(), rule=lambda m, u, v: m.y[u, v] <= 2 - m.x[u] - m.x[v])
        m.cost = pyo.Objective(expr=-sum(w * m.y[edge] for edge, w in graph.edges.items()))

        def encode(plan):
            return [(m.x[v], plan[v]) for v in m.x] + [(m.y[u, v], plan[u] != plan[v]) for u, v in m.y]

        return cellopt.Built(m, lambda value: {v: int(value(m.x[v])) for v in m.x}, encode, decisions={"side": m.x})

    @cellopt.heuristic("cut", "flip")
    def flip(run):
        plan = run.plan or dict.fromkeys(run.instance.nodes, 0)
        while not run.stopped:
            plan[run.instance.nodes[run.rng().integers(len(plan))]] ^= 1
            run.offer(plan)

    def graph(seed, size=6):
        rng = np.random.default_rng(seed)
        pairs = itertools.combinations(map(str, range(size)), 2)
        return Graph({pair: int(rng.integers(1, 9)) for pair in pairs if rng.random() < 0.7})

    return graph


def all_cuts(graph):
    return (dict(zip(graph.nodes, sides)) for sides in itertools.product([0, 1], repeat=len(graph.nodes)))


def test_a_users_problem_passes_the_conformance_suite():
    graph = register_cut()
    passed = cellopt.testing.conform("cut", cellopt.testing.Cases([graph(0), graph(1)], all_cuts), ["highs", "cpsat"])
    assert {"edges on cpsat", "edges under rules", "lns keeps rules", "flip is sound and repeats"} <= set(passed)


def test_the_suite_catches_a_wrong_formulation():
    graph = register_cut()

    @cellopt.formulation("cut", "wrong")
    def wrong(graph):
        built = cellopt.formulate(graph, "edges")
        built.model.extra = pyo.Constraint(expr=sum(built.model.x.values()) <= 1)
        return built

    check = next(each for each in cellopt.testing.checks("cut") if each.name == "wrong on highs")
    with pytest.raises(AssertionError, match="the bound is"):
        check(cellopt.testing.Cases([graph(0)], all_cuts))


def test_a_plan_that_is_changed_in_place_does_not_change_the_answer():
    instance = register_cut()(0)
    result = cellopt.solve(instance, "flip", iterations=200)
    assert instance.evaluate(result.plan).objective == result.objective < 0
    assert result.bound is None and result.status == "feasible"


def test_a_dict_plan_comes_back_from_its_file_with_its_types(tmp_path):
    @cellopt.problem("anything")
    class Anything:
        def evaluate(self, plan):
            return cellopt.Evaluation(len(plan))

    plan = {1: True, "1": 2.5, (2, "a"): "=x", "two words": "007", "": None, -3: (1, 2), "None": " padded"}
    cellopt.write_plan(Anything(), plan, tmp_path / "plan.csv")
    assert repr(cellopt.read_plan(Anything(), tmp_path / "plan.csv")) == repr(plan)


def test_the_example_problem_gets_every_command(cli, tmp_path):
    load_plugin(COLOURING)
    graph, mine = cellopt.read("colouring", WHEEL), ("colouring", WHEEL, "--plugin", COLOURING)
    result = cli("solve", *mine, "--out", "plan.csv", "--report", "report.html", "--json").json

    def fits(span, plan):
        if len(plan) == 8:
            return True
        v = len(plan) + 1
        near = [(plan[u + w - v], d) for u, w, d in graph.edges if v in (u, w) and u + w - v < v]
        return any(fits(span, plan | {v: c}) for c in range(1, span + 1) if all(abs(c - k) >= d for k, d in near))

    optimum = next(span for span in itertools.count(1) if fits(span, {}))
    assert (result["status"], result["objective"], result["instance"]) == ("optimal", optimum, "wheel")
    assert cli("check", *mine, "plan.csv", "--json").json["objective"] == optimum
    assert cli("bound", *mine, "--json").json["bound"] == pytest.approx(optimum)
    rows = cli("compare", *mine, "--backends", "scip", "--start", "greedy", "--iterations", 50, "--json").json["rows"]
    assert [row["objective"] for row in rows] == [optimum]
    assert cli("export", *mine, "--method", "assignment", "--out", "model.lp").status == 0
    assert "greedy" in cli("list", "colouring", "--plugin", COLOURING).out
    (tmp_path / "short.csv").write_text("key,value\n1,1\n")
    assert "short.csv: the plan cannot be evaluated: it has no row for 2" in cli("check", *mine, "short.csv").err


def test_an_installed_package_adds_its_problem(tmp_path):
    (tmp_path / "theirs.py").write_text(COLOURING.read_text())
    (about := tmp_path / "theirs-1.dist-info").mkdir()
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: theirs\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[cellopt.plugins]\ntheirs = theirs\nbroken = missing_module\n")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), str(tmp_path)])}
    command = [sys.executable, "-m", "cellopt", "list", "colouring"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert "assignment" in done.stdout and "missing_module did not load" in done.stderr


def test_names_of_ours_cannot_be_taken():
    with pytest.raises(cellopt.InputError, match="already has a problem"):
        cellopt.problem("fap")(type("Mine", (), {"evaluate": lambda self, plan: None}))
    for name in ("anneal", "lns", "auto"):
        with pytest.raises(cellopt.InputError, match="already has a method"):
            cellopt.heuristic("fap", name)


def test_a_failing_heuristic_shows_its_traceback_and_keeps_the_plan(cli, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import cellopt\n\n@cellopt.heuristic('fap', 'mine')\ndef mine(run):\n"
        "    run.offer(cellopt.solve(run.instance, 'dsatur').plan)\n    return 1 / 0\n"
    )
    outcome = cli("solve", "fap", "preset:tiny", "--plugin", "mine.py", "--method", "mine", "--out", "plan.csv")
    assert outcome.status == 1 and cli("check", "fap", "preset:tiny", "plan.csv").status == 0
    assert 'mine.py", line 6, in mine' in outcome.err and "ZeroDivisionError" in outcome.err
    assert "supervise" not in outcome.err


def test_lns_frees_what_a_users_neighbourhood_names():
    network = cellopt.read("fap", "preset:small")
    start = cellopt.solve(network, "dsatur").plan
    worst = np.argsort(-np.sum(network.suffered(start), axis=0))[:3]
    cellopt.neighbourhood("fap", "worst")(lambda net, plan, size, rng: [net.cells[c] for c in worst])
    cellopt.neighbourhood("fap", "wrong")(lambda net, plan, size, rng: ["nowhere"])
    result = cellopt.solve(network, "lns", neighbourhoods=["worst"], start=start, iterations=2, threads=1)
    assert result.objective < network.evaluate(start).objective
    assert set(network.cell_of[result.plan.channel != start.channel]) <= set(worst)
    with pytest.raises(cellopt.InputError, match="wrong returns an unknown id 'nowhere'"):
        cellopt.solve(network, "lns", neighbourhoods=["wrong"], iterations=2)


def test_calls_nest():
    inner = []

    @cellopt.formulation("cflp", "preprocessed")
    def preprocessed(network):
        inner.extend([cellopt.bound(network, "weak"), cellopt.solve(network, "strong")])
        return cellopt.formulate(network, "strong")

    result = cellopt.solve(cellopt.read("cflp", "preset:tiny"), "preprocessed")
    assert inner[0].bound <= result.objective == pytest.approx(inner[1].objective) and result.status == "optimal"


def test_compiling_is_left_out_of_the_times():
    @cellopt.heuristic("fap", "compiling")
    def compiling(run):
        import numba

        numba.njit(lambda x: np.sort(x).sum())(np.ones(3))
        run.offer(plan)

    network = cellopt.read("fap", "preset:tiny")
    plan, began = cellopt.solve(network, "dsatur").plan, time.monotonic()
    result = cellopt.solve(network, "compiling")
    assert result.compile_seconds > 0 and result.seconds + result.compile_seconds <= time.monotonic() - began
    assert result.trace["seconds"].max() <= result.seconds


@pytest.mark.parametrize("name", ["strong", "native"])
def test_a_model_with_added_rows_goes_wherever_an_instance_does(name, tmp_path):
    network = cellopt.read("cflp", "preset:tiny", single_source=True)
    free = cellopt.solve(network, "strong")
    barred = int(np.flatnonzero(free.plan.open)[0])
    best = cellopt.solve(cellopt.constrain(network, lambda net, d: d.open[net.facilities[barred]] == 0), "strong")
    built = cellopt.formulate(network, name)
    m = built.model
    if name == "native":
        spare = m.new_int_var(0, 5, "spare")
        m.add(m.get_bool_var_from_proto_index(barred) + spare == 3), m.add(spare >= 3)
    else:
        m.spare = pyo.Var(bounds=(3, 5))
        m.mine = pyo.Constraint(expr=m.y[barred] + m.spare == 3)

    assert best.objective > free.objective
    assert cellopt.check(built, best.plan).feasible and not cellopt.check(built, free.plan).feasible
    assert cellopt.bound(built).bound <= best.objective + 1e-6
    result = cellopt.solve(built, "lns", iterations=30, threads=1, start=free.plan)
    assert result.objective == pytest.approx(best.objective)
    assert cellopt.solve(built, "anneal", iterations=50, threads=1).objective in (None, pytest.approx(best.objective))
    table = cellopt.compare(built, backends=["cpsat" if name == "native" else "scip"])
    assert table["objective"].tolist() == pytest.approx([best.objective])
    cellopt.export(built, path := tmp_path / ("model.pbtxt" if name == "native" else "model.lp"))
    assert "spare" in path.read_text()


def test_check_names_a_broken_row_and_a_fixed_variable():
    network = cellopt.read("cflp", "preset:tiny")
    plan, built = cellopt.solve(network, "strong").plan, cellopt.formulate(network, "strong")
    built.model.budget = pyo.Constraint(expr=sum(built.model.y.values()) <= int(plan.open.sum()) - 1)
    assert "budget" in str(cellopt.check(built, plan).violations[0])
    built.model.y[int(plan.open.argmin())].fix(1)
    assert "is fixed to 1" in str(cellopt.check(built, plan).violations[0])


def test_a_bare_model_is_solved_as_a_mip():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), domain=pyo.Binary)
    m.gain = pyo.Objective(expr=3 * m.x[0] + 4 * m.x[1] + 5 * m.x[2], sense=pyo.maximize)

    def cuts(value):
        if sum(value(x) for x in m.x.values()) > 2 + 1e-6:
            yield sum(m.x.values()) <= 2

    assert cellopt.solve(m).objective == 12
    assert cellopt.solve(cellopt.Built(m, separate=cuts)).objective == 9
    assert cellopt.bound(cellopt.Built(m, separate=cuts)).bound == pytest.approx(9)


@pytest.mark.parametrize("method", ["pyomo", "whole-numbers", "fractions", "guess"])
def test_a_problem_that_maximises_is_written_and_reported_in_its_own_sense(method):
    from ortools.sat.python import cp_model

    profit, weight = [6, 5, 3], [3, 2, 2]

    @cellopt.problem("sack")
    class Sack:
        maximises = True

        def evaluate(self, plan):
            packed = [i for i in plan if plan[i]]
            return cellopt.Evaluation(
                2 + sum(profit[i] for i in packed), ["heavy"] * (sum(weight[i] for i in packed) > 5)
            )

    def built(model, x):
        return cellopt.Built(model, lambda value: {i: round(value(x[i])) for i in range(3)})

    @cellopt.formulation("sack", "pyomo")
    def in_pyomo(sack):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(3), domain=pyo.Binary)
        m.profit = pyo.Objective(expr=2 + sum(p * m.x[i] for i, p in enumerate(profit)), sense=pyo.maximize)
        m.room = pyo.Constraint(expr=sum(w * m.x[i] for i, w in enumerate(weight)) <= 5)
        return built(m, m.x)

    def in_cpsat(sack, kind):
        m = cp_model.CpModel()
        x = [m.new_bool_var(f"x{i}") for i in range(3)]
        m.add(sum(w * each for w, each in zip(weight, x)) <= 5)
        m.maximize(kind(2) + sum(kind(p) * each for p, each in zip(profit, x)))
        return built(m, x)

    cellopt.formulation("sack", "whole-numbers", native=True)(lambda sack: in_cpsat(sack, int))
    cellopt.formulation("sack", "fractions", native=True)(lambda sack: in_cpsat(sack, lambda p: p + 1e-12))

    @cellopt.heuristic("sack", "guess")
    def guess(run):
        run.offer({0: 1, 1: 1, 2: 0})
        run.prove(run.objective)

    result = cellopt.solve(Sack(), method)
    assert (result.status, result.objective, result.bound) == ("optimal", 13, pytest.approx(13))
