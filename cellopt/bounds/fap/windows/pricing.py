"""A piece's Lagrangian bound at given prices: what the units pay for their subsets, less what the windows gain."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cellopt.bounds.fap.windows.patterns import (
    BEST,
    FOUND,
    HIGHEST_PRICE,
    WORK,
    advance,
    capped,
    good_sets,
    new_tree,
)
from cellopt.bounds.fap.windows.subsets import cheapest_subsets
from cellopt.formulations.fap.windows import Piece
from cellopt.models.base import Bools, Floats, Ints

_WORK_A_SLICE = 20_000_000
# Some minutes of one core.
MOST_WORK = 10**11


@dataclass(frozen=True, eq=False)
class Proof:
    """gains[kind] is the most that a pattern gains, and `found[kind]` has patterns that beat the guess."""

    bound: float
    gains: Floats
    found: list[Bools]
    work: int


class Pricing:
    """Prices and costs in whole numbers. Any prices give a bound, and costs are rounded down."""

    def __init__(self, piece: Piece, shares: Floats, prices: Floats) -> None:
        self.piece, self.scale = piece, HIGHEST_PRICE / max(float(prices.max(initial=0)), 1e-100)
        self.prices = np.floor(np.clip(prices * self.scale, 0, HIGHEST_PRICE))
        self._price = piece.node_prices(self.prices).astype(np.int32)
        costs = piece.node_costs(shares) * (self.scale * (1 - 1e-12))
        self._cost = np.minimum(costs, 2 * HIGHEST_PRICE).astype(np.int32)

    def good_patterns(self, kind: int, start: Bools, random: Ints, kicks_a_node: int) -> Bools:
        nodes, cost, price = self._priced(kind)
        return self._as_patterns(nodes, good_sets(cost, price, start[nodes], random, kicks_a_node * len(nodes)))

    def prove(self, guesses: Floats, most_work: float, stopped: Callable[[], bool]) -> Proof | None:
        """A guess of each kind's gain only prunes its search. None if the work or the time runs out."""
        windows, count = self.piece.windows, len(self._cost)
        gains, found, work = np.zeros(len(guesses)), [], 0
        for kind, guess in enumerate(np.clip(guesses * self.scale, 0, 2**40).round().tolist()):
            if stopped():
                return None
            nodes, cost, price = self._priced(kind)
            mirror = np.arange(len(nodes))
            if windows.kinds[kind, 0] == windows.kinds[kind, 1]:
                place = np.zeros(count, dtype=np.int64)
                place[nodes] = mirror
                mirror = place[(nodes + count // 2) % count]
            tree = new_tree(price, mirror, int(guess))
            while not advance(tree, cost, _WORK_A_SLICE):
                if work + tree.status[WORK] > min(most_work, MOST_WORK) or stopped():
                    return None
            gains[kind], work = tree.status[BEST], work + int(tree.status[WORK])
            found.append(self._as_patterns(nodes, tree.found[: tree.status[FOUND]]))
        bound = (cheapest_subsets(self.piece, self.prices)[0] - windows.repeats @ gains) / self.scale
        return Proof(float(bound * (1 - 1e-12)), gains / self.scale, found, work)

    def _as_patterns(self, nodes: Ints, sets: Bools) -> Bools:
        patterns = np.zeros((len(sets), len(self._cost)), dtype=bool)
        patterns[:, nodes] = sets
        return patterns

    def _priced(self, kind: int) -> tuple[Ints, Ints, Ints]:
        """The nodes that have a price, the cheapest first, with their costs and prices."""
        price = self._price[kind]
        nodes = np.argsort(price, kind="stable")[np.count_nonzero(price == 0) :]
        return nodes, capped(self._cost[nodes][:, nodes], price[nodes]), price[nodes]
