"""The decision power[cell] of a user's rules, in the variables of any of the models."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cellopt.errors import Unsupported
from cellopt.formulations.base import Built, Value
from cellopt.formulations.mpco.levels import Ladder
from cellopt.formulations.mpco.rule_rows import rule_rows
from cellopt.models.base import Floats
from cellopt.models.mpco import Network, Plan


def with_power(built: Built, network: Network, ladder: Ladder, weights: Floats, variables: Sequence[Any]) -> Built:
    """A cell's level is the weighted sum of its variables. `above` is what a rule makes it add to that."""
    m, place = built.model, {name: i for i, name in enumerate(network.cells)}
    floating = np.flatnonzero(rule_rows(network).floats).tolist()

    def level(i: int) -> Any:
        return sum(float(weights[k]) * variables[k] for k in range(ladder.first[i], ladder.first[i + 1]))

    if not floating:
        return replace(built, decisions={"power": lambda cell: level(place[cell])})
    if hasattr(m, "proto"):
        raise Unsupported(
            f"a rule can push cell {network.cells[floating[0]]} to any power, and cpsat cannot express a continuous "
            "variable; use cumulative, or set levels"
        )
    import pyomo.environ as pyo

    m.above = pyo.Var(floating, domain=pyo.NonNegativeReals)
    m.total_power.expr += pyo.quicksum(m.above.values())

    def power(i: int) -> Any:
        return level(i) + m.above[i] if i in m.above else level(i)

    limited = [i for i in floating if np.isfinite(network.max_power[i])]
    m.power_limit = pyo.Constraint(limited, rule=lambda m, i: power(i) <= float(network.max_power[i]))

    def decode(value: Value) -> Plan:
        assert built.decode
        above = np.zeros(len(place))
        above[floating] = [value(m.above[i]) for i in floating]
        return raised(network, built.decode(value), above)

    def encode(plan: Plan) -> Iterator[tuple[Any, float]]:
        assert built.encode
        yield from built.encode(plan)
        above = np.maximum(plan.power - ladder.power[ladder.chosen(plan)], 0)
        yield from ((m.above[i], above[i]) for i in floating)

    return replace(built, decode=decode, encode=encode, decisions={"power": lambda cell: power(place[cell])})


def raised(network: Network, plan: Plan, above: Floats) -> Plan:
    """A plan of levels with a solver's amounts above them, which may be a little out of range."""
    return Plan(np.maximum(np.minimum(plan.power + above, network.max_power), plan.power))
