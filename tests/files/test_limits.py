"""Small files that ask for billions are refused before the memory is taken."""

import gzip
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import cellopt
from cellopt.runners.study.file import read_study_file
from tests.conftest import ROOT
from tests.fap.test_files import SCENARIO
from tests.files.test_damage import ANDRADE

BILLION = 10**9
CAP_BYTES = 2 * 2**30


def table(header, row, count):
    """`{0}` in the row counts up, and `{1}` once in a thousand rows."""
    return header + "\n" + "".join(row.format(k, k // 1000) + "\n" for k in range(count))


def reading(problem, files, **settings):
    """One file is a published format, and several are a folder."""

    def read(folder):
        for name, data in files().items():
            (folder / name).write_bytes(data if isinstance(data, bytes) else data.encode())
        cellopt.read(problem, folder / "one" if (folder / "one").exists() else folder, **settings)

    return read


def cells(row, count, header="cell,demand,site"):
    return lambda: {"cells.csv": table(header, row, count), "relations.csv": "cell,neighbour,co"}


def preset(problem, name, **settings):
    return lambda folder: cellopt.read(problem, f"preset:{name}", **settings)


def packed_workbook(folder):
    with zipfile.ZipFile(folder / "all.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(2**25))
    cellopt.read("fap", folder / "all.xlsx")


def open_document(path, rows, columns):
    """Like LibreOffice, it ends the sheet with a million empty rows."""
    row = '<table:table-row table:number-rows-repeated="{}"><table:table-cell {}/></table:table-row>'
    cells = f'table:number-columns-repeated="{columns}" office:value-type="float" office:value="1"'
    body = row.format(rows, cells) + row.format(10**6 - rows, 'table:number-columns-repeated="1024"')
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<a><table:table table:name="cells">{body}</table:table></a>')
    cellopt.read("fap", path)


def many_channels(folder):
    (folder / "plan.csv").write_text(table("cell,trx,channel", "{0},0,{0}", 40_000))
    reading("fap", cells("{0},1,", 40_000), channels="1-9", fixed=folder / "plan.csv")(folder)


def many_runs(folder):
    axes = "".join(f"{name} = {list(range(1000))}\n" for name in ("threshold", "blocked", "co_site_separation"))
    (folder / "study.toml").write_text(f'problem = "fap"\ninstances = ["preset:tiny"]\n[settings]\n{axes}')
    read_study_file(folder / "study.toml")


def upgrade(cells, pixels):
    return lambda: {
        "options.csv": "location,option\na,b",
        "cells.csv": table("cell,location,option,x,y", "{0},a,b,0,{0}", cells),
        "pixels.csv": table("pixel,demand,x,y", "{0},1,0,{0}", pixels),
    }


def pci(name, header, row, cell="{0},0,0,s"):
    return lambda: {"cells.csv": table("cell,x,y,site", cell, 40_000), f"{name}.csv": table(header, row, 40_000)}


# By what the message must hold.
REQUESTS = {
    "bytes for a gzip file": reading("fap", lambda: {"one": gzip.compress(bytes(2**24)) * 10}),
    "bytes once unpacked": packed_workbook,
    "90,000,000 cells is past": lambda folder: open_document(folder / "all.ods", 90_000, 1000),
    "columns is past": reading("fap", cells("{0},1", 100_000, "cell,demand" + "," * 50_000)),
    "goes past 100000": reading("fap", lambda: {"one": SCENARIO.replace("(1, 12)", f"(1, {BILLION})")}),
    "is above 64": reading("fap", cells(f"{{0}},{BILLION},", 1), channels="1-9"),
    "from 1 to 2,048": preset("fap", "tiny", channels="1-100000 " * 10_000),
    "'100001' goes past": preset("fap", "tiny", channels=range(BILLION)),
    "TRXs x channels is": reading("fap", cells("{0},64,", 10_000), channels="1-2000"),
    "within reach": reading("fap", cells("{0},1,", 10_000), channels="1,99999", co_cell_separation=99_999),
    "share a site is": reading("fap", cells("{0},1,{1}", 100_000), channels="1-9"),
    "TRXs under a separation": reading("fap", cells("{0},64,{1}", 1000), channels="1-9"),
    "different channels": many_channels,
    "TRXs is past": reading("hopping", cells("{0},8,", 10_000), channels="1-9"),
    "frames=1000000000": preset("hopping", "tiny", frames=BILLION),
    "horizon=1000000000": preset("hopping", "tiny", horizon=BILLION),
    "should have 1000000000": reading("pci", lambda: {"one": ANDRADE.replace("nodes 4", f"nodes {BILLION}")}),
    "confusion pairs": reading("pci", pci("neighbours", "cell,neighbour", "0,{0}")),
    "may share a point is": reading("pci", pci("power", "cell,point,power", "{0},p,1")),
    "pairs in reach": reading("pci", pci("neighbours", "cell,neighbour", "0,1"), reuse_distance=5),
    "that share a site": reading("pci", pci("neighbours", "cell,neighbour", "0,1"), site_rule="distinct"),
    "signals to simulate": reading("pci", lambda: {"sectors.csv": table("x,y,azimuth", "5000,5000,0", 10_000)}),
    "modN settings": preset("pci", "tiny", **{f"mod{modulus}": 1 for modulus in range(2, 1000)}),
    "ends where a cost": reading("mpco", lambda: {"one": f"{BILLION} {BILLION} 1"}),
    "that may share a point": reading(
        "mpco", lambda: {"power.csv": table("cell,point,power", "{0},p,1", 40_000)}, overlap=0.1
    ),
    "cells x levels": reading(
        "mpco", lambda: {"power.csv": table("cell,point,power", "{0},{0},1", 20_000)}, levels="1:100000:1"
    ),
    "pixel=1: 70 cells": preset("mpco", "N2-10", pixel=1),
    "1000000000 facilities": reading("cflp", lambda: {"one": f"{BILLION} {BILLION} 1 1"}),
    "customers x facilities": reading(
        "cflp",
        lambda: {
            "facilities.csv": table("facility,cost,x,y", "{0},1,0,0", 40_000),
            "customers.csv": table("customer,demand,x,y", "{0},1,0,0", 40_000),
        },
    ),
    "40,000 cells is past": reading("upgrade", upgrade(40_000, 1)),
    "1,020,000,000 pairs of cell and pixel": reading("upgrade", upgrade(20_000, 51_000)),
    "40,000 antennas": reading(
        "app1",
        lambda: {"antennas.csv": table("antenna,site,powers", "{0},s,30", 40_000), "pixels.csv": "pixel,traffic\np,1"},
    ),
    "trx_per_antenna=1000000000": preset("app2", "tiny", trx_per_antenna=BILLION),
    "runs is past": many_runs,
}


def refuse_all(scratch):
    """Run in a process of its own, under the cap."""
    import resource

    resource.setrlimit(resource.RLIMIT_DATA, (CAP_BYTES, CAP_BYTES))
    for number, (message, request) in enumerate(REQUESTS.items()):
        (folder := Path(scratch) / str(number)).mkdir()
        with pytest.raises(cellopt.InputError, match=message):
            request(folder)


def test_the_empty_rows_of_an_open_document_do_not_count(tmp_path):
    with pytest.raises(cellopt.InputError, match="sheet cells: it needs the columns x and y"):
        open_document(tmp_path / "all.ods", 2, 20)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_billions_are_refused_under_a_cap_of_two_gigabytes(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    code = f"from tests.files.test_limits import refuse_all; refuse_all({str(tmp_path)!r})"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True, timeout=200)
