"""A plan, written back into the owner's sheet."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook, load_workbook
from openpyxl.styles import Font

import cellopt
from tests.files.samples import SAMPLES, content

TITLE = "Netz Süd;Mai\r\n"
LINES = [
    "Cell ID;X;Y;PCI;Netz;Notiz",
    "007;0;-4,5;3;A;=1+1",
    '1E5;400,25;0;4;A;"Dach; Süd"',
    "x;0;300;5;B;-",
    "NA;0;500;#N/A;A;0012",
]
PLAN = pd.DataFrame({"cell": ["007", "1E5", "NA"], "pci": [3, 8, 1]})


@pytest.fixture
def instance(tmp_path):
    (tmp_path / "net.csv").write_bytes((TITLE + "\r\n".join(LINES) + "\r\n").encode("cp1252"))
    return cellopt.read("pci", tmp_path / "net.csv", where={"Netz": "A"})


def test_a_text_file_comes_back_as_it_was_saved(instance, tmp_path):
    cellopt.annotate(instance, PLAN, path := tmp_path / "out.csv")
    added = [";new_pci;changed", ";3;no", ";8;yes", ";;", ";1;new"]
    expected = TITLE + "".join(f"{line}{new}\r\n" for line, new in zip(LINES, added))
    assert path.read_bytes() == expected.replace("=1+1", "'=1+1").encode("cp1252")


@pytest.mark.parametrize("name", ["out.csv", "out.tsv.gz", "out.xlsx", "out.parquet"])
def test_an_annotated_sheet_is_a_plan_and_can_be_annotated_again(instance, tmp_path, name):
    cellopt.annotate(instance, PLAN, path := tmp_path / name)
    assert cellopt.read_plan(instance, path).pci.tolist() == [3, 8, 1]
    again = cellopt.read("pci", path, where={"Netz": "A"})
    assert content(again) == content(instance)
    cellopt.annotate(again, PLAN.assign(pci=[9, 6, 2]), second := tmp_path / f"second-{name}")
    assert cellopt.read_plan(again, second).pci.tolist() == [9, 6, 2]


def test_text_stays_text_in_a_new_workbook(instance, tmp_path):
    cellopt.annotate(instance, PLAN, tmp_path / "out.xlsx")
    rows = list(load_workbook(tmp_path / "out.xlsx").active.iter_rows())
    assert [cell.value for cell in rows[2]] == ["007", 0, -4.5, 3, "A", "=1+1", 3, "no"]
    assert [cell.value for cell in rows[5]] == ["NA", 0, 500, "#N/A", "A", "0012", 1, "new"]
    assert {cell.data_type for row in rows for cell in row} == {"s", "n"}


def test_a_workbook_keeps_its_formats_formulas_and_other_sheets(tmp_path):
    book = Workbook()
    for row in (["Plan"], ["Cell", "x", "y", "pci", "twice"], ["007", 0, 0, 3, "=D3*2"], [], ["<b>", 400, 0, 4]):
        book.active.append(row)
    book.active["E2"].font = book.active["G3"].font = Font(bold=True)
    book.create_sheet("Notes").append(["kept"])
    book.save(source := tmp_path / "net.xlsx")
    plan = pd.DataFrame({"cell": ["<b>"], "pci": [8]})
    cellopt.annotate(cellopt.read("pci", source), plan, path := tmp_path / "out.xlsx")
    sheet = load_workbook(path).active
    assert [[cell.value for cell in sheet[line]][4:] for line in (2, 3, 4, 5)] == [
        ["twice", "new_pci", "changed"],
        ["=D3*2", 3, "no"],
        [None] * 3,
        [None, 8, "yes"],
    ]
    assert sheet["E2"].font.bold and sheet["F2"].font.bold
    before, after = (zipfile.ZipFile(io.BytesIO(each.read_bytes())) for each in (source, path))
    assert [name for name in before.namelist() if before.read(name) != after.read(name)] == ["xl/worksheets/sheet1.xml"]


@pytest.mark.parametrize("name", ["fap", "pci", "pci sectors", "mpco", "app1", "app2"])
def test_each_problems_annotated_table_reads_back_as_the_plan(name, tmp_path):
    instance, plan = SAMPLES[name].read(SAMPLES[name].write(tmp_path))
    cellopt.annotate(instance, plan, path := tmp_path / "plans" / "annotated.csv")
    assert content(cellopt.read_plan(instance, path)) == content(plan)


@pytest.mark.parametrize(
    ("name", "column", "values"),
    [("cflp", "new_open", ["yes", "no", "yes", "yes"]), ("hopping", "new_channel", ["1;", "7", "9;", "11"])],
)
def test_other_plans_are_written_beside_their_tables(name, column, values, tmp_path):
    cellopt.annotate(*SAMPLES[name].read(SAMPLES[name].write(tmp_path)), path := tmp_path / "plans" / "annotated.csv")
    assert pd.read_csv(path)[column].tolist() == values


def test_a_site_that_is_built_adds_a_row_with_its_place(tmp_path):
    sectors = pd.DataFrame({"cell": ["a", "b"], "site": ["s", "t"], "lon": [4.9, 4.91], "lat": 52.3, "azimuth": 90})
    instance = cellopt.read("upgrade", sectors)
    plan = pd.DataFrame({"location": ["t", instance.locations[-1]], "option": ["six-sector", "micro"]})
    cellopt.annotate(instance, plan, tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv")
    assert table["changed"].tolist() == ["no", "yes", "new"]
    assert np.allclose(table.loc[2, ["new_longitude", "new_latitude"]].astype(float), [4.905, 52.3], atol=0.02)


def test_an_instance_with_rules_keeps_its_sheet(instance, tmp_path):
    ruled = cellopt.constrain(cellopt.read("fap", tmp_path / "net.csv"), lambda net, d: d.uses["x", 5] == 1)
    cellopt.annotate(ruled, pd.DataFrame({"cell": ["x"], "trx": 0, "channel": 5}), tmp_path / "out.csv")
    assert b"5;B;-;5;;new" in (tmp_path / "out.csv").read_bytes()


def test_the_command_annotates_and_refuses_early(cli, instance, tmp_path):
    assert cli("check", "pci", "net.csv", "net.csv", "--annotate", "out.csv").status == 1
    assert b"5;B;-;5;no" in (tmp_path / "out.csv").read_bytes()
    assert "different files" in cli("solve", "pci", "net.csv", "--annotate", "net.csv").err
    assert "annotated as .csv" in cli("solve", "pci", "net.csv", "--annotate", "out.ods").err
    assert "read from a sheet" in cli("solve", "pci", "preset:tiny", "--annotate", "out.csv").err
