"""A network that holds only its listed pairs gives the answers of one that holds a zero for each of the others."""

import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cellopt
from cellopt.formulations.upgrade.capacities import proven_capacities
from cellopt.formulations.upgrade.cuts import Separator
from cellopt.formulations.upgrade.outlook import Outlook
from cellopt.heuristics.upgrade.tracker import state_of
from cellopt.models.upgrade import Plan, coupling
from tests.upgrade.cases import all_plans, random_network


@pytest.mark.parametrize("settings", [{}, {"assignment_db": 2}, {"tolerated_overload": 0.1}, {"listed": 0.2}], ids=str)
def test_both_forms_agree(settings):
    few = random_network(3, pixels=40, **{"listed": 0.45} | settings)
    full = replace(few, power=np.asarray(few.power))
    assert full.received.complete and not few.received.complete
    assert proven_capacities(few) == pytest.approx(proven_capacities(full))
    separators = [Separator(Outlook(network)) for network in (few, full)]
    states = [state_of(network, Plan(network.existing)) for network in (few, full)]
    for plan in list(all_plans(few))[::3]:
        assert few.loads(plan).load == pytest.approx(full.loads(plan).load)
        assert np.array_equal(few.problem_zones(plan), full.problem_zones(plan))
        first, second = ([(cut.need, *cut.weight) for cut in each.cuts(plan)] for each in separators)
        assert first == second
        states = [state.after(*plan.option) for state in states]
        assert states[0].load == pytest.approx(states[1].load)


def test_loads_are_the_same_without_a_copy_of_the_powers(monkeypatch):
    network = random_network(5)
    expected = network.loads(Plan(network.existing)).load
    monkeypatch.setattr(coupling, "_MOST_COPIED", 0)
    assert network.loads(Plan(network.existing)).load == pytest.approx(expected, rel=1e-12)


def test_power_still_serves_as_an_array():
    network, full = pickle.loads(pickle.dumps(random_network(3, listed=0.4))), random_network(3).power
    power = network.power
    assert power.shape == full.shape and (power > 0).sum() == int(0.4 * full.size)
    assert np.array_equal(power[power > 0], full[power > 0]) and np.array_equal(2 * power, power + power)
    assert power.T.max(axis=1) == pytest.approx(np.max(power, axis=0)) and (power @ network.demand).any()


def test_memory_follows_the_listed_pairs():
    """As arrays, 600 cells x 30,000 pixels would take 72 MB at once."""
    cellopt.solve(random_network(3, listed=0.45), threads=1)
    sites, pixel = [f"s{k}" for k in range(300)], np.arange(30_000)
    cells = pd.DataFrame({"location": sites * 2, "option": ["old"] * 300 + ["new"] * 300, "cell": range(600)})
    tables = {
        "options": cells.assign(existing=cells["option"] == "old"),
        "cells": cells,
        "pixels": pd.DataFrame({"pixel": pixel, "demand": np.where(pixel < 200, 0.3, 0.01)}),
        "gain": pd.concat(
            pd.DataFrame({"cell": first + pixel // 100, "pixel": pixel, "gain_db": gain})
            for first, gain in ((0, -130), (300, -100))
        ),
    }
    tracemalloc.start()
    try:
        network = cellopt.read("upgrade", tables)
        cuts = Separator(Outlook(network, stop=lambda: True)).cuts(Plan(network.existing))
        result = cellopt.solve(network, "greedy", threads=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert len(cuts) == result.kpis["upgrades"] == 2 and peak < 40e6


def test_a_repeated_pair_is_named():
    network = {
        "options": pd.DataFrame({"location": ["a"], "option": "old", "existing": 1}),
        "cells": pd.DataFrame({"cell": ["A"], "location": "a", "option": "old"}),
        "pixels": pd.DataFrame({"pixel": ["p", "q"], "demand": [1, 0]}),
        "gain": pd.DataFrame({"cell": "A", "pixel": ["q", "p", "q"], "gain_db": -100}),
    }
    with pytest.raises(cellopt.InputError, match="row 3: this pair of cell and pixel is listed twice"):
        cellopt.read("upgrade", network)
