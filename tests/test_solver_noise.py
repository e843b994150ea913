"""A plan that is right to a solver's tolerance is kept, on every problem, and one that is further off is not."""

from dataclasses import fields, replace
from functools import cache
from importlib import import_module

import numpy as np
import pandas as pd
import pytest

import cellopt
from cellopt.cflp import Plan
from cellopt.formulations.base import Formulation

PROBLEMS = ["fap", "pci", "mpco", "hopping", "cflp", "upgrade", "app1", "app2"]


@cache
def feasible_case(problem):
    cases = import_module(f"tests.{problem}.cases")
    for instance in map(cases.small_instance, cases.SEEDS):
        for plan in cases.all_plans(instance):
            if instance.evaluate(plan).feasible:
                return instance, plan


def decoded(instance, plan, noise):
    """The plan as a user's decode would give it, if each of its numbers were a solver's value."""
    arrays = {each.name: getattr(plan, each.name) for each in fields(plan)}
    noisy = {name: array * (1 + noise) for name, array in arrays.items() if isinstance(array, np.ndarray)}
    model = Formulation("own", "", lambda instance: cellopt.Built(None, lambda value: replace(plan, **noisy)))
    return model.formulate(instance).decode(None)


@pytest.mark.parametrize("noise", [-1e-14, 1e-14, -9e-7, 9e-7])
@pytest.mark.parametrize("problem", PROBLEMS)
def test_noise_is_cleaned(problem, noise):
    instance, plan = feasible_case(problem)
    verdict = instance.evaluate(decoded(instance, plan, noise))
    assert verdict.feasible and verdict.objective == pytest.approx(instance.evaluate(plan).objective, rel=1e-6)


def test_more_than_noise_is_not():
    with pytest.raises(cellopt.InputError, match="must be a whole number"):
        decoded(*feasible_case("fap"), -1e-3)
    instance, plan = feasible_case("cflp")
    assert not instance.evaluate(decoded(instance, plan, -1e-3)).feasible
    power = pd.DataFrame({"cell": "a", "point": ["p", "q"], "power": [1e-9, 2e-9]})
    network, plan = cellopt.read("mpco", {"power": power}), import_module("cellopt.mpco").Plan(np.array([2e-9]))
    assert [network.evaluate(decoded(network, plan, noise)).feasible for noise in (-1e-6, -1e-4)] == [True, False]


def two_facilities(**settings):
    tables = {
        "facilities": pd.DataFrame({"facility": ["f", "g"], "cost": 1, "capacity": 4}),
        "customers": pd.DataFrame({"customer": ["c"], "demand": 5}),
        "links": pd.DataFrame({"customer": "c", "facility": ["f", "g"], "cost": [1, 2]}),
    }
    return cellopt.read("cflp", tables, **settings)


@pytest.mark.parametrize("single_source", [False, True])
def test_the_checker_overlooks_only_rounding_on_a_closed_facility(single_source):
    network = two_facilities(capacity=5, single_source=single_source)
    plans = [Plan(np.array([True, False]), np.array([1, speck])) for speck in (1e-14, -1e-14, 1e-8)]
    assert [network.evaluate(plan).feasible for plan in plans] == [True, True, False]
    assert network.cleaned(plans[2]).share.tolist() == [1, 0]


def test_two_rows_that_are_each_missed_within_tolerance():
    network = two_facilities()
    full = 0.8 * (1 + 9e-7)
    assert network.evaluate(network.cleaned(Plan(np.ones(2, bool), np.array([full, 1 - 9e-7 - full])))).feasible
