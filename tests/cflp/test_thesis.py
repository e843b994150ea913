"""The worked examples and claims of Gribling's chapter 5."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cellopt
from cellopt.backends.compile import compile_model
from cellopt.backends.job import Job
from cellopt.backends.solver import run_solver


def network(facilities, customers, links, **settings):
    tables = {
        "facilities": pd.DataFrame(facilities, columns=["facility", "location", "capacity", "cost"]),
        "customers": pd.DataFrame(customers, columns=["customer", "demand"]),
        "links": pd.DataFrame(links, columns=["customer", "facility", "signal"]),
    }
    return cellopt.read("cflp", tables, **settings)


def one_site():
    options = [("three", "mast", 3, 1), ("six", "mast", 6, 2)]
    return network(options, [("p", 4)], [("p", "three", 1), ("p", "six", 2)], best_server=True)


def test_the_linear_relaxation_of_5_2_1_gives_five_quarters():
    assert cellopt.bound(one_site(), "binary").bound == pytest.approx(5 / 4)
    assert cellopt.solve(one_site(), "binary").objective == 2


@pytest.mark.parametrize("seed", range(3))
def test_theorem_1_the_mixed_program_has_only_binary_solutions(seed):
    rng = np.random.default_rng(seed)
    links = [(i, j, rng.integers(3)) for i in range(8) for j in range(5)]
    instance = network([(j, "", 7, 1) for j in range(5)], [(i, i % 3) for i in range(8)], links, best_server=True)
    program = compile_model(cellopt.formulate(instance, "mixed").model).model
    assert program.integer.sum() == 5
    # Whatever the objective, and with tied signals too.
    program.cost[:] = rng.normal(size=len(program.cost))
    x = run_solver("highs", Job(program)).x
    assert x == pytest.approx(np.round(x), abs=1e-9)


def test_slope_scaling_takes_the_example_of_5_3_1_from_cost_4_to_cost_2():
    kinds = ((3, 1), (6, 3))
    options = [(f"BS{site}/{cells}", site, cells, cost) for site in (1, 2, 3) for cells, cost in kinds]
    reach = [(1, 1), (1, 2), (2, 2), (2, 3), (3, 3)]
    links = [(point, f"BS{site}/{cells}", 0) for point, site in reach for cells, _ in kinds]
    instance = network(options, [(1, 1), (2, 2), (3, 2)], links)
    start = pd.DataFrame({"facility": ["BS1/3", "BS3/6", "BS3/6"], "customer": [1, 2, 3]})
    assert cellopt.check(instance, start).objective == 4
    result = cellopt.solve(instance, "slope-scaling", start=start)
    assert result.objective == 2
    assert set(result.plan_table()["facility"]) == {"BS2/3", "BS3/3"}


def test_slope_scaling_stays_fractional_under_best_server_rows_and_is_repaired():
    sites = cellopt.read("cflp", "preset:sites")
    result = cellopt.solve(sites, "slope-scaling")
    assert any("fractional" in note for note in result.notes)
    assert cellopt.check(sites, result.plan).feasible


@pytest.mark.parametrize("method", ["weak", "mixed"])
def test_a_customer_with_no_demand_cannot_use_a_closed_site(method):
    instance = network([("a", "", 5, 1), ("b", "", 5, 7)], [("p", 1), ("q", 0)], [("p", "a", 0), ("q", "b", 0)])
    assert cellopt.solve(instance, method).objective == 8


def test_strong_linking_raises_the_lp_bound_and_the_lagrangian_nearly_reaches_it():
    small = cellopt.read("cflp", "preset:small")
    weak, lagrange, strong = (cellopt.bound(small, method).bound for method in ("weak", "lagrange", "strong"))
    assert weak < 0.99 * strong < lagrange <= strong + 1e-6


def test_chain_sees_that_one_of_two_half_open_options_stands():
    tables = {
        "facilities": pd.DataFrame(
            {"facility": list("abc"), "location": ["mast", "mast", ""], "required": [1, 1, 0], "cost": 0}
        ),
        "customers": pd.DataFrame({"customer": ["p"], "demand": 1}),
        "links": pd.DataFrame({"customer": "p", "facility": list("abc"), "signal": [3, 2, 1], "cost": [10, 10, 0]}),
    }
    instance = cellopt.read("cflp", tables, best_server=True)
    assert [cellopt.bound(instance, method).bound for method in ("strong", "chain")] == pytest.approx([5, 10])


def test_the_cubic_slopes_of_5_5_3_move_where_the_plain_ones_rest():
    # The LP opens a quarter of the large site. The plain slope then charges it 6, and the cubic one 96, against 7.
    instance = network([("large", "", 4, 6), ("small", "", 1, 7)], [("p", 1)], [("p", "large", 0), ("p", "small", 0)])
    plain, cubic = (
        cellopt.solve(replace(instance, settings=replace(instance.settings, slope_power=power)), "slope-scaling", gap=0)
        for power in (1, 3)
    )
    assert (plain.kpis["fractional_facilities"], cubic.kpis["fractional_facilities"]) == (1, 0)
