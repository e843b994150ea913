"""Pricing MIFAP2's columns: each unit's cheapest subset of channels that keeps its spacing."""

import numpy as np

from cellopt.formulations.fap.windows import Piece
from cellopt.kernels import kernel
from cellopt.models.base import Floats, Ints

_FAR = 1e200


def cheapest_subsets(piece: Piece, prices: Floats, softness: float = 0.0) -> tuple[float, Floats]:
    """What all units pay, and how often each price is paid. With `softness`, a smooth minimum over the subsets."""
    windows = piece.windows
    demand = windows.demand[piece.units]
    if windows.uniform:
        return float(2 * prices[0] @ demand), 2.0 * demand[None]
    cost = np.where(windows.open[piece.units], (prices[::2] + prices[1::2]).T, _FAR)
    paid, use = _choose(cost, windows.network.channels, demand, windows.spacing[piece.units], softness)
    return float(paid.sum()), np.repeat(use.T, 2, axis=0)


@kernel
def _choose(cost: Floats, channels: Ints, demand: Ints, spacing: Ints, softness: float) -> tuple[Floats, Floats]:
    """least[k, f] is the cost of k channels among the first f. The way back through it gives the shares of use."""
    width = len(channels)
    paid, use = np.zeros(len(cost)), np.zeros(cost.shape)
    for unit in range(len(cost)):
        before = np.searchsorted(channels, channels - spacing[unit], side="right")
        least, chance = np.full((demand[unit] + 1, width + 1), _FAR), np.zeros((demand[unit] + 1, width))
        least[0] = 0
        for k in range(1, demand[unit] + 1):
            for f in range(width):
                skip, take = least[k, f], least[k - 1, before[f]] + cost[unit, f]
                least[k, f + 1], chance[k, f] = min(skip, take), take < skip
                if abs(skip - take) < 20 * softness and take < _FAR:
                    odds = np.exp(-abs(skip - take) / softness)
                    least[k, f + 1] -= softness * np.log1p(odds)
                    chance[k, f] = (1 if take < skip else odds) / (1 + odds)
        paid[unit], flow = least[-1, -1], np.zeros(least.shape)
        flow[-1, -1] = 1
        for k in range(demand[unit], 0, -1):
            for f in range(width - 1, -1, -1):
                taking = flow[k, f + 1] * chance[k, f]
                use[unit, f] += taking
                flow[k - 1, before[f]] += taking
                flow[k, f] += flow[k, f + 1] - taking
    return paid, use
