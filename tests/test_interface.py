"""The commands and Python calls, as users meet them."""

import runpy
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pyomo.environ as pyo
import pytest

import cellopt
from cellopt.runners.registry import shipped_problems
from cellopt.runners.table_output import latex, markdown
from tests.conftest import ROOT

PLUGIN = ROOT / "examples" / "my_formulation.py"


@pytest.fixture(scope="module")
def tiny():
    return cellopt.read("fap", "preset:tiny")


@pytest.fixture(scope="module")
def optimum(tiny):
    return cellopt.solve(tiny, "native").objective


def test_help_imports_nothing_heavy():
    code = "import sys; from cellopt.runners.cli.app import run; run(['--help']); assert 'numpy' not in sys.modules"
    assert "solve" in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout


def test_every_public_name_loads():
    assert all(getattr(cellopt, name).__doc__ for name in cellopt.__all__)


def test_demo(cli, tmp_path):
    outcome = cli("demo", "--time-limit", 1)
    assert outcome.status == 0 and outcome.out.count("optimal") >= 13
    assert (tmp_path / "demo-report.html").exists()


@pytest.mark.parametrize("problem", shipped_problems())
def test_list(cli, problem):
    outcome = cli("list", problem)
    assert outcome.status == 0 and all(word in outcome.out for word in ("auto", "lns", "cpsat", "Presets"))
    assert f"{problem}: " in cli("list").out


def test_solve_then_check(cli, tmp_path, optimum):
    solved = cli("solve", "fap", "preset:tiny", "--out", "plan.csv", "--report", "report.html", "--json")
    assert solved.status == 0
    assert (solved.json["status"], solved.json["objective"]) == ("optimal", pytest.approx(optimum))
    checked = cli("check", "fap", "preset:tiny", "plan.csv", "--json")
    assert (checked.status, checked.json["violations"], checked.json["objective"]) == (0, [], solved.json["objective"])
    page = (tmp_path / "report.html").read_text()
    assert page.count("data:image/png") == 3 and "://" not in page


def test_what_is_unknown_is_null(cli):
    searched = cli("solve", "fap", "preset:tiny", "--method", "dsatur", "--json").json
    assert (searched["status"], searched["bound"], searched["gap"]) == ("feasible", None, None)
    bounded = cli("bound", "fap", "preset:tiny", "--method", "clique", "--backend", "scip", "--json")
    assert (bounded.status, bounded.json["objective"]) == (0, None) and bounded.json["bound"] > 0


def test_a_generated_folder_is_its_preset(cli):
    assert cli("generate", "fap", "small", "--seed", 4, "--out", "net").status == 0
    results = [
        cli("solve", "fap", source, "--method", "dsatur", "--json").json
        for source in ("net", "preset:small@4", "preset:small")
    ]
    assert results[0]["kpis"] == results[1]["kpis"] != results[2]["kpis"]
    assert cli("generate", "fap", "small", "--out", "net").status == 2


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve fab preset:tiny", "unknown problem 'fab'; the nearest is 'fap'"),
        ("solve fap preset:tinny", "the nearest is 'tiny'"),
        ("solve fap absent.scen", "absent.scen: no such file"),
        ("solve fap preset:tiny --method aneal", "the nearest is 'anneal'"),
        ("solve fap preset:tiny --method lns:cliq", "the nearest is 'clique'"),
        ("solve fap preset:tiny --backend high", "the nearest is 'highs'"),
        ("solve fap preset:tiny --set treshold=1", "the nearest is 'threshold'"),
        ("solve fap preset:tiny --set threshold=much", "expected a number"),
        ("solve fap preset:tiny --set threshold", "KEY=VALUE"),
        ("solve fap preset:tiny --time-limit -1", "positive"),
        ("solve fap preset:tiny --threads 0", "at least 1"),
        ("solve fap preset:tiny --out absent/plan.csv", "cannot be written"),
        ("solve fap preset:tiny --method native --backend highs", "highs cannot express native"),
        ("solve fap preset:tiny --method mifap1 --max-nonzeros 10", "past the limit of 10"),
        ("solve fap preset:tiny --no-such-flag", "No such option"),
        ("bound fap preset:tiny --method anneal", "anneal proves no bound"),
        ("compare fap preset:tiny --methods clique,mifap", "the nearest is 'mifap"),
        ("compare fap preset:tiny --out table.pdf", ".csv, .md or .tex"),
        ("export fap preset:tiny --method native --out m.mps", "only as .pbtxt"),
    ],
)
def test_bad_usage_exits_2_with_the_cause(cli, line, message):
    outcome = cli(*line.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err and "Traceback" not in outcome.err


def test_compare_goes_on_past_runs_that_cannot_be_made(tiny, optimum):
    cellopt.formulation("fap", "faulty")(lambda network: 1 / 0)
    methods = ["faulty", "mifap1", "native", "clique", "dsatur"]
    table = cellopt.compare([tiny], methods, ["highs", "cpsat"], max_nonzeros=560).set_index(["method", "backend"])
    assert list(table["status"]) == [
        *["error"] * 2,
        *["too_big"] * 2,
        "unsupported",
        *["too_big", "optimal", "optimal"],
        "feasible",
    ]
    row = table.loc["clique", "highs"]
    assert 0 < row["lp_bound"] < row["bound"] == pytest.approx(optimum)
    assert row[["columns", "rows", "nonzeros", "build_seconds", "nodes", "seconds"]].notna().all()


@pytest.mark.parametrize(
    ("suffix", "text"), [(".csv", "tiny,clique,scip,"), (".md", "| clique | scip |"), (".tex", "& clique & scip &")]
)
def test_compare_writes_tables(cli, tmp_path, suffix, text):
    outcome = cli("compare", "fap", "preset:tiny", "--methods", "clique", "--backends", "scip", "--out", f"t{suffix}")
    assert outcome.status == 0 and "LP bound" in outcome.out
    assert text in (tmp_path / f"t{suffix}").read_text()


def test_users_text_stays_text(tiny, tmp_path):
    table = pd.DataFrame({"instance": ["a_b% | <i>"]})
    assert r"a\_b\% \textbar{} \textless{}i\textgreater{}" in latex(table)
    assert r"a_b% \| &lt;i>" in markdown(table)
    network = replace(tiny, name="<script>", cells=("<script>", "=1+1", "$x^$", "007", "NA", "a,b"))
    result = cellopt.solve(network, "dsatur")
    result.write_report(tmp_path / "report.html")
    assert "<script>" not in (tmp_path / "report.html").read_text() + result._repr_html_()
    result.write_plan(tmp_path / "plan.csv")
    assert "\n=1+1" not in (tmp_path / "plan.csv").read_text()
    assert cellopt.check(network, tmp_path / "plan.csv").objective == result.objective


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
def test_an_exported_model_has_the_same_optimum(cli, optimum, suffix):
    from pyscipopt import Model

    assert cli("export", "fap", "preset:tiny", "--method", "clique", "--out", f"model{suffix}").status == 0
    scip = Model()
    scip.hideOutput()
    scip.readProblem(f"model{suffix}")
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(optimum)


def test_added_rows_bind_even_against_a_better_start():
    example = runpy.run_path(str(ROOT / "examples" / "add_rows.py"))
    assert (example["guarded"].plan.channel == 2).sum() <= 1
    again = cellopt.solve(example["built"], start=example["free"].plan)
    assert again.status == "optimal"
    assert (
        again.objective == pytest.approx(example["guarded"].objective) and again.objective > example["free"].objective
    )


def test_a_plugin_works_in_compare_export_and_lns(cli, tmp_path, optimum):
    plugin = ("--plugin", PLUGIN)
    rows = cli("compare", "fap", "preset:tiny", "--methods", "quadratic", "--json", *plugin).json["rows"]
    assert [row["objective"] for row in rows] == pytest.approx([optimum] * 3)
    assert cli("export", "fap", "preset:tiny", "--method", "quadratic", "--out", "m.lp", *plugin).status == 0
    medium = ("solve", "fap", "preset:medium", "--json", "--threads", 1, "--iterations", 6, *plugin, "--method")
    assert cli(*medium, "lns:quadratic").json["objective"] < cli(*medium, "dsatur").json["objective"]


def test_a_fault_in_a_plugin_names_its_line(cli, tmp_path):
    (tmp_path / "mine.py").write_text("import cellopt\n@cellopt.formulation('fap', 'mine')\ndef mine(n):\n    n.nope\n")
    outcome = cli("solve", "fap", "preset:tiny", "--method", "mine", "--plugin", "mine.py")
    assert outcome.status == 2 and "mine.py, line 4: AttributeError" in outcome.err


def test_a_bound_above_a_checked_plan_is_an_error(tiny):
    built = cellopt.formulate(tiny, "mifap1")
    built.model.interference.deactivate()
    built.model.inflated = pyo.Objective(expr=built.model.interference.expr + 1)
    with pytest.raises(cellopt.BoundError):
        cellopt.solve(built)
