"""Small random integer programs with every kind of row, for the conformance suite."""

from itertools import product

import numpy as np
import pandas as pd

import cellopt
from cellopt.mip import Plan

SEEDS = range(5)


def small_instance(seed, **settings):
    """Seed 3 has products of binaries in its objective, and seed 4 has no plan."""
    rng = np.random.default_rng(seed)
    names, rows = [f"x[{i},{j}]" for i, j in product(range(3), range(2))], ["at most", "at least", "range", "equal"]
    lower, upper = np.array([0, 0, 0, -1, 1, 0]), np.array([1, 1, 1, 2, 3, 1])
    a = rng.integers(-4, 5, (4, 6)) * np.array([[0.5], [1], [1], [1 + (seed == 4)]])
    a[3, :3] = 0
    at = a @ rng.integers(lower, upper + 1) + [0, 0, 0, seed == 4]
    row, column = np.nonzero(a)
    tables = {
        "variables": {"variable": names, "lower": lower, "upper": upper, "cost": rng.integers(-9, 10, 6), "integer": 1},
        "rows": {"row": rows, "lower": at + np.array([np.nan, -2, -3, 0]), "upper": at + np.array([2, np.nan, 3, 0])},
        "entries": {"row": np.array(rows)[row], "variable": np.array(names)[column], "coefficient": a[row, column]},
    }
    if seed == 3:
        tables["products"] = {"first": names[:2], "second": names[1:3], "coefficient": [7, -5]}
    return cellopt.read("mip", {name: pd.DataFrame(table) for name, table in tables.items()}, constant=2.5, **settings)


def all_plans(model):
    for values in product(*map(np.arange, model.lower, model.upper + 1)):
        yield Plan(model.variables, np.array(values))
