"""Some links as a network of their own: alone, for `subset`, or beside the fixed others, for LNS."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from cellopt import Part
from cellopt.rlfap.network import Network, Plan
from cellopt.toolkit import Bools, Ints


def ties(network: Network) -> tuple[Sequence[str], sparse.csr_array]:
    """A hard separation counts as the dearest soft one. A duplex pair is tied so closely that it is taken whole."""
    rules, count = network.constraints, len(network.links)
    soft = np.isfinite(rules.cost)
    weight = np.where(soft, rules.cost, rules.cost[soft].max(initial=0) or 1.0)
    weight = np.where(rules.exact & ~soft, 2 * weight.sum(), weight)
    return network.links, sparse.csr_array((weight, (rules.first, rules.second)), (count, count))


def piece(network: Network, ids: Sequence[str]) -> Network:
    wanted = set(ids)
    return among(network, np.array([link in wanted for link in network.links]))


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


def among(network: Network, kept: Bools) -> Network:
    """These links and the constraints between them."""
    rules, new = network.constraints, kept.cumsum() - 1
    rules = rules.take(kept[rules.first] & kept[rules.second])
    return replace(
        network,
        links=tuple(network.links[i] for i in np.flatnonzero(kept)),
        allowed=network.allowed[kept],
        present=network.present[kept],
        move_cost=network.move_cost[kept],
        use_cost=network.use_cost[kept],
        constraints=replace(rules, first=new[rules.first], second=new[rules.second]),
    )
