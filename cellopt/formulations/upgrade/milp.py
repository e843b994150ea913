"""The thesis's site-level model (5.2.5): facility location by best server, with a capacity for each site."""

from dataclasses import replace

import numpy as np

from cellopt.formulations.base import Built, Size, Value, formulation
from cellopt.formulations.cflp.thesis import mixed
from cellopt.formulations.upgrade.capacities import is_proven, proven_capacities, site_capacities
from cellopt.formulations.upgrade.decisions import decisions
from cellopt.formulations.upgrade.sites import contending_power
from cellopt.models import cflp
from cellopt.models.base import Floats
from cellopt.models.upgrade import Network, Plan


def size(network: Network) -> Size:
    """Lists of about five sites are usual where a network stands. With none, they hold every option."""
    stands = np.minimum.reduceat(np.diff(network.first_cell), network.first_option[:-1]).any()
    length = min(5, len(network.options)) if stands else len(network.options)
    links = length * len(network.pixels)
    return Size(links + len(network.options), links + len(network.pixels), links * (2 + length // 2))


@formulation("milp", "the thesis's site-level model (5.2.5), with capacities by 5.4", size=size, role="approximation")
def milp(network: Network) -> Built:
    return replace(_site_model(network, site_capacities(network)), proves=is_proven(network.settings))


@formulation("shannon", "milp with proven capacities: the bound of Theorem 3", size=size, role="relaxation")
def shannon(network: Network) -> Built:
    return replace(_site_model(network, proven_capacities(network)), decode=None)


def _site_model(network: Network, capacity: Floats) -> Built:
    built, options = mixed.build(as_cflp(network, capacity)), np.flatnonzero(network.allowed)

    def decode(value: Value) -> Plan:
        return Plan(options[[value(y) > 0.5 for y in built.model.y.values()]])

    y = dict(zip(options.tolist(), built.model.y.values()))
    return replace(built, decode=decode, encode=None, decisions=decisions(network, lambda o: y.get(o, 0)))


def as_cflp(network: Network, capacity: Floats, depth: int = 1) -> cflp.Network:
    """The allowed options as facilities. Pixels that list the same sites in the same order are one customer.

    A list goes down to where `depth` locations are sure to serve. With one, no plan leaves out a pixel's best server.
    """
    options = np.flatnonzero(network.allowed)
    top, location = contending_power(network, network.allowed, depth)[:, options].tocoo(), network.location_of[options]
    order = np.lexsort((top.col, -top.data, top.row))
    pixel = top.row[order]
    place = np.arange(len(pixel)) - np.searchsorted(pixel, pixel)
    ranked = np.full((len(network.pixels), place.max(initial=0) + 1), -1)
    ranked[pixel, place] = top.col[order]
    lists, member = np.unique(ranked, axis=0, return_inverse=True)
    customer, rank = np.nonzero(lists >= 0)
    return cflp.Network(
        name=network.name,
        settings=cflp.Settings(best_server=True),
        facilities=tuple(network.option_ids[option] for option in options),
        capacity=capacity[options],
        fixed_cost=network.cost[options],
        location_of=location,
        required=np.ones(len(network.locations), dtype=bool),
        customers=tuple(map(str, range(len(lists)))),
        demand=np.bincount(member.ravel(), network.demand).astype(float),
        link_customer=customer,
        link_facility=lists[customer, rank],
        link_cost=np.zeros(len(customer)),
    )
