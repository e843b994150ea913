"""A bound that needs no solver: price the assignment rows, and each facility is a knapsack of its own."""

from cellopt.engine.run import Run
from cellopt.heuristics.cflp.prices import Prices, ascend
from cellopt.models.cflp import Network


def lagrange(run: Run[Network]) -> Prices:
    """Subgradient ascent towards the LP bound of `strong` without the best-server rule."""
    run.announce("Lagrangian bound")
    for prices in ascend(run):
        run.prove(prices.value)
    return prices
