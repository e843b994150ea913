"""The network in the thesis's terms: each TRX's channels F_i, and the pairs' c^1, c^2 and s."""

from dataclasses import dataclass

import numpy as np

from cellopt.models.base import Bools, Floats, Ints
from cellopt.models.fap import UNASSIGNED, Network


@dataclass(frozen=True)
class Pairs:
    """Unordered pairs, of cells or of TRXs. Interference sums both directions; the gap is the larger one."""

    first: Ints
    second: Ints
    co: Floats
    adjacent: Floats
    gap: Ints

    def where(self, kept: Bools) -> "Pairs":
        return Pairs(self.first[kept], self.second[kept], self.co[kept], self.adjacent[kept], self.gap[kept])

    def separated(self) -> "Pairs":
        return self.where(np.max(self.gap, axis=tuple(range(1, self.gap.ndim)), initial=0) > 0)

    def keyed(self, values: Floats | Ints) -> dict[tuple[int, int], float]:
        """The values that are not zero, by pair."""
        kept = values > 0
        return dict(zip(zip(self.first[kept].tolist(), self.second[kept].tolist()), values[kept].tolist()))


def allowed(network: Network) -> Bools:
    """Whether each TRX may use each channel."""
    free = network.band[network.role_of] & ~network.blocked[network.cell_of, network.role_of]
    return free & ((network.fixed == UNASSIGNED)[:, None] | (network.fixed[:, None] == network.channels))


def domains(network: Network) -> list[list[int]]:
    """For each TRX, the channel numbers that it may use: the thesis's F_i."""
    return [network.channels[row].tolist() for row in allowed(network)]


def cell_pairs(network: Network) -> Pairs:
    """Related cells with first <= second. Their gaps are by role: gap[pair, role in first, role in second]."""
    costs, rules, count = network.interference, network.separations, len(network.cells)
    a, b = np.concatenate([costs.cell, rules.cell]), np.concatenate([costs.neighbour, rules.neighbour])
    keys, pair = np.unique(np.minimum(a, b) * count + np.maximum(a, b), return_inverse=True)
    of_cost, of_rule = pair[: len(costs.cell)], pair[len(costs.cell) :]
    gap = np.zeros((len(keys), 2, 2), dtype=np.int64)
    turned = (rules.cell > rules.neighbour)[:, None, None]
    np.maximum.at(gap, of_rule, np.where(turned, rules.gap.transpose(0, 2, 1), rules.gap))
    co, adjacent = (np.bincount(of_cost, values, len(keys)) for values in (costs.co, costs.adjacent))
    return Pairs(keys // count, keys % count, co.astype(float), adjacent.astype(float), gap)


def trx_pairs(network: Network, cells: Pairs | None = None) -> Pairs:
    """The TRX pairs i < j of related cells, as an object with five equally long arrays.

    first, second: the two TRXs.
    co, adjacent: what they cost on equal and on adjacent channels, in both directions together.
    gap: the least distance between their channels.
    """
    cells = cell_pairs(network) if cells is None else cells
    width = network.demand[cells.second]
    count = network.demand[cells.first] * width
    pair = np.repeat(np.arange(len(count)), count)
    within = np.arange(len(pair)) - np.repeat(np.cumsum(count) - count, count)
    i = network.first_trx[cells.first[pair]] + within // width[pair]
    j = network.first_trx[cells.second[pair]] + within % width[pair]
    gap = cells.gap[pair, network.role_of[i], network.role_of[j]]
    return Pairs(i, j, cells.co[pair], cells.adjacent[pair], gap).where(i < j)


def payable(pairs: Pairs) -> Pairs:
    """TRX pairs without the costs that their separation rules out."""
    co, adjacent = pairs.co * (pairs.gap < 1), pairs.adjacent * (pairs.gap < 2)
    return Pairs(pairs.first, pairs.second, co, adjacent, pairs.gap)


def twins(network: Network) -> list[list[int]]:
    """A partition of the TRXs. Those in a group share a cell, and can trade channels to no effect."""
    rules = network.separations
    role_matters = np.zeros(len(network.cells), dtype=bool)
    role_matters[rules.cell[(rules.gap[:, 0] != rules.gap[:, 1]).any(axis=1)]] = True
    role_matters[rules.neighbour[(rules.gap[:, :, 0] != rules.gap[:, :, 1]).any(axis=1)]] = True
    groups: dict[tuple[int, int, bytes], list[int]] = {}
    for trx, (cell, role, row) in enumerate(zip(network.cell_of, network.role_of, allowed(network))):
        groups.setdefault((cell, role * role_matters[cell], row.tobytes()), []).append(trx)
    return list(groups.values())


def in_rising_order(channel: Ints, groups: list[list[int]]) -> list[int]:
    """The same plan, with the channels of twins sorted."""
    ordered = channel.copy()
    for group in groups:
        ordered[group] = np.sort(channel[group])
    return ordered.tolist()
