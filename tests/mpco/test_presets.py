"""Generated networks, on our sites and on a user's."""

import numpy as np
import pandas as pd
import pytest

import cellopt

# Chen and Yuan's Table 1: cells, points, pairs and mean reach.
PUBLISHED = {
    "N1": (42, 2708, 162, 156),
    "N2": (70, 5029, 248, 194),
    "N3": (140, 9409, 548, 278),
    "N4": (203, 19088, 954, 504),
    "N5": (255, 21678, 1250, 495),
    "R1": (60, 1375, 202, 36),
    "R2": (148, 22500, 568, 734),
    "R3": (140, 62500, 442, 2798),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_presets_have_the_sizes_of_table_1(name):
    network = cellopt.read("mpco", f"preset:{name}-20")
    sizes = len(network.cells), len(network.points), len(network.pairs), len(network.power) / len(network.cells)
    assert sizes == pytest.approx(PUBLISHED[name], rel=0.1)
    assert network.overlap.tolist() == (-(-network.shared_points[tuple(network.pairs.T)] // 5)).tolist()
    assert len(np.unique(network.power)) > 0.9 * len(network.power)
    assert not network.evident_conflict()


def test_a_generated_folder_reads_back_as_its_preset(tmp_path):
    cellopt.generate("mpco", "R1-10", tmp_path / "net", seed=3)
    folder, same, other = (cellopt.read("mpco", each) for each in (tmp_path / "net", "preset:R1-10@3", "preset:R1-10"))
    assert np.array_equal(folder.power, same.power) and np.array_equal(folder.overlap, same.overlap)
    assert not np.array_equal(folder.power, other.power)


def test_sectors_in_degrees_and_in_metres_give_networks_alike(tmp_path):
    north, east = np.array([0, 0, 700.0]), np.array([0, 800.0, 400])
    places = {
        "metres": {"x": east, "y": north},
        "degrees": {"longitude": 5 + east / 68_680, "latitude": 52 + north / 111_270},
    }
    totals = []
    for name, columns in places.items():
        pd.DataFrame(columns).merge(pd.DataFrame({"azimuth": [0, 120, 240]}), "cross").to_csv(tmp_path / f"{name}.csv")
        network = cellopt.generate(
            "mpco", "N1-10", tmp_path / name, sectors=tmp_path / f"{name}.csv", settings={"shadowing": 0}
        )
        assert len(network.cells) == 9
        totals.append(cellopt.solve(network, threads=1).objective)
    assert totals[0] == pytest.approx(totals[1], rel=0.05)


def test_amersfoort_is_served_where_people_live(data, tmp_path):
    tables = {"sectors": data / "amersfoort" / "sectors.csv", "traffic": data / "amersfoort" / "dwellings.csv"}
    network = cellopt.generate("mpco", "R2-10", tmp_path / "net", **tables, settings={"pixel": 100})
    assert len(network.cells) == 137
    assert len(network.points) == pytest.approx(len(pd.read_csv(tables["traffic"])), rel=0.01)
    result = cellopt.solve(network, threads=1)
    assert result.status == "optimal" and result.kpis["saving_against_uniform"] > 0


def test_overlap_costs_on_a_fitted_preset_what_table_2_says():
    ten, twenty = (cellopt.solve(cellopt.read("mpco", f"preset:N1-{n}-fitted"), threads=1).objective for n in (10, 20))
    assert twenty / ten == pytest.approx(36.8 / 35.4, abs=0.01)
