"""Some links as a network of their own, for `subset`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from cellopt.rlfap.network import Network
from cellopt.toolkit import Bools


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
