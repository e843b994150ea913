"""What the TRX models share: x, w and v, the objective (3.1), and the rows (3.2)."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from cellopt.formulations.base import Built, Value
from cellopt.formulations.fap.decisions import with_uses
from cellopt.formulations.fap.structure import Pairs, allowed, domains, in_rising_order
from cellopt.models.fap import Network, Plan


def assignment_model(network: Network, pairs: Pairs, name: str) -> Any:
    """x[i, f] gives TRX i channel f. w[i, j] and v[i, j] mark equal and adjacent channels, where those cost."""
    co, adjacent, F = pairs.keyed(pairs.co), pairs.keyed(pairs.adjacent), domains(network)
    m = pyo.ConcreteModel(name)
    m.T = pyo.RangeSet(0, len(F) - 1)
    m.F = pyo.Set(m.T, initialize=dict(enumerate(F)))
    m.TF = pyo.Set(dimen=2, initialize=[(i, f) for i in m.T for f in F[i]])
    m.CO = pyo.Set(dimen=2, initialize=list(co))
    m.ADJACENT = pyo.Set(dimen=2, initialize=list(adjacent))
    m.x = pyo.Var(m.TF, domain=pyo.Binary)
    m.w = pyo.Var(m.CO, domain=pyo.Binary)
    m.v = pyo.Var(m.ADJACENT, domain=pyo.Binary)

    background = network.background[network.cell_of][allowed(network)].tolist()
    m.interference = pyo.Objective(
        expr=sum(cost * m.w[pair] for pair, cost in co.items())
        + sum(cost * m.v[pair] for pair, cost in adjacent.items())
        + sum(cost * x for cost, x in zip(background, m.x.values()) if cost)
    )
    m.one_channel = pyo.Constraint(
        m.T, rule=lambda m, i: sum(m.x[i, f] for f in F[i]) == 1 if F[i] else pyo.Constraint.Infeasible
    )
    return m


def variables_by_channel(m: Any) -> list[dict[int, Any]]:
    """x[i][f]: plain dictionaries, which are several times quicker to look in than a Pyomo variable."""
    return [{f: m.x[i, f] for f in m.F[i]} for i in m.T]


def with_plans(m: Any, network: Network, ordered: list[list[int]]) -> Built:
    """`ordered` lists the groups of TRXs whose channels the model wants in rising order."""
    x = variables_by_channel(m)

    def decode(value: Value) -> Plan:
        return Plan(np.array([max(own, key=lambda f: value(own[f])) for own in x]))

    def encode(plan: Plan) -> Iterator[tuple[Any, float]]:
        channel = in_rising_order(plan.channel, ordered)
        yield from ((x[i][f], 1) for i, f in enumerate(channel))
        yield from ((w, 1) for (i, j), w in m.w.items() if channel[i] == channel[j])
        yield from ((v, 1) for (i, j), v in m.v.items() if abs(channel[i] - channel[j]) == 1)

    return with_uses(Built(m, decode, encode), network, lambda i, f: x[i].get(f))


def pair_counts(network: Network, pairs: Pairs) -> Any:
    """For size estimates: the most channels that the TRXs of each pair can have in common."""
    width = allowed(network).sum(axis=1)
    return np.minimum(width[pairs.first], width[pairs.second])
