"""Cost tables as a user meets them: a problem of their own, stated through the public calls."""

import itertools
import json
import math
import subprocess
import sys
import time

import numpy as np
import pytest

import cellopt
from cellopt.backends.compile import compile_model
from cellopt.backends.job import Job
from cellopt.backends.solver import run_solver
from cellopt.backends.table import BACKENDS
from cellopt.engine.fixing.tables import TablesModel

needs_toulbar2 = pytest.mark.skipif(not BACKENDS["toulbar2"].installed, reason="pytoulbar2 is not installed")
SHADES = ("red", "dark blue", 7)


class Map:
    """Neighbours pay for one shade, regions 0 and 1 must differ, and each shade has a price."""

    def __init__(self, count, seed=0, shades=SHADES):
        rng, self.shades = np.random.default_rng(seed), shades
        self.regions, self.price = range(count), rng.integers(-50, 100, (count, len(shades))) / 100
        self.borders = {pair: rng.integers(1, 4) for pair in itertools.combinations(self.regions, 2)}

    def evaluate(self, plan):
        prices = sum(self.price[i, self.shades.index(plan[i])] for i in self.regions)
        clashes = sum(weight for (i, j), weight in self.borders.items() if plan[i] == plan[j])
        return cellopt.Evaluation(3 + prices + clashes, ["0 and 1 are alike"] * (plan[0] == plan[1]))

    def decisions(self):
        def values(plan):
            return np.array([[plan[i] == shade for shade in self.shades] for i in self.regions])

        return {"has": cellopt.Decision({"region": list(self.regions), "shade": list(self.shades)}, values)}

    def plans(self):
        return (dict(enumerate(each)) for each in itertools.product(self.shades, repeat=len(self.regions)))

    def optimum(self, keeps=lambda plan: True):
        return min(self.evaluate(plan).objective for plan in self.plans() if plan[0] != plan[1] and keeps(plan))


def tables(land):
    m, same = cellopt.CostTables(), np.eye(len(land.shades))
    x = [m.variable(f"shade[{i}]", land.shades) for i in land.regions]
    m.cost(3)
    for i in land.regions:
        m.cost(x[i], land.price[i])
    for (i, j), weight in land.borders.items():
        m.cost(x[i], x[j], weight * same)
    m.cost(x[1], x[0], np.where(same, math.inf, 0))
    return cellopt.Built(
        m,
        lambda value: {i: value(x[i]) for i in land.regions},
        lambda plan: [(x[i], plan[i]) for i in land.regions],
        decisions={"has": lambda region, shade: x[region][shade]},
    )


@pytest.fixture(autouse=True)
def registered():
    cellopt.problem("shading")(Map)
    cellopt.formulation("shading", "tables", backend="toulbar2")(tables)


def one_red(land, d):
    return sum(d.has[i, "red"] for i in land.regions) == 1


def has_one_red(plan):
    return list(plan.values()).count("red") == 1


@pytest.mark.parametrize("backend", [pytest.param("toulbar2", marks=needs_toulbar2), "highs"])
@pytest.mark.parametrize("method", ["tables", "lns"])
def test_rules_hold(backend, method):
    land = Map(6)
    assert land.optimum(has_one_red) > land.optimum()
    result = cellopt.solve(cellopt.constrain(land, one_red), method, backend=backend, gap=0, threads=1, iterations=9)
    assert result.objective == pytest.approx(land.optimum(has_one_red))
    assert result.status == "optimal"


@needs_toulbar2
def test_lns_frees_variables_of_the_model():
    land = Map(13)
    start = {i: 7 if i else "red" for i in land.regions}
    for name in ("connected-wide", "index", "random"):
        result = cellopt.solve(land, "lns", start=start, iterations=2, threads=1, neighbourhoods=[name])
        assert result.objective < 0.8 * land.evaluate(start).objective and not result.notes


def test_a_part_costs_what_the_whole_does():
    land, rng = Map(6), np.random.default_rng(0)
    built = cellopt.formulate(cellopt.constrain(land, one_red), "tables")
    compiled = compile_model(built.model, tables=True)
    x = compiled.vector(built.encode(dict(enumerate(["red", 7, 7, "dark blue", 7, 7]))))
    for _ in range(5):
        part = TablesModel(compiled.model).fix(x, rng.random(len(x)) < 0.7)
        for places in itertools.product(*map(range, part.model.sizes)):
            point = part.model.point(np.array(places, dtype=int))
            assert part.model.objective(point) == pytest.approx(compiled.model.objective(part.whole_point(point)))


@needs_toulbar2
def test_a_row_added_later_binds_the_solver_and_the_check():
    land = Map(5)
    built, best = cellopt.formulate(land, "tables"), cellopt.solve(land, "tables").plan
    spare = built.model.variable("spare", ["off", "on"])
    built.model.add(spare["on"] == 1)
    assert cellopt.check(built, best).feasible
    built.model.add(built.model.variables[2][best[2]] + spare["on"] <= 1, "elsewhere")
    assert "is broken" in cellopt.check(built, best).violations[0].message
    assert cellopt.solve(built, gap=0).objective == pytest.approx(land.optimum(lambda plan: plan[2] != best[2]))


@needs_toulbar2
def test_bound_and_compare_take_toulbar2():
    land = Map(5)
    assert cellopt.bound(land, "tables").bound == pytest.approx(land.optimum(), rel=1e-4)
    table = cellopt.compare(land, backends=["toulbar2", "highs"])
    assert table["objective"].tolist() == pytest.approx([land.optimum()] * 2)


@needs_toulbar2
@pytest.mark.parametrize("suffix", [".cfn", ".wcsp", ".mps"])
def test_an_exported_file_has_the_same_optimum(suffix, tmp_path, caplog):
    land, path = Map(6), tmp_path / f"map{suffix}"
    cellopt.export(cellopt.constrain(land, one_red), "tables", path)
    if suffix == ".mps":
        found = cellopt.solve(cellopt.read("mip", path), "model", gap=0).objective
    else:
        program = "import sys, pytoulbar2; p = pytoulbar2.CFN(); p.Read(sys.argv[1]); print(p.Solve()[1])"
        found = float(subprocess.check_output([sys.executable, "-c", program, path]).split()[-1])
    if suffix == ".cfn":
        assert json.loads(path.read_text())["variables"]["shade_0"] == ["red", "dark_blue", "v7"]
    if suffix == ".wcsp":
        words = caplog.text.split("objective is")[1].split()
        found = found * float(words[0]) + float(words[-1])
    assert found == pytest.approx(land.optimum(has_one_red))


@needs_toulbar2
@pytest.mark.parametrize("options", [{}, {"vns": True}])
def test_a_search_streams_and_proves_no_optimum_when_it_is_stopped(options, tmp_path):
    compiled, news = compile_model(tables(Map(40, shades=tuple(range(5)))).model, tables=True), []
    start = compiled.vector((each, int(each.index > 0)) for each in compiled.variables)
    job = Job(compiled.model, start, options=options, log=tmp_path / "log")
    final = run_solver("toulbar2", job, news.append, stop=lambda: any(each.nodes for each in news))
    assert final.status == "stopped"
    assert 2 * final.bound < compiled.model.objective(final.x) < compiled.model.objective(start)
    assert "a factor of 100" in (log := (tmp_path / "log").read_text()) and "New solution" in log


@needs_toulbar2
def test_the_solver_ends_by_itself_at_the_deadline():
    model = compile_model(tables(Map(40, shades=tuple(range(5)))).model, tables=True).model
    run_solver("toulbar2", Job(model, effort=0.001))
    news = []
    run_solver("toulbar2", Job(model, deadline=time.time() + 0.3), news.append)
    assert news[-1].status == "stopped"


@needs_toulbar2
@pytest.mark.parametrize("options", [{}, {"vns": True}])
def test_a_limit_on_effort_repeats(options):
    model = compile_model(tables(Map(25, shades=tuple(range(4)))).model, tables=True).model
    first, second = (run_solver("toulbar2", Job(model, effort=0.2, options=options)) for _ in range(2))
    assert (first.status, first.nodes, first.x.tolist()) == ("stopped", second.nodes, second.x.tolist())


@needs_toulbar2
@pytest.mark.parametrize(
    ("options", "message"),
    [({"deltaUb": 5}, "toulbar2 option"), ({"btdMode": 9}, "takes 0 to 2"), ({"order": "any"}, "min-fill")],
)
def test_other_options_are_refused(options, message):
    with pytest.raises(cellopt.InputError, match=message):
        cellopt.solve(Map(3), "tables", options={"toulbar2": options})


@needs_toulbar2
def test_toulbar2_refuses_other_models():
    with pytest.raises(cellopt.Unsupported, match="only a formulation that is stated as cost tables"):
        cellopt.solve(cellopt.read("cflp", "preset:tiny"), "weak", backend="toulbar2")


def test_without_toulbar2_auto_goes_on_and_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setattr("cellopt.backends.table.find_spec", lambda package: None if package == "pytoulbar2" else True)
    land = Map(5)
    assert cellopt.solve(land, gap=0).objective == pytest.approx(land.optimum())
    with pytest.raises(cellopt.Unsupported, match=r"pip install 'cellopt\[toulbar2\]'"):
        cellopt.solve(land, "tables")


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda m, x: m.cost(x, [1, 2, 3]), r"the table of x has the shape \(3,\), and needs \(2,\)"),
        (lambda m, x: m.cost(x, [1, math.nan]), "nan"),
        (lambda m, x: m.cost(x, ["a", "b"]), "made of numbers"),
        (lambda m, x: m.cost(cellopt.CostTables().variable("y", [0]), [1]), "of this model"),
        (lambda m, x: m.variable("y", [1, 1]), "a value twice"),
        (lambda m, x: m.add(x[0] * x[1] <= 1), "linear"),
        (lambda m, x: m.add(0 <= x[0] <= 1), "two rows"),
        (lambda m, x: m.add(x == 1), "indicators"),
    ],
)
def test_mistakes_are_named(mistake, message):
    model = cellopt.CostTables()
    with pytest.raises(cellopt.InputError, match=message):
        mistake(model, model.variable("x", [0, 1]))
