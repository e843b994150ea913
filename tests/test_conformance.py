"""Every problem's methods, on every back end, against enumeration: the suite in `cellopt.testing`.

A problem joins by `tests/PROBLEM/cases.py`, with `SEEDS`, `small_instance(seed)` and `all_plans(instance)`. It may
have `OTHER_KINDS` and `decisions`, which `Cases` explains.
"""

import os
from functools import cache
from importlib import import_module

import pytest

import cellopt
from cellopt.runners.registry import get_problem, shipped_problems
from cellopt.testing import Cases, checks

LICENSED = ("gurobi", "cplex", "xpress")


@cache
def cases(problem):
    own = import_module(f"tests.{problem}.cases")
    instances = [own.small_instance(seed) for seed in own.SEEDS]
    return Cases(instances, own.all_plans, getattr(own, "OTHER_KINDS", ()), getattr(own, "decisions", Cases.decisions))


def enumerated(problem):
    """For each small instance: itself, its optimum or None, and its feasible plans with the best first."""
    return [(case.instance, case.optimum, case.plans) for case in cases(problem).plain]


def each(choices):
    """Cases by problem. One process runs all of a problem's, so that it enumerates once."""
    return [
        pytest.param(name, *choice, marks=pytest.mark.xdist_group(name))
        for name in shipped_problems()
        for choice in choices(name)
    ]


@pytest.mark.parametrize(("problem", "check"), each(lambda name: [(check,) for check in checks(name)]), ids=str)
def test_conformance(problem, check):
    check(cases(problem))


def on_licensed_solvers(problem):
    """The first exact formulation in Pyomo, or every formulation if CELLOPT_EVERY_FORMULATION is set."""
    models = [each for each in get_problem(problem).formulations if not each.native]
    if not os.environ.get("CELLOPT_EVERY_FORMULATION"):
        models = [each for each in models if each.role == "exact"][:1]
    names = {f"{model.name} on {backend}" for model in models for backend in LICENSED}
    return [(check,) for check in checks(problem, LICENSED) if check.name in names]


@pytest.mark.parametrize(("problem", "check"), each(on_licensed_solvers), ids=str)
def test_licensed_solvers_conform(problem, check):
    """A solver that is absent, or whose licence is too small, skips with its refusal as the reason."""
    check(cases(problem))


@pytest.mark.parametrize("problem", each(lambda name: [()]))
def test_our_problems_draw_their_plans(problem):
    instance, _, plans = next(case for case in enumerated(problem) if case[1])
    assert len(cellopt.solve(instance, start=plans[0], iterations=1, threads=1).figures()) >= 2


def at_most(bound, optimum):
    return bound is None or optimum is None or bound <= optimum + 1e-6 * max(1, abs(optimum))
