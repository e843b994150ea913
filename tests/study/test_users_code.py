"""A user's problem, heuristic, neighbourhood and rules in a study: in sequence, and on a cluster."""

import logging
import shutil
from pathlib import Path

import pytest

import cellopt
from cellopt.runners.study.store import Store
from tests.conftest import ROOT
from tests.study.conftest import write_study

OWN = """
import cellopt

@cellopt.heuristic("fap", "mine")
def mine(run):
    run.offer(cellopt.solve(run.instance, "native", threads=1).plan)

@cellopt.neighbourhood("fap", "first")
def first(network, plan, size, rng):
    open(MARK, "w").close()
    return network.cells[:2]
"""
RULES = """
import cellopt

@cellopt.rule
def spare(network, d):
    return sum(d.uses[cell, 2] for cell in network.cells) <= 1
"""
BLOCKS = """
[[runs]]
methods = ["clique"]
backends = ["highs"]
[[runs]]
methods = ["clique", "mine", "lns"]
backends = ["highs"]
rules = ["rules.py"]
neighbourhoods = ["first"]
[[runs]]
methods = ["clique"]
subset = { size = 3 }
rules = ["rules.py"]
[[runs]]
problem = "colouring"
instances = ["wheel.col"]
methods = ["greedy", "assignment"]
"""


@pytest.fixture(params=["in sequence", "on a cluster"])
def scheduler(request):
    if request.param == "in sequence":
        yield None
        return
    distributed = pytest.importorskip("distributed")
    private = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    private |= {"scheduler_kwargs": {"dashboard": False}, "silence_logs": logging.ERROR}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **private) as cluster:
        yield cluster.scheduler_address


def test_users_code_reaches_its_runs_and_each_run_has_a_log(scheduler, tmp_path, monkeypatch):
    home, mark = tmp_path / "home", tmp_path / "the neighbourhood was called"
    home.mkdir()
    for name in ("bandwidth_colouring.py", "wheel.col"):
        shutil.copy(ROOT / "examples" / name, home)
    (home / "own.py").write_text(OWN.replace("MARK", repr(str(mark))))
    (home / "rules.py").write_text(RULES)
    file = write_study(home, BLOCKS, plugins=["own.py", "bandwidth_colouring.py"], iterations=3)
    # The files are gone before the first run starts, as for a worker on another machine.
    monkeypatch.setattr(Store, "write_manifest", lambda *_: shutil.rmtree(home))
    runs = cellopt.study(file, tmp_path / "out", scheduler=scheduler)
    assert runs["objective"].notna().all(), runs["note"].tolist()
    free, ruled, mine, lns, piece, greedy, exact = runs.itertuples()

    network = cellopt.read("fap", "preset:tiny")
    part = cellopt.subset(network, 3)
    for instance, run in ((network, ruled), (network, mine), (network, lns), (part, piece)):
        assert (cellopt.read_plan(instance, run.plan).channel == 2).sum() <= 1
        assert cellopt.check(instance, run.plan).objective == pytest.approx(run.objective)
    assert free.objective < ruled.objective == pytest.approx(mine.objective)
    assert (free.case, ruled.case, piece.case) == ("tiny", "tiny rules=rules.py", "tiny-3")
    assert mark.exists() and exact.status == "optimal" and exact.objective <= greedy.objective

    logs = [Path(log).read_text() for log in runs["log"]]
    assert len(set(logs)) == len(runs) and all(logs) and "Running HiGHS" in logs[0]
