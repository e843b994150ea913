"""What `write` writes reads back as the same instance."""

import dataclasses
from importlib import import_module
from itertools import islice

import numpy as np
import pandas as pd
import pytest

import cellopt
from cellopt.runners.registry import get_problem, shipped_problems
from tests.fap.test_files import SCENARIO

WRITTEN = [name for name in shipped_problems() if get_problem(name).to_tables]


def read_back(instance, folder):
    cellopt.write(instance, folder)
    again = cellopt.read(instance.problem, folder)
    assert (again.name, again.describe()) == (instance.name, instance.describe())
    return again


def assert_same_verdicts(instance, again, plans):
    for plan in plans:
        ours, theirs = instance.evaluate(plan), again.evaluate(plan)
        assert theirs.objective == pytest.approx(ours.objective, rel=1e-12)
        assert {(each.rule, *sorted(each.cells)) for each in theirs.violations} == {
            (each.rule, *sorted(each.cells)) for each in ours.violations
        }


def assert_same_arrays(instance, again):
    for field in dataclasses.fields(instance):
        ours, theirs = getattr(instance, field.name), getattr(again, field.name)
        if isinstance(ours, np.ndarray) and not field.name.endswith("xy"):
            np.testing.assert_array_equal(np.asarray(theirs), ours, field.name)


def test_every_problem_can_be_written():
    assert set(WRITTEN) == set(shipped_problems())


@pytest.mark.parametrize("problem", WRITTEN)
def test_small_instances_judge_plans_as_before(problem, tmp_path, caplog):
    cases = import_module(f"tests.{problem}.cases")
    for seed in cases.SEEDS:
        instance = cases.small_instance(seed)
        caplog.clear()
        again = read_back(instance, tmp_path / str(seed))
        assert not [text for text in caplog.messages if "switching everything off" not in text]
        assert_same_arrays(instance, again)
        if problem != "pci":
            assert_same_verdicts(instance, again, islice(cases.all_plans(instance), 0, 150, 25))


def test_pci_rules_hold_as_before_though_derived_pairs_are_listed(tmp_path):
    cases = import_module("tests.pci.cases")
    for seed in cases.SEEDS:
        instance = cases.small_instance(seed)
        again = read_back(instance, tmp_path / str(seed))
        for plan in islice(cases.all_plans(instance), 0, 2000, 97):
            ours, theirs = instance.evaluate(plan), again.evaluate(plan)
            assert (theirs.objective, theirs.kpis) == (pytest.approx(ours.objective), pytest.approx(ours.kpis))
            assert {each.cells for each in theirs.violations} == {each.cells for each in ours.violations}


@pytest.mark.parametrize(
    ("relations", "settings"),
    [
        ("007 b { S 0; } b 007 { S 1; } c c { S 1; }", {}),
        ("007 b { DA 0.9 0.9; H 1; }", {"max_interference": 0.4, "co_site_separation": 1}),
        ("", {"bcch_channels": "1-4", "tch_channels": "40", "co_cell_separation": 0}),
    ],
)
def test_each_kind_of_separation_survives(tmp_path, relations, settings):
    text = SCENARIO.replace("b c {", f"{relations} b c {{").replace("LBC 9 10;", "LBC 9 10; CCS 4;")
    (tmp_path / "hill.scen").write_text(text)
    network = cellopt.read("fap", tmp_path / "hill.scen", **settings)
    again = read_back(network, tmp_path / "tables")
    assert_same_arrays(network, again)
    np.testing.assert_array_equal(again.separated_trxs, network.separated_trxs)
    assert again.sites == ("north", "north", "south")


@pytest.mark.parametrize(
    ("problem", "file"),
    [
        ("cflp", "holmberg/p1"),
        ("cflp", "orlib/cap41.txt"),
        ("mpco", "orlib/scp41.txt"),
        ("fap", "cost259/Swisscom.scen"),
    ],
)
def test_published_files(data, tmp_path, problem, file):
    instance = cellopt.read(problem, data / file)
    assert_same_arrays(instance, read_back(instance, tmp_path / "tables"))


def test_a_published_plan_keeps_its_value(data, tmp_path):
    file = min((data / "pci-andrade").glob("*n0030_squz*"))
    network = cellopt.read("pci", file)
    assert_same_verdicts(network, read_back(network, tmp_path / "pci"), [cellopt.read_plan(network, file)])
    again = read_back(cellopt.read("fap", data / "cost259/siemens1.scen"), tmp_path / "fap")
    verdict = cellopt.check(again, data / "cost259/siemens1.k-thin.ass")
    assert verdict.feasible and verdict.objective == pytest.approx(2.20012, abs=1e-5)


def test_files_that_settings_name_are_taken_in(tmp_path):
    network = cellopt.read("hopping", "preset:tiny")
    plan = cellopt.solve(network, "static", iterations=50, threads=1).plan_table()
    plan.to_csv(tmp_path / "static.csv", index=False)
    plan.iloc[:1, :3].to_csv(tmp_path / "fixed.csv", index=False)
    network = cellopt.read("hopping", "preset:tiny", allocation=tmp_path / "static.csv", fixed=tmp_path / "fixed.csv")
    cellopt.write(network, tmp_path / "tables")
    (tmp_path / "static.csv").unlink()
    (tmp_path / "fixed.csv").unlink()
    again = cellopt.read("hopping", tmp_path / "tables")
    assert (again.static.tolist(), again.network.fixed[0]) == (plan["channel"].tolist(), plan["channel"][0])


def test_added_rules_are_written_and_read(tmp_path):
    def few(net, d):
        yield sum(d.open[f] for f in net.facilities) <= 1.5
        yield 0.1 * d.share[net.customers[0], net.facilities[1]] - d.open[net.facilities[0]] == -1

    network = cellopt.constrain(cellopt.read("cflp", "preset:tiny"), few)
    rules, again = network.added_rules, read_back(network, tmp_path / "tables").added_rules
    assert again.names == ("few", "few")
    assert [dict(again.terms(row)) for row in (0, 1)] == [dict(rules.terms(row)) for row in (0, 1)]
    assert (again.lower.tolist(), again.upper.tolist()) == ([-np.inf, -1], [1.5, -1])
    file = tmp_path / "tables/added_rules.csv"
    pd.read_csv(file).assign(id1="nobody").to_csv(file, index=False)
    with pytest.raises(cellopt.InputError, match=r"added_rules\.csv, line 2: unknown facility 'nobody'"):
        cellopt.read("cflp", tmp_path / "tables")


def test_what_tables_cannot_state_is_refused_and_nothing_is_written(tmp_path):
    network = cellopt.read("fap", "preset:tiny")
    wider = dataclasses.replace(network.separations, gap=network.separations.gap + np.array([[0, 3], [3, 0]]))
    for changes in ({"background": network.background + 1}, {"separations": wider}):
        with pytest.raises(cellopt.InputError, match="the tables cannot state"):
            cellopt.write(dataclasses.replace(network, **changes), tmp_path / "tables")
    assert not (tmp_path / "tables").exists()
