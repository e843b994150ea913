"""A bound that needs no solver: price the assignment rows, and each facility is a knapsack of its own."""

import numpy as np

from cellopt.engine.run import Run
from cellopt.models.base import Floats
from cellopt.models.cflp import Network

_PATIENCE = 20
_SMALLEST_STEP = 1e-4


def lagrange(run: Run[Network]) -> None:
    """Subgradient ascent towards the LP bound of `strong` without the best-server rule."""
    run.announce("Lagrangian bound")
    network = run.instance
    price = np.minimum.reduceat(network.link_cost, network.first_link[:-1])
    best, step, stalled, done = -np.inf, 1.0, 0, 0
    while run.progress(done) < 1 and step > _SMALLEST_STEP:
        value, unserved = _relaxed(network, price)
        stalled = 0 if value > best + 1e-7 * abs(value) else stalled + 1
        best, done = max(best, value), done + 1
        run.prove(best)
        if not unserved.any():
            return
        if stalled == _PATIENCE:
            step, stalled = step / 2, 0
        target = run.objective if run.plan is not None else 1.1 * best + network.fixed_cost.mean()
        price = price + step * (target - value) / (unserved @ unserved) * unserved


def _relaxed(network: Network, price: Floats) -> tuple[float, Floats]:
    """The Lagrangian's value, and by how much each customer's shares fall short of 1."""
    reduced = network.link_cost - price[network.link_customer]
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
    return float(price.sum() + worth[chosen].sum() - 1e-10 * np.abs(price).sum()), 1 - served.astype(float)
