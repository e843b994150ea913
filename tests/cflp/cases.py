"""Small random networks under each rule, for the conformance suite."""

from itertools import product

import numpy as np
import pandas as pd

import cellopt
from cellopt.models.cflp import Plan

SEEDS = range(5)


def small_instance(seed):
    """Seed 0 splits demand, 1 and 4 have a single source, and 2 and 3 follow the best server."""
    rng = np.random.default_rng(seed)
    facilities = pd.DataFrame(
        {
            "facility": list("abcd"),
            "location": ["mast", "mast", "", ""],
            "required": [seed % 2, 0, 0, 0],
            "capacity": [2, 4, 2, 1] if seed == 0 else rng.integers(3, 8, 4) if seed < 4 else [4, 4, 3, 2],
            "cost": rng.integers(1, 9, 4),
        }
    )
    demand = [3, 2, 0] if seed == 0 else [3, 3, 3, 0] if seed == 4 else [*rng.integers(2, 5, 3), 0]
    customers = pd.DataFrame({"customer": list("wxyz")[: len(demand)], "demand": demand})
    links = pd.DataFrame(product(customers["customer"], "abcd"), columns=["customer", "facility"])
    links = links.assign(cost=(9 * rng.random(len(links))).round(2), signal=rng.integers(0, 4, len(links)))
    tables = {"facilities": facilities, "customers": customers, "links": links.drop(rng.integers(len(links)))}
    return cellopt.read("cflp", tables, single_source=seed in (1, 4), best_server=seed in (2, 3))


def all_plans(network):
    """Split demand moves in whole units, among which a transportation problem has an optimum."""
    for opened in map(np.array, product([False, True], repeat=len(network.facilities))):
        if np.bincount(network.location_of, opened).max() > 1:
            continue
        choices = []
        for i, demand in enumerate(network.demand):
            parts = 1 if network.unsplit else max(int(demand), 1)
            usable = opened[network.link_facility[network.link_customer == i]]
            flows = product(*(range(parts + 1 if is_open else 1) for is_open in usable))
            choices.append([np.array(flow) / parts for flow in flows if sum(flow) == parts])
        yield from (Plan(opened, np.concatenate(shares)) for shares in product(*choices))


def decisions(network):
    return ["open", "share"] if network.unsplit else ["open"]
