"""Every problem's tables, plan and settings, saved again in the ways that people save them."""

import gzip
import io
import re
import unicodedata
import zipfile

import pytest
from openpyxl import Workbook

import cellopt
from cellopt.runners.registry import get_problem, shipped_problems
from tests.files.samples import IDS, SAMPLES, as_csv, as_text, content


def is_numeric(mark):
    return bool(set(mark) & set("#+"))


def with_decimal_commas(rows, marks):
    numeric = [is_numeric(mark) or name == "powers" for name, mark in marks.items()]
    return [[cell.replace(".", ",") if each else cell for cell, each in zip(row, numeric)] for row in rows]


def fill(sheet, rows, marks):
    sheet.append(rows[0])
    for row in rows[1:]:
        sheet.append([float(cell) if cell and is_numeric(mark) else cell for cell, mark in zip(row, marks.values())])


def as_workbook(rows, marks):
    book, saved = Workbook(), io.BytesIO()
    fill(book.active, rows, marks)
    book.save(saved)
    return saved.getvalue()


def encoded(encoding, separator=",", end="\n"):
    return lambda rows, marks: as_text(rows, separator, end).encode(encoding)


WAYS = {
    "byte-order mark": encoded("utf-8-sig"),
    "UTF-16 with tabs": encoded("utf-16", "\t", "\r\n"),
    "cp1252": encoded("cp1252", end="\r\n"),
    "decimal commas": lambda rows, marks: as_text(with_decimal_commas(rows, marks), ";").encode(),
    "header case": lambda rows, marks: as_csv([[f" {n.upper().replace('_', ' ')} " for n in rows[0]], *rows[1:]]),
    "titles and empty rows": lambda rows, marks: as_csv([["Export of Monday"], [], *rows[:2], [], *rows[2:], [""]]),
    "other columns": lambda rows, marks: as_csv([["remark", *reversed(row)] for row in rows]),
    "code fence": lambda rows, marks: b"```csv\n" + as_csv(rows) + b"```\n",
    "gzip": lambda rows, marks: gzip.compress(as_csv(rows)),
    "workbooks": as_workbook,
}
each_sample = pytest.mark.parametrize("sample", SAMPLES.values(), ids=SAMPLES)


def test_the_samples_hold_every_table_of_every_problem():
    for problem in shipped_problems():
        held = {table for sample in SAMPLES.values() if sample.problem == problem for table in sample.tables}
        assert held == {*get_problem(problem).tables, "plan"}


@each_sample
def test_every_way_of_saving_gives_the_clean_instance_and_plan(sample, tmp_path):
    instance, plan = sample.read(sample.write(tmp_path / "clean"))
    assert instance.evaluate(plan).feasible
    assert all(repr(name) in str(content(instance)) for name in IDS)
    for way, save in WAYS.items():
        assert content(sample.read(sample.write(tmp_path / way, save=save))) == content((instance, plan)), way


@each_sample
def test_a_chinese_code_page_and_a_manifest_in_utf16(sample, tmp_path):
    ids = ("三门峡一", "市政府南", "湖滨区东", "火车站北")
    saved = sample.write(tmp_path / "saved", ids, encoded("gbk"))
    manifest = saved / "instance.toml"
    manifest.write_bytes(manifest.read_text().replace("\n", "\r\n").encode("utf-16"))
    assert content(sample.read(saved)) == content(sample.read(sample.write(tmp_path / "clean", ids)))


@each_sample
def test_one_gzipped_workbook_holds_the_instance(sample, tmp_path):
    book, saved = Workbook(), io.BytesIO()
    for table in sample.tables.keys() - {"plan"}:
        fill(book.create_sheet(table.title()), sample.rows(table), sample.marks(table))
    book.save(saved)
    (tmp_path / "all.xlsx.gz").write_bytes(gzip.compress(saved.getvalue()))
    instance = cellopt.read(sample.problem, tmp_path / "all.xlsx.gz", **sample.settings)
    assert content(instance) == content(sample.read(sample.write(tmp_path / "clean"))[0])


@each_sample
def test_accents_may_be_stored_apart_in_any_one_table(sample, tmp_path):
    clean = ascii(content(sample.read(sample.write(tmp_path))))
    # The shadowing that is simulated for a sector list is seeded by its sites' ids.
    for table in sample.tables.keys() - {"sectors"}:
        path = sample.path(tmp_path, table)
        path.write_bytes(unicodedata.normalize("NFD", as_text(sample.rows(table))).encode())
        assert ascii(content(sample.read(tmp_path))).replace(r"u\u0308", r"\xfc") == clean, table
        path.write_bytes(as_csv(sample.rows(table)))


def faults(rows, marks):
    """Each faulty table, and what its message must hold after the file's name."""
    header, first, *rest = rows
    for k, (column, mark) in enumerate(marks.items()):
        for value in ["NaN", "inf", "1e300"] * is_numeric(mark) + ["-2"] * ("+" in mark):
            yield [header, [*first[:k], value, *first[k + 1 :]], *rest], rf", line 2: {column} '{value}'"
        if "!" in mark:
            yield [[*row[:k], *row[k + 1 :], "remark"] for row in rows], rf", line 1: no column '{column}'"
    if key := [f"{column} '{cell}'" for cell, (column, mark) in zip(first, marks.items()) if "*" in mark]:
        yield [*rows, first], rf", line {len(rows) + 1}: (?=.*listed twice).*{', '.join(key)}.* first in line 2"


# A table that two problems share is tried once.
DISTINCT = {(table, text): (name, table) for name, each in SAMPLES.items() for table, text in each.tables.items()}


@pytest.mark.parametrize(("name", "table"), DISTINCT.values())
def test_every_fault_in_every_table_is_named_with_its_file_line_and_value(name, table, tmp_path):
    sample = SAMPLES[name]
    path = sample.path(sample.write(tmp_path), table)
    for rows, message in faults(sample.rows(table), sample.marks(table)):
        path.write_bytes(as_csv(rows))
        with pytest.raises(cellopt.InputError, match=re.escape(str(path)) + message):
            sample.read(tmp_path)


@pytest.mark.parametrize(
    ("neighbours", "message"),
    [
        ("cell,neighbour\nNA,1E5\n7,NA", "line 3: unknown cell '7'; if it is '007', a spreadsheet"),
        ("cell,neighbour\nNA,1.00E+05\n007,NA", "line 2: unknown cell '1.00E\\+05'; if it is '1E5'"),
        ("cell,neighbour\nNA,x\n007,y", "line 2: unknown cell 'x'"),
    ],
)
def test_damaged_ids_are_not_skipped_as_cells_beyond_the_border(tmp_path, neighbours, message):
    (SAMPLES["pci"].write(tmp_path) / "neighbours.csv").write_text(neighbours)
    with pytest.raises(cellopt.InputError, match=message):
        cellopt.read("pci", tmp_path)


def test_a_sector_list_may_end_in_totals(tmp_path):
    sample = SAMPLES["pci sectors"]
    clean = content(sample.read(sample.write(tmp_path)))
    with (tmp_path / "sectors.csv").open("a") as file:
        file.write("Total,,,,,128,,,,,\n")
    assert content(sample.read(tmp_path)) == clean


def test_handovers_may_be_truth_values_and_frequencies_may_have_decimals(tmp_path):
    for name, table, old, new in (("fap", "relations", r",([01]),(1?)$", None), ("pci", "cells", "1,1800", "1,1800.0")):
        sample = SAMPLES[name]
        clean, path = content(sample.read(sample.write(tmp_path / name))), sample.path(tmp_path / name, table)
        text = path.read_text("utf-8")
        changed = re.sub(old, new or (lambda m: f",{('FALSCH', 'WAHR')[int(m[1])]},{m[2]}"), text, flags=re.M)
        path.write_text(changed, "utf-8")
        assert changed != text and content(sample.read(tmp_path / name)) == clean


def test_a_lone_power_with_a_comma_is_not_guessed(tmp_path):
    (SAMPLES["app1"].write(tmp_path) / "antennas.csv").write_text("antenna;site;powers\n007;007;30,36")
    with pytest.raises(cellopt.InputError, match=r"line 2: powers '30,36' .* state decimal"):
        cellopt.read("app1", tmp_path)


def test_a_setting_names_a_file_beside_the_manifest(tmp_path):
    with (SAMPLES["fap"].write(tmp_path) / "instance.toml").open("a") as file:
        file.write('fixed = "plans/plan.csv"\n')
    assert cellopt.read("fap", tmp_path).fixed.tolist() == [1, 4, 7, 9, 12, 11]


def test_an_upgrade_export_with_its_own_column_names_needs_no_gain_table(tmp_path):
    (SAMPLES["upgrade"].write(tmp_path) / "gain.csv").unlink()
    clean = content(cellopt.read("upgrade", tmp_path))
    for table, column in (("cells", "location"), ("pixels", "pixel")):
        path = tmp_path / f"{table}.csv"
        path.write_bytes(path.read_bytes().replace(column.encode(), b"Place", 1))
        with (tmp_path / "instance.toml").open("a") as file:
            file.write(f'[tables.{table}]\ncolumns = {{ {column} = "Place" }}\n')
    assert content(cellopt.read("upgrade", tmp_path)) == clean


def test_a_far_cell_is_found_though_the_sheet_does_not_declare_it(tmp_path):
    saved = zipfile.ZipFile(io.BytesIO(as_workbook([["cell", "demand"], ["a", "1"]], {"cell": "", "demand": "+"})))
    with zipfile.ZipFile(SAMPLES["fap"].write(tmp_path) / "cells.csv", "w") as changed:
        for name in saved.namelist():
            changed.writestr(name, saved.read(name).replace(b'<c r="B2"', b'<c r="XFD1048576"'))
    with pytest.raises(cellopt.InputError, match="reaches to XFD1048576"):
        cellopt.read("fap", tmp_path)
