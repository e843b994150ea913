"""What LNS frees. Sizes count links, and a duplex pair is always freed whole, since neither link can move alone."""

import numpy as np
from scipy import sparse

from cellopt import Part
from cellopt.rlfap.network import Network, Plan
from cellopt.rlfap.pieces import restrict, ties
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
