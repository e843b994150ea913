"""Small random networks with a gain table, for the conformance suite and for checking cuts."""

from itertools import product

import numpy as np
import pandas as pd

import cellopt
from cellopt.models.upgrade import Plan

SEEDS = (0, 1, 2, 3)


def random_network(seed, macros=2, micros=3, pixels=24, highest=0.9, listed=1.0, **settings):
    """Sites on a line. Macro sites may be split, the first also turned, and a new site is as loud as it likes.

    The gain table has the strongest pairs, up to the share `listed`.
    """
    rng = np.random.default_rng(seed)
    options, cells = [], []
    for site in range(macros + micros):
        kinds = [("old", 2), ("split", 4), ("turned", 2)][: 3 if site == 0 else 2] if site < macros else [("new", 1)]
        place = (site + rng.random()) / macros if site < macros else rng.random()
        for option, count in kinds:
            options.append(
                (f"s{site}", option, option == "old", {"turned": 0.7, "new": rng.integers(8, 14) / 10}.get(option))
            )
            power = 40 if site < macros else rng.uniform(20, 36)
            cells += [(f"s{site}{option}{k}", f"s{site}", option, power, place, k, count) for k in range(count)]
    cells = pd.DataFrame(cells, columns=["cell", "location", "option", "power_dbm", "place", "rank", "count"])
    place, rank, count = (cells[column].to_numpy()[:, None] for column in ("place", "rank", "count"))
    facing = rng.integers(4, size=pixels) * count // 4 == rank
    gain = -125 - 30 * np.log10(np.abs(place - rng.random(pixels)) + 0.03) - 20 * ~facing
    gain = np.round(gain + rng.normal(0, 3, gain.shape))
    tables = {
        "options": pd.DataFrame(options, columns=["location", "option", "existing", "cost"]),
        "cells": cells,
        "pixels": pd.DataFrame({"pixel": range(pixels), "demand": rng.lognormal(0, 0.5, pixels)}),
        "gain": pd.DataFrame(product(cells["cell"], range(pixels)), columns=["cell", "pixel"]).assign(
            gain_db=gain.ravel()
        ),
    }
    tables["gain"] = tables["gain"].nlargest(int(listed * gain.size), "gain_db")
    unscaled = cellopt.read("upgrade", tables, **settings)
    scale = unscaled.coupling(Plan(unscaled.existing)).scaled_to(highest)[0]
    return cellopt.read("upgrade", tables, traffic_scale=scale, **settings)


def small_instance(seed):
    settings = [{}, {"tolerated_overload": 0.1}, {"assignment_db": 1.5}, {"highest": 4.0}][seed % 4]
    return random_network(seed, **settings)


def all_plans(network):
    first = network.first_option
    return (Plan(np.array(option)) for option in product(*map(range, first, first[1:])))
