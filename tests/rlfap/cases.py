"""Small random networks with every kind of constraint, for the conformance suite."""

from itertools import combinations, product

import numpy as np
import pandas as pd

import cellopt
from cellopt.rlfap import Plan

SEEDS = range(8)


def small_instance(seed, **settings):
    """Two duplex pairs and two lone links. Some seeds chain a third link to a pair, or leave no plan."""
    rng = np.random.default_rng(seed)
    ids = list("abcdef")
    links = pd.DataFrame(
        {
            "link": ids,
            "frequencies": [*["1 2 5 6"] * 2, *["1-3 5-7"] * 2, *rng.choice(["1 3 6", "2 4 7", "2 5 6"], 2)],
            "present": [2, None, None, 3 + seed % 3, None, 2],
            "move_cost": [4, None, None, 1.5 if seed % 2 else 2, None, 3],
            "fixed": [seed % 4 == 3, *[False] * 5],
        }
    )
    soft = pd.DataFrame(combinations(ids, 2), columns=["link", "other"]).assign(
        distance=rng.integers(0, 5, 15),
        exact=rng.random(15) < 0.15,
        cost=rng.choice([1, 3, 10, 100], 15) * (0.37 if seed % 2 else 1),
    )
    hard = [("a", "b", 4, True), ("d", "c", 4, True), ("e", "a", 6 if seed == 6 else seed % 2, False)]
    hard += [("f", "d", 1, True)] * (seed % 3 == 2)
    tables = {
        "links": links,
        "constraints": pd.concat([soft, pd.DataFrame(hard, columns=["link", "other", "distance", "exact"])]),
        "costs": pd.DataFrame({"link": ["c", "b"], "frequency": [1, 6], "cost": [2, 5]}),
    }
    return cellopt.read("rlfap", tables, **{"reduce": {1: "merge", 4: False}.get(seed, True)} | settings)


def all_plans(network):
    """Every plan whose duplex pairs hold, which the evaluator would only reject slowly."""
    choices = product(*(network.frequencies[own] for own in network.allowed))
    return (Plan(np.array(f)) for f in choices if abs(f[0] - f[1]) == abs(f[2] - f[3]) == 4)
