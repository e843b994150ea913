"""A network with the whole, non-negative costs and whole rows that toulbar2 needs, and no bound bent by that."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cellopt.backends.matrix import Vector
from cellopt.backends.network import Network
from cellopt.backends.scaling import scale_limits, scale_terms

# Totals stay exact in a double, and toulbar2 can add thousands of them in 64 bits.
_LARGEST_TOTAL = 2.0**49
# What a decimal number loses in a double and in a long sum.
_NOISE = 1e-13


@dataclass(frozen=True)
class Knapsack:
    """The weights of the values that these variables take add up to at least `least`."""

    variables: list[int]
    weights: list[Vector]
    least: int

    @property
    def text(self) -> str:
        """As toulbar2 reads it: the limit, and for each variable a count of values, each with its weight."""
        words = [self.least]
        for weights in self.weights:
            used = np.flatnonzero(weights)
            words += [len(used), *np.stack([used, weights[used]], axis=1).ravel().tolist()]
        return " ".join(map(str, words))


@dataclass(frozen=True)
class WholeCosts:
    """Every table of `network` has 0 as its least cost, and a total of `top` or more is forbidden.

    At every point, the true cost is at least `true(the cost here)`. The rows have become tables and `knapsacks`.
    """

    network: Network
    knapsacks: list[Knapsack]
    top: int
    scale: float
    offset: float

    def true(self, cost: float) -> float:
        return (cost + self.offset) / self.scale + self.network.constant

    def cost(self, places: Vector) -> int:
        return int(replace(self.network, constant=0.0).cost(places))


def whole_costs(network: Network) -> WholeCosts | None:
    """None if some variable, table or row plainly allows nothing."""
    network, knapsacks = _without_rows(network)
    count = len(network.sizes)
    tables = [*np.split(network.unary, network.starts[1:-1])[:count], *network.tables]
    uses = np.concatenate([np.ones(count), np.bincount(network.table_of, minlength=len(network.tables))])
    allowed = [_finite_costs(table) for table in tables]
    if knapsacks is None or not all(map(len, allowed)):
        return None
    lengths = np.array([len(each) for each in allowed], dtype=np.int64)
    costs, firsts = np.concatenate([[], *allowed]), np.cumsum(lengths) - lengths
    scale = _scale(costs[costs != 0], uses @ np.maximum.reduceat(np.abs(costs), firsts))
    whole = np.round(costs * scale)
    least, most = np.minimum.reduceat(whole, firsts), np.maximum.reduceat(whole, firsts)
    # Where rounding has raised a cost, a bound gives that much back.
    offset = uses @ least + uses @ np.minimum.reduceat(costs * scale - whole, firsts)
    top = int(uses @ (most - least)) + 1
    tables = [np.minimum(np.round(table * scale) - low, top) for table, low in zip(tables, least.tolist())]
    rounded = replace(network, unary=np.concatenate([[], *tables[:count]]), tables=tuple(tables[count:]))
    return WholeCosts(rounded, knapsacks, top, scale, float(offset))


def _finite_costs(table: Vector) -> Vector:
    """With one 0 for all, since most tables are mostly zeros."""
    paid = table[table != 0]
    return np.append(paid[paid < np.inf], [0.0] * (len(paid) < table.size))


def _scale(costs: Vector, reach: float) -> float:
    """The least power of ten that makes every cost whole, or else the greatest that the integers allow."""
    scale = 1.0
    while reach * scale <= _LARGEST_TOTAL and scale < 1e300:
        if (np.abs(costs * scale - np.round(costs * scale)) <= _NOISE * np.abs(costs * scale)).all():
            return scale
        scale *= 10
    return 10.0 ** math.floor(min(math.log10(_LARGEST_TOTAL / reach), 300))


def _without_rows(network: Network) -> tuple[Network, list[Knapsack] | None]:
    """A row about one or two variables is stronger as a table."""
    a, unary, tables, pairs, knapsacks = network.a, network.unary.copy(), list(network.tables), [], []
    for row, limits in enumerate(zip(network.row_lower.tolist(), network.row_upper.tolist())):
        span = slice(a.indptr[row], a.indptr[row + 1])
        columns = a.indices[span]
        scaled = scale_terms(a.data[span], np.zeros(len(columns)), np.ones(len(columns)))
        least, most = scale_limits(scaled, *limits)
        variables = np.unique(network.owner[columns]).tolist()
        dense = np.zeros(len(unary), dtype=np.int64)
        dense[columns] = scaled.coefficients
        weights = [dense[network.starts[each] : network.starts[each + 1]].copy() for each in variables]
        low, high = sum(each.min() for each in weights), sum(each.max() for each in weights)
        if max(least, low) > min(most, high):
            return network, None
        if len(variables) > 2:
            knapsacks += [Knapsack(variables, weights, int(least))] if least > low else []
            knapsacks += [Knapsack(variables, [-each for each in weights], -int(most))] if most < high else []
        elif variables:
            total = weights[0] if len(variables) == 1 else np.add.outer(*weights)
            forbidden = np.where((least <= total) & (total <= most), 0.0, np.inf)
            if len(variables) == 1:
                unary[network.owner == variables[0]] += forbidden
            else:
                tables.append(forbidden)
                pairs.append(variables)
    return replace(
        network,
        unary=unary,
        tables=tuple(tables),
        pairs=np.concatenate([network.pairs, np.array(pairs, dtype=np.int64).reshape(-1, 2)]),
        table_of=np.concatenate([network.table_of, np.arange(len(network.tables), len(tables))]),
    ), knapsacks
