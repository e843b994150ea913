"""A solver's own options never bend a proof, and a misspelt one is always refused."""

import time

import pytest

import cellopt
from cellopt.backends.compile import compile_model
from cellopt.backends.job import Job, Update
from cellopt.backends.options import Understanding
from cellopt.backends.solver import run_solver
from cellopt.backends.table import solver_of
from cellopt.runners.cli.arguments import solver_options
from tests.solvers import on
from tests.study.conftest import write_study
from tests.test_backends import knapsacks
from tests.test_solver_conventions import knapsacks_optimum

# Costs this small are scaled up for the solver, so an amount that is not scaled with them shows.
UNIT = 2.0**-14
CUTOFFS = {"gurobi": "cut_off", "cplex": "mip_tolerances_uppercutoff", "xpress": "MIPABSCUTOFF", "cbc": "cuto"}
LIMITS = {
    "highs": [{"mip_max_improving_sols": 1}, {"mip_rel_gap": 0.5}],
    "scip": [{"limits/solutions": 1}, {"limits/primal": 1800 * UNIT}],
    "cpsat": [{"stop_after_first_solution": True}, {"relative_gap_limit": 0.5}],
    "gurobi": [{"SolutionLimit": 1}, {"BestObjStop": 1800 * UNIT}, {"IterationLimit": 2}],
    "cplex": [{"mip.limits.solutions": 1}, {"mip_limits_nodes": 1}, {"mipgap": 0.5}],
    "xpress": [{"maxmipsol": 1}, {"mipabsstop": 300 * UNIT}],
    "cbc": [{"maxSolutions": 1}, {"ratio": 0.5}],
}


def solved(backend, options, **job):
    model = knapsacks(24)
    model.cost.expr *= UNIT
    matrix = compile_model(model).model
    with on(backend):
        final = run_solver(backend, Job(matrix, gap=0.0, options=options, **job))
    return final, None if final.x is None else matrix.objective(final.x) / UNIT


@pytest.mark.parametrize(
    "backend", ["highs", "scip", "cpsat", "gurobi", "cplex", "xpress", "pyomo:cplex_direct", "pyomo:cbc"]
)
def test_limits_cutoffs_and_misspellings(backend):
    solver, optimum = solver_of(backend), knapsacks_optimum(24)
    for options in LIMITS[solver]:
        final, objective = solved(backend, options)
        assert objective >= optimum - 1e-6 and (final.bound or 0) / UNIT < optimum and not final.notes
    if solver in CUTOFFS:
        final, objective = solved(backend, {CUTOFFS[solver]: (optimum + 20) * UNIT})
        assert (objective, final.bound / UNIT) == pytest.approx((optimum, optimum))
        final, _ = solved(backend, {CUTOFFS[solver]: (optimum - 20) * UNIT})
        assert final.status != "infeasible" and final.bound / UNIT == pytest.approx(optimum - 20)
    with pytest.raises(cellopt.InputError, match=f"unknown {solver} option 'presolv3'"):
        solved(backend, {"presolv3": 0})
    with pytest.raises(cellopt.InputError, match="refuses the value 'many'"):
        solved(backend, dict.fromkeys(LIMITS[solver][0], "many"))


@pytest.mark.parametrize(
    ("backend", "options"),
    [
        ("highs", {"user_objective_scale": 1, "mip_rel_gap": 0.55}),
        ("highs", {"mip_feasibility_tolerance": 1e-3}),
        ("scip", {"numerics/epsilon": 1e-4}),
        ("cpsat", {"use_optional_variables": True}),
    ],
)
def test_an_option_that_is_not_known_gives_plans_and_no_proof(backend, options):
    network = cellopt.read("fap", "preset:tiny")
    result = cellopt.solve(network, "clique", backend=backend, options=options, threads=1)
    assert (result.status, result.bound, result.root_bound) == ("feasible", None, None)
    assert any(next(iter(options)) in note and "no bound" in note for note in result.notes)


def test_nothing_is_proved_under_any_option_of_a_solver_that_is_not_known():
    verdict = Update(bound=3.0, status="infeasible")
    assert Understanding("pyomo:mosek", {}).credible(verdict) == verdict
    doubted = Understanding("pyomo:mosek", {"iparam.log": 0}).credible(verdict)
    assert (doubted.bound, doubted.status) == (None, "unproved") and "iparam.log" in doubted.notes[0]


def test_a_start_outlasts_a_solver_that_has_no_time():
    start = solved("highs", {})[0].x
    solved("pyomo:cplex_direct", {"mip_limits_nodes": 1})
    assert solved("pyomo:cplex_direct", {"timelimit": 0}, start=start, deadline=time.time() + 60)[0].x is not None


def test_a_misspelt_option_is_refused_before_anything_runs(cli, tmp_path):
    network, wrong = cellopt.read("fap", "preset:tiny"), {"presolv3": "off"}
    for call, method in (
        (cellopt.solve, "dsatur"),
        (cellopt.solve, "lns"),
        (cellopt.bound, "auto"),
        (cellopt.compare, None),
    ):
        for options in (wrong, {"highs": wrong}):
            with pytest.raises(cellopt.InputError, match="the nearest is 'presolve'"):
                call(network, method, options=options, threads=1)
    study = write_study(tmp_path, "options.highs = { presolv3 = 0 }", methods=["clique"], backends=["highs"])
    outcome = cli("study", study, "--out", "runs", "--dry-run")
    assert outcome.status == 2 and "presolv3" in outcome.err
    unused = cellopt.solve(network, "dsatur", options={"presolve": "off"}, threads=1)
    assert any("not used" in note for note in unused.notes)


def test_compare_takes_options_by_back_end():
    network = cellopt.read("fap", "preset:tiny")
    options = solver_options(["highs:user_bound_scale=1", "scip:separating/maxroundsroot=0"])
    table = cellopt.compare(network, ["mifap1"], ["highs", "scip"], options=options, threads=1)
    assert table["status"].tolist() == ["feasible", "optimal"]
    assert table["lp_bound"][1] - 1e-9 <= table["root_bound"][1] <= table["bound"][1]
    with pytest.raises(cellopt.InputError, match="options for scip, which is not among"):
        cellopt.compare(network, ["mifap1"], ["highs"], options=options)
    assert solver_options(["pyomo:cbc:cuts=off", "threads=2"]) == {"pyomo:cbc": {"cuts": "off"}, "threads": 2}
