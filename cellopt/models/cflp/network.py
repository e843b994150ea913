"""The instance, its plans, and their evaluation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import sparse

from cellopt.models.base import Bools, Evaluation, Floats, Instance, Ints, Violation
from cellopt.models.cflp.settings import Settings
from cellopt.models.noise import SOLVER_NOISE
from cellopt.models.rules import Decision

# Split demand comes from linear programs, which meet their rows only this closely.
TOLERANCE = 1e-6
# A share this close to 0 is the rounding of sums of shares, and uses no link.
_FLOAT_NOISE = 1e-12


@dataclass(frozen=True, eq=False)
class Plan:
    """Open facilities, and whom they serve.

    open[facility]: whether it is open.
    share[link]: the share of its customer's demand that the link carries, from 0 to 1.
    """

    open: Bools
    share: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Network(Instance[Plan]):
    """Facilities, customers, and the links over which one may serve the other. All are numbered from 0.

    Links are sorted by customer, and a customer's from the most preferred down: a strict order.

    facilities[facility], customers[customer]: the ids.
    capacity[facility]: in the unit of demand. One with no limit has the total demand.
    fixed_cost[facility]: the cost of opening it.
    location_of[facility]: its location. At most one facility of a location is open.
    required[location]: whether exactly one must be.
    demand[customer]: in any unit.
    link_customer[link], link_facility[link]: the link's two ends.
    link_cost[link]: the cost of serving all of the customer's demand.
    facility_xy[facility, 2], customer_xy[customer, 2]: places, or None.
    remarks: what was assumed in reading.
    """

    problem: ClassVar[str] = "cflp"
    name: str
    settings: Settings
    facilities: tuple[str, ...]
    capacity: Floats
    fixed_cost: Floats
    location_of: Ints
    required: Bools
    customers: tuple[str, ...]
    demand: Floats
    link_customer: Ints
    link_facility: Ints
    link_cost: Floats
    facility_xy: Floats | None = None
    customer_xy: Floats | None = None
    remarks: tuple[str, ...] = ()

    @property
    def unsplit(self) -> bool:
        """Whether each customer has one facility. The best-server rule implies it (Theorem 1)."""
        return self.settings.single_source or self.settings.best_server

    @cached_property
    def first_link(self) -> Ints:
        """Customer i has the links from first_link[i] up to first_link[i + 1]."""
        return np.searchsorted(self.link_customer, np.arange(len(self.customers) + 1))

    def describe(self) -> str:
        rule = "best server" if self.settings.best_server else "single source" if self.unsplit else "split demand"
        counts = len(self.facilities), len(self.customers), len(self.link_cost)
        return "{:,} facilities, {:,} customers, {:,} links, ".format(*counts) + rule

    def caveats(self) -> tuple[str, ...]:
        return self.remarks

    def best_options(self, preference: Floats) -> Bools:
        """At each location, the facility that is preferred most."""
        order = np.lexsort((-preference, self.location_of))
        first = np.unique(self.location_of[order], return_index=True)[1]
        return np.isin(np.arange(len(order)), order[first])

    def carried(self, plan: Plan) -> Floats:
        flow = plan.share * self.demand[self.link_customer]
        return np.bincount(self.link_facility, flow, len(self.facilities)).astype(float)

    def decisions(self) -> dict[str, Decision]:
        """open[facility], and share[customer, facility] of the customer's demand, which is 0 where there is no link."""
        links, shape = (self.link_customer, self.link_facility), (len(self.customers), len(self.facilities))
        pairs = {"customer": self.customers, "facility": self.facilities}
        return {
            "open": Decision({"facility": self.facilities}, lambda plan: plan.open),
            "share": Decision(pairs, lambda plan: sparse.csr_array((plan.share, links), shape), whole=False),
        }

    def narrowed(self, name: str, places: tuple[Ints, ...], lower: Floats, upper: Floats) -> "Network":
        if name != "open":
            return self
        capacity, required = self.capacity.copy(), self.required.copy()
        capacity[places[0][upper < 1]] = 0
        required[self.location_of[places[0][lower > 0]]] = True
        return replace(self, capacity=capacity, required=required)

    def evaluate(self, plan: Plan) -> Evaluation:
        opening, serving = float(self.fixed_cost[plan.open].sum()), float(self.link_cost @ plan.share)
        offered = self.capacity[plan.open].sum()
        kpis = {
            "open_facilities": int(plan.open.sum()),
            "opening_cost": opening,
            "serving_cost": serving,
            "utilisation": float(self.carried(plan).sum() / offered) if offered else None,
        }
        return Evaluation(opening + serving, (*self._facility_faults(plan), *self._customer_faults(plan)), kpis)

    def cleaned(self, plan: Plan) -> Plan:
        """Shares lose the specks that no rule allows, and add up to 1 again."""
        opened, share = np.asarray(plan.open) > 0.5, np.asarray(plan.share, dtype=float)
        barred = self.unsplit | ~opened[self.link_facility] | (share < 0) | (self.capacity[self.link_facility] == 0)
        share = np.where(barred & (np.abs(share) <= SOLVER_NOISE), 0.0, share)
        served = np.bincount(self.link_customer, share, len(self.customers))
        share = share / np.where(np.abs(served - 1) <= SOLVER_NOISE, served, 1)[self.link_customer]
        # A solver may miss a customer's row and a facility's by its tolerance each, and that has just added the two up.
        excess = self.carried(Plan(opened, share)) / np.where(self.capacity > 0, self.capacity, np.inf) - 1
        shed = np.where((excess > TOLERANCE) & (excess <= 2 * TOLERANCE) & (not self.unsplit), excess / 2, 0.0)
        return Plan(opened, share / (1 + shed)[self.link_facility])

    def evident_conflict(self) -> tuple[Violation, ...]:
        reach = np.zeros(len(self.customers))
        (np.maximum if self.unsplit else np.add).at(reach, self.link_customer, self.capacity[self.link_facility])
        stranded = (np.diff(self.first_link) == 0) | (self.demand > reach * (1 + TOLERANCE))
        for i in np.flatnonzero(stranded)[:1]:
            name = self.customers[i]
            text = f"customer {name} needs {self.demand[i]:g}, and its links can bring it at most {reach[i]:g}"
            return (Violation("demand", (name,), text),)
        largest = np.zeros(len(self.required))
        np.maximum.at(largest, self.location_of, self.capacity)
        if self.demand.sum() > largest.sum() * (1 + TOLERANCE):
            text = f"the demand is {self.demand.sum():g}, and the facilities can hold {largest.sum():g} in all"
            return (Violation("capacity", (), text),)
        return ()

    def _facility_faults(self, plan: Plan) -> Iterator[Violation]:
        carried = self.carried(plan)
        # The last term matters only for a capacity of 0.
        limit = np.maximum(self.capacity * (1 + TOLERANCE), _FLOAT_NOISE * self.demand.max(initial=0))
        for j in np.flatnonzero(carried > limit):
            name = self.facilities[j]
            yield Violation("capacity", (name,), f"{name} carries {carried[j]:g}, over its {self.capacity[j]:g}")
        count = np.bincount(self.location_of[plan.open], minlength=len(self.required))
        for location in np.flatnonzero((count > 1) | (count < self.required)):
            names = tuple(self.facilities[j] for j in np.flatnonzero(self.location_of == location))
            wanted = "exactly" if self.required[location] else "at most"
            yield Violation("location", names, f"{count[location]} of {', '.join(names)} are open, not {wanted} one")

    def _customer_faults(self, plan: Plan) -> Iterator[Violation]:
        count, used, usable = len(self.customers), np.abs(plan.share) > _FLOAT_NOISE, plan.open[self.link_facility]
        served = np.bincount(self.link_customer, plan.share, count)
        for i in np.flatnonzero(~(np.abs(served - 1) <= TOLERANCE)):
            name = self.customers[i]
            yield Violation("demand", (name,), f"the shares of customer {name} add up to {served[i]:g}, not 1")
        if self.unsplit:
            for i in np.flatnonzero(np.bincount(self.link_customer[used], minlength=count) > 1):
                yield Violation("single_source", (self.customers[i],), f"customer {self.customers[i]} is split")
        faults = [
            ("closed", used & ~usable, "which is closed"),
            ("demand", plan.share < -_FLOAT_NOISE, "with a negative share"),
        ]
        if self.settings.best_server:
            before: Ints = np.cumsum(usable) - usable
            passed_over = before > before[self.first_link[self.link_customer]]
            faults.append(("best_server", used & passed_over, "though a better server is open"))
        for rule, wrong, cause in faults:
            for link in np.flatnonzero(wrong):
                customer, facility = self.customers[self.link_customer[link]], self.facilities[self.link_facility[link]]
                yield Violation(rule, (facility, customer), f"customer {customer} uses {facility}, {cause}")
