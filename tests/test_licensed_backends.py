"""Gurobi, CPLEX and Xpress, on models that their size-limited editions take."""

import signal
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import cellopt
from cellopt.backends.compile import compile_model
from cellopt.backends.job import Job
from cellopt.backends.solver import run_solver
from cellopt.backends.table import BACKENDS
from tests import test_backends as common
from tests.solvers import on
from tests.test_backends import knapsacks


@pytest.fixture(params=["gurobi", "cplex", "xpress"])
def backend(request):
    with on(request.param):
        common.solve(knapsacks(5), request.param)
    return request.param


def test_they_behave_as_the_other_back_ends(backend):
    common.test_real_and_quadratic_coefficients_match_enumeration(backend, 1e-9)
    common.test_general_integers_keep_their_bounds(backend)
    common.test_each_backend_uses_the_warm_start(backend)


def test_their_duals_prove_the_lp(backend):
    lp = compile_model(knapsacks()).model.relaxed()
    # A range and an equation, as a bare matrix may have them.
    lp = replace(lp, row_upper=np.append(lp.row_lower[:2] + np.array([5, 0]), lp.row_upper[2:]))
    final = run_solver(backend, Job(lp))
    assert lp.reduced_costs(final.duals)[0] == pytest.approx(run_solver("highs", Job(lp)).bound) == final.bound


def test_a_search_that_is_killed_has_streamed_its_plan_bound_and_nodes(backend):
    seen, matrix = [], compile_model(knapsacks(500)).model

    def has_branched():
        return any(each.x is not None for each in seen) and any((each.nodes or 0) > 1 for each in seen)

    final = run_solver(backend, Job(matrix, gap=0.0), seen.append, has_branched)
    assert final.status == "stopped" and all(each.status is None for each in seen)
    lp = run_solver("highs", Job(matrix.relaxed())).bound
    assert lp - 1e-6 <= final.root_bound <= final.bound <= matrix.objective(final.x) and matrix.admits(final.x)


def test_ctrl_c_keeps_the_solvers_own_plan(backend):
    built = cellopt.formulate(cellopt.read("mip", knapsacks(500)), "model")
    plans = []

    def decode(value):
        plans.append(built.decode(value))
        if len(plans) == 1:
            signal.raise_signal(signal.SIGINT)
        return plans[-1]

    # A shell that runs the tests in the background hands down an ignored SIGINT.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = cellopt.solve(replace(built, decode=decode), backend=backend, gap=0, threads=1, time_limit=600)
    finally:
        signal.signal(signal.SIGINT, before)
    assert result.interrupted and result.status == "feasible" and cellopt.check(built, result.plan).feasible
    assert cellopt.solve(knapsacks(5), backend=backend, threads=1).status == "optimal"


def test_a_model_beyond_the_licence_is_refused_clearly(backend):
    count, small = 6000, compile_model(knapsacks(5)).model
    ones = np.ones(count)
    wide = replace(small, a=sparse.csr_array(ones[None]), row_lower=ones[:1], row_upper=ones[:1])
    wide = replace(wide, cost=ones, lower=0 * ones, upper=ones, integer=ones > 0, offset=0.0)
    try:
        assert run_solver(backend, Job(wide)).bound == pytest.approx(1)
    except cellopt.Unsupported as refusal:
        assert f"too large for this {backend} licence" in str(refusal) and isinstance(refusal, cellopt.TooBig)


def test_an_absent_package_is_named(monkeypatch):
    monkeypatch.setitem(BACKENDS, "gurobi", replace(BACKENDS["gurobi"], package="no_such_package"))
    with pytest.raises(cellopt.Unsupported, match=r"pip install 'cellopt\[gurobi\]'"):
        cellopt.solve(cellopt.read("fap", "preset:tiny"), "dsatur", backend="gurobi")
