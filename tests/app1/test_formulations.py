"""What the conformance suite does not show: that its limits bind, and that cuts close what tolerances open."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cellopt
from cellopt.bounds.app import exhaust
from cellopt.bounds.app.counting import counting_bound
from cellopt.engine.run import Method
from cellopt.heuristics.app.neighbourhoods import restrict
from cellopt.models.app import LIMITS
from cellopt.runners.solve import Limits, execute
from tests.app1.cases import CASES, all_plans, optimum, random_tables, small_instance


@pytest.mark.parametrize(("case", "limit"), list(enumerate(LIMITS[:9])))
def test_each_limit_binds_in_a_conformance_case(case, limit):
    network = small_instance(case)
    assert list(CASES[case][1])[-1] == limit
    assert optimum(replace(network, settings=replace(network.settings, **{limit: None}))) < optimum(network)


@pytest.mark.parametrize("method", ["app1", "cover"])
def test_a_pixel_that_fails_by_less_than_a_tolerance_is_cut_off(method, backend):
    # Alone, b leaves the pixel at exactly 12 dB. Then c, 70 dB weaker, tips it.
    tables = {
        "antennas": pd.DataFrame({"antenna": list("abc"), "site": list("abc"), "powers": "40"}),
        "pixels": pd.DataFrame({"pixel": list("nxyz"), "traffic": [5, 1, 1, 1]}),
        "gain": pd.DataFrame(
            {"antenna": list("abcabc"), "pixel": list("nnnxyz"), "gain_db": [-70, -82, -152, -90, -90, -90]}
        ),
    }
    result = cellopt.solve(cellopt.read("app1", tables, min_coverage=1), method, backend=backend, threads=1)
    assert (result.status, result.objective) == ("optimal", 5)


def test_long_covers_come_as_cuts():
    # Any four interferers leave the pixel above 12 dB, and five do not.
    names = list("abcdef")
    gain = [(name, "n", -100 if name == "a" else -118.5) for name in names] + [(name, name, -90) for name in names]
    tables = {
        "antennas": pd.DataFrame({"antenna": names, "site": names, "powers": "40"}),
        "pixels": pd.DataFrame({"pixel": ["n", *names], "traffic": 3}),
        "gain": pd.DataFrame(gain, columns=["antenna", "pixel", "gain_db"]),
    }
    network = cellopt.read("app1", tables, min_coverage=1)
    assert cellopt.bound(network, "cover", threads=1).bound == pytest.approx(0)
    assert cellopt.solve(network, "cover", threads=1).bound == pytest.approx(3)


@pytest.mark.parametrize("seed", range(4))
def test_a_freed_area_is_solved_to_its_enumerated_optimum(seed):
    tables = random_tables(seed, powers=["30 33 36"] * 6, pixels=30)
    network = cellopt.read("app1", tables, min_carried=0.5, max_excess=0.4)
    plan = network.plan(np.random.default_rng(seed).integers(1, 4, 6))
    part = restrict(network, plan, np.array([seed, 5])).instance
    result = cellopt.solve(part, "native", gap=0, threads=1)
    assert result.objective == pytest.approx(optimum(part))
    assert len(list(all_plans(part))) <= 16


def test_the_tiny_preset_is_proved_optimal_in_two_independent_ways():
    network = cellopt.read("app1", "preset:tiny")
    assert (len(network.antennas), network.powers.shape[1] - 1, len(network.pixels)) == (9, 2, 150)
    exhausted, solved = (cellopt.solve(network, method, threads=1, time_limit=120) for method in ("auto", "native"))
    assert exhausted.status == solved.status == "optimal"
    assert exhausted.objective == solved.objective


def test_a_large_network_has_a_bound_only_where_one_is_proved():
    too_large = {"iterations": 5, "threads": 1, "max_nonzeros": 100_000}
    assert cellopt.solve(cellopt.read("app1", "preset:small"), **too_large).bound is None
    network = cellopt.read("app1", "preset:small", objective="cost")
    assert 0 < cellopt.bound(network, "reach", threads=1).bound <= network.evaluate(network.reference).objective


def test_forced_antennas_give_a_large_network_a_bound():
    tables = random_tables(0, powers=["33"] * 2 + ["20 22 24 26"] * 22, pixels=30)
    # Three links in four go, so that the two forced antennas often stand alone.
    gain = tables["gain"]
    tables["gain"] = gain[gain["antenna"].isin(["a", "b"]) | (gain["pixel"] % 4 == 0)]
    network = cellopt.read("app1", tables, on="a,b")
    result = cellopt.solve(network, iterations=5, threads=1, max_nonzeros=1)
    assert 0 < result.bound <= result.objective


def test_auto_proves_a_network_of_many_antennas_whose_model_is_small():
    tables = random_tables(0, powers=["30 36"] * 24, pixels=30)
    gain = tables["gain"]
    tables["gain"] = gain[(gain["antenna"].map(ord) + gain["pixel"]) % 24 < 3]
    network = cellopt.read("app1", tables, min_traffic=0.9)
    result = cellopt.solve(network, iterations=5, threads=1)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(cellopt.solve(network, "cover").objective) and result.objective > 0


@pytest.mark.parametrize("objective", ["traffic", "area", "cost"])
def test_counting_stays_below_the_enumerated_optimum(objective):
    limits = {"objective": objective, "on": "a,c", "trx_cost": 1, "site_cost": 2, "min_carried": 0.6}
    networks = [cellopt.read("app1", random_tables(seed), **limits) for seed in range(8)]
    bounds = [(counting_bound(network), best) for network in networks if (best := optimum(network)) is not None]
    assert all(bound <= best + 1e-9 for bound, best in bounds)
    assert any(bound > 0 for bound, _ in bounds)


@pytest.mark.parametrize("case", [0, 3, 10])
def test_trying_every_plan_goes_on_where_each_slice_ended(case, monkeypatch):
    monkeypatch.setattr(exhaust, "_LINKS_A_CALL", 100)
    network = small_instance(case)
    result = execute(network, Method("exhaust", "", exhaust.exhaust), Limits())
    assert result.status == "optimal" and result.objective == optimum(network)
