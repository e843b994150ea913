"""What the linear models share. y[j] opens facility j, and x[k] is the share of a demand that link k carries."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from cellopt.formulations.base import Built, Size, Value
from cellopt.models.base import Bools, Floats, Ints
from cellopt.models.cflp import Network, Plan


def groups(owner: Ints, count: int) -> list[list[int]]:
    """For each of `count` owners, the positions that it owns."""
    order = np.argsort(owner, kind="stable")
    return [part.tolist() for part in np.split(order, np.searchsorted(owner[order], np.arange(1, count)))]


def size(network: Network) -> Size:
    links, lengths = len(network.link_cost), np.diff(network.first_link)
    ordering = int(lengths @ lengths) // 2 if network.settings.best_server else 0
    rows = len(network.customers) + len(network.facilities) + links * (1 + network.settings.best_server)
    return Size(links + len(network.facilities), rows, 4 * links + ordering)


def core_model(network: Network, name: str, *, binary: bool) -> Any:
    """The objective, the assignment rows (5.1.2), and one option a location, (5.1.4) as in 7.2."""
    m = pyo.ConcreteModel(name)
    m.I, m.J = pyo.RangeSet(0, len(network.customers) - 1), pyo.RangeSet(0, len(network.facilities) - 1)
    m.K = pyo.RangeSet(0, len(network.link_cost) - 1)
    m.y = pyo.Var(m.J, domain=pyo.Binary)
    m.x = pyo.Var(m.K, domain=pyo.Binary if binary else pyo.UnitInterval)
    m.cost = pyo.Objective(
        expr=pyo.quicksum(c * m.y[j] for j, c in enumerate(network.fixed_cost.tolist()))
        + pyo.quicksum(c * m.x[k] for k, c in enumerate(network.link_cost.tolist()) if c)
    )
    links, options = groups(network.link_customer, len(m.I)), groups(network.location_of, len(network.required))

    def assignment(m: Any, i: int) -> Any:
        return pyo.quicksum(m.x[k] for k in links[i]) == 1 if links[i] else pyo.Constraint.Infeasible

    def one_option(m: Any, location: int) -> Any:
        opened = pyo.quicksum(m.y[j] for j in options[location])
        if network.required[location]:
            return opened == 1
        return opened <= 1 if len(options[location]) > 1 else pyo.Constraint.Skip

    m.assignment = pyo.Constraint(m.I, rule=assignment)
    m.one_option = pyo.Constraint(range(len(options)), rule=one_option)
    return m


def add_capacity(m: Any, network: Network, *, times_y: bool) -> None:
    """(5.1.3), or with `times_y` (5.2.4)."""
    links, d = groups(network.link_facility, len(m.J)), network.demand[network.link_customer].tolist()

    def capacity(m: Any, j: int) -> Any:
        if not any(d[k] for k in links[j]):
            return pyo.Constraint.Skip
        return pyo.quicksum(d[k] * m.x[k] for k in links[j]) <= float(network.capacity[j]) * (m.y[j] if times_y else 1)

    m.capacity = pyo.Constraint(m.J, rule=capacity)


def add_linking(m: Any, network: Network, *, every_link: bool) -> None:
    """(5.1.5). A customer with no demand needs it in any model, as (5.2.4) would let it use a closed site."""
    facility = network.link_facility.tolist()
    links = np.flatnonzero(every_link | (network.demand[network.link_customer] == 0)).tolist()
    m.linking = pyo.Constraint(links, rule=lambda m, k: m.x[k] <= m.y[facility[k]])


def add_total_capacity(m: Any, network: Network) -> None:
    """The other rows imply this one, but solvers derive their cover cuts from it."""
    if network.capacity.any():
        held = pyo.quicksum(c * m.y[j] for j, c in enumerate(network.capacity.tolist()))
        m.total_capacity = pyo.Constraint(expr=held >= float(network.demand.sum()))


def add_best_server(m: Any, network: Network) -> None:
    """(5.1.7), where the instance has the rule: an open facility bars its customers from all weaker ones."""
    if network.settings.best_server:
        facility, end = network.link_facility.tolist(), network.first_link[network.link_customer + 1].tolist()
        m.best_server = pyo.Constraint(
            [k for k in m.K if k + 1 < end[k]],
            rule=lambda m, k: m.y[facility[k]] + pyo.quicksum(m.x[h] for h in range(k + 1, end[k])) <= 1,
        )


def plan_from(network: Network, opened: Bools, share: Floats) -> Plan:
    """A solver's shares without its rounding noise."""
    share = np.round(share) if network.unsplit else np.where(share > 1e-9, share, 0.0)
    share = share * opened[network.link_facility]
    total = np.bincount(network.link_customer, share, len(network.customers))
    return Plan(opened, share / np.where(total > 0, total, 1)[network.link_customer])


def with_plans(m: Any, network: Network) -> Built:
    def decode(value: Value) -> Plan:
        opened = np.array([value(y) > 0.5 for y in m.y.values()])
        return plan_from(network, opened, np.array([value(x) for x in m.x.values()], dtype=float))

    def encode(plan: Plan) -> Iterator[tuple[Any, float]]:
        yield from ((m.y[j], 1) for j in np.flatnonzero(plan.open).tolist())
        yield from ((m.x[k], plan.share[k]) for k in np.flatnonzero(plan.share).tolist())

    whole = [m.x] if network.unsplit else []
    return Built(m, decode, encode, implied_integer=whole, decisions=decisions(network, m.y, lambda k: m.x[k]))


def decisions(network: Network, y: Any, share_on: Callable[[int], Any]) -> dict[str, Any]:
    """What a user's rules speak of, from the facilities' variables and the share on each link."""
    facility = {name: j for j, name in enumerate(network.facilities)}
    customer = {name: i for i, name in enumerate(network.customers)}

    def share(served: str, by: str) -> Any:
        first, end = network.first_link[customer[served] : customer[served] + 2]
        return sum(
            share_on(k) for k in (first + np.flatnonzero(network.link_facility[first:end] == facility[by])).tolist()
        )

    return {"open": lambda name: y[facility[name]], "share": share}


def needs_binary_shares(network: Network) -> bool:
    """Under the best-server rule, whole y make x whole (Theorem 1)."""
    return network.settings.single_source and not network.settings.best_server
