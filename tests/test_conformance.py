"""Every problem's methods, on every back end, against enumeration.

A problem joins by `tests/PROBLEM/cases.py`, with `SEEDS`, `small_instance(seed)` and `all_plans(instance)`.
`OTHER_KINDS` there names the heuristics whose plans are of a kind that `all_plans` and the bounds do not cover.
"""

from functools import cache
from importlib import import_module

import numpy as np
import pytest

import cellopt
from cellopt.backends.compile import compile_model
from cellopt.backends.table import BUILT_IN
from cellopt.runners.registry import get_problem, shipped_problems


def cases(problem):
    return import_module(f"tests.{problem}.cases")


@cache
def enumerated(problem):
    """For each small instance: itself, its optimum or None, and its feasible plans with the best first."""
    found = []
    for seed in cases(problem).SEEDS:
        instance = cases(problem).small_instance(seed)
        verdicts = ((instance.evaluate(plan), plan) for plan in cases(problem).all_plans(instance))
        ranked = sorted(((v.objective, plan) for v, plan in verdicts if v.feasible), key=lambda pair: pair[0])
        found.append((instance, ranked[0][0] if ranked else None, [plan for _, plan in ranked]))
    return found


def each(choices):
    """Cases by problem. One process runs all of a problem's, so that it enumerates once."""
    return [
        pytest.param(name, *choice, marks=pytest.mark.xdist_group(name))
        for name in shipped_problems()
        for choice in choices(get_problem(name))
    ]


def formulations(*roles):
    return each(lambda problem: [(f.name,) for f in problem.formulations if f.role in roles])


def on_backends(*roles):
    return each(
        lambda problem: [
            (f.name, backend)
            for f in problem.formulations
            for backend in BUILT_IN
            if f.role in roles and (backend == "cpsat" or not f.native)
        ]
    )


def solve(instance, method, backend):
    """None where CP-SAT is right to refuse the model."""
    try:
        return cellopt.solve(instance, method, backend=backend, gap=1e-7, threads=1)
    except cellopt.Unsupported as refusal:
        assert backend == "cpsat" and "continuous variable" in str(refusal)


def at_most(bound, optimum):
    return bound is None or optimum is None or bound <= optimum + 1e-6 * max(1, abs(optimum))


@pytest.mark.parametrize("problem", each(lambda problem: [()]))
def test_the_cases_are_not_trivial(problem):
    optima = {optimum for _, optimum, _ in enumerated(problem)}
    assert len(optima - {None, 0}) >= 2


@pytest.mark.parametrize(("problem", "method", "backend"), on_backends("exact"))
def test_exact_formulations_prove_the_enumerated_optimum(problem, method, backend):
    results = [(solve(instance, method, backend), optimum) for instance, optimum, _ in enumerated(problem)]
    if not any(result for result, _ in results):
        pytest.skip("the model has continuous variables")
    for result, optimum in results:
        if result and optimum is None:
            assert result.status == "infeasible"
        elif result:
            assert result.status == "optimal"
            assert (result.objective, result.bound) == pytest.approx((optimum, optimum), rel=1e-6, abs=1e-9)


@pytest.mark.parametrize(("problem", "method", "backend"), on_backends("relaxation", "approximation"))
def test_other_formulations_prove_nothing_false(problem, method, backend):
    for instance, optimum, _ in enumerated(problem):
        if result := solve(instance, method, backend):
            assert at_most(result.bound, optimum)
            assert result.status != "infeasible" or optimum is None


@pytest.mark.parametrize(
    ("problem", "method"),
    formulations("exact") + each(lambda problem: [("auto",), *((bound.name,) for bound in problem.bounds)]),
)
def test_bounds_stay_below_the_optimum(problem, method):
    for instance, optimum, _ in enumerated(problem):
        result = cellopt.bound(instance, method, threads=1, time_limit=5)
        assert optimum is None or (result.bound is not None and at_most(result.bound, optimum))


@pytest.mark.parametrize(("problem", "method"), formulations("exact"))
def test_a_plan_encodes_to_a_complete_start(problem, method):
    for instance, _, plans in enumerated(problem):
        for plan in plans[:: len(plans) // 3 + 1]:
            built = cellopt.formulate(instance, method)
            compiled = compile_model(built.model)
            x = compiled.vector(built.encode(plan))
            objective = instance.evaluate(plan).objective
            # A model may drop plans that are dominated, and encode one as the plan that dominates it.
            decoded = instance.evaluate(built.decode(compiled.reader(x)))
            assert decoded.feasible and at_most(decoded.objective, objective)
            if built.formulation.native:
                from ortools.sat.python import cp_model

                for index, value in enumerate(x.tolist()):
                    built.model.add(built.model.get_int_var_from_proto_index(index) == value)
                solver = cp_model.CpSolver()
                solver.parameters.num_workers = 1
                assert solver.solve(built.model) == cp_model.OPTIMAL
                assert at_most(solver.objective_value, objective)
            else:
                assert compiled.model.admits(x)
                assert at_most(compiled.model.objective(x), objective)


@pytest.mark.parametrize(
    ("problem", "method"), each(lambda problem: [("lns",), *((h.name,) for h in problem.heuristics)])
)
def test_heuristics_are_sound_and_repeat_exactly(problem, method):
    found = 0
    for instance, optimum, _ in enumerated(problem)[:4]:
        first, second = (cellopt.solve(instance, method, iterations=20, threads=1, seed=3) for _ in range(2))
        assert at_most(first.bound, optimum)
        assert first.status != "infeasible" or optimum is None
        if first.plan is not None:
            found += 1
            if method in getattr(cases(problem), "OTHER_KINDS", ()):
                assert first.bound in (None, instance.floor)
            else:
                assert at_most(optimum, first.objective)
            assert first.plan_table().equals(second.plan_table())
    assert found


@pytest.mark.parametrize("problem", each(lambda problem: [()]))
def test_auto_closes_small_instances(problem):
    for instance, optimum, _ in enumerated(problem):
        result = cellopt.solve(instance, gap=1e-7, threads=2)
        assert result.status == ("infeasible" if optimum is None else "optimal")
        assert optimum is None or result.objective == pytest.approx(optimum, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("problem", each(lambda problem: [()]))
def test_a_freed_part_admits_the_current_plan(problem):
    neighbourhoods, rng = get_problem(problem).neighbourhoods, np.random.default_rng(0)
    for instance, _, plans in enumerated(problem):
        for plan in plans[-1:]:
            for choose in neighbourhoods.choices.values():
                size = min(2, neighbourhoods.count(instance))
                part = neighbourhoods.restrict(instance, plan, choose(instance, plan, size, rng))
                assert part.instance.evaluate(part.start).feasible
                merged = instance.evaluate(part.merge(plan, part.start))
                assert merged.feasible and at_most(merged.objective, instance.evaluate(plan).objective)


@pytest.mark.parametrize("problem", each(lambda problem: [()]))
def test_plans_and_reports_are_written(problem, tmp_path):
    instance, optimum, _ = next(case for case in enumerated(problem) if case[1])
    result = cellopt.solve(instance, gap=1e-7, threads=1)
    result.write_plan(tmp_path / "plan.csv")
    assert cellopt.check(instance, tmp_path / "plan.csv").objective == pytest.approx(optimum)
    result.write_report(tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text().count("data:image/png") >= 2
