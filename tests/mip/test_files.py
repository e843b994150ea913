import gzip

import numpy as np
import pytest

import cellopt
from tests.mip.samples import LP, MPS

INF = np.inf
# Chairs 3 and tables 1 make 14, one is hired for 2, the stock is 0 at a debt of 2, and the shift brings 0.5.
OPTIMUM = 10 + 14 - 2 + 0.5


@pytest.fixture
def read(tmp_path):
    def read(text, name="model", **settings):
        (path := tmp_path / name).write_bytes(gzip.compress(text.encode()) if name.endswith("gz") else text.encode())
        return cellopt.read("mip", path, **settings)

    return read


def free(text):
    return "\n".join(" ".join(line.split()) for line in text.split("\n"))


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (MPS, "a.mps"),
        (MPS.replace("\n", "\r\n"), "a.MPS.gz"),
        (free(MPS).replace("rhs ", "").replace("bound ", "").replace("OBJSENSE\n", "OBJSENSE "), "a.txt"),
        (MPS.replace("stock", "st ck").replace("wood", "w od"), "fixed.mps"),
        (LP, "a.lp"),
        (LP.replace("Subject To\n", "ST").replace("\n staff", " staff").replace("<=", "=<"), "a.gz"),
    ],
    ids=["mps", "gzip", "free", "spaces", "lp", "terse"],
)
def test_every_spelling_gives_the_same_model(read, text, name):
    model = read(text, name)
    assert [name[0] for name in model.variables] == list("cthsds") and model.rows[-1] == "paint"
    assert model.maximises and model.settings.constant == 10 and not model.notes
    assert model.cost.tolist() == [3, 5, -2, -0.5, 0, 1]
    assert model.integer.tolist() == [True] * 3 + [False] * 3
    assert [model.lower.tolist(), model.upper.tolist()] == [[0, 0, 0, -1, -INF, 0.5], [4, INF, 1, INF, INF, 0.5]]
    assert [model.row_lower.tolist(), model.row_upper.tolist()] == [[-INF, 4, 2, 1, 1], [11, INF, 2, 3, 4]]
    rows = [[2, 4, 0, 0, 0, 0], [1, 0, 3, 0, 0, 0], [0, 0, 0, 1, 1, 0], [1, 0, 0, 0, -1, 0], [0, 1.5, 0, 0, 0, 1]]
    assert model.a.toarray().tolist() == rows


@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_an_export_keeps_names_sense_and_optimum(read, tmp_path, suffix):
    cellopt.export(read(MPS), "model", path := tmp_path / f"out.{suffix}")
    result = cellopt.solve(cellopt.read("mip", path), "model", threads=1)
    assert (result.objective, result.plan["chairs"]) == pytest.approx((OPTIMUM, 3))


@pytest.mark.parametrize(
    "text",
    [
        MPS.replace("ENDATA", "QUADOBJ\n chairs chairs 4\n chairs hired -3\nENDATA"),
        MPS.replace("ENDATA", "QMATRIX\n chairs chairs 4\n chairs hired -3\n hired chairs -3\nENDATA"),
        LP.replace("+ 10", "+ 10 + [ 4 chairs ^ 2 - 6 chairs * hired ] / 2"),
    ],
    ids=["triangle", "whole", "lp"],
)
def test_products_in_the_objective(read, text):
    plan = {"chairs": 3, "tables": 1, "hired": 1, "debt": 2, "shift": 0.5}
    assert read(text).evaluate(plan).objective == OPTIMUM + 2 * 9 - 3 * 3


@pytest.mark.parametrize(
    ("old", "new", "note", "holds"),
    [
        (" PL bound     tables\n", "", "tables has an integer marker and no bounds", lambda m: m.upper[1] == 1),
        (" LO bound     stock ", " UP bound     stock ", "stock has a negative upper", lambda m: m.lower[3] == -INF),
        (" G  staff", " N  staff", "the first, profit, is the objective", lambda m: m.row_lower[1] == -INF),
        ("RANGES", " other wood 1\nRANGES", "the first, rhs, is used", lambda m: m.row_upper[0] == 11),
    ],
)
def test_a_choice_between_readings_is_noted(read, old, new, note, holds):
    model = read(MPS.replace(old, new))
    assert holds(model) and note in model.caveats()[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MPS.replace("ENDATA", "SOS\n S1 SOS pick\n chairs 1\nENDATA"), "line 36: .* SOS constraints"),
        (MPS.replace("ENDATA", "INDICATORS\n IF wood hired 1\nENDATA"), "indicator constraints, such as wood"),
        (MPS.replace("ENDATA", "QCMATRIX wood\n chairs chairs 1\nENDATA"), "quadratic rows, such as wood"),
        (MPS.replace("ENDATA", "QSECTION wood\n chairs chairs 1\nENDATA"), "quadratic rows, such as wood"),
        (MPS.replace(" UP", " SC"), "line 30: .* semi-continuous variables, such as chairs"),
        (LP.replace("End", "SOS\n pick: S1:: chairs:1 tables:2\nEnd"), "SOS constraints, such as pick"),
        (LP.replace("End", "Semi-Continuous\n stock\nEnd"), "semi-continuous variables, such as stock"),
        (LP.replace("End", "General Constraints\n top: stock = MAX ( debt )\nEnd"), "general constraints, such as top"),
        (LP.replace("balance:", "balance: hired = 1 ->"), "line 8: .* indicator constraints, such as balance"),
        (LP.replace("stock + debt", "stock + [ debt ^ 2 ]"), "line 8: .* quadratic rows, such as balance"),
    ],
    ids=range(10),
)
def test_what_cannot_be_expressed_is_refused_by_name(read, text, message):
    with pytest.raises(cellopt.Unsupported, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MPS.replace("paint              1.5", "pant               1.5"), "line 17: the row 'pant' is not in ROWS"),
        (MPS.replace("1.5", "1,5"), "line 17: expected a number, not '1,5'"),
        (MPS.replace("paint              1.5", "wood               1.5"), "line 17: .* second entry in the row 'wood'"),
        (MPS.replace("BV bound     hired", "BV bound     fired"), "line 32: the variable 'fired' is not in COLUMNS"),
        (MPS.replace(" L  wood", " X  wood"), "line 7: a row's kind"),
        (MPS.replace("RANGES", "RANGE"), "line 27: the section RANGE is unknown"),
        (MPS[: MPS.index("BOUNDS")], "line 28: the file ends with no ENDATA"),
        (LP.replace("<= 11", "<= 11 hired"), "line 6: expected one number"),
        (LP.replace("+ 3 hired", "3 hired"), "line 7: expected . or - and a term"),
        (LP.replace("debt free", "debt frei"), "line 14: expected a bound"),
        (LP.replace("1 <= chairs - debt", "1 >= chairs - debt"), "line 9: the two signs"),
        (LP.replace("Subject To", "Subject"), "line 6: expected .* or Subject To"),
        (LP.replace("End", ""), "line 19: the file ends with no End"),
        ("max: 3 x;\nc1: x <= 2;\n", "line 1: expected Minimize or Maximize"),
        ("1 2 3", "neither an MPS file"),
    ],
    ids=range(15),
)
def test_a_broken_file_names_its_line_and_cause(read, text, message):
    with pytest.raises(cellopt.InputError, match=message):
        read(text)


def test_names_that_look_like_keywords_numbers_or_products(read):
    model = read(
        "min\n e1 + x[1,a] +\n end\nst\n bounds: 2e1 e1 +\n bin\n - x[1,a] >= 1\n e1 <= 2\nbounds\n bin <= 3\nend"
    )
    assert model.variables.tolist() == ["e1", "x[1,a]", "end", "bin"] and model.rows.tolist() == ["bounds", "R2"]
    assert model.a.toarray().tolist() == [[20, -1, 0, 1], [1, 0, 0, 0]] and model.upper[3] == 3


@pytest.mark.parametrize(
    ("name", "optimum"), {"egout": 568.1007, "flugpl": 1201500, "lseu": 1120, "p0548": 8691, "rgn": 82.1999974}.items()
)
def test_miplib_optima(data, name, optimum):
    result = cellopt.solve(cellopt.read("mip", data / "miplib3" / f"{name}.mps"), "model", gap=1e-7, threads=1)
    assert result.status == "optimal" and result.objective == pytest.approx(optimum, rel=1e-6)
