"""Units: what takes one value. A unit is a duplex pair, whose value gives both links a frequency, or a lone link."""

from dataclasses import dataclass, replace

import numpy as np

from cellopt.rlfap.network import NONE, Constraints, Network, Plan
from cellopt.toolkit import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Units:
    """Unit u has the values 0 to `count[u]` - 1. The arrays are padded to the largest count.

    lead, mate: each unit's links. A lone link is its own mate.
    unit_of: each link's unit.
    frequency: links x values, the frequency that each value of its unit gives the link.
    own: units x values, the cost that involves no other unit. It is infinite in the padding.
    between: the constraints on links of different units.
    """

    lead: Ints
    mate: Ints
    unit_of: Ints
    count: Ints
    frequency: Ints
    own: Floats
    between: Constraints

    def __len__(self) -> int:
        return len(self.count)

    @property
    def exists(self) -> Bools:
        return np.arange(self.own.shape[1]) < self.count[:, None]

    @property
    def ceiling(self) -> float:
        """More than any feasible plan costs."""
        soft = self.between.cost[np.isfinite(self.between.cost)]
        return 2 * float(soft.sum() + np.where(self.exists, self.own, 0).max(axis=1).sum()) or 1.0

    def plan(self, value: Ints) -> Plan:
        return Plan(self.frequency[np.arange(len(self.unit_of)), np.asarray(value)[self.unit_of]])

    def values(self, plan: Plan) -> Ints:
        """Each unit's value in the plan, or -1 if it has none of them."""
        same = self.frequency == plan.frequency[:, None]
        both = same[self.lead] & same[self.mate] & self.exists
        return np.where(both.any(axis=1), both.argmax(axis=1), NONE)

    def keeping(self, kept: Bools) -> "Units":
        """With only these values, in their order."""
        count = kept.sum(axis=1)
        order = np.argsort(~kept, axis=1, kind="stable")[:, : max(count.max(), 1)]
        own = np.take_along_axis(np.where(kept, self.own, np.inf), order, axis=1)
        return replace(self, count=count, frequency=np.take_along_axis(self.frequency, order[self.unit_of], 1), own=own)

    def links_in(self, units: Ints) -> Ints:
        return np.union1d(self.lead[units], self.mate[units])


def units_of(network: Network, *, merge: bool = True) -> Units:
    """With `merge`, links that must be an exact distance apart are paired. A link joins one pair at most."""
    rules, links, alone = network.constraints, np.arange(len(network.links)), network.choice_costs()
    mate, distance = links.copy(), np.zeros_like(links)
    for k in np.flatnonzero(rules.exact & np.isinf(rules.cost) & merge).tolist():
        i, j = rules.first[k], rules.second[k]
        if mate[i] == i and mate[j] == j:
            mate[i], mate[j], distance[[i, j]] = j, i, rules.distance[k]
    lead = np.flatnonzero(links <= mate)
    mate, distance, unit_of = mate[lead], distance[lead, None], np.empty_like(links)
    unit_of[lead] = unit_of[mate] = np.arange(len(lead))

    # The candidates: each frequency for the lead, with the mate above it and with the mate below.
    place, upward = np.repeat(np.arange(len(network.frequencies)), 2), np.tile([True, False], len(network.frequencies))
    frequency = np.empty((len(links), len(place)), dtype=np.int64)
    frequency[lead] = network.frequencies[place]
    frequency[mate] = network.frequencies[place] + np.where(upward, distance, -distance)
    its_place = network.place_of(frequency[mate])
    own = alone[lead][:, place] + np.where((mate != lead)[:, None], alone[mate[:, None], its_place], 0.0)
    own[(its_place == NONE) | (~upward & (distance == 0))] = np.inf

    within = unit_of[rules.first] == unit_of[rules.second]
    inner = rules.take(within)
    broken = inner.broken(frequency[inner.first].T, frequency[inner.second].T)
    np.add.at(own, unit_of[inner.first], np.where(broken, inner.cost, 0.0).T)
    count = np.full(len(lead), len(place))
    return Units(lead, mate, unit_of, count, frequency, own, rules.take(~within & (rules.cost > 0))).keeping(
        own < np.inf
    )


def narrowed_to(network: Network, units: Units) -> Network:
    """The network in which each link may use only the frequencies that these values give it."""
    link, value = np.nonzero(units.exists[units.unit_of])
    allowed = np.zeros_like(network.allowed)
    allowed[link, network.place_of(units.frequency[link, value])] = True
    return replace(network, allowed=allowed)
