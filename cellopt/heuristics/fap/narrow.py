"""Sub-problems for LNS that span many TRXs, each with only a few promising channels.

Each freed TRX is a cell of the part. Random costs on its channels make the part's optimum a slightly worse plan now and
then, as in annealing.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cellopt.engine.parts import Part
from cellopt.formulations.fap.structure import allowed, trx_pairs
from cellopt.models.base import Bools, Floats, Ints
from cellopt.models.fap import UNASSIGNED, Interference, Network, Plan, Separations
from cellopt.models.memo import per_instance

_CHANNELS_KEPT = 3
# In ranking channels, the chance that another freed TRX stays in the way.
_STAYING = 0.6
# The random costs at first and at last, as shares of what the TRXs that matter pay.
_FIRST_NOISE = 0.04
_LAST_NOISE = 0.006


class _Ties(NamedTuple):
    """Between TRXs, both ways round. `pull` says how closely two are tied, and `costs` holds co + 1j * adjacent."""

    costs: sparse.csr_array
    gap: sparse.csr_array
    pull: sparse.csr_array
    allowed: Bools


class _View(NamedTuple):
    """A plan as the ways of choosing see it: each TRX's channel as a column, and what it pays there."""

    ties: _Ties
    column: Ints
    paid: Floats


Pick = Callable[[_View, int, np.random.Generator], Ints]


@per_instance
def _ties(network: Network) -> _Ties:
    pairs, count = trx_pairs(network), len(network.cell_of)

    def both_ways(values: np.ndarray) -> sparse.csr_array:
        one_way = sparse.csr_array((values, (pairs.first, pairs.second)), (count, count))
        return one_way + one_way.T

    stake = pairs.co + pairs.adjacent
    cap = np.quantile(stake[stake > 0], 0.8) if stake.any() else 1.0
    pull = both_ways(np.where(pairs.gap > 0, cap, np.minimum(stake, cap)))
    return _Ties(both_ways(pairs.co + 1j * pairs.adjacent), both_ways(pairs.gap), pull, allowed(network))


def narrow_part(pick: Pick, network: Network, plan: Plan, size: int, rng: np.random.Generator, heat: float) -> Part:
    ties, column, channels = _ties(network), np.searchsorted(network.channels, plan.channel), network.channels
    paid = (np.sum(network.suffered(plan), axis=0) / np.maximum(network.demand, 1))[network.cell_of]
    freed = np.unique(pick(_View(ties, column, paid), size, rng))
    count, stays = len(freed), np.ones(len(column), dtype=bool)
    stays[freed] = False
    distance, costs, gaps = np.abs(channels[:, None] - channels), ties.costs[freed].tocoo(), ties.gap[freed].tocoo()

    # The first axis tells the freed TRXs from those that stay.
    on_channel, too_close = np.zeros((2, count, len(channels)), dtype=complex), np.zeros((2, count, len(channels)))
    np.add.at(on_channel, (stays[costs.col].astype(int), costs.row, column[costs.col]), costs.data)
    np.add.at(too_close, (stays[gaps.col].astype(int), gaps.row), distance[column[gaps.col]] < gaps.data[:, None])
    from_freed, background = on_channel.real + on_channel.imag @ (distance == 1)
    background += network.background[network.cell_of[freed]]
    blocked = ~ties.allowed[freed] | (too_close[1] > 0)

    stake = paid @ paid / paid.sum() if paid.any() else 0.0
    noise = stake * _LAST_NOISE * (_FIRST_NOISE / _LAST_NOISE) ** heat
    background += noise * np.maximum(3 - rng.gumbel(size=background.shape), 0)
    in_the_way = np.minimum(from_freed, stake) + stake * too_close[0]
    promise = np.where(blocked, np.inf, background + _STAYING * in_the_way)
    promise[np.arange(count), column[freed]] = -np.inf
    blocked |= promise.argsort(axis=1).argsort(axis=1) >= _CHANNELS_KEPT

    # Most pairs now have no channels on which they could meet.
    nearest = np.where(blocked[:, :, None], len(channels) + channels[-1], distance).min(axis=1)
    apart = np.where(blocked[None], nearest.max(), nearest[:, None]).min(axis=2)
    within, gap = sparse.triu(ties.costs[freed][:, freed]), sparse.triu(ties.gap[freed][:, freed])
    felt, binding = apart[within.row, within.col] <= (within.data.imag > 0), apart[gap.row, gap.col] < gap.data
    by_role = np.tile(gap.data[binding, None, None], (1, 2, 2))
    part = replace(
        network,
        cells=tuple(map(str, freed.tolist())),
        demand=np.ones(count, dtype=int),
        xy=network.xy[network.cell_of[freed]],
        band=np.ones_like(network.band),
        blocked=np.stack([blocked, blocked], axis=1),
        fixed=np.full(count, UNASSIGNED),
        background=background,
        interference=Interference(within.row[felt], within.col[felt], within.data.real[felt], within.data.imag[felt]),
        separations=Separations(gap.row[binding], gap.col[binding], by_role, np.full(len(by_role), 3)),
        sites=(),
    )

    def merge(whole: Plan, share: Plan) -> Plan:
        channel = whole.channel.copy()
        channel[freed] = share.channel
        return Plan(channel)

    return Part(part, Plan(plan.channel[freed]), merge)


def _around(view: _View, first: int, among: Bools, size: int, rng: np.random.Generator) -> Ints:
    """The TRXs that random walks from `first` reach most, with those of `among` before all others."""
    pull, reached = view.ties.pull, np.zeros(len(among))
    reached[first] = 1.0
    for _ in range(2):
        step = pull @ (reached * np.where(among, 1, 0.05))
        reached = reached + step / (step.max() or 1.0)
    score = (reached + 1e-9) * rng.lognormal(sigma=0.5, size=len(among)) * np.where(among, 1, 1e-12)
    return np.argsort(-score)[:size]


def _suffering(view: _View, rng: np.random.Generator) -> int:
    weight = np.sqrt(view.paid) + 1e-12
    return int(rng.choice(len(weight), p=weight / weight.sum()))


def cluster(view: _View, size: int, rng: np.random.Generator) -> Ints:
    return _around(view, int(rng.integers(len(view.paid))), view.paid >= 0, size, rng)


def hot_spot(view: _View, size: int, rng: np.random.Generator) -> Ints:
    return _around(view, _suffering(view, rng), view.paid >= 0, size, rng)


def co_channel(view: _View, size: int, rng: np.random.Generator) -> Ints:
    """Near a TRX that suffers, those on its channel and on a few others."""
    first, width = _suffering(view, rng), view.ties.allowed.shape[1]
    wanted = max(rng.integers(2, 7), round(rng.uniform(1, 2) * size * width / len(view.paid)))
    return _around(view, first, np.isin(view.column, [view.column[first], *rng.permutation(width)[:wanted]]), size, rng)
