"""Small random networks, with ties in power, limits and grids, for the conformance suite."""

from itertools import combinations, product

import numpy as np
import pandas as pd

import cellopt
from cellopt.models.mpco import Plan

SEEDS = range(8)


def random_tables(seed, cells=4, points=14, powers=5, pair_share=0.35):
    """Each point is reached by two or three cells, and the first by one. Few distinct `powers` make ties."""
    rng = np.random.default_rng(seed)
    reach = [rng.choice(cells, rng.choice([2, 3, 3, 3]) if j else 1, replace=False) for j in range(points)]
    links = [
        (f"c{i}", f"p{j}", (1 + rng.integers(powers if j else 2)) / 4 + i / 10)
        for j, near in enumerate(reach)
        for i in near
    ]
    shared = {pair: sum(set(pair) <= set(near) for near in reach) for pair in combinations(range(cells), 2)}
    pairs = [
        (f"c{i}", f"c{h}", 1 + rng.integers(max(count // 3, 1)))
        for (i, h), count in shared.items()
        if count and rng.random() < pair_share
    ]
    return {
        "power": pd.DataFrame(links, columns=["cell", "point", "power"]),
        "overlap": pd.DataFrame(pairs, columns=["cell_a", "cell_b", "points"]),
    }


def small_instance(seed, **settings):
    """Seed 7 has no plan."""
    variants = {4: {"levels": "0.4:1.6:0.3"}, 5: {"min_power": 0.7, "max_power": 1.4}, 7: {"max_power": 0.5}}
    settings = {"preprocess": seed % 2 == 0, **variants.get(seed, {}), **settings}
    return cellopt.read("mpco", random_tables(seed), **settings)


def decisions(network):
    """Only on a grid can the plans under a rule be listed. test_rules.py covers the rest."""
    return ["power"] if network.settings.levels else []


def all_plans(network):
    """Every power that a cell could need, whether or not it is allowed."""
    choices = [
        network.settings.levels or {*network.power[network.cell == i], network.lowest[i]}
        for i in range(len(network.cells))
    ]
    return (Plan(np.array(powers)) for powers in product(*map(sorted, choices)))
