"""The parts that LNS frees: some locations, with the customers that they serve or could win."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cellopt.engine.parts import Neighbourhoods, Part, grow
from cellopt.engine.run import Run
from cellopt.formulations.cflp.chain import chain
from cellopt.heuristics.cflp.anneal import anneal
from cellopt.models.base import Ints
from cellopt.models.cflp import Network, Plan

_NEAREST_LINKS = 8
_LINKS_KEPT = 8


def rivals(network: Network, plan: Plan, size: int, rng: np.random.Generator) -> Ints:
    """Locations that compete for the same customers, around one that is open."""
    rank = np.arange(len(network.link_cost)) - network.first_link[network.link_customer]
    near = (rank < _NEAREST_LINKS) | (plan.share > 0)
    ends = network.link_customer[near], network.location_of[network.link_facility[near]]
    reach = sparse.csr_array((np.ones(near.sum()), ends), (len(network.customers), len(network.required)))
    return grow(sparse.csr_array(reach.T @ reach), int(rng.choice(network.location_of[plan.open])), size, rng)


def anywhere(network: Network, plan: Plan, size: int, rng: np.random.Generator) -> Ints:
    return rng.choice(len(network.required), size, replace=False)


def restrict(network: Network, plan: Plan, locations: Ints) -> Part:
    """Other facilities keep their state. A customer stays as it is, unless a freed link is as good or in use."""
    free = np.isin(network.location_of, locations)
    kept = np.flatnonzero(free | plan.open)
    position, start = np.arange(len(plan.share)), network.first_link[:-1]
    usable, freed = (free | plan.open)[network.link_facility], free[network.link_facility]
    last_used = np.maximum.reduceat(np.where(plan.share > 0, position, -1), start)[network.link_customer]
    affected = np.logical_or.reduceat(freed & (position <= last_used), start)[network.link_customer]
    if network.settings.best_server:
        # No customer goes past a facility that stays open.
        staying = np.where(usable & ~freed, position, len(position))
        usable &= position <= np.minimum.reduceat(staying, start)[network.link_customer]
    else:
        # Few of a customer's links are promising, and without the others a part can span many more facilities.
        customer = network.link_customer[usable]
        by_cost = np.flatnonzero(usable)[np.lexsort((network.link_cost[usable], customer))]
        usable[by_cost] = np.arange(len(customer)) - np.searchsorted(customer, customer) < _LINKS_KEPT
    links = np.flatnonzero((usable & affected) | (plan.share > 0))
    places, location_of = np.unique(network.location_of[kept], return_inverse=True)
    part = replace(
        network,
        facilities=tuple(network.facilities[j] for j in kept),
        capacity=network.capacity[kept],
        fixed_cost=network.fixed_cost[kept],
        location_of=location_of,
        required=network.required[places] | ~np.isin(places, locations),
        link_customer=network.link_customer[links],
        link_facility=np.searchsorted(kept, network.link_facility[links]),
        link_cost=network.link_cost[links],
        facility_xy=None,
    )

    def merge(_: Plan, solved: Plan) -> Plan:
        opened, share = np.zeros_like(plan.open), np.zeros_like(plan.share)
        opened[kept], share[links] = solved.open, solved.share
        return Plan(opened, share)

    return Part(part, Plan(plan.open[kept], plan.share[links]), merge)


def construct(run: Run[Network]) -> None:
    anneal(run.share(0.1, seconds=0.2 + len(run.instance.link_cost) / 50_000))


NEIGHBOURHOODS = Neighbourhoods(
    count=lambda network: len(network.required),
    choices={"rivals": rivals, "anywhere": anywhere},
    restrict=restrict,
    construct=construct,
    formulation=chain,
    first_size=6,
)
