"""The evaluator against cases solved by hand, and the thesis's numbers."""

import math

import numpy as np
import pandas as pd
import pytest

import cellopt
from cellopt.formulations.upgrade.capacities import site_capacities, weighted_shannon
from cellopt.models.upgrade import Plan, Settings
from cellopt.models.upgrade.coupling import assign
from cellopt.models.upgrade.reception import Reception
from tests.upgrade.cases import random_network

NOISE_DBM = 10 * math.log10(1.380649e-23 * 290 * 1e7 * 1e3) + 8


def two_cells(demand, **settings):
    """Each cell has one pixel, at 6 times the noise; the other cell arrives there at twice the noise."""
    own, other = (NOISE_DBM + 10 * math.log10(ratio) for ratio in (6, 2))
    tables = {
        "options": pd.DataFrame({"location": ["a", "b"], "option": "old", "existing": 1}),
        "cells": pd.DataFrame({"cell": ["A", "B"], "location": ["a", "b"], "option": "old", "power_dbm": 0}),
        "pixels": pd.DataFrame({"pixel": ["p", "q"], "demand": demand}),
        "gain": pd.DataFrame({"cell": list("AABB"), "pixel": list("pqpq"), "gain_db": [own, other, other, own]}),
    }
    network = cellopt.read("upgrade", tables, **settings)
    return network, Plan(network.existing)


def test_the_fixed_point_of_a_case_solved_by_hand():
    # At load 1/2 the SINR is 6 / (1 + 2/2) = 3, the rate 0.6 * 10 * log2(4) = 12, and 6 Mbit/s need half of it.
    network, plan = two_cells(6)
    assert network.loads(plan).load == pytest.approx([0.5, 0.5], rel=1e-6)
    verdict = network.evaluate(plan)
    assert verdict.feasible and verdict.kpis["mean_throughput_mbps"] == pytest.approx(6, rel=1e-5)


@pytest.mark.parametrize(("tolerated", "feasible"), [(0, False), (1.19, False), (1.21, True)])
def test_overload_traffic_and_its_tolerance(tolerated, feasible):
    # Each pixel's overload is 6 * (0.5 - 0.4) / 0.5 = 1.2.
    network, plan = two_cells(6, load_limit=0.4, tolerated_overload=tolerated)
    verdict = network.evaluate(plan)
    assert verdict.kpis["overload_mbps"] == pytest.approx(2.4, rel=1e-5) and verdict.feasible == feasible


@pytest.mark.parametrize(("factor", "diverges"), [(0.99, False), (1.01, True)])
def test_diverging_loads_are_overloaded(factor, diverges):
    # At high loads the SINR tends to 3 / load, so a cell needs demand * ln 2 / 18 times the other's load.
    network, plan = two_cells(factor * 18 / math.log(2), tolerated_overload=1000)
    verdict = network.evaluate(plan)
    assert not verdict.feasible and ("diverge" in str(verdict.violations[0])) == diverges
    assert (verdict.kpis["max_load"] is None) == diverges


@pytest.mark.parametrize("deviation", [0, 2])
def test_newton_agrees_with_the_plain_iteration(deviation):
    network = random_network(5, macros=4, pixels=80, assignment_db=deviation)
    coupling = network.coupling(Plan(network.existing))
    load = np.zeros(coupling.count)
    for _ in range(300):
        load = coupling.needed(load)
    assert coupling.fixed_point() == pytest.approx(load, abs=1e-9) and load.max() == pytest.approx(0.9, abs=1e-6)


def test_assignment_probabilities_are_the_chance_of_being_strongest():
    level, deviation = np.array([0.0, -1.0, -3.0]), 2.0
    errors = np.random.default_rng(0).gumbel(0, deviation * math.sqrt(6) / math.pi, (100_000, 3))
    chances = np.bincount((level + errors).argmax(axis=1)) / len(errors)
    shares = assign(Reception(10 ** (level[:, None] / 10)), np.arange(3), deviation)[2]
    assert shares == pytest.approx(chances, abs=0.005)


@pytest.mark.parametrize(
    ("weights", "printed"), [((0, 0, 0, 1), 9.56), ((0.2, 0.4, 0.2, 0.2), 5.76), ((0.5, 0.25, 0.2, 0.05), 4.35)]
)
def test_the_shannon_capacities_of_5_4_3_are_for_one_megahertz_and_cut_off(weights, printed):
    capacity = weighted_shannon(Settings(bandwidth_mhz=1, efficiency=1.2), zip((10, 20, 30, 40), weights))
    assert printed <= capacity < printed + 0.01


@pytest.mark.parametrize("method", ["average", "calibrated"])
def test_estimated_capacities_are_what_a_cell_carries_at_the_limit(method):
    network, _ = two_cells(1, load_limit=0.5, capacity=method)
    assert site_capacities(network) == pytest.approx([6, 6], rel=1e-5)


def test_problem_zones_join_neighbouring_cells_only_while_both_are_overloaded():
    for demand, zones in (([9, 9], [0, 0]), ([1, 14], [-1, 0]), ([1, 1], [-1, -1])):
        network, plan = two_cells(demand)
        assert network.problem_zones(plan).tolist() == zones
