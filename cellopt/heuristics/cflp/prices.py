"""A Lagrangian price for each customer. They tell which facilities and links are promising."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cellopt.engine.run import Run
from cellopt.models.base import Floats
from cellopt.models.cflp import Network

_PATIENCE = 20
_SMALLEST_STEP = 1e-4


class Prices(NamedTuple):
    """The Lagrangian's value, each customer's price, and what each facility would add to the value if it were open."""

    value: float
    customer: Floats
    facility: Floats


def ascend(run: Run[Network]) -> Iterator[Prices]:
    """Subgradient ascent, in which each facility is a knapsack of its own. Yields whenever the value has risen."""
    network = run.instance
    price = np.minimum.reduceat(network.link_cost, network.first_link[:-1])
    best, step, stalled, done = -np.inf, 1.0, 0, 0
    while not done or (run.progress(done) < 1 and step > _SMALLEST_STEP):
        found, unserved = _relaxed(network, price)
        stalled, done = 0 if found.value > best + 1e-7 * abs(found.value) else stalled + 1, done + 1
        if found.value > best:
            best = found.value
            yield found
        if not unserved.any():
            return
        if stalled == _PATIENCE:
            step, stalled = step / 2, 0
        target = min(run.objective, 1.1 * best + network.fixed_cost.mean() + network.link_cost.mean())
        price = price + step * (target - found.value) / (unserved @ unserved) * unserved


def _relaxed(network: Network, price: Floats) -> tuple[Prices, Floats]:
    """Also by how much each customer's shares fall short of 1."""
    reduced = network.link_cost - np.repeat(price, np.diff(network.first_link))
    links = np.flatnonzero(reduced < 0)
    need = np.maximum(network.demand[network.link_customer[links]], 1e-200)
    order = np.lexsort((reduced[links] / need, network.link_facility[links]))
    links, need = links[order], need[order]
    facility, before = network.link_facility[links], np.cumsum(need) - need
    room = network.capacity[facility] * (1 + 1e-9) + 1e-9 - (before - before[np.searchsorted(facility, facility)])
    share = np.clip(room / need, 0, 1)
    worth = network.fixed_cost + np.bincount(facility, share * reduced[links], len(network.facilities))
    chosen = network.best_options(-worth) & ((worth < 0) | network.required[network.location_of])
    served = np.bincount(network.link_customer[links], share * chosen[facility], len(price))
    value = float(price.sum() + worth[chosen].sum() - 1e-10 * np.abs(price).sum())
    return Prices(value, price, worth), 1 - served.astype(float)
