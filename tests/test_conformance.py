"""Every problem's methods, on every back end, against enumeration: the suite in `cellopt.testing`.

A problem joins by `tests/PROBLEM/cases.py`, with `SEEDS`, `small_instance(seed)` and `all_plans(instance)`. It may
have `OTHER_KINDS` and `decisions`, which `Cases` explains.
"""

from functools import cache
from importlib import import_module

import pytest

import cellopt
from cellopt.runners.registry import shipped_problems
from cellopt.testing import Cases, checks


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


@pytest.mark.parametrize("problem", each(lambda name: [()]))
def test_our_problems_draw_their_plans(problem):
    instance, _, plans = next(case for case in enumerated(problem) if case[1])
    assert len(cellopt.solve(instance, start=plans[0], iterations=1, threads=1).figures()) >= 2


def at_most(bound, optimum):
    return bound is None or optimum is None or bound <= optimum + 1e-6 * max(1, abs(optimum))
