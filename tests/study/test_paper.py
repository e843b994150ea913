"""Tables and figures that go into a paper as they are."""

import re
import shutil
import subprocess
from importlib.metadata import version

import pandas as pd
import pytest

import cellopt
from cellopt.runners.paper.plots import method_figures
from cellopt.runners.study.frame import runs_frame
from cellopt.runners.study.measures import measured
from cellopt.runners.study.store import Store
from cellopt.runners.study.sweeps import sweep_figures
from tests.study.test_report import AWKWARD, result
from tests.typesetting import overfull

COLUMNS = ["instance", "method", "backend", "status", "objective", "bound", "gap", "lp_bound", "seconds"]
RUNS = pd.DataFrame(
    [
        ("a", "weak", "highs", "optimal", 1000.0, 1000, 0, 500, 9.0),
        ("a", "strong", "highs", "optimal", 1000.0, 1000, 0, 900, 2.0),
        ("a", "search", None, "feasible", 1200.0, None, None, None, 1.0),
        ("b", "weak", "highs", "too_big", None, None, None, None, 0.1),
        ("b", "strong", "highs", "feasible", 2.5, 1, 0.6, 1, 10.0),
        ("b", "search", None, "feasible", 1.25, None, None, None, 10.0),
    ],
    columns=COLUMNS,
)


def bold(table, measure):
    marks = table.best.xs(measure, axis=1, level="measure")
    return {instance: list(marks.columns[row]) for instance, row in marks.iterrows()}


def test_instances_are_rows_and_the_best_is_bold():
    table = cellopt.tabulate(RUNS, "objective,lp_gap,seconds")
    assert bold(table, "objective") == {"a": ["weak", "strong"], "b": ["search"]}
    assert bold(table, "seconds") == {"a": ["strong"], "b": []}
    assert table.values["strong", "lp_gap"].tolist() == pytest.approx([0.1, 0.2])
    assert ("search", "lp_gap") not in table.values and "too big" in table.latex()
    assert r"\textbf{1,000.00}" in table.latex() and "& 2.50 &" in table.latex()


def test_a_measure_that_one_method_alone_gives_is_not_bold():
    assert bold(cellopt.tabulate(RUNS[RUNS["method"] != "weak"]), "gap") == {"a": [], "b": []}


def test_the_best_of_a_maximum_is_the_greatest():
    runs = RUNS.assign(maximise=True, bound=None, status="feasible")
    assert bold(cellopt.tabulate(runs), "objective") == {"a": ["search"], "b": ["strong"]}


def test_a_misspelt_measure_is_refused():
    with pytest.raises(cellopt.InputError, match="unknown measure 'secnds'"):
        cellopt.tabulate(RUNS, ["secnds"])


def test_wide_and_long_tables_fit_an_article_with_their_points_in_line(tmp_path):
    names = [f"method{k} mip_heuristic_effort=0.{k} presolve=off" for k in range(7)]
    rows = [
        (f"{AWKWARD.removesuffix('é') * (row == 0)}{row}", name, "highs", "optimal", *[-(3.7**row) / 999] * 2, 0, 1, k)
        for row in range(45)
        for k, name in enumerate(names)
    ]
    cellopt.tabulate(pd.DataFrame(rows, columns=COLUMNS)).write(tmp_path / "wide.tex")
    assert overfull(tmp_path, [tmp_path / "wide.tex"]) == []

    values = [0.00123456, 12345678.5, -7.0]
    rows = [
        (f"i{k}", method, None, "feasible", value + (method == "b"))
        for k, value in enumerate(values)
        for method in "ab"
    ]
    cellopt.tabulate(pd.DataFrame(rows, columns=COLUMNS[:5]).assign(bound=None), "objective").write(
        tmp_path / "few.tex"
    )
    assert overfull(tmp_path, [tmp_path / "few.tex"]) == []
    text = shutil.which("pdftotext") or pytest.skip("pdftotext is not installed (poppler-utils)")
    boxes = subprocess.run([text, "-bbox", "paper.pdf", "-"], cwd=tmp_path, capture_output=True, text=True).stdout
    # Each digit is half of the 10 pt font wide.
    points = [
        float(right) - 4.98 * len(tail) for right, tail in re.findall(r'xMax="([\d.]+)"[^>]*>[^<]*\d\.(\d+)<', boxes)
    ]
    assert len(points) == 6 and len({round(point) for point in points}) == 2


def figures_of(folder):
    store = Store(folder)
    records = list(store.load(store.manifest()[1]).values())
    runs = measured(runs_frame(records, folder), records)
    traces = {row: record["result"]["trace"] for row, record in enumerate(records)}
    return dict(sweep_figures(runs, [record["spec"] for record in records])) | method_figures(runs, traces, 1)


def curves(axes):
    return [line.get_xydata().tolist() for line in axes.lines]


def test_a_swept_setting_gives_a_curve_and_no_profile(invented):
    costs = {0: (60, 60), 5: (30, 34), 20: (10, 12)}
    runs = [
        ({"settings": {"max_changes": most}, "seed": seed}, result("feasible", 1, cost, trace=[[0.5, cost, None]]))
        for most, each in costs.items()
        for seed, cost in enumerate(each)
    ]
    folder = invented([(spec | {"instance": "town"}, outcome) for spec, outcome in runs])
    figures = figures_of(folder)
    assert list(figures) == ["max_changes town", "convergence town max_changes=0"]
    assert curves(figures["max_changes town"].axes[0]) == [[[0, 60], [5, 32], [20, 11]]]
    limits = cellopt.report(folder)["limits"]
    assert limits[["time_limit", "threads", "seeds", "runs"]].to_numpy().tolist() == [[10, 1, "0-1", 6]]
    pdf, svg = ((folder / f"figures/sweep-max_changes-town.{kind}").read_bytes() for kind in ("pdf", "svg"))
    assert pdf.startswith(b"%PDF") and b"/Type3" not in pdf and b"<svg" in svg


def test_pieces_give_a_curve_over_their_size(invented):
    def piece(size, seed):
        name, subset = f"town-{size}@{seed}", {"size": size, "seed": seed, "tight": False}
        return {"instance": name, "instance_hash": name, "whole": "town", "subset": subset}

    runs = [(piece(size, seed), result("feasible", 1, size + 2 * seed)) for size in (5, 10) for seed in (0, 1)]
    assert curves(figures_of(invented(runs))["size town"].axes[0]) == [[[5, 6], [10, 11]]]


@pytest.mark.parametrize(
    ("rival", "labels"),
    [
        (result("feasible", 10, 12), ["gap to the best plan"]),
        (result("optimal", 4, 10, 10), ["time to a proof / fastest time"]),
        (result("feasible", 10, 12, 3), ["time to a proof / fastest time", "gap to the best plan"]),
    ],
)
def test_a_profile_shows_what_the_methods_compete_in(invented, rival, labels):
    runs = [({"method": "exact"}, result("optimal", 1, 10, 10)), ({"method": "rival"}, rival)]
    assert [axes.get_xlabel() for axes in figures_of(invented(runs))["profiles"].axes] == labels


def test_no_legend_lies_on_a_curve(invented):
    outcome = result("feasible", 10, 12, 3, [[1, 20, 0], [2, 12, 3]])
    runs = [({"method": f"a method with a long name, number {k}"}, outcome) for k in range(12)]
    for figure in figures_of(invented(runs)).values():
        figure.draw_without_rendering()
        legend = figure.legends[0].get_window_extent()
        assert not any(legend.overlaps(axes.get_tightbbox()) for axes in figure.axes)
        assert figure.bbox.contains(*legend.min) and figure.bbox.contains(*legend.max)


def test_a_runs_report_says_how_to_repeat_it(cli, tmp_path):
    flags = ["--method", "clique", "--backend", "highs", "--seed", 7, "--threads", 1, "--time-limit", 33]
    assert cli("solve", "fap", "preset:tiny", *flags, "--report", "run.html", "--figures", "figures").status == 0
    text = " ".join(re.sub("<[^>]*>", " ", (tmp_path / "run.html").read_text()).split())
    assert all(each in text for each in ("seed 7", "threads 1", "time limit 33 s", f"highspy {version('highspy')}"))
    assert {file.suffix for file in (tmp_path / "figures").iterdir()} == {".pdf", ".svg"}
