"""A planner's own sheet as the whole instance."""

import logging

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

import cellopt
from cellopt.instances.radio import read_sectors
from cellopt.instances.radio.carriers import downlink_mhz
from tests.files.samples import content
from tests.pci.networks import listed, network, pairs

# Two sites face each other, on two carriers that use the same PCIs.
SHEET = """cell,site,longitude,latitude,azimuth,pci,earfcn
a,west,4.9,52.3,90,7,1850
b,east,4.91,52.3,270,11,1850
c,west,4.9,52.3,90,7,3050
d,east,4.91,52.3,270,11,3050
"""
ROWS = SHEET.partition("\n")[2]
REGISTER = """LTE,204,4,10,501,17,4.9,52.3,900,3,1,0,0,0
LTE,204,4,20,501,18,4.905,52.3,900,3,1,0,0,0
LTE,204,08,10,501,-1,4.9,52.304,900,3,1,0,0,0
GSM,204,4,30,77,,4.904,52.304,900,3,1,0,0,0
"""


@pytest.fixture
def sheet(tmp_path):
    def write(text, name="sheet.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write


def warnings(caplog):
    return [record.getMessage() for record in caplog.records if record.levelno > logging.INFO]


@pytest.mark.parametrize(
    "header",
    [
        "CellName,eNodeBID,Long,Lat,Azimuth,PhyCellId,DlEarfcn",
        "EUtranCellFDD,ENODEB_NAME,LON,LAT,beamDirection,physicalLayerCellId,earfcndl",
        "Cell Name,eNB ID,Site Longitude,Site Latitude,Azimuth (°),Physical cell ID,Downlink EARFCN",
        "Transmitter,MRBTS,Longitude_WGS84,Latitude_WGS84,Ant. Azimuth,LTE PCI,EARFCN (DL)",
        "小区名称,基站ID,经度,纬度,方位角,物理小区标识,频点",
        "NRCellDU,gNodeB ID,lng,lat,bearing,nRPCI,ARFCN",
    ],
)
def test_vendors_names_give_the_same_network(sheet, header, caplog):
    clean = cellopt.read("pci", sheet(SHEET))
    path = sheet(f"{header}\n{ROWS}")
    assert content(cellopt.read("pci", path)) == content(clean)
    assert listed(clean, "collision") == {"ab", "ba", "cd", "dc"}
    assert cellopt.check(cellopt.read("pci", path), path).kpis["collisions"] == 0
    assert read_sectors(path).frequency_mhz.tolist() == [1870, 1870, 2650, 2650]
    assert not warnings(caplog)


@pytest.mark.parametrize(
    ("system", "number", "mhz"),
    [
        *(("LTE", *each) for each in [(300, 2140), (6300, 806), (9410, 778), (38400, 1895), (66786, 2145)]),
        *(("NR", *each) for each in [(428000, 2140), (636666, 3549.99), (2079167, 28000.08)]),
        *(("UMTS", *each) for each in [(10700, 2140), (3011, 942.2)]),
        *(("GSM", *each) for each in [(1, 935.2), (975, 925.2), (885, 1879.8)]),
    ],
)
def test_carrier_numbers_give_the_standards_frequencies(system, number, mhz):
    assert downlink_mhz(system, np.array([float(number)])).tolist() == [mhz]


def test_a_bare_carrier_number_is_told_by_its_technology(sheet, caplog):
    text = "x,y,RAT,ARFCN\n0,0,GSM,100\n0,0,4G,100\n0,0,UMTS,10700\n90,0,5G NR,636666\n90,0,LTE,19000\n"
    assert read_sectors(sheet(text)).frequency_mhz.tolist() == [955, 2120, 2140, 3549.99, 1800]
    assert "4 technologies" in caplog.text and "line 6: arfcn '19000' is in no downlink band" in caplog.text


def test_nr_cells_get_all_their_pcis_and_a_pci_may_come_in_parts(sheet):
    path = sheet("name,x,y,NR-ARFCN,SSS,PSS\nn1,0,0,636666,200,2\nn2,300,0,636666,0,1\n")
    instance = cellopt.read("pci", path)
    assert (instance.cells, len(instance.pcis), instance.old.tolist()) == (("n1", "n2"), 1008, [602, 1])
    assert cellopt.check(instance, path).feasible
    assert len(cellopt.read("pci", path, pcis="0-9").pcis) == 10


@pytest.mark.parametrize(
    ("names", "rows", "ids"),
    [
        ("Cell ID,Cell Name", "1,n1 2,n2 1,n3", "n1 n2 n3"),
        ("eNodeB ID,Local Cell ID", "70,1 70,2 71,1", "70-1 70-2 71-1"),
        ("MRBTS,LNCEL,name", "70,1,a 70,2,b 71,1,c", "a b c"),
        ("Antenna,Transmitter", "k1,t1 k2,t2 k3,t3", "t1 t2 t3"),
        ("Ref No,Town", "9,A 8,A 7,A", "9 8 7"),
        ("Objekt,Town", "K1,A K2,A K3,A", "K1 K2 K3"),
        ("Tower,Town", "T,A U,A V,A", "T U V"),
        ("Tower,Town", "T,A T,A V,A", "T-1 T-2 V-1"),
    ],
)
def test_ids_are_the_owners_wherever_there_are_any(sheet, names, rows, ids):
    lines = [f"{row},{400 * k},0,{k}" for k, row in enumerate(rows.split())]
    path = sheet("\n".join([f"{names},x,y,pci", *lines]))
    instance = cellopt.read("pci", path)
    assert instance.cells == tuple(ids.split())
    assert cellopt.read_plan(instance, path).pci.tolist() == [0, 1, 2]
    other = sheet(path.read_text().replace("800,0,2", "800,0,9"), "edited.csv")
    assert cellopt.read_plan(instance, other).pci.tolist() == [0, 1, 9]


@pytest.mark.parametrize("mark", ["#N/A", "-", "\N{EM DASH}", "n/a", "-1"])
def test_a_mark_for_a_pci_is_a_new_cell(sheet, mark, caplog):
    assert cellopt.read("pci", sheet(SHEET.replace(",11,1850", f",{mark},1850"))).old.tolist() == [7, -1, 7, 11]
    assert warnings(caplog)[0].endswith(f"line 3: pci {mark!r} is read as a new cell, with no live PCI")


def test_a_workbook_alone_with_an_error_for_a_pci_and_a_second_sheet(tmp_path, caplog):
    book = Workbook()
    for tab, pci in ((book.active, "#N/A"), (book.create_sheet("5G"), 600)):
        for row in (["Cell", "X", "Y", "PCI"], ["a", 0, 0, 3], ["b", 500, 0, pci]):
            tab.append(row)
    book.save(path := tmp_path / "export.xlsx")
    assert cellopt.read("pci", path).old.tolist() == [3, -1]
    assert "and not '5G'; choose another with --sheet" in caplog.text
    assert cellopt.read("pci", path, sheet="5g").old.tolist() == [3, 600]


def test_units_tilts_and_angles_as_registers_write_them(sheet):
    text = (
        "id;Longitude;Latitude;Height;M-Tilt;E-Tilt;Power;Azimuth\n-;deg;deg;ft;deg;deg;W;deg\n"
        """p;4°30'00"W;52°15'36"N;100;2;3,5;20;120°\nq;W 4 30 36;52N15'00";indoor;-;;1;N/A\n"""
    )
    sectors = read_sectors(sheet(text))
    plain = read_sectors(pd.DataFrame({"lon": [-4.5, -4.51], "lat": [52.26, 52.25]}))
    assert sectors.xy == pytest.approx(plain.xy, abs=1e-6)
    assert (sectors.height.tolist(), sectors.tilt.tolist()) == ([pytest.approx(30.48), 30], [5.5, 0])
    assert (sectors.power_dbm.round(2).tolist(), sectors.azimuth[0]) == ([43.01, 30], 120)
    with pytest.raises(cellopt.InputError, match="Height is in dbm, and height must be in m"):
        read_sectors(sheet(text.replace(";ft;", ";dBm;")))


@pytest.mark.parametrize(
    ("names", "rows", "guess"),
    [
        ("geometry", ["POINT (-4.5 52.26)", "Point(-4.51 52.25)"], ""),
        ("coordonnees", ["52.26, -4.5", "52.25, -4.51"], "latitude and then longitude"),
        ("Lon/Lat", ["-4.5 52.26", "-4.51 52.25"], "longitude and then latitude"),
        ("X;Y", ["-4.5;52.26", "-4.51;52.25"], "read as longitude and latitude"),
        ("X;Y;LONGuke;LATIuke", ["-4.5;52.26;-4.5;52.26", "-4.51;52.25;-4.51;52.25"], ""),
        ("longitude;latitude", ["-4500000;52260000", "-4510000;52250000"], "millionths of a degree"),
        (
            "LONG_DEGREES;LONG_MINUTES;LONG_SECONDS;LONG_DIRECTION;LAT_DEGREES;LAT_MINUTES;LAT_SECONDS",
            ["4;30;0;W;52;15;36.0", "4;30;36;W;52;15;0"],
            "",
        ),
    ],
)
def test_places_as_gis_tools_and_vendors_hold_them(sheet, names, rows, guess, caplog):
    path = sheet(f"cell;pci;{names}\np;1;{rows[0]}\nq;2;{rows[1]}\n")
    plain = cellopt.read("pci", pd.DataFrame({"lon": [-4.5, -4.51], "lat": [52.26, 52.25]}))
    instance = cellopt.read("pci", path)
    assert instance.xy == pytest.approx(plain.xy, abs=1e-6)
    assert [guess in each for each in warnings(caplog)] == [True] * bool(guess)
    assert cellopt.read_plan(instance, path).pci.tolist() == [1, 2]


def test_frequencies_bearings_and_sites_in_loose_forms(sheet):
    zte = read_sectors(sheet("site,x,y,earfcnDl,Bearing\nA,0,0,1815.0,NE\n,0,0,1867.5,SE (130°)\n,90,0,1815,7\n"))
    assert (zte.frequency_mhz.tolist(), zte.azimuth.tolist()) == ([1815, 1867.5, 1815], [45, 130, 7])
    assert zte.site == ("A", "A", "unnamed-S2")
    assert read_sectors(sheet("x;y;Frequentie\n0;0;796 MHz\n90;0;3,5 GHz\n")).frequency_mhz.tolist() == [796, 3500]


def test_a_sheet_says_that_it_holds_no_plan_and_cells_out_of_service(sheet, caplog):
    path = sheet("Opref,x,y,Active\n12,0,0,True\n13,500,0,False\n")
    with pytest.raises(cellopt.InputError, match="no column 'pci', so it holds no plan"):
        cellopt.check(cellopt.read("pci", path), path)
    assert "--where Active=True" in caplog.text


def test_the_command_says_what_it_read_and_assumed(cli, sheet):
    path = sheet(SHEET.replace("cell,", "CellName,").replace("earfcn", "Band"))
    outcome = cli("check", "pci", path, path, "--json")
    assert "read CellName as cell, site, pci, azimuth, longitude, latitude; left Band" in outcome.err
    assert "assumed one carrier; 1800 MHz; a height of 30 m" in outcome.err
    assert "'Band' is not read; if it is the carrier, map it with --column frequency=Band" in outcome.err
    mapped = cli("check", "pci", path, path, "--json", "--column", "frequency=Band")
    assert outcome.json["kpis"]["collisions"] > 0 == mapped.json["kpis"]["collisions"]
    assert "warning" not in mapped.err


def test_weights_count_in_both_tables_of_neighbours(caplog):
    tables = {"neighbours": pairs("ab bc ca").assign(weight=[30, 0.5, 0])}
    cells, plan = {"pci": [4, 4, 4]}, pd.DataFrame({"cell": [], "pci": []})
    weighted = network("abc", "", cells, tables | {"second_neighbours": pairs("ac").assign(weight=9)}, mod3=0)
    assert cellopt.check(weighted, plan).objective == 39.5
    assert len(cellopt.check(network("abc", "", cells, tables, collision="hard"), plan).violations) == 3
    network("abc", "", cells, {"neighbours": pairs("ab").assign(HO_Attempts=70)})
    assert "map it with --column neighbours.weight=HO_Attempts" in caplog.text


def test_a_table_of_cells_has_carriers_and_needs_no_neighbours_under_a_reuse_distance():
    cells = pd.DataFrame({"Cell Name": list("abc"), "x": [0, 90, 99], "y": 0, "DL EARFCN": [100, 100, 300]})
    assert listed(cellopt.read("pci", {"cells": cells}, reuse_distance=500), "reuse_distance") == {"ab"}
    with pytest.raises(cellopt.InputError, match=r"no table 'neighbours'.* give the file of cells"):
        cellopt.read("pci", {"cells": cells})


def test_a_blank_coordinate_is_named(sheet):
    with pytest.raises(cellopt.InputError, match=r"line 3: latitude is empty; .* --where 'latitude!='"):
        cellopt.read("pci", path := sheet(SHEET.replace("4.91,52.3,270,11,1850", "4.91,,270,11,1850")))
    assert cellopt.read("pci", path, where="latitude!=").cells == ("a", "c", "d")
    facilities = pd.DataFrame({"facility": ["f"], "cost": 1, "x": 0, "y": 0})
    customers = pd.DataFrame({"customer": ["c", "d"], "demand": 1, "x": 0, "y": [1, None]})
    with pytest.raises(cellopt.InputError, match="row 2: y is empty"):
        cellopt.read("cflp", {"facilities": facilities, "customers": customers})


def test_a_register_with_no_header_is_keyed_and_its_mixture_is_said(sheet, caplog):
    instance = cellopt.read("pci", sheet(REGISTER))
    assert instance.cells == ("4-10-501", "4-20-501", "08-10-501", "4-30-77")
    assert instance.old.tolist() == [17, 18, -1, -1]
    assert "--where radio=LTE" in caplog.text and "--where net=4" in caplog.text
    assert sum("planned as one network" in caveat for caveat in instance.caveats()) == 2


def test_flags_keywords_and_the_manifest_choose_the_same_rows(cli, sheet, tmp_path, caplog):
    path, names = sheet(REGISTER.replace(",0,0,0", "")), ["rat", "mcc", "net", "area", "cell", "pci", "lon", "lat"]
    where, columns = {"rat": "lte", "net": [4, 8], "area": "< 20"}, {"cell": ["net", "cell"]}
    instance = cellopt.read("pci", path, header=names, where=where, columns=columns)
    assert instance.cells == ("4-501", "08-501")
    sheet(
        f'[tables.sectors]\nfile = "sheet.csv"\nheader = {names}\ncolumns.cell = ["net", "cell"]\n'
        'where = { rat = "lte", net = [4, 8], area = "< 20" }\n',
        "instance.toml",
    )
    assert content(cellopt.read("pci", tmp_path)) == content(instance)
    assert cellopt.read("fap", tmp_path).cells == instance.cells
    flags = ["--header", ",".join(names), "--where", "net=4", "--where", "rat!=GSM", "--column", "cell=area+cell"]
    audit = cli("check", "pci", path, path, *flags)
    assert (audit.status, "warning" in audit.err, "kept 2 of 4 rows" in audit.err) == (0, False, True)
    assert cli("generate", "pci", "sectors", "--sectors", path, *flags, "--out", "g", "--format", "parquet").status == 0
    assert cellopt.read("pci", tmp_path / "g").cells == ("10-501", "20-501")


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"where": {"town": "A"}}, "where names 'town', and there is no such column"),
        ({"where": {"site": "north"}}, "no row is left where site = north; it has 'west', 'east'"),
        ({"where": {"pci": "> few"}}, "'few' is not a number"),
        ({"where": "pci"}, "where takes a rule"),
        ({"columns": {"cell": ["site", "number"]}}, "no column 'number'"),
        ({"columns": {"cell": "site"}}, "line 4: cell 'west' is listed twice"),
        ({"header": list("abcdefgh")}, "8 names, and the rows 7"),
        ({"where": {"azimuth": 90}, "columns": {"height": "earfcn"}}, "line 2: .* --where 'earfcn<=1000'"),
    ],
)
def test_what_is_stated_wrongly_is_explained(sheet, stated, message):
    with pytest.raises(cellopt.InputError, match=message):
        cellopt.read("pci", sheet(SHEET), **stated)


def test_near_masts_interfere_most_and_a_sheet_lists_its_channels(sheet):
    path = sheet("Cell,x,y,BCCH,TCH\nk,0,0,1,5 9\nl,350,0,1,\nm,9000,0,3,7\nn,9000,4000,5,\n")
    instance = cellopt.read("fap", path)
    assert instance.demand.tolist() == [3, 1, 2, 1]
    assert cellopt.read_plan(instance, path).channel.tolist() == [1, 5, 9, 1, 3, 7, 5]
    co = np.zeros((4, 4))
    co[instance.interference.cell, instance.interference.neighbour] = instance.interference.co
    assert co[0].argmax() == 1 and co[0, 1] > 0.9 > 0.3 > co[0, 2]


@pytest.mark.parametrize("problem", ["mpco", "app1", "app2", "upgrade"])
def test_a_problem_of_one_carrier_is_built_on_a_sheet(sheet, problem, caplog):
    assert any("2 carriers are planned as one" in caveat for caveat in cellopt.read(problem, sheet(SHEET)).caveats())
    caplog.set_level(logging.INFO, "cellopt")
    traffic = pd.DataFrame({"lon": [4.903, 4.907], "lat": 52.3, "users": [40, 60]})
    instance = cellopt.read(problem, sheet(SHEET), where={"earfcn": 1850}, traffic=traffic)
    assert {"a", "b"} == {"a", "b", "c"} & set(getattr(instance, "antennas", None) or instance.cells)
    assert "assumed a height of 30 m" in caplog.text and "pixels of" in caplog.text


def test_parquet_serves_as_sheet_and_plan(sheet, tmp_path):
    clean = cellopt.read("pci", sheet(SHEET))
    pd.read_csv(sheet(SHEET)).astype({"site": "category", "pci": "Int16"}).to_parquet(path := tmp_path / "s.parquet")
    instance = cellopt.read("pci", path)
    assert content(instance) == content(clean)
    cellopt.write_plan(instance, cellopt.read_plan(instance, path), plan := tmp_path / "plan.parquet")
    assert pd.read_parquet(plan).to_dict("list") == {"cell": list("abcd"), "pci": [7, 11, 7, 11]}
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(cellopt.InputError, match="not a readable Parquet file"):
        cellopt.read("pci", path)


def test_an_operators_sheet_is_read_as_it_stands(data):
    sectors = read_sectors(data / "pci-sanmenxia" / "tbCell.csv")
    assert (len(sectors), sectors.cell[0], sectors.site[0]) == (5504, "124672-0", "124672")
    assert (sectors.frequency_mhz[0], sectors.tilt[0], sectors.height[0]) == (1895, 8, 43)


def test_a_carrier_under_an_unknown_name_shows_in_cells_on_top_of_each_other(sheet, caplog):
    cellopt.read("pci", sheet(SHEET))
    assert not warnings(caplog)
    cellopt.read("pci", sheet(SHEET.replace("earfcn", "drager")))
    (warning,) = warnings(caplog)
    assert "line 4: 2 of 4 cells" in warning and "--column frequency=NAME" in warning


def test_a_suffix_for_mechanical_tilt_is_no_unit_and_a_row_of_dashes_is_no_cell(sheet):
    sectors = read_sectors(sheet("site,local_key,x,y,TILT_M,TILT_E\n,,-,-,-,-\nA,1,0,0,2,3\nB,1,900,0,0,1\n"))
    assert (sectors.cell, sectors.tilt.tolist()) == (("A-1", "B-1"), [5, 1])
