"""The published formats, against plans that are costed by hand."""

import pandas as pd
import pytest

import cellopt
from tests.conftest import DATA

CALMA = {
    "DOM.TXT": "0 4 10 20\n 30 40\n1 2 10 40\n",
    "VAR.TXT": " 13 0\n 14 0\n 7 1 10 2\n 8 0 20 0\n\0\n",
    "CTR.TXT": "13 14 D = 20 0\n13 7 C > 10 1\n14 8 F > 10 3\n7 8 L > 5\n",
    "cst.txt": "Minimise with these:\n a1 = 5000\n b2 =  70\n",
}
GRAPH = "c three links\np band 3 3\ne 0 1 1 100000000\ne 1 2 0 7\ne 0 2 2 2.5\n"


def calma(folder, **changes):
    for name, text in (CALMA | {f"{name}.TXT": text for name, text in changes.items()}).items():
        (folder / name).write_text(text)
    return cellopt.read("rlfap", folder)


def checked(network, frequencies):
    return cellopt.check(network, pd.DataFrame({"link": network.links, "frequency": frequencies}))


@pytest.mark.parametrize(
    ("frequencies", "cost", "rules"),
    [
        ([10, 30, 10, 20], 5000 + 10, []),
        ([20, 40, 40, 20], 70, []),
        ([20, 40, 10, 20], 5000, []),
        ([30, 40, 10, 20], 0, ["duplex"]),
        ([40, 20, 10, 10], 10, ["fixed", "separation"]),
        ([20, 40, 35, 20], 70, ["domain"]),
    ],
)
def test_calma_costs_and_rules(tmp_path, frequencies, cost, rules):
    network = calma(tmp_path)
    evaluation = checked(network, frequencies)
    assert network.links == ("13", "14", "7", "8")
    assert (evaluation.objective, [each.rule for each in evaluation.violations]) == (cost, rules)
    assert network.caveats()[0].endswith("were taken: a3 = 10")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"DOM": "0 3 10 20 30 40\n1 2 10 40\n"}, r"DOM.TXT, line 1.*as many frequencies"),
        ({"VAR": "13 0\n14 5\n7 1\n8 0\n"}, r"VAR.TXT, line 2.*domain"),
        ({"CTR": "13 14 D = 20\n13 99 C > 10 1\n"}, r"CTR.TXT, line 2.*99"),
        ({"CTR": "13 14 D < 20\n"}, r"CTR.TXT, line 1.*neither"),
        ({"CTR": "13 14 D >\n"}, r"CTR.TXT, line 1.*4 fields"),
        ({"CTR": "13 14 D > 5 9\n"}, r"CTR.TXT, line 1.*class"),
    ],
)
def test_damaged_calma_files_name_their_line(tmp_path, changes, message):
    with pytest.raises(cellopt.InputError, match=message):
        calma(tmp_path, **changes)


def test_fixed_spectrum_graphs(tmp_path):
    (path := tmp_path / "three.ctr.txt").write_text(GRAPH)
    network = cellopt.read("rlfap", path, channels="1-4")
    assert [checked(network, f).objective for f in ([1, 3, 3], [1, 3, 4], [1, 4, 4])] == [9.5, 0, 7]
    assert not checked(network, [1, 2, 4]).feasible
    with pytest.raises(cellopt.InputError, match="--set channels"):
        cellopt.read("rlfap", path)
    path.write_text(GRAPH.removesuffix("e 0 2 2 2.5\n"))
    with pytest.raises(cellopt.InputError, match="promises 3 constraints"):
        cellopt.read("rlfap", path, channels="1-4")


@pytest.mark.skipif(not (DATA / "calma").is_dir(), reason="needs the public data sets; set CELLOPT_DATA")
@pytest.mark.parametrize(("name", "optimum", "backend"), [("scen09", 15571, None), ("graph07", 4324, "cpsat")])
def test_published_optima_are_proved(name, optimum, backend):
    result = cellopt.solve(cellopt.read("rlfap", DATA / "calma" / name), backend=backend, iterations=3000, threads=1)
    assert (result.objective, result.bound) == (optimum, optimum)
