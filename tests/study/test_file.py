"""Study files: what they expand to, and how they are refused. No run is made here."""

import pickle

import pytest

import cellopt
from cellopt.runners.registry import get_problem, shipped_problems
from cellopt.runners.study.design import check_names, plan_runs
from cellopt.runners.study.file import read_study_file
from cellopt.runners.study.naming import configurations
from cellopt.runners.study.shelf import Shelf
from tests.conftest import ROOT
from tests.study.conftest import write_study


def specs(file):
    return [run.spec for run in plan_runs(read_study_file(file), Shelf(file.parent, file.parent))]


def test_the_product_has_no_run_twice(tmp_path):
    keys = {"methods": ["mifap1", "native", "anneal"], "backends": ["highs", "scip"], "bounds": ["clique"]}
    extra = "[settings]\nco_site_separation = [1, 2]\n[[runs]]\n[[runs]]\nseeds = [1]\nbounds = []"
    found = specs(write_study(tmp_path, extra, seeds=[0, 1], **keys))
    routes = [("mifap1", "highs"), ("mifap1", "scip"), ("native", "cpsat"), ("anneal", None)]
    expected = [(*route, seed) for route in routes for seed in (0, 1)] + [("clique", None, 0)]
    assert [(spec.method, spec.backend, spec.seed) for spec in found] == 2 * expected
    assert [spec.settings["co_site_separation"] for spec in found] == 9 * [1] + 9 * [2]


def test_option_lists_and_pieces_are_dimensions(tmp_path):
    extra = (
        "[options.highs]\npresolve = ['on', 'off']\nmip_heuristic_effort = 0.1\n[subset]\nsize = [2, 3]\nseed = [0, 1]"
    )
    found = specs(write_study(tmp_path, extra, methods=["clique"], backends=["highs", "scip"]))
    assert [spec.instance for spec in found[::3]] == ["tiny-2", "tiny-2@1", "tiny-3", "tiny-3@1"]
    assert len({spec.instance_hash for spec in found}) == 4
    labels = ["clique on highs presolve=on", "clique on highs presolve=off", "clique on scip"]
    assert configurations([vars(spec) for spec in found]) == 4 * labels


def test_a_dry_run_counts_and_writes_nothing(cli, tmp_path):
    file = write_study(tmp_path, methods=["anneal", "atsa"], seeds=[0, 1], time_limit=1)
    outcome = cli("study", file, "--out", "out", "--dry-run", "--workers", 2)
    assert "4 runs: 0 stored, 4 to make" in outcome.out
    assert "4 s, or at most 2.5 s on 2 workers" in outcome.out
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("keys", "extra", "words"),
    [
        ({"method": ["anneal"]}, "", ["unknown key 'method'", "'methods'"]),
        ({"methods": ["aneal"], "backends": ["higs"], "instances": ["no.scen"]}, "", ["'aneal'", "'higs'", "no.scen"]),
        ({"instances": ["*.scen"]}, "", ["no file matches"]),
        ({"bounds": ["anneal"]}, "", ["proves no bound"]),
        ({"seeds": 3}, "", ["seeds must be a list"]),
        ({"threads": True}, "", ["threads must be a whole number"]),
        ({"format": 2}, "", ["format 1, not 2"]),
        ({}, "[[runs]]\n[[runs]]\ntime_limit = -1", ["[[runs]] 2", "time limit"]),
        ({}, "[settings]\nco_site_separation = [1, 'x']", ["co_site_separation=x"]),
        ({}, "[options.scip]\nx = 1", ["not among the backends"]),
        ({"backends": ["highs"]}, "[options.highs]\npresolv = ['on', 'off']", ["'presolv'", "'presolve'"]),
        ({"backends": ["scip"]}, "[options.scip]\n'limits/node' = 1", ["'limits/node'", "'limits/nodes'"]),
        ({"backends": ["cpsat"]}, "[options.cpsat]\nsymetry_level = 0", ["'symetry_level'", "'symmetry_level'"]),
        ({"backends": ["highs"]}, "[options.highs]\npresolve = ['on', 'of']", ["presolve", "of"]),
        ({"rules": ["none.py"]}, "", ["none.py"]),
        ({"methods": ["lns"], "neighbourhoods": ["nowhere"]}, "", ["neighbourhood 'nowhere'"]),
        ({}, "[subset]\nsizes = [2]", ["'sizes'", "'size'"]),
        ({}, "[subset]\ntight = true", ["subset needs a size"]),
        ({}, "[subset]\nsize = [2, 2.5]", ["subset.size must be a whole number"]),
        ({}, "[subset]\nsize = [2, 99]", ["not 99"]),
    ],
)
def test_faults_are_named_before_anything_runs(cli, tmp_path, keys, extra, words):
    outcome = cli("study", write_study(tmp_path, extra, **keys), "--out", "out", "--dry-run")
    assert outcome.status == 2
    assert all(word in outcome.err for word in ["study.toml", *words]), outcome.err
    assert not (tmp_path / "out").exists()


def test_a_run_wider_than_the_machine_is_refused(tmp_path):
    with pytest.raises(cellopt.InputError, match="9999 threads"):
        cellopt.study(write_study(tmp_path, threads=9999), tmp_path / "out")


def test_keys_follow_what_can_change_an_answer(sample):
    def key(**keys):
        return specs(write_study(sample, instances=["network"], **keys))[0].key

    first = key(time_limit=60)
    assert key(time_limit=60.0, memory_gb=4) == key() == first
    assert len({first, key(time_limit=61), key(seeds=[1]), key(gap=0)}) == 4
    with (sample / "network" / "cells.csv").open("a") as table:
        table.write("\n")
    assert key() != first


def test_a_changed_plugin_changes_only_its_own_runs(tmp_path):
    plugin = tmp_path / "own.py"
    file = write_study(tmp_path, plugins=["own.py"], methods=["own", "anneal"])
    keys = []
    for body in ("1", "2"):
        plugin.write_text(f"import cellopt\ncellopt.formulation('fap', 'own')(lambda network: {body})\n")
        keys.append([spec.key for spec in specs(file)])
    assert [before == after for before, after in zip(*keys)] == [False, True]


@pytest.mark.parametrize("name", shipped_problems())
def test_every_problem_can_travel(name, tmp_path):
    problem = get_problem(name)
    source = f"preset:{problem.presets[0].name}"
    first, again = (Shelf(tmp_path, tmp_path).get(problem, source, {}, {}) for _ in range(2))
    assert first.hash == again.hash
    assert pickle.loads(first.file.read_bytes()).describe() == cellopt.read(name, source).describe()


@pytest.mark.parametrize("file", sorted((ROOT / "benchmarks" / "studies").glob("*.toml")), ids=lambda file: file.stem)
def test_shipped_studies_name_what_exists(file, request, monkeypatch):
    if "CELLOPT_DATA" in file.read_text():
        monkeypatch.setenv("CELLOPT_DATA", str(request.getfixturevalue("data")))
    check_names(read_study_file(file))
