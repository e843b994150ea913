"""Plans on channels: the CIR after frequency assignment, and a stated spectrum."""

import numpy as np
import pandas as pd
import pytest

import cellopt


def three_antennas(**settings):
    """A serves the one pixel, 5 dB above B and 8 dB above C."""
    tables = {
        "antennas": pd.DataFrame({"antenna": list("ABC"), "site": list("abc"), "powers": "40"}),
        "pixels": pd.DataFrame({"pixel": ["p"], "traffic": 200}),
        "gain": pd.DataFrame({"antenna": list("ABC"), "pixel": "p", "gain_db": [-100, -105, -108]}),
    }
    return cellopt.read("app2", tables, min_traffic=1, max_separations1=1, **settings)


PLAN = pd.DataFrame({"antenna": list("ABC"), "power": 40, "separated_by_1": ["B", "", ""]})


def test_the_cir_on_channels_by_hand():
    channels = pd.DataFrame({"cell": list("AABC"), "channel": [1, 5, 2, 5]})
    found = cellopt.cir_on_channels(three_antennas(), PLAN, channels)
    assert found[["channel", "traffic", "cir_db"]].to_numpy() == pytest.approx(np.array([[1, 100, 23], [5, 100, 8]]))
    kpis = cellopt.check(three_antennas(), PLAN, channels=channels).kpis
    assert (kpis["traffic_below_target_on_channels"], kpis["traffic_below_low_on_channels"]) == (100, 0)
    with pytest.raises(cellopt.InputError, match="antenna C has no channel"):
        cellopt.check(three_antennas(), PLAN, channels=channels[:3])


@pytest.mark.parametrize(
    ("channels", "fault"),
    [
        (["1 5", "2", "5"], None),
        (["", "", ""], "has no channels"),
        (["1", "2", "5"], "1 channels for 2 TRXs"),
        (["1 3", "2", "5"], "under 3 apart"),
        (["1 5", "2", "9"], "outside the spectrum"),
        (["1 5", "5", "2"], "0 apart, not 1"),
    ],
)
def test_a_stated_spectrum_is_checked(channels, fault):
    violations = cellopt.check(three_antennas(channels="1-6"), PLAN.assign(channels=channels)).violations
    assert [fault in str(each) for each in violations] == [True] * bool(fault)


def test_a_solved_plan_fits_its_spectrum(cli, tmp_path):
    words = "app2", "preset:small", "--set", "channels=1-36"
    solved = cli("solve", *words, "--method", "anneal", "--iterations", 30, "--threads", 1, "--out", "p.csv", "--json")
    assert solved.json["objective"] >= solved.json["kpis"]["objective_without_spectrum"]
    assert cli("check", *words, "p.csv", "--json").json["objective"] == solved.json["objective"]
    # The evaluator of fap agrees that these channels keep every separation.
    cells = cellopt.to_fap(cellopt.read("app2", "preset:small", channels="1-36"), tmp_path / "p.csv")
    listed = pd.read_csv(tmp_path / "p.csv", dtype=str).dropna(subset="channels")
    table = pd.DataFrame({"cell": listed["antenna"], "channel": listed["channels"].str.split()}).explode("channel")
    table.assign(trx=table.groupby("cell").cumcount()).to_csv(tmp_path / "channels.csv", index=False)
    assert cellopt.check(cells, tmp_path / "channels.csv").feasible
    kpis = cli("check", *words[:2], "p.csv", "--channels", "channels.csv", "--json").json["kpis"]
    assert kpis["broken_separations"] == 0 < kpis["separations1"]
    assert kpis["traffic_below_target_on_channels"] <= solved.json["objective"]


def test_a_spectrum_that_is_too_narrow_gives_no_plan_and_no_proof():
    result = cellopt.solve(three_antennas(channels="1-3"), "native", threads=1, iterations=10)
    assert result.status == "no_solution" and "too narrow" in result.notes[-1]
    with pytest.raises(cellopt.Unsupported, match="assign no channels"):
        cellopt.formulate(three_antennas(channels="1-3"), "native")
