"""Each keyword of a published file is read, or refused by name."""

import pytest

import cellopt
from cellopt.fap import Plan
from tests.fap.test_files import GOOD, SCENARIO, broken


def read(tmp_path, *changes, problem="fap", **settings):
    text = SCENARIO
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "hill.scen").write_text(text)
    return cellopt.read(problem, tmp_path / "hill.scen", **settings)


def test_a_cell_has_a_co_cell_separation_of_its_own(tmp_path):
    wider, narrower = (read(tmp_path, ("-1.5);", f"-1.5); CCS {gap};")) for gap in (5, 1))
    assert broken(wider, GOOD) == [("co-cell separation", ("c",))]
    assert broken(narrower, [1, 8, 4, 4, 5]) == []
    assert broken(narrower, [1, 2, 6, 6, 7]) == [("co-cell separation", ("007",))]


@pytest.mark.parametrize("rating", ["DT", "UA", "UT"])
def test_a_lone_rating_is_read_with_a_note(tmp_path, rating):
    network = read(tmp_path, ("DA", rating))
    assert network.evaluate(Plan(GOOD)).objective == 0.8125 and rating in network.caveats()[0]
    assert rating in read(tmp_path, ("DA", rating), problem="hopping").caveats()[1]


def test_of_several_ratings_the_setting_chooses(tmp_path):
    both = ("DA 0.5 0.125;", "UT 0.75; DA 0.5 0.125;")
    usual, chosen = read(tmp_path, both), read(tmp_path, both, rating="ut")
    assert usual.evaluate(Plan(GOOD)).objective == 0.8125 and "also has UT" in usual.caveats()[0]
    assert chosen.evaluate(Plan(GOOD)).objective == 0.75 and "2 of the relations have DA" in chosen.caveats()[0]
    with pytest.raises(cellopt.InputError, match=r"DT .* UT .* --set rating="):
        read(tmp_path, both, ("DA", "DT"))
    with pytest.raises(cellopt.InputError, match="no relation has the rating UA"):
        read(tmp_path, both, rating="UA")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("DA 0.0625;", "DA 0.0625; DA 0.5;", "line 21: DA is given twice"),
        ("LBC 9 10;", "LOC (1, 1);", "line 15: LOC is given twice"),
        ("LBC 9 10;", "CCS two;", "line 15: CCS takes"),
        ("VERSION 1;", "VERSION 2.0;", "VERSION is 2.0"),
        ("VERSION 1;", "UNITS dB;", "unknown key 'UNITS'"),
    ],
)
def test_what_would_be_lost_is_refused(tmp_path, old, new, message):
    with pytest.raises(cellopt.InputError, match=message):
        read(tmp_path, (old, new))


def test_an_assignment_warns_of_what_is_not_read(tmp_path, caplog):
    text = "FORMAT { TYPE ASSIGNMENT; } GENERAL_INFORMATION { NAME |x|; SPECTRUM (1, 3); } CELLS { b { (4, +); } }"
    (tmp_path / "plan.ass").write_text(text)
    cellopt.read_plan(read(tmp_path), tmp_path / "plan.ass")
    assert caplog.messages[-1].endswith("not read: SPECTRUM")


def test_the_other_published_readers_refuse_by_name(tmp_path):
    (tmp_path / "rail.txt").write_text("3 2\n1 2 1 2\n2 2 2 3\n")
    with pytest.raises(cellopt.InputError, match="rail files"):
        cellopt.read("mpco", tmp_path / "rail.txt")
    head = "instance_name x\nmin_allowed_pci 0\nmax_allowed_pci 9\nmodule_k 3\nnum_nodes 1\noriginal_pcis\n4\n"
    head += "".join(f"num_{kind}_neighbors 0\n" for kind in ("top", "regular", "second_level"))
    (tmp_path / "pci.txt").write_text(head + "forbidden_pcis\n4\n")
    with pytest.raises(cellopt.InputError, match="line 11: unknown keyword 'forbidden_pcis'"):
        cellopt.read("pci", tmp_path / "pci.txt")
