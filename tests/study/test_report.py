"""The report's figures against ones worked out by hand, its page in Chromium, and its tables in LaTeX."""

import math
import re
import shutil
import subprocess

import pandas as pd
import pytest

import cellopt
from cellopt.runners.paper.plots import time_ratios
from cellopt.runners.paper.ranking import primal_gap
from tests.typesetting import overfull

AWKWARD = r"a_b & <i>50%</i> $x^$ #{~}\ é"


def result(status, seconds, objective=None, bound=None, trace=(), **more):
    return {"status": status, "seconds": seconds, "objective": objective, "bound": bound, "trace": trace} | more


@pytest.fixture
def folder(invented):
    runs = [
        ({"method": "exact"}, result("optimal", 3, 10, 10, [[1, 20, 5], [3, 10, 10]])),
        ({"method": "exact", "seed": 1}, result("crashed", 0.1, note=AWKWARD)),
        ({"method": "search"}, result("feasible", 10, 12, None, [[2, 12, None]])),
        ({"method": "search", "seed": 1}, result("feasible", 10, 16, None, [[0, 16, None]])),
        ({"method": "slow"}, result("optimal", 6, 10, 10, [[6, 10, 10]])),
        ({"method": "wrong"}, result("optimal", 1, 11, 11, [[1, 11, 11]])),
        ({"method": "lp", "goal": "bound"}, result("no_solution", 1, None, 8, lp_bound=8)),
        ({"method": "huge", "goal": "bound"}, result("too_big", 0, note="too many non-zeros")),
    ]
    return invented([(spec | {"instance": AWKWARD}, outcome) for spec, outcome in runs], AWKWARD)


def test_the_tables(folder):
    tables = cellopt.report(folder)
    summary, seeds, gaps = (tables[name].set_index("method") for name in ("summary", "seeds", "lp_gaps"))
    assert summary.loc["exact", ["runs", "solved", "with_plan", "failed"]].tolist() == [2, 1, 1, 1]
    # The crash is charged 10 s and a gap of 1 throughout. The other run has a gap of 1 for 1 s, then 1/2 for 2 s.
    assert summary.loc["exact", "sgm_seconds"] == pytest.approx(math.sqrt(4 * 11) - 1)
    assert summary.loc["exact", "sgm_primal_integral"] == round(math.sqrt(3 * 11) - 1, 3)
    assert summary.loc["exact", "mean_primal_gap"] == 0.5
    assert seeds.loc["search", ["best", "mean", "worst", "deviation"]].tolist() == pytest.approx([12, 14, 16, 8**0.5])
    assert seeds.loc["search", "primal_integral"] == round((2 + 8 * 2 / 12 + 10 * 6 / 16) / 2, 3)
    assert gaps.loc["lp", "mean_lp_gap"] == pytest.approx(0.2) and gaps.loc["huge", "mean_gap"] == 1
    assert tables["flags"][["method", "bound", "plan_by"]].to_numpy().tolist() == [["wrong", 11, "exact"]]
    assert summary.loc["wrong", "solved"] == 0
    assert tables["best"].loc[0, ["objective", "bound", "gap", "bound_by"]].tolist() == [10, 10, 0, "exact"]
    assert time_ratios(tables["runs"].head(6)).tolist() == [1, math.inf, math.inf, math.inf, 2, math.inf]
    assert pd.read_csv(folder / "tables" / "summary.csv")["solved"].tolist() == [1, 0, 1, 0]


def test_only_runs_on_the_same_problem_can_contradict_each_other(invented):
    plan, proof = result("feasible", 1, 5), result("optimal", 1, 9, 9)
    runs = [
        ({"method": "plan"}, plan),
        ({"method": "other settings", "settings": {"channels": "1-3"}}, proof),
        ({"method": "other data", "instance_hash": "f" * 64}, proof),
        ({"method": "tuned", "method_settings": {"rounds": 2}}, proof),
        ({"method": "denial"}, result("infeasible", 1)),
        ({"method": "rounding"}, result("no_solution", 1, None, 5 + 1e-9)),
    ]
    tables = cellopt.report(invented(runs))
    assert tables["flags"]["method"].tolist() == ["tuned", "denial"]
    assert tables["best"]["instance"].nunique() == 3


@pytest.mark.parametrize("goal", ["solve", "bound"])
def test_a_study_of_failures_has_a_report(invented, goal):
    tables = cellopt.report(invented([({"goal": goal}, {"status": "crashed", "note": "lost"})]))
    assert tables["failures"]["reason"].tolist() == ["lost"] and tables["best"]["objective"].isna().all()


def test_the_primal_gap_at_its_edges():
    assert [primal_gap(*pair) for pair in ((0, 0), (3, 0), (None, 1), (1, -1), (-4, -5))] == [0, 1, 1, 1, 0.2]


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed (Debian's chromium)")
def test_the_page_in_chromium(folder, tmp_path):
    cellopt.report(folder)
    page = (folder / "report.html").read_text()
    assert not re.search(r"""(src|href)=(?!"data:)|url\(|<script""", page)
    probe = """<script>onload = () => document.title = ['seen', [...document.images].filter(i => i.naturalWidth).length,
        document.querySelectorAll('#flags tr').length, document.querySelectorAll('i').length,
        document.documentElement.scrollWidth <= innerWidth].join(' ')</script>"""
    (tmp_path / "probed.html").write_text(page.replace("</body>", probe + "</body>"))
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--dump-dom"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'profile'}"]
    line = ["chromium", *flags, (tmp_path / "probed.html").as_uri()]
    shown = subprocess.run(line, capture_output=True, text=True, timeout=200, check=True).stdout
    assert "<title>seen 2 2 0 true</title>" in shown


def test_the_latex_tables_fit_an_article(folder):
    cellopt.report(folder)
    tables = sorted((folder / "tables").glob("*.tex"))
    assert {"results", "bound_results", "summary", "machines"} < {table.stem for table in tables}
    assert overfull(folder, tables) == []
