import logging

import numpy as np
import pandas as pd
import pytest

import cellopt
import cellopt.pci
from tests.conftest import ROOT
from tests.pci.networks import listed, network, pairs

ANDRADE = """instance_name line
min_allowed_pci 4
max_allowed_pci 9
module_k 4
num_nodes 3
num_top_neighbors 1
0 1
num_regular_neighbors 1
1 2
num_second_level_neighbors 1
0 2
original_pcis
4
8
300
feasible_solution
4
5
9
"""


def test_confusion_pairs_share_a_master_unless_they_are_listed():
    assert listed(network("abcd", "ab ac da"), "confusion") == {"bc", "cb"}
    assert listed(network("abcd", "ab ac da", tables={"second_neighbours": pairs("db")}), "confusion") == {"db"}


def test_unusable_rows_give_one_counted_warning(caplog):
    with caplog.at_level(logging.WARNING, "cellopt"):
        instance = network("ab", "ab ab az aa", tables={"interference": pairs("zb ba").assign(weight=2)})
    assert [record.getMessage()[:14] for record in caplog.records] == ["skipped 3 rows"]
    assert (listed(instance, "collision"), listed(instance, "mod3")) == ({"ab"}, {"ba"})


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, {"ab"}),
        ({"report_margin": 7}, {"ab", "ac"}),
        ({"report_margin": 5.9}, set()),
        ({"report_distance": 1501}, {"ab", "ad"}),
        ({"report_distance": None}, {"ab", "ad"}),
    ],
)
def test_reports_meet_both_thresholds_on_one_frequency(settings, expected):
    cells = {"x": [0, 1500, 100, 1501, 100], "y": 0, "frequency": [1, 1, 1, 1, 2]}
    reports = pairs("ab ab ac ad ae").assign(power=-80.1, neighbour_power=[-86.1, -99, -86.2, -70, -80])
    assert listed(network("abcde", "", cells, {"reports": reports}, **settings), "collision") == expected


def test_reuse_distance_is_in_metres_from_degrees():
    # A hundredth of a degree of latitude is about 1,113 m.
    cells = {"longitude": 5.0, "latitude": [52.0, 52.01, 52.03]}
    assert listed(network("abc", "", cells, reuse_distance=1200), "reuse_distance") == {"ab"}
    assert listed(network("abc", "", cells, reuse_distance=1100), "reuse_distance") == set()


def test_a_free_table_locks_the_other_live_cells():
    instance = network("abc", "ab", {"pci": [1, 2, None]}, {"free": pd.DataFrame({"cell": ["a"]})})
    assert instance.locked.tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("columns", "settings", "message"),
    [
        ({"pci": [1, 1008]}, {}, "row 2: pci '1008' is above 1007"),
        ({"pci": [1, None], "locked": 1}, {}, "row 2: cell 'b' is locked, and has no pci"),
        ({}, {"site_rule": "ordered"}, "needs a column 'site'"),
        ({"x": [0, None], "y": 0}, {"reuse_distance": 5}, "row 2: cell 'b' has no place"),
        ({}, {"mod1": 1}, "modulus must be from 2"),
        ({}, {"pcis": "0-1008"}, "goes past 1007"),
        ({}, {"collision": "soft"}, "a number or 'hard'"),
    ],
)
def test_bad_input_is_named(columns, settings, message):
    with pytest.raises(cellopt.InputError, match=message):
        network("ab", "ab", columns, **settings)


def test_an_andrade_file_has_its_rules_and_objectives(tmp_path):
    (path := tmp_path / "line.txt").write_text(ANDRADE)
    instance = cellopt.read("pci", path)
    assert instance.cells == ("0", "1", "2")
    assert (cellopt.check(instance, path).feasible, cellopt.check(instance, path).objective) == (True, 1)
    live = cellopt.check(instance, pd.DataFrame({"cell": [], "pci": []}))
    assert {violation.rule for violation in live.violations} == {"separation", "range"}
    result = cellopt.solve(instance, threads=1)
    assert (result.objective, result.kpis["shuffles"], result.kpis["changes"]) == (0, 0, 2)


@pytest.mark.parametrize(
    ("good", "bad", "message"),
    [
        ("module_k 4", "module_k four", "line 4: module_k 'four'"),
        ("1 2\n", "", "line 8: num_regular_neighbors has 0 rows, and should have 1"),
        ("0 2\n", "0 2 1\n", "line 11: expected cell and neighbour"),
        ("300", "3000", "line 15: pci '3000' is above 1007"),
        ("num_nodes 3\n", "", "no num_nodes"),
    ],
)
def test_a_damaged_andrade_file_is_named(tmp_path, good, bad, message):
    (path := tmp_path / "line.txt").write_text(ANDRADE.replace(good, bad))
    with pytest.raises(cellopt.InputError, match=message):
        cellopt.read("pci", path)


def test_the_plans_that_come_with_andrades_files_are_feasible(data):
    paths = sorted((data / "pci-andrade").glob("pci_0[0-3]*.txt"))
    assert len(paths) == 15
    assert all(cellopt.check(cellopt.read("pci", path), path).feasible for path in paths)


def test_sanmenxia_is_read_unedited(data, monkeypatch):
    monkeypatch.setenv("CELLOPT_DATA", str(data))
    instance = cellopt.read("pci", ROOT / "examples" / "sanmenxia" / "instance.toml")
    live, new = (
        cellopt.check(instance, data / "pci-sanmenxia" / f"tb{name}.csv") for name in ("Cell", "PCIAssignment")
    )
    assert (live.objective, new.objective, new.kpis["changes"]) == (1_868_333_317, 1_714_533_672, 276)
    assert (~instance.locked).sum() == 276


def test_a_file_may_start_with_an_environment_variable(tmp_path, monkeypatch):
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "elsewhere" / "a.csv").write_text("cell,neighbour\na,b\nb,a\n")
    entry = '[tables.cells]\nfile = "${EXPORTS:-elsewhere}/a.csv"\n[tables.neighbours]\nfile = "${EXPORTS}/a.csv"\n'
    (tmp_path / "instance.toml").write_text(entry)
    monkeypatch.delenv("EXPORTS", raising=False)
    with pytest.raises(cellopt.InputError, match="variable EXPORTS, which is not set"):
        cellopt.read("pci", tmp_path)
    monkeypatch.setenv("EXPORTS", str(tmp_path / "elsewhere"))
    assert listed(cellopt.read("pci", tmp_path), "collision") == {"ab", "ba"}


def test_a_sector_list_gives_neighbours_through_the_radio_model(tmp_path):
    sectors = pd.DataFrame({"cell": list("abcd"), "x": [0, 600, 600, 40_000], "y": 0, "azimuth": [90, 270, 270, 0]})
    sectors = sectors.assign(frequency=[1, 1, 2, 1], pci=[3, None, 5, 6])
    instance = cellopt.read("pci", {"sectors": sectors})
    assert listed(instance, "collision") == {"ab", "ba"}
    assert instance.old.tolist() == [3, -1, 5, 6]
    sectors.to_csv(tmp_path / "sectors.csv")
    generated = cellopt.generate("pci", "sectors", tmp_path / "out", sectors=tmp_path / "sectors.csv")
    assert listed(generated, "collision") == {"ab", "ba"}


def test_a_preset_reads_back_from_its_folder(tmp_path):
    generated, again = cellopt.generate("pci", "small", tmp_path / "out"), cellopt.read("pci", tmp_path / "out")
    assert listed(generated, "confusion") == listed(again, "confusion") != set()
    assert np.array_equal(generated.old, again.old)


def test_check_audits_a_live_plan(cli, tmp_path):
    (tmp_path / "cells.csv").write_text("cell,pci\na,1\nb,1\nc,1\nd,4\n")
    (tmp_path / "neighbours.csv").write_text("cell,neighbour\na,b\na,c\na,d\n")
    (tmp_path / "change.csv").write_text("cell,pci\nc,2\n")
    audit = cli("check", "pci", ".", "cells.csv", "--json").json
    assert [audit["kpis"][name] for name in ("collisions", "confusions", "mod3_conflicts")] == [2, 2, 3]
    assert audit["details"]["Worst cells"][0]["cell"] == "a"
    changed = cli("check", "pci", ".", "change.csv", "--json").json["details"]["Changed cells"]
    assert changed == [{"cell": "c", "live_pci": 1, "pci": 2}]


def test_the_fitted_preset_has_the_live_plan_of_table_1():
    network = cellopt.read("pci", "preset:reports-fitted")
    kpis = network.evaluate(cellopt.pci.Plan(network.old)).kpis
    assert (len(network.cells), kpis["confusions"]) == (1131, 0)
    assert kpis["mod3_conflicts"] == pytest.approx(12_555, rel=0.03)
