"""The time limit, Ctrl-C, and solvers that die or hang: the best plan so far is always returned and written."""

import json
import os
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest

import cellopt
from cellopt.backends.pool import kill_workers
from cellopt.engine.run import Method
from cellopt.runners.solve import Limits, execute

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")


@pytest.fixture(scope="module")
def hard():
    """A model that builds at once and that no solver closes, with a plan to start from."""
    network = cellopt.read(
        "fap",
        "preset:small",
        channels="1-9",
        co_site_separation=0,
        handover_separation=0,
        tch_channels="1-5",
        bcch_channels="1-5",
    )
    return network, cellopt.solve(network, "dsatur")


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def solvers_of(pid):
    children = psutil.Process(pid).children()
    return [child for child in children if child.status() != "zombie" and "worker" in " ".join(child.cmdline())]


def when_the_solver_runs(action):
    kill_workers()
    thread = threading.Thread(target=lambda: action(wait_for(lambda: solvers_of(os.getpid()))[0]))
    thread.start()
    return thread


def test_a_killed_solver_leaves_the_best_plan(hard, backend):
    network, start = hard
    thread = when_the_solver_runs(psutil.Process.kill)
    result = cellopt.solve(network, "mifap1", backend=backend, start=start.plan, time_limit=600)
    thread.join()
    assert result.status == "feasible" and result.objective <= start.objective
    assert result.notes == (f"the {backend} process was killed by signal 9",)


def test_a_solver_that_hangs_is_killed_at_the_limit(hard, backend):
    network, start = hard
    thread = when_the_solver_runs(psutil.Process.suspend)
    result = cellopt.solve(network, "mifap1", backend=backend, start=start.plan, time_limit=1.5)
    thread.join()
    assert result.status == "feasible"
    wait_for(lambda: not solvers_of(os.getpid()))


def test_a_method_that_never_returns_is_abandoned(hard):
    network, start = hard
    ended = threading.Event()

    def stubborn(run):
        run.offer(start.plan)
        try:
            while True:
                time.sleep(0.01)
        finally:
            ended.set()

    assert execute(network, Method("stubborn", "", stubborn), Limits(time_limit=0.1)).objective == start.objective
    assert ended.wait(60)


def launch(tmp_path, backend):
    network = cellopt.read("fap", "preset:medium")
    cellopt.solve(network, "dsatur").write_plan(tmp_path / "start.csv")
    words = f"solve fap preset:medium --method lns --backend {backend} --threads 1 --time-limit 600"
    process = subprocess.Popen(
        [sys.executable, "-m", "cellopt", *words.split(), "--start", "start.csv", "--out", "plan.csv", "--json"],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        # A shell that runs the tests in the background hands down an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    return network, process, wait_for(lambda: solvers_of(process.pid))[0]


def is_gone(process):
    try:
        return process.status() == "zombie"
    except psutil.NoSuchProcess:
        return True


def test_ctrl_c_writes_the_best_plan_and_exits_130(tmp_path, backend):
    network, process, solver = launch(tmp_path, backend)
    process.send_signal(signal.SIGINT)
    printed = json.loads(process.communicate(timeout=120)[0])
    assert process.returncode == 130 and printed["interrupted"]
    assert cellopt.check(network, tmp_path / "plan.csv").objective == printed["objective"]
    wait_for(lambda: is_gone(solver))


def test_no_solver_outlives_a_killed_parent(tmp_path):
    _, process, solver = launch(tmp_path, "highs")
    process.kill()
    process.communicate()
    wait_for(lambda: is_gone(solver))


def test_an_error_is_not_lost_behind_a_slow_thread(hard):
    network, start = hard

    def wrong(run):
        run.offer(start.plan)
        run.together(lambda: run.prove(start.objective + 1), lambda: time.sleep(5))

    with pytest.raises(cellopt.BoundError):
        execute(network, Method("wrong", "", wrong), Limits())
