"""A bound with no solver: move costs between pairs and single units, and add up each table's least entry.

Moving a cost changes no plan's total, so the sum is a bound whatever is moved. The best moves are the dual of the LP
of `pairs`. They are sought by Kolmogorov's sequential passes (TRW-S). Those alone stall below the LP, as arc
consistency does, so the minima are softened by a temperature that falls, and the passes gather momentum.
"""

import numpy as np

from cellopt import kernel
from cellopt.rlfap.costs import Costs
from cellopt.toolkit import Floats

# Odds below this count as none. Their products still stay clear of the slow, denormal numbers.
_FAINTEST = 1e-150
_TRUSTED = 1e-135
_OUT_OF_REACH = 30.0
_SUM_NOISE = 1e-13


class Ascent:
    """`moved[e, s, a]` is the cost that pair e has handed to value a of its end s."""

    def __init__(self, costs: Costs, ceiling: float, moved: Floats | None = None) -> None:
        """Costs are cut off at `ceiling`, which keeps the arithmetic finite."""
        self.costs = costs._replace(own=np.minimum(costs.own, ceiling), table=np.minimum(costs.table, ceiling))
        self.moved = np.zeros((len(costs.ends), 2, costs.own.shape[1])) if moved is None else moved
        self._odds, self._temperature, self._before = np.empty_like(costs.table), 0.0, self.moved.copy()

    def climb(self, temperature: float, passes: int, momentum: float) -> None:
        """Each pass begins by repeating the share `momentum` of the last one's step."""
        if temperature != self._temperature:
            _fill_odds(self.costs, self._odds, temperature)
            self._temperature = temperature
        for _ in range(passes):
            self._before, self.moved = self.moved, self.moved + momentum * (self.moved - self._before)
            _passes(self.costs, self._odds, self.moved, temperature, 1)

    def sharpened(self, passes: int) -> Floats:
        """The moves after some passes at no temperature, which turn what the soft passes gained into a bound."""
        moved = self.moved.copy()
        _passes(self.costs, self._odds, moved, 0.0, passes)
        return moved


def bounds_after(costs: Costs, moved: Floats) -> tuple[float, Floats]:
    """The bound that these moves prove, and for each value a bound on the plans that have it."""
    own = costs.own.copy()
    np.add.at(own, costs.ends, moved)
    least, extra = _least_entries(costs, moved, own)
    noise = _SUM_NOISE * (np.abs(moved).max(axis=2, initial=0).sum() + np.abs(least).sum())
    bound = float(least.sum() - noise) if np.isfinite(least).all() else np.inf
    return bound, bound + extra


@kernel
def _least_entries(costs: Costs, moved: Floats, own: Floats) -> tuple[Floats, Floats]:
    """Each table's least entry. Also what a value adds to those of its unit, its pairs and its neighbours."""
    least, extra = np.full(len(own) + len(moved), np.inf), np.full(own.shape, np.inf)
    for u in range(len(own)):
        for a in range(costs.count[u]):
            least[u] = min(least[u], own[u, a])
        for a in range(costs.count[u] if least[u] < np.inf else 0):
            own[u, a] -= least[u]
            extra[u, a] = own[u, a]
    given = np.empty((2, own.shape[1]))
    for e in range(len(moved)):
        u, v, lowest = costs.ends[e, 0], costs.ends[e, 1], np.inf
        given.fill(np.inf)
        for a in range(costs.count[u]):
            for b in range(costs.count[v]):
                left = costs.table[e, a, b] - moved[e, 0, a] - moved[e, 1, b]
                lowest = min(lowest, left)
                given[0, a], given[1, b] = min(given[0, a], left + own[v, b]), min(given[1, b], left + own[u, a])
        least[len(own) + e] = lowest
        for side in range(2 if lowest < np.inf else 0):
            for a in range(own.shape[1]):
                extra[costs.ends[e, side], a] += given[side, a] - lowest
    return least, extra


@kernel
def _fill_odds(costs: Costs, odds: Floats, temperature: float) -> None:
    cost, its_odds = 0.0, 1.0
    for e in range(len(odds)):
        for a in range(costs.count[costs.ends[e, 0]]):
            for b in range(costs.count[costs.ends[e, 1]]):
                if costs.table[e, a, b] != cost:
                    cost = costs.table[e, a, b]
                    its_odds = _odds_of(cost / temperature)
                odds[e, a, b] = its_odds


@kernel(inline="always")
def _odds_of(temperatures: float) -> float:
    return np.exp(-temperatures) if temperatures < -np.log(_FAINTEST) else 0.0


@kernel(fastmath=True)
def _passes(costs: Costs, odds: Floats, moved: Floats, temperature: float, passes: int) -> None:
    """Forth and back. Each unit collects from the pairs behind it, and shares the total among those ahead."""
    units, total, scratch = len(costs.count), np.empty(moved.shape[2]), np.empty(moved.shape[2])
    for turn in range(2 * passes):
        for step in range(units):
            u = units - 1 - step if turn % 2 else step
            count, behind, first, last = costs.count[u], 0, costs.start[u], costs.start[u + 1]
            for a in range(count):
                total[a] = costs.own[u, a]
            for k in range(first, last):
                e, side = costs.sides[k] // 2, costs.sides[k] % 2
                if side != turn % 2:
                    _collect(costs, odds, moved, e, side, temperature, scratch)
                    behind += 1
                for a in range(count):
                    total[a] += moved[e, side, a]
            least, share = total[:count].min(), 1.0 / max(behind, last - first - behind, 1)
            for k in range(first, last):
                e, side = costs.sides[k] // 2, costs.sides[k] % 2
                for a in range(count if side == turn % 2 else 0):
                    moved[e, side, a] -= share * (total[a] - least)


@kernel(fastmath=True, inline="always")
def _collect(costs: Costs, odds: Floats, moved: Floats, e: int, side: int, temperature: float, weight: Floats) -> None:
    """Hand each value of one end the soft minimum of its row, or column, of what is left in the table."""
    mine, theirs = costs.count[costs.ends[e, side]], costs.count[costs.ends[e, 1 - side]]
    out, taken, table, chance = moved[e, side], moved[e, 1 - side], costs.table[e], odds[e]
    most = taken[:theirs].max()
    for a in range(mine):
        out[a] = 0.0
    if temperature > 0:
        for b in range(theirs):
            weight[b] = _odds_of((most - taken[b]) / temperature)
        if side:
            for b in range(theirs):
                for a in range(mine if weight[b] > 0 else 0):
                    out[a] += chance[b, a] * weight[b]
        else:
            for a in range(mine):
                summed = 0.0
                for b in range(theirs):
                    summed += chance[a, b] * weight[b]
                out[a] = summed
    for a in range(mine):
        if out[a] > _TRUSTED:
            out[a] = -temperature * np.log(out[a])
            continue
        # The odds have run out of digits, so this row is summed from its own least entry.
        least, summed = 1e300, 0.0
        for b in range(theirs):
            weight[b] = (table[b, a] if side else table[a, b]) + most - taken[b]
            least = min(least, weight[b])
        for b in range(theirs if temperature > 0 else 0):
            if weight[b] < least + _OUT_OF_REACH * temperature:
                summed += np.exp((least - weight[b]) / temperature)
        out[a] = least - temperature * np.log(max(summed, 1.0))
    least = out[:mine].min()
    for a in range(mine):
        out[a] -= least
