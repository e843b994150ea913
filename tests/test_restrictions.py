"""What holds only for some of an instance's plans is never its bound or status, and an export says what it is."""

import json
from functools import cache

import pandas as pd
import pytest

import cellopt
from cellopt.runners.study.frame import runs_frame
from tests.study.conftest import SAMPLE


@cache
def tiny():
    return cellopt.read("hopping", "preset:tiny")


@cache
def on_one_allocation():
    return cellopt.solve(cellopt.formulate(tiny(), "linear"), threads=1)


def test_the_optimum_on_one_allocation_is_not_the_instances():
    result, better = on_one_allocation(), cellopt.solve(tiny(), iterations=200, threads=1)
    assert better.objective < result.objective == pytest.approx(result.restricted_bound)
    for each in (result, better, cellopt.solve(tiny(), "linear", start=result.plan, threads=1)):
        assert (each.status, each.bound, each.gap, each.restricted_status) == ("feasible", None, None, "optimal")
        assert each.trace["bound"].isna().all()
        assert "mobile allocation" in each.to_dict()["restriction"]


def test_an_allocation_in_the_instance_is_what_was_asked(tmp_path):
    on_one_allocation().write_plan(tmp_path / "plan.csv")
    result = cellopt.solve(cellopt.read("hopping", "preset:tiny", allocation=tmp_path / "plan.csv"), "linear")
    assert (result.status, result.restriction) == ("optimal", None)
    assert result.bound == pytest.approx(on_one_allocation().objective)


def test_only_a_conflict_that_no_allocation_escapes_is_infeasible():
    relations = pd.DataFrame({"cell": ["a", "b"], "neighbour": ["b", "a"], "co": 0.5, "adjacent": 0.0})
    tables = {"cells": pd.DataFrame({"cell": ["a", "b"], "demand": 2}), "relations": relations}
    net = cellopt.read("hopping", tables, channels="1-9", hsns="0", max_co=0.01, extra_channels=1)
    # Lists of two and three channels that share one meet in every sixth frame, whatever the MAIOs.
    rows = [("a", 0, 9, ""), ("a", 1, None, "1 4"), ("b", 0, 8, ""), ("b", 1, None, "1 2 3")]
    start = pd.DataFrame(rows, columns=["cell", "trx", "channel", "allocation"])
    result = cellopt.solve(net, "linear", start=start, threads=1)
    assert (result.status, result.restricted_status) == ("no_solution", "infeasible")
    assert cellopt.solve(net, iterations=50, threads=1).plan is not None
    assert cellopt.solve(cellopt.read("hopping", tables, channels="1-9", tch_channels="20")).status == "infeasible"


def test_compare_puts_all_rows_on_one_allocation():
    table = cellopt.compare(tiny(), ["linear", "native", "auto"], ["cpsat"], threads=1, time_limit=20)
    assert table["objective"].tolist() == pytest.approx([on_one_allocation().objective] * 3)
    assert table["restricted_lp_bound"][0] <= table["objective"][0] + 1e-9
    assert set(table["restricted_status"]) == {"optimal"} and set(table["status"]) == {"feasible"}
    assert table[["bound", "lp_bound"]].isna().all(axis=None)


def test_a_certificate_is_restricted_too(cli, tmp_path):
    made = cli("bound", "hopping", "preset:tiny", "--out", "proof.json", "--json")
    checked = cli("check", "hopping", "preset:tiny", "--certificate", "proof.json", "--json")
    assert (made.status, made.json["bound"], checked.status, checked.json["bound"]) == (0, None, 0, 0)
    assert checked.json["restricted_bound"] == pytest.approx(made.json["restricted_bound"])
    assert "allocation" in json.loads((tmp_path / "proof.json").read_text())["restriction"]


def test_channels_that_a_start_fixes_are_a_restriction(tmp_path):
    relations = pd.DataFrame({"cell": ["a"], "neighbour": ["b"], "co": 0.5, "adjacent": 0.0})
    tables = {"cells": pd.DataFrame({"cell": ["a", "b"], "demand": 1}), "relations": relations}
    net, start = cellopt.read("fap", tables, channels="1-2"), tmp_path / "start.ass"
    start.write_text("FORMAT { TYPE ASSIGNMENT; }\nCELLS { a { (1, 0); } b { (1, 0); } }")
    result = cellopt.solve(net, "clique", start=start)
    assert (result.status, result.bound, result.restricted_bound) == ("feasible", None, 0.5)
    assert cellopt.solve(cellopt.read("fap", tables, channels="1-2", fixed=start), "clique").bound == 0.5
    start.write_text("FORMAT { TYPE ASSIGNMENT; }\nCELLS { a { (7, 0); } b { -; } }")
    result = cellopt.solve(net, "clique", start=start)
    assert (result.status, result.restricted_status) == ("no_solution", "infeasible")


def test_a_stored_run_whose_note_held_the_restriction_has_no_bound(tmp_path):
    note = "bound and status hold for HSN and MAIO plans on the mobile allocation that this run built"
    spec = json.loads(min((SAMPLE / "stored" / "runs").iterdir()).read_text())["spec"]
    result = {"status": "optimal", "objective": 2.0, "bound": 2.0, "gap": 0.0, "note": note}
    (row,) = runs_frame([{"spec": spec, "result": result, "environment": {}, "key": "k"}], tmp_path).itertuples()
    assert (row.status, row.restricted_status, row.restricted_bound) == ("feasible", "optimal", 2)
    assert pd.isna(row.bound)


@pytest.mark.parametrize(
    ("problem", "method", "file", "opening"),
    [
        ("upgrade", "exact", "m.lp", "\\ Warning: this model is a relaxation"),
        ("upgrade", "milp", "m.mps", "* Warning: this model is an approximation"),
        ("pci", "residue", "m.mps", "* Warning: this model is a relaxation"),
        ("app1", "native", "m.pbtxt", "# Warning: this model is a relaxation"),
        ("hopping", "linear", "m.lp", "\\ Warning: this model is a restriction"),
        ("cflp", "strong", "m.lp", None),
    ],
)
def test_an_export_says_when_it_is_not_the_instance(problem, method, file, opening, tmp_path, caplog):
    cellopt.export(cellopt.read(problem, "preset:tiny"), method, tmp_path / file)
    text = (tmp_path / file).read_text()
    if opening:
        assert text.startswith(opening) and opening.partition(": ")[2] in caplog.text
    else:
        assert "Warning" not in text and not caplog.text
