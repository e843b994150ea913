"""A study's own tables."""

import pandas as pd
import pytest

import cellopt

STUDY = """
problem = "cflp"
instances = ["preset:tiny"]

[[tables]]
name = "5.1"
title = "Two bounds"
measures = ["bound", "columns"]
rows = ["instance", "method"]

[[runs]]
bounds = ["weak", "strong"]
shown_in = "5.1"

[[runs]]
bounds = ["weak", "binary"]
"""


def test_a_table_shows_its_own_runs(tmp_path, cli):
    (tmp_path / "study.toml").write_text(STUDY)
    runs = cellopt.study(tmp_path / "study.toml", tmp_path / "out")
    assert "Two bounds" in cli("report", "out").out
    (table,) = map(pd.read_csv, (tmp_path / "out" / "tables").glob("table-5*.csv"))
    assert list(table) == ["instance", "method", "bound", "columns"]
    assert table["bound"].tolist() == pytest.approx(runs.loc[runs["method"] != "binary", "bound"].tolist())


def test_measures_can_go_down():
    runs = pd.DataFrame(
        {"instance": list("aab"), "method": list("xyx"), "objective": [2.0, 1, 3], "seconds": [4, 5, 6]}
    )
    table = cellopt.tabulate(
        runs.assign(backend=None, status="feasible", bound=0.0), "objective,seconds", rows="measure"
    )
    assert list(table.flat()) == ["measure", "a: x", "a: y", "b: x"]
    assert table.values.to_numpy().tolist() == [[2, 1, 3], [4, 5, 6]]
    assert table.best.to_numpy().tolist() == [[False, True, False], [False] * 3]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('shown_in = "5.1"', "", "no block of runs lists"),
        ('shown_in = "5.1"', 'shown_in = ["5.1", "5.2"]', "unknown table"),
        ('name = "5.1"', 'name = "../5"', "needs a name"),
        ('"instance", "method"', '"seed"', "kind of row"),
    ],
)
def test_a_wrong_layout_is_named(tmp_path, old, new, cause):
    (tmp_path / "study.toml").write_text(STUDY.replace(old, new))
    with pytest.raises(cellopt.InputError, match=cause):
        cellopt.study(tmp_path / "study.toml", tmp_path / "out", dry_run=True)
