"""MIFAP1, the TRX model of Touhami's section 3.2.1."""

import numpy as np

from cellopt.backends.blocks import RowBlock
from cellopt.formulations.base import Built, Size, formulation
from cellopt.formulations.fap.assignment import assignment_model, pair_counts, with_plans
from cellopt.formulations.fap.structure import Pairs, allowed, trx_pairs
from cellopt.models.base import Ints
from cellopt.models.fap import Network


def size(network: Network) -> Size:
    pairs, choices = trx_pairs(network), int(allowed(network).sum())
    shared = pair_counts(network, pairs)
    separation = int(shared @ np.clip(2 * pairs.gap - 1, 0, len(network.channels)))
    marking = int(shared @ ((pairs.co > 0) + 2 * (pairs.adjacent > 0)))
    columns = choices + int((pairs.co > 0).sum() + (pairs.adjacent > 0).sum())
    return Size(columns, len(network.cell_of) + separation + marking, choices + 2 * separation + 3 * marking)


@formulation("mifap1", "the thesis's TRX model, (3.1) to (3.6)", size=size)
def mifap1(network: Network) -> Built:
    """Objective (3.1), rows (3.2) to (3.5). Pairs that cost nothing get no w or v."""
    pairs = trx_pairs(network)
    m = assignment_model(network, pairs, "mifap1")
    too_close = _choices(network, pairs, 0, pairs.gap - 1)
    equal = _choices(network, pairs, 0, np.where(pairs.co > 0, 0, -1))[:3]
    adjacent = _choices(network, pairs, 1, np.where(pairs.adjacent > 0, 1, -1))

    m.separation = RowBlock(too_close, rule=lambda m, i, j, f, g: m.x[i, f] + m.x[j, g] <= 1)  # (3.3)
    m.co_channel = RowBlock(equal, rule=lambda m, i, j, f: m.x[i, f] + m.x[j, f] - m.w[i, j] <= 1)  # (3.4)
    m.adjacent_channel = RowBlock(adjacent, rule=lambda m, i, j, f, g: m.x[i, f] + m.x[j, g] - m.v[i, j] <= 1)  # (3.5)
    return with_plans(m, network, ordered=[])


def _choices(network: Network, pairs: Pairs, least: int, most: Ints) -> tuple[Ints, ...]:
    """Each (i, j, f, g) with f in F_i, g in F_j, and |f - g| from `least` to the pair's `most`."""
    channels, free, found = network.channels, allowed(network), [np.zeros((3, 0), int)]
    for reach in np.unique(most[most >= least]).tolist():
        low, high = np.searchsorted(channels, channels - reach), np.searchsorted(channels, channels + reach, "right")
        f, g = np.repeat(np.arange(len(channels)), high - low), np.concatenate(list(map(np.arange, low, high)))
        apart, alike = np.abs(channels[f] - channels[g]) >= least, np.flatnonzero(most == reach)
        pair, n = np.nonzero(free[pairs.first[alike]][:, f] & free[pairs.second[alike]][:, g] & apart)
        found.append(np.array([alike[pair], channels[f][n], channels[g][n]]))
    table = np.hstack(found)
    pair, f, g = table[:, np.argsort(table[0], kind="stable")] if len(found) > 2 else table
    return pairs.first[pair], pairs.second[pair], f, g
