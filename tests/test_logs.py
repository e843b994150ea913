import re

import pytest

import cellopt
from cellopt.backends.logs import copying_log
from tests.solvers import on

# Where each solver states the optimum.
OPTIMUM = {
    "highs": r"Primal bound +(\S+)",
    "scip": r"Primal Bound +: (\S+)",
    "cpsat": r"\nobjective: (\S+)",
    "gurobi": r"Best objective (\S+),",
    "cplex": r": objective (\S+)",
    "xpress": r"Final MIP objective +: (\S+)",
    "pyomo:cbc": r"Objective value: +(\S+)",
}


@pytest.fixture(scope="module")
def network():
    return cellopt.read("fap", "preset:tiny")


@pytest.mark.parametrize("backend", OPTIMUM)
def test_a_log_opens_with_the_factor_of_its_figures(network, backend, tmp_path):
    log = tmp_path / "solve.log"
    log.write_text("an earlier run")
    with on(backend):
        result = cellopt.solve(network, "clique", backend=backend, threads=1, log=log)
    text = log.read_text()
    factor = float(re.search(r"a factor of ([\d.]+)", text.splitlines()[0])[1])
    assert float(re.findall(OPTIMUM[backend], text)[-1]) / factor == pytest.approx(result.objective)
    assert "cellopt: optimal, objective 0.133," in text and "an earlier run" not in text


def test_compare_keeps_all_its_runs_in_one_log(cli, tmp_path):
    words = ["compare", "fap", "preset:tiny", "--methods", "clique,dsatur", "--backends", "highs,scip", "--threads", 1]
    assert cli(*words, "--log", "all.log").status == 0
    text = (tmp_path / "all.log").read_text()
    assert all(each in text for each in ("the LP of clique", "tiny on HiGHS", "tiny on SCIP", "progress of dsatur"))


def test_a_log_that_cannot_be_written_or_would_replace_an_input_is_refused(cli, tmp_path):
    assert "cannot write the log" in cli("bound", "fap", "preset:tiny", "--log", "absent/x.log").err
    (tmp_path / "plan.csv").write_text("precious")
    assert "named twice" in cli("solve", "fap", "preset:tiny", "--start", "plan.csv", "--log", "./plan.csv").err
    assert (tmp_path / "plan.csv").read_text() == "precious"


def test_the_environment_sends_logs_to_standard_error(network, monkeypatch, capsys):
    monkeypatch.setenv("CELLOPT_SOLVER_LOG", "1")
    cellopt.bound(network, "clique", threads=1)
    assert "HiGHS run time" in capsys.readouterr().err


def test_solves_side_by_side_do_not_mix_their_lines(tmp_path):
    first, second, log = (tmp_path / name for name in ("first", "second", "log"))
    first.touch(), second.touch()
    with copying_log(first, log) as copy_first:
        first.write_text("a1\n"), copy_first()
        with copying_log(second, log) as copy_second:
            second.write_text("b\n"), copy_second()
        assert log.read_text() == "a1\n"
        first.write_text("a1\na2\n")
    assert log.read_text().split() == ["a1", "a2", "b"]
