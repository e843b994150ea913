"""Tables, presets, limits from a plan, and what bad input is told."""

import pandas as pd
import pytest

import cellopt
from cellopt.models.app import LIMITS
from tests.app1.cases import random_tables
from tests.app1.test_evaluator import both_on, by_hand


def test_with_no_limits_everything_is_off_and_a_warning_says_why(caplog):
    result = cellopt.solve(by_hand(), threads=1)
    assert (result.status, result.objective, result.kpis["antennas"]) == ("optimal", 0, 0)
    assert "switching everything off is optimal" in caplog.text
    caplog.clear()
    by_hand(min_traffic=0.5)
    assert not caplog.text


def test_as_good_as_takes_every_limit_from_a_plan(tmp_path):
    both_on().to_csv(tmp_path / "given.csv", index=False)
    network = by_hand(as_good_as=tmp_path / "given.csv", max_trx=9)
    assert list(network.limits) == list(LIMITS[:9])
    assert (network.limits["min_coverage"], network.limits["budget"], network.limits["max_trx"]) == (0.75, 27, 9)
    assert network.evaluate(network.reference).feasible


def test_as_good_as_replaces_the_limits_of_a_preset(tmp_path):
    pd.DataFrame({"antenna": ["S1-1"], "power": [40]}).to_csv(tmp_path / "one.csv", index=False)
    limits = cellopt.read("app1", "preset:tiny", as_good_as=tmp_path / "one.csv", max_sites=3).limits
    assert (limits["max_antennas"], limits["max_sites"]) == (1, 3)


def test_a_limit_that_no_plan_can_meet_is_named():
    result = cellopt.solve(by_hand(min_coverage=0.8), threads=1)
    assert result.status == "infeasible" and result.conflict[0].rule == "min_coverage"


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        ("antennas", "powers", "30 high", "row 2: powers '30 high' is not a list"),
        ("antennas", "powers", "", "row 2: powers '' must be 1 to"),
        ("antennas", "force", "maybe", "row 2: force 'maybe' is not on, off or empty"),
        ("pixels", "traffic", -1, "row 2: traffic '-1' is below 0"),
        ("gain", "antenna", "q", "row 2: .*antenna 'q'"),
        ("gain", "pixel", None, "row 2: this pair of antenna and pixel is listed twice"),
    ],
)
def test_bad_tables_are_refused_by_row(table, column, value, message):
    tables = random_tables(0)
    frame = tables[table] = tables[table].reset_index(drop=True).astype(object)
    frame.loc[1, column] = frame.loc[0, column] if value is None else value
    with pytest.raises(cellopt.InputError, match=message):
        cellopt.read("app1", tables)


def test_bad_settings_are_refused():
    for settings, message in [
        ({"on": "q"}, "'q'"),
        ({"on": "a", "off": "a"}, "both"),
        ({"as_good_as": "reference"}, "needs"),
    ]:
        with pytest.raises(cellopt.InputError, match=message):
            by_hand(**settings)


def test_a_generated_folder_serves_both_problems_and_its_reference_is_feasible(cli):
    assert cli("generate", "app1", "small", "--out", "town").status == 0
    for problem in ("app1", "app2"):
        checked, preset = (
            cli("check", problem, "town", "town/reference.csv", "--json"),
            cellopt.read(problem, "preset:small"),
        )
        assert checked.status == 0
        assert checked.json["objective"] == preset.evaluate(preset.reference).objective


def test_the_upgrade_preset_has_the_size_of_the_thesis():
    network = cellopt.read("app1", "preset:upgrade")
    assert (len(network.antennas), len(network.sites), len(network.pixels)) == (334, 107, 63_345)
    assert (network.allowed.sum(axis=1) == 7).all()
    assert (network.traffic.sum(), (network.traffic > 0).sum()) == (124_942, 18_586)
    assert network.evaluate(network.reference).feasible


def test_amersfoort_is_built_from_its_sectors_and_dwellings(data, tmp_path):
    tables = {
        name: data / "amersfoort" / f"{file}.csv" for name, file in (("sectors", "sectors"), ("traffic", "dwellings"))
    }
    network = cellopt.generate("app1", "tiny", tmp_path / "city", **tables)
    assert (len(network.antennas), len(network.sites), network.traffic.sum()) == (137, 47, 90_603)
    assert network.reference.on.all() and network.evaluate(network.reference).feasible


def test_the_fitted_green_field_has_the_figures_of_table_2_6():
    network = cellopt.read("app2", "preset:greenfield-fitted")
    verdict = network.evaluate(network.reference)
    kpis = verdict.kpis
    assert verdict.feasible
    assert (kpis["antennas"], kpis["sites"], kpis["separations1"] + kpis["separations2"]) == (91, 34, 637)
    shares = kpis["coverage"], kpis["traffic_coverage"], verdict.objective / network.traffic.sum()
    assert shares == pytest.approx((0.453, 0.819, 0.469), abs=0.02)
