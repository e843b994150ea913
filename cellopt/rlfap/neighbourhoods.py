"""What LNS frees. Sizes count links, and a duplex pair is always freed whole, since neither link can move alone."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cellopt import Part
from cellopt.rlfap.network import Network, Plan
from cellopt.rlfap.pieces import among, ties
from cellopt.rlfap.units import Units, units_of
from cellopt.toolkit import Ints, grow, per_instance

_merged = per_instance(units_of)


@per_instance
def _affinity(network: Network) -> sparse.csr_array:
    """Costs differ by powers of ten, and `grow` squares them, so they are flattened first."""
    tied = ties(network)[1]
    return sparse.csr_array(tied + tied.T).power(0.25)


def around_a_cost(network: Network, plan: Plan, size: int, rng: np.random.Generator) -> Ints:
    """A link that pays for something, and links that are tied to it."""
    rules, broken = network.constraints, network.broken(plan)
    paying = np.concatenate([rules.first[broken], rules.second[broken], np.flatnonzero(network.moved(plan))])
    return grow(_affinity(network), int(rng.choice(paying if len(paying) else len(network.links))), size, rng)


def cluster(network: Network, plan: Plan, size: int, rng: np.random.Generator) -> Ints:
    """Links that are tied to each other, from anywhere."""
    return grow(_affinity(network), int(rng.integers(len(network.links))), size, rng)


def with_mates_freed(network: Network, plan: Plan, links: Ints) -> Part:
    units: Units = _merged(network)
    return restrict(network, plan, units.links_in(units.unit_of[links]))


def restrict(network: Network, plan: Plan, links: Ints) -> Part:
    """What the links that stay would charge for each frequency becomes its `use_cost`, or forbids it."""
    free = np.isin(np.arange(len(network.links)), links)
    across = network.constraints.take(free[network.constraints.first] != free[network.constraints.second])
    inner = np.where(free[across.first], across.first, across.second)
    broken = across.broken(network.frequencies[:, None], plan.frequency[across.first + across.second - inner])
    part = among(network, free)
    cost = part.use_cost.copy()
    np.add.at(cost, free.cumsum()[inner] - 1, np.where(broken, across.cost, 0.0).T)
    part = replace(part, allowed=part.allowed & (cost < np.inf), use_cost=np.where(cost < np.inf, cost, 0.0))

    def merge(whole: Plan, share: Plan) -> Plan:
        frequency = whole.frequency.copy()
        frequency[free] = share.frequency
        return Plan(frequency)

    return Part(part, Plan(plan.frequency[free]), merge)
