"""The separation allocation procedure of section 2.4.2."""

from dataclasses import fields

import numpy as np

from cellopt.heuristics.app.kernels import TIES, Radio, State
from cellopt.heuristics.app.search import Search
from cellopt.kernels import kernel
from cellopt.models.app import Network, Plan, SeparatedNetwork
from cellopt.models.app.settings import DECIMALS
from cellopt.models.base import Floats, Ints

_RANKS_A_DB = TIES * 10**DECIMALS
# In a harmonic sum, one pixel with equal signals would otherwise outweigh all the rest.
_LEAST_LEAD_DB = 1.0


def allocate(search: Search) -> Ints:
    """Procedure Separate: a matrix of separations for the search's powers.

    Pixels with no traffic, by which the thesis would divide, are left out, and so are pairs that share no pixel.
    The printed sum grows with each shared pixel, and so puts the worst pairs last. The harmonic sum puts them first.
    """
    active, (ones, twos) = np.flatnonzero(search.level), search.network.budgets
    settings, position = search.network.settings, np.cumsum(search.level > 0) - 1
    harmonic = settings.separation_rule == "harmonic"
    sums = _closeness(search.radio, search.state, position, len(active), settings.adjacent_protection, harmonic)
    first, second = np.nonzero(sums[:, :, 1])
    co, adjacent = sums[first, second].T
    gap = np.zeros(len(co), dtype=np.int8)
    gap[np.argsort(co, kind="stable")[:twos]] = 2
    order = np.argsort(adjacent, kind="stable")
    gap[order[gap[order] == 0][:ones]] = 1
    separation = np.zeros_like(search.state.separation)
    separation[active[first], active[second]] = separation[active[second], active[first]] = gap
    return separation


def with_separations(network: Network, plan: Plan) -> Plan:
    """The plan's powers with the procedure's separations, under the budgets in the network's settings."""
    separated = network if network.separates else recast(network, SeparatedNetwork)
    return Plan.separated(plan.power, allocate(Search(separated, Plan(plan.power))))


def recast(network: Network, kind: type[Network]) -> Network:
    """The same data as the other problem."""
    return kind(**{field.name: getattr(network, field.name) for field in fields(network)})


@kernel
def _closeness(radio: Radio, state: State, position: Ints, count: int, protection: float, harmonic: bool) -> Floats:
    """For each pair of active antennas, Sep^c and Sep^a. Harmonic sums are given as minus their reciprocals."""
    sums = np.zeros((count, count, 2))
    first, heard, _ = radio.by_pixel
    level, top, traffic, rank = state.level, state.top, radio.traffic, radio.rank
    for n in range(len(top)):
        if top[n, 1] >= 0 and traffic[n] > 0:
            for k in range(first[n], first[n + 1]):
                if heard[k, 2] <= radio.covers_above:
                    break
                other = heard[k, 0]
                signal = rank[other, level[other]] + heard[k, 1]
                if radio.covers_above < signal < top[n, 2]:
                    i, j = position[min(other, top[n, 0])], position[max(other, top[n, 0])]
                    lead = (top[n, 2] - signal) / _RANKS_A_DB
                    for kind, db in enumerate((lead, lead + protection)):
                        sums[i, j, kind] += -traffic[n] / max(db, _LEAST_LEAD_DB) if harmonic else db / traffic[n]
    return sums
