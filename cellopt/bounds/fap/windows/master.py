"""The restricted master problem of one piece, solved in the dual.

An LP solver's prices jump between extreme points, and column generation then takes thousands of rounds. Here each
minimum over columns is smoothed, and the prices are held near the last ones.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy
from scipy import sparse

from cellopt.bounds.fap.windows.pricing import Pricing
from cellopt.bounds.fap.windows.subsets import cheapest_subsets
from cellopt.formulations.fap.windows import Piece
from cellopt.kernels import kernel
from cellopt.models.base import Bools, Floats, Ints

_STEPS, _STRIDE = 25, 2.0
_PATTERNS_A_UNIT = 12
_FIRST_SHARE = 0.1


class Master:
    """prices[slot, unit], shares[co or adjacent, cell, cell], and the patterns so far, each with its kind."""

    def __init__(self, piece: Piece, price: float, random: Ints) -> None:
        self.piece, self._least_price, self._random = piece, 1e-4 * price, random
        self.prices, self.shares = 0.05 * price * piece.open, np.full(piece.whole_costs.shape, _FIRST_SHARE)
        self._kind = np.arange(len(piece.windows.kinds))
        self._patterns = np.zeros((len(self._kind), 2 * len(piece.units)), dtype=bool)
        self._gain, self._use = np.zeros(len(self._kind)), np.zeros(len(self._kind))
        self._rows = sparse.csr_array(self._patterns)
        self._cost = np.zeros(len(self._kind))

    @property
    def typical_price(self) -> float:
        return max(float((self.prices**2).sum() / (self.prices.sum() or 1.0)), self._least_price)

    @property
    def gains(self) -> Floats:
        """Of each kind's best pattern so far."""
        best = np.zeros(len(self.piece.windows.kinds))
        np.maximum.at(best, self._kind, self._gain)
        return best

    @property
    def estimate(self) -> float:
        """The bound, if pricing has missed no pattern."""
        return cheapest_subsets(self.piece, self.prices)[0] - float(self.piece.windows.repeats @ self.gains)

    def generate(self, kicks_a_node: int, stopped: Callable[[], bool]) -> None:
        """Add the patterns that a local search finds from each kind's best one."""
        pricing, repeats = Pricing(self.piece, self.shares, self.prices), self.piece.windows.repeats
        found = []
        for kind, share in enumerate(repeats / repeats.sum()):
            if stopped():
                return
            start = self._patterns[np.where(self._kind == kind, self._gain, -np.inf).argmax()]
            found.append(pricing.good_patterns(kind, start, self._random, math.ceil(kicks_a_node * share**0.5)))
        self.add(found)

    def add(self, by_kind: list[Bools]) -> None:
        """Each pattern is kept once, and the worst make room. The empty one leaves no kind without a pattern."""
        repeats, width = self.piece.windows.repeats, self._patterns.shape[1]
        patterns = np.vstack([np.zeros((len(repeats), width), dtype=bool), self._patterns, *by_kind])
        new = np.repeat(np.arange(len(by_kind)), np.array([len(each) for each in by_kind], dtype=np.int64))
        kind = np.concatenate([np.arange(len(repeats)), self._kind, new])
        rows = sparse.csr_array(patterns)
        costs, prices = self.piece.node_costs(self.shares), self.piece.node_prices(self.prices)
        cost, gain = _costs_and_gains(rows.indptr, rows.indices, kind, costs, prices)
        key = rows @ np.sin(np.arange(1.0, 1 + rows.shape[1]) ** 1.5) + 1e3 * kind
        kept = np.unique(key, return_index=True)[1]
        kept = kept[np.lexsort((-gain[kept], kind[kept]))]
        rank = np.arange(len(kept)) - np.searchsorted(kind[kept], kind[kept])
        room = 100 + _PATTERNS_A_UNIT * len(self.piece.units) * repeats / repeats.sum()
        kept = kept[(rank < room[kind[kept]]) & np.isfinite(gain[kept])]
        self._patterns, self._kind, self._rows = patterns[kept], kind[kept], rows[kept]
        self._cost, self._gain = cost[kept], gain[kept]

    def reprice(self, softness: float) -> None:
        """Move the prices towards the best for these columns. `softness` is in typical prices."""
        piece, rows, softness = self.piece, self._rows, softness * self.typical_price
        count, free = len(piece.units), piece.open > 0
        side, unit = np.divmod(rows.indices, count)
        index = piece.windows.kinds[np.repeat(self._kind, np.diff(rows.indptr)), side] * count + unit
        columns = rows.indptr, index, self._kind, self._cost / softness, piece.windows.repeats
        prices = self.prices / softness
        # The more prices a unit has, the smaller the slope of each.
        centre, stride = prices[free], _STRIDE * max(1, free.sum() / count)

        def loss(x: Floats) -> tuple[float, Floats]:
            prices[free], away = x, x - centre
            paid, wanted = cheapest_subsets(piece, prices, 1.0)
            gained, offered, self._use, gain = _smooth_gain(*columns, prices.ravel())
            self._gain, slope = gain * softness, offered.reshape(prices.shape) - wanted
            return gained - paid + away @ away / (2 * stride), slope[free] + away / stride

        if len(centre):
            limit = {"maxiter": _STEPS, "maxcor": 5}
            loss(
                scipy.optimize.minimize(
                    loss, centre, jac=True, method="L-BFGS-B", bounds=scipy.optimize.Bounds(0, np.inf), options=limit
                ).x
            )
        self.prices = prices * softness

    def meetings(self) -> Floats:
        """[co or adjacent, cell, cell]: how often the master's solution pays each cost."""
        count, cells = len(self.piece.units), len(self.piece.cells)
        used = self._use > 1e-3
        on_cells = np.zeros((2, count, cells), dtype=np.float32)
        on_cells[:, np.arange(count), self.piece.owner] = 1
        lower, upper = self._patterns[used].reshape(-1, 2, count).transpose(1, 0, 2).astype(np.float32) @ on_cells
        use = self._use[used, None].astype(np.float32)
        across = lower.T @ (use * upper)
        return np.stack([(lower.T @ (use * lower) + upper.T @ (use * upper)) / 2, across + across.T])

    def move_to(self, piece: Piece) -> None:
        """Keep the prices, shares and patterns of the cells that stay. New cells start unpriced, with small shares."""
        _, old, new = np.intersect1d(self.piece.units, piece.units, return_indices=True)
        prices, patterns = 0 * piece.open, np.zeros((len(self._patterns), 2, len(piece.units)), dtype=bool)
        prices[:, new] = self.prices[:, old]
        patterns[:, :, new] = self._patterns.reshape(len(patterns), 2, -1)[:, :, old]
        _, old, new = np.intersect1d(self.piece.cells, piece.cells, return_indices=True)
        shares = np.full(piece.whole_costs.shape, _FIRST_SHARE)
        shares[:, new[:, None], new] = self.shares[:, old[:, None], old]
        self.piece, self.prices, self.shares = piece, prices, shares
        self._patterns = patterns.reshape(len(patterns), -1)
        self.add([])


@kernel
def _costs_and_gains(start: Ints, node: Ints, kind: Ints, costs: Floats, prices: Floats) -> tuple[Floats, Floats]:
    cost, gain = np.zeros(len(kind)), np.zeros(len(kind))
    for row in range(len(kind)):
        paid = earned = 0.0
        for a in range(start[row], start[row + 1]):
            earned += prices[kind[row], node[a]]
            for b in range(start[row], a):
                paid += costs[np.uint32(node[a]), np.uint32(node[b])]
        cost[row], gain[row] = paid, earned - paid
    return cost, gain


@kernel
def _smooth_gain(
    start: Ints, index: Ints, kind: Ints, cost: Floats, repeats: Ints, prices: Floats
) -> tuple[float, Floats, Floats, Floats]:
    """The windows' smooth maximum and its gradient; how many windows use each pattern, and what it gains."""
    gain, top = -cost, np.full(len(repeats), -np.inf)
    for row in range(len(kind)):
        earned = gain[row]
        for k in range(np.uint32(start[row]), np.uint32(start[row + 1])):
            earned += prices[np.uint32(index[k])]
        gain[row], top[kind[row]] = earned, max(top[kind[row]], earned)
    use, total, offered = np.zeros(len(kind)), np.zeros(len(repeats)), np.zeros(len(prices))
    for row in range(len(kind)):
        if gain[row] > top[kind[row]] - 16:
            use[row] = np.exp(gain[row] - top[kind[row]])
            total[kind[row]] += use[row]
    for row in range(len(kind)):
        if use[row]:
            use[row] *= repeats[kind[row]] / total[kind[row]]
            for k in range(np.uint32(start[row]), np.uint32(start[row + 1])):
                offered[np.uint32(index[k])] += use[row]
    return (repeats * (top + np.log(total))).sum(), offered, use, gain
