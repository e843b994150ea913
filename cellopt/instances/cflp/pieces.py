"""A piece of a network, and a network as tables."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from cellopt.errors import InputError
from cellopt.instances.dataset import Dataset
from cellopt.instances.pieces import among, eased, only, renumbered, rivalry, together
from cellopt.instances.stating import frame, named, places, stated_settings
from cellopt.models.base import Bools
from cellopt.models.cflp import TOLERANCE, Network


def ties(network: Network) -> tuple[Sequence[str], sparse.csr_array]:
    rivals = rivalry(len(network.facilities), network.link_customer, network.link_facility)
    return network.facilities, together(rivals, network.location_of)


def piece(network: Network, ids: Sequence[str]) -> Network:
    facilities = among(network.facilities, ids)
    customers = _customers_of(network, facilities)
    links = facilities[network.link_facility] & customers[network.link_customer]
    locations = np.isin(np.arange(len(network.required)), network.location_of[facilities])
    return replace(
        network,
        facilities=only(network.facilities, facilities),
        capacity=network.capacity[facilities],
        fixed_cost=network.fixed_cost[facilities],
        location_of=renumbered(locations)[network.location_of[facilities]],
        required=network.required[locations],
        customers=only(network.customers, customers),
        demand=network.demand[customers],
        link_customer=renumbered(customers)[network.link_customer[links]],
        link_facility=renumbered(facilities)[network.link_facility[links]],
        link_cost=network.link_cost[links],
        facility_xy=None if network.facility_xy is None else network.facility_xy[facilities],
        customer_xy=None if network.customer_xy is None else network.customer_xy[customers],
    )


def tighten(part: Network, whole: Network, ease: float) -> Network:
    """Shrink the capacities until the demand takes the same share of them as in the whole."""
    share = eased(_utilisation(part) / (_utilisation(whole) or 1.0), ease)
    capacity = part.capacity * share
    if (part.capacity == part.capacity.round()).all():
        capacity = np.ceil(capacity - TOLERANCE)
    return replace(part, capacity=capacity, settings=replace(part.settings, capacity=None))


def to_tables(network: Network) -> Dataset:
    location, required = network.location_of, network.required[network.location_of]
    # A location is named after its first facility.
    first = np.unique(location, return_index=True)[1]
    facilities = frame(
        facility=network.facilities,
        cost=network.fixed_cost,
        capacity=network.capacity,
        location=named(network.facilities, first[location]) if len(first) < len(location) else None,
        required=required.astype(int) if required.any() else None,
        **places(network.facility_xy),
    )
    links = frame(
        customer=named(network.customers, network.link_customer),
        facility=named(network.facilities, network.link_facility),
        cost=network.link_cost,
        # Only the order of the signals is kept, and only the order counts.
        signal=network.first_link[network.link_customer] - np.arange(len(network.link_cost))
        if network.settings.best_server
        else None,
    )
    customers = frame(customer=network.customers, demand=network.demand, **places(network.customer_xy))
    tables = {"facilities": facilities, "customers": customers, "links": links}
    return Dataset(network.name, tables, stated_settings(network.settings, without=("capacity", "layout")))


def _customers_of(network: Network, facilities: Bools) -> Bools:
    """The facilities' share of the customers, taken from those that rank one of them highest.

    It stops short where their demand would make the piece tighter than the whole.
    """
    if facilities.all():
        return np.ones(len(network.customers), dtype=bool)
    customer, capacity = network.link_customer, network.capacity[network.link_facility]
    usable = facilities[network.link_facility] & ((capacity >= network.demand[customer]) | (not network.unsplit))
    rank = np.full(len(network.customers), np.inf)
    np.minimum.at(rank, customer[usable], (np.arange(len(customer)) - network.first_link[customer])[usable])
    order = np.argsort(rank, kind="stable")[: np.isfinite(rank).sum()]
    if not len(order):
        raise InputError(f"none of these facilities of {network.name} can serve a customer; take more, or others")
    wanted = max(round(len(network.customers) * facilities.mean()), (rank == 0).sum())
    room = _utilisation(network) * _room(network, facilities) * (1 + TOLERANCE)
    fitting = np.searchsorted(np.cumsum(network.demand[order]), room, side="right")
    return np.isin(np.arange(len(rank)), order[: max(min(wanted, fitting), 1)])


def _room(network: Network, facilities: Bools | bool = True) -> float:
    """What the facilities can hold together, with one open at each location."""
    largest = np.zeros(len(network.required))
    np.maximum.at(largest, network.location_of, network.capacity * facilities)
    return float(largest.sum())


def _utilisation(network: Network) -> float:
    return float(network.demand.sum()) / (_room(network) or 1.0)
