"""The models. All are stated on units and their values, which are links and frequencies if nothing is reduced."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo
from ortools.sat.python import cp_model

from cellopt import Built, CostTables, Size
from cellopt.rlfap.costs import costs_of, pairs_of
from cellopt.rlfap.network import Network, Plan
from cellopt.rlfap.reduction import reduced
from cellopt.rlfap.units import Units
from cellopt.toolkit import Formulation

Encoding = Iterator[tuple[Any, Any]]


def assignment(network: Network) -> Built:
    """The textbook model. The row `apart[k, a]` holds constraint k against one value of its first link."""
    units = reduced(network).units
    m, uses = _choosing(network, units, units.own)
    rules = units.between
    m.soft = pyo.Set(initialize=np.flatnonzero(np.isfinite(rules.cost)).tolist())
    m.z = pyo.Var(m.soft, domain=pyo.Binary)
    m.cost.expr += pyo.quicksum(float(rules.cost[k]) * m.z[k] for k in m.soft)

    m.apart = pyo.Constraint(pyo.Any)
    for k, (i, j) in enumerate(zip(rules.first.tolist(), rules.second.tolist())):
        u, v = int(units.unit_of[i]), int(units.unit_of[j])
        f, g = units.frequency[i, : units.count[u], None], units.frequency[j, : units.count[v]]
        clash = rules.take(np.array([k])).broken(f, g)
        for a in np.flatnonzero(clash.any(axis=1)).tolist():
            rivals = pyo.quicksum(m.x[v, b] for b in np.flatnonzero(clash[a]).tolist())
            m.apart[k, a] = m.x[u, a] + rivals <= 1 + (m.z[k] if k in m.soft else 0)

    def encode(plan: Plan) -> Encoding:
        value = reduced(network).values(plan)
        f = units.plan(value).frequency
        broken = rules.broken(f[rules.first], f[rules.second])
        yield from ((m.x[u, a], 1) for u, a in enumerate(value.tolist()))
        yield from ((m.z[k], 1) for k in m.soft if broken[k])

    return Built(m, _decoder(units, m.x), encode, decisions={"uses": uses})


def pairs(network: Network) -> Built:
    """The partial constraint satisfaction model. The rows `agree` make each pair's y add up to its units' x."""
    units = reduced(network).units
    costs = costs_of(units)
    m, uses = _choosing(network, units, costs.own)
    count, ends = costs.count.tolist(), costs.ends.tolist()
    tables = {(u, v): table[: count[u], : count[v]] for (u, v), table in zip(ends, costs.table)}
    allowed = [(u, v, a, b) for (u, v), table in tables.items() for a, b in np.argwhere(table < np.inf).tolist()]
    m.y = pyo.Var(allowed, bounds=(0, 1))
    m.cost.expr += pyo.quicksum(float(q) * y for (u, v, a, b), y in m.y.items() if (q := tables[u, v][a, b]))

    m.agree = pyo.Constraint(pyo.Any)
    for (u, v), table in tables.items():
        for a, row in enumerate(table < np.inf):
            m.agree[u, v, a] = pyo.quicksum(m.y[u, v, a, b] for b in np.flatnonzero(row).tolist()) == m.x[u, a]
        for b, column in enumerate(np.inf > table.T):
            m.agree[v, u, b] = pyo.quicksum(m.y[u, v, a, b] for a in np.flatnonzero(column).tolist()) == m.x[v, b]

    def encode(plan: Plan) -> Encoding:
        value = reduced(network).values(plan).tolist()
        yield from ((m.x[u, a], 1) for u, a in enumerate(value))
        yield from ((m.y[u, v, value[u], value[v]], 1) for u, v in tables)

    return Built(m, _decoder(units, m.x), encode, implied_integer=[m.y], decisions={"uses": uses})


def native(network: Network) -> Built:
    """Each constraint is a domain for the difference of two frequencies."""
    units, m = reduced(network).units, cp_model.CpModel()
    rules, exists = units.between, units.exists
    x = {(u, a): m.new_bool_var(f"x[{u},{a}]") for u, a in np.argwhere(exists).tolist()}
    for u, count in enumerate(units.count.tolist()):
        m.add_exactly_one(x[u, a] for a in range(count))
    f = []
    for i, u in enumerate(units.unit_of.tolist()):
        own = units.frequency[i, exists[u]].tolist()
        f.append(m.new_int_var_from_domain(cp_model.Domain.from_values(own or [0]), f"f[{i}]"))
        for a, frequency in enumerate(own):
            m.add(f[i] == frequency).only_enforce_if(x[u, a])

    z = {k: m.new_bool_var(f"z[{k}]") for k in np.flatnonzero(np.isfinite(rules.cost)).tolist()}
    for k, (i, j, d) in enumerate(zip(rules.first, rules.second, rules.distance.tolist())):
        kept = cp_model.Domain.from_values([-d, d]) if rules.exact[k] else cp_model.Domain(-d, d).complement()
        m.add_linear_expression_in_domain(f[i] - f[j], kept).only_enforce_if([~z[k]] if k in z else [])
    weights = [*units.own[exists].tolist(), *rules.cost[list(z)].tolist()]
    m.minimize(cp_model.LinearExpr.weighted_sum([*x.values(), *z.values()], weights))

    def encode(plan: Plan) -> Encoding:
        value = reduced(network).values(plan)
        chosen = units.plan(value).frequency
        broken = rules.broken(chosen[rules.first], chosen[rules.second])
        yield from ((x[u, a], 1) for u, a in enumerate(value.tolist()))
        yield from zip(f, chosen.tolist())
        yield from ((z[k], int(broken[k])) for k in z)

    return Built(m, _decoder(units, x), encode, decisions={"uses": _uses(network, units, lambda u, a: x[u, a])})


def tables(network: Network) -> Built:
    """All constraints between two units add up to one table."""
    units, m = reduced(network).units, CostTables()
    costs, count = costs_of(units), units.count.tolist()
    x = [m.variable(f"x[{u}]", range(values)) for u, values in enumerate(count)]
    for u, values in enumerate(count):
        m.cost(x[u], costs.own[u, :values])
    for (u, v), table in zip(costs.ends.tolist(), costs.table):
        m.cost(x[u], x[v], table[: count[u], : count[v]])
    return Built(
        m,
        lambda value: units.plan(np.array([value(each) for each in x])),
        lambda plan: zip(x, reduced(network).values(plan).tolist()),
        decisions={"uses": _uses(network, units, lambda u, a: x[u][a])},
        options={"toulbar2": {"btdMode": 1, "vac": 1}},
    )


def assignment_size(network: Network) -> Size:
    units = reduced(network).units
    rules, values, frequencies = units.between, int(units.count.sum()), network.frequencies
    rows = units.count[units.unit_of[rules.first]]
    covered = np.where(rules.exact, 1, np.minimum((2 * rules.distance + 1) / (np.ptp(frequencies) + 1), 1))
    nonzeros = rows @ (2 + covered * units.count[units.unit_of[rules.second]])
    return Size(values + len(rules), len(units) + int(rows.sum()), values + int(nonzeros))


def pairs_size(network: Network) -> Size:
    units = reduced(network).units
    counts, values = units.count[pairs_of(units)[0]], int(units.count.sum())
    counts = counts[(counts > 1).all(axis=1)]
    products, rows = int(counts.prod(axis=1).sum()), int(counts.sum())
    return Size(values + products, len(units) + rows, values + 2 * products + rows)


def native_size(network: Network) -> Size:
    units = reduced(network).units
    values, choices, rules = int(units.count.sum()), int(units.count[units.unit_of].sum()), len(units.between)
    return Size(values + len(network.links) + rules, len(units) + choices + rules, values + 2 * choices + 3 * rules)


def tables_size(network: Network) -> Size:
    units = reduced(network).units
    counts, values = units.count[pairs_of(units)[0]], int(units.count.sum())
    return Size(values, len(counts), values + int(counts.prod(axis=1).sum()) // 2)


def _choosing(network: Network, units: Units, own: Any) -> tuple[Any, Callable[[str, int], Any]]:
    """What the linear models share: x[u, a] gives unit u the value a, at its own cost."""
    m = pyo.ConcreteModel()
    # A unit that has no value gets one that it cannot take, so that its row is there to fail.
    count = np.maximum(units.count, 1).tolist()
    choices = [(u, a) for u in range(len(units)) for a in range(count[u])]
    m.x = pyo.Var(choices, domain=pyo.Binary, bounds=lambda m, u, a: (0, int(own[u, a] < np.inf)))
    m.one = pyo.Constraint(range(len(units)), rule=lambda m, u: pyo.quicksum(m.x[u, a] for a in range(count[u])) == 1)
    m.cost = pyo.Objective(expr=pyo.quicksum(float(own[k]) * m.x[k] for k in choices if 0 < own[k] < np.inf))
    return m, _uses(network, units, lambda u, a: m.x[u, a])


def _uses(network: Network, units: Units, x: Callable[[int, int], Any]) -> Callable[[str, int], Any]:
    place = {link: i for i, link in enumerate(network.links)}

    def uses(link: str, frequency: int) -> Any:
        u = int(units.unit_of[place[link]])
        return sum(
            x(u, a) for a in np.flatnonzero(units.frequency[place[link], : units.count[u]] == frequency).tolist()
        )

    return uses


def _decoder(units: Units, x: Any) -> Callable[[Any], Plan]:
    def decode(value: Callable[[Any], float]) -> Plan:
        counts = enumerate(units.count.tolist())
        return units.plan(np.array([np.argmax([value(x[u, a]) for a in range(count)]) for u, count in counts]))

    return decode


ASSIGNMENT = Formulation(
    "assignment",
    "the textbook model: a binary for each value, and one for each broken constraint",
    assignment,
    assignment_size,
)
PAIRS = Formulation(
    "pairs", "Koster, van Hoesel and Kolen's model, with a variable for each pair of values", pairs, pairs_size
)
NATIVE = Formulation(
    "native",
    "CP-SAT: an integer for each link, whose distances are enforced unless they are paid for",
    native,
    native_size,
    native=True,
    backend="cpsat",
)
TABLES = Formulation(
    "tables",
    "cost tables for toulbar2: a variable for each unit, and a table for each pair that interferes",
    tables,
    tables_size,
    backend="toulbar2",
)
