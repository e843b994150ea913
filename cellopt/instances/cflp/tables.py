"""A network from its tables: facilities, customers and links."""

import itertools

import numpy as np
import pandas as pd

from cellopt.errors import InputError
from cellopt.instances.dataset import Dataset
from cellopt.instances.limits import check_size
from cellopt.instances.table import Table
from cellopt.models.base import Floats, Ints
from cellopt.models.cflp import Network, Settings

TABLES = ("facilities", "customers", "links")
MOST_LINKS = 25_000_000


def build_network(dataset: Dataset, settings: Settings) -> Network:
    facilities = dataset.table("facilities", ["facility", "cost"], ["capacity", "location", "required", "x", "y"])
    customers = dataset.table("customers", ["customer", "demand"], ["x", "y"])
    for table in (facilities, customers):
        if not len(table):
            raise InputError(f"{table.origin}: the table has no rows")
    facility_ids, customer_ids = facilities.ids("facility"), customers.ids("customer")
    demand = customers.numbers("demand", minimum=0)
    location = _locations(facilities)
    facility_xy, customer_xy = facilities.coordinates(), customers.coordinates()

    if not dataset.has("links") and all(table.has(axis) for table in (facilities, customers) for axis in "xy"):
        for table, axis in itertools.product((facilities, customers), "xy"):
            if (blank := table.blanks(axis)).any():
                raise table.error(int(blank.argmax()), f"{axis} is empty, and the costs are taken from the places")
    if dataset.has("links") or facility_xy is None or customer_xy is None:
        links = dataset.table("links", ["customer", "facility"], ["cost", "signal"])
        customer = links.lookup("customer", customer_ids, "customer")
        facility = links.lookup("facility", facility_ids, "facility")
        links.reject_repeats("link", customer=customer, facility=facility)
        cost = links.numbers("cost", minimum=0) if links.has("cost") else np.zeros(len(links))
        rank = -links.numbers("signal") if settings.best_server and links.has("signal") else cost
    else:
        origin, advice = dataset.origin or dataset.name, "list the pairs that may be used in a links table"
        check_size(origin, len(customers) * len(facilities), MOST_LINKS, "customers x facilities", advice)
        customer, facility = np.divmod(np.arange(len(customers) * len(facilities)), len(facilities))
        rank = np.hypot(*(customer_xy[customer] - facility_xy[facility]).T)
        cost = rank * demand[customer]
    order = np.lexsort((facility, rank, customer))
    return Network(
        name=dataset.name,
        settings=settings,
        facilities=facility_ids,
        capacity=_capacities(facilities, settings, float(demand.sum())),
        fixed_cost=facilities.numbers("cost", minimum=0),
        location_of=location,
        required=np.bincount(location, facilities.flags("required")) > 0,
        customers=customer_ids,
        demand=demand,
        link_customer=customer[order].astype(np.int64),
        link_facility=facility[order].astype(np.int64),
        link_cost=cost[order],
        facility_xy=facility_xy,
        customer_xy=customer_xy,
        remarks=(*dataset.remarks, *dataset.unused("layout", settings.layout)),
    )


def _capacities(facilities: Table, settings: Settings, total_demand: float) -> Floats:
    """A blank capacity is no limit."""
    if settings.capacity is not None:
        return np.full(len(facilities), settings.capacity)
    if facilities.has("capacity") and "capacity" in facilities.texts("capacity"):
        raise InputError(f"{facilities.origin}: the file leaves the capacity open; give it with --set capacity=NUMBER")
    return facilities.numbers("capacity", default=total_demand, minimum=0)


def _locations(facilities: Table) -> Ints:
    """A facility that names no location has one of its own."""
    names = [name or row for row, name in enumerate(facilities.texts("location"))]
    return pd.factorize(np.array(names, dtype=object))[0].astype(np.int64)
