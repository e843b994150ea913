"""Facility location in CP-SAT's own constraints."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from cellopt.errors import Unsupported
from cellopt.formulations.base import Built, Value, formulation
from cellopt.formulations.cflp import core
from cellopt.models.base import Ints
from cellopt.models.cflp import Network, Plan

_MOST_DECIMALS = 6
_sum = cp_model.LinearExpr.weighted_sum


@formulation("native", "clauses and whole flows, in CP-SAT's own constraints", size=core.size, native=True)
def native(network: Network) -> Built:
    """Split demand flows in whole units. That loses nothing: a transportation problem has a whole optimum."""
    demand, capacity = _in_whole_units(network)
    parts = (np.ones_like(demand) if network.unsplit else np.maximum(demand, 1))[network.link_customer]
    weight = demand[network.link_customer] // parts
    model, facility = cp_model.CpModel(), network.link_facility.tolist()
    y = [model.new_bool_var(f"y[{j}]") for j in range(len(capacity))]
    x = [model.new_int_var(0, most, f"x[{k}]") for k, most in enumerate(parts.tolist())]

    for links in core.groups(network.link_customer, len(demand)):
        if network.unsplit or not links:
            model.add_exactly_one(x[k] for k in links)
        else:
            model.add(sum(x[k] for k in links) == int(parts[links[0]]))
        if network.settings.best_server:
            for rank, k in enumerate(links[:-1]):
                model.add_at_most_one([y[facility[k]], *(x[h] for h in links[rank + 1 :])])
    for j, links in enumerate(core.groups(network.link_facility, len(capacity))):
        model.add(_sum([x[k] for k in links], weight[links].tolist()) <= int(capacity[j]) * y[j])
        for k in links:
            model.add(x[k] <= int(parts[k]) * y[j])
    for required, options in zip(network.required, core.groups(network.location_of, len(network.required))):
        (model.add_exactly_one if required else model.add_at_most_one)(y[j] for j in options)
    model.add(_sum(y, capacity.tolist()) >= int(demand.sum()))
    model.minimize(_sum([*y, *x], [*network.fixed_cost.tolist(), *(network.link_cost / parts).tolist()]))

    def decode(value: Value) -> Plan:
        return Plan(np.array([value(each) > 0 for each in y]), np.array([value(each) for each in x]) / parts)

    def encode(plan: Plan) -> Iterator[tuple[Any, float]]:
        yield from zip(y, plan.open)
        yield from zip(x, np.round(plan.share * parts))

    def share_on(link: int) -> Any:
        if not network.unsplit:
            raise Unsupported(
                "cpsat cannot express a continuous variable, and under a rule on shares whole flows are not enough; "
                "use strong"
            )
        return x[link]

    # The linking rows make the bound, and by default CP-SAT keeps such rows out of its LP.
    return Built(
        model,
        decode,
        encode,
        options={"cpsat": {"linearization_level": 2}},
        decisions=core.decisions(network, y, share_on),
    )


def _in_whole_units(network: Network) -> tuple[Ints, Ints]:
    amounts = np.concatenate([network.demand, np.minimum(network.capacity, network.demand.sum())])
    for decimals in range(_MOST_DECIMALS + 1):
        scaled = amounts * 10**decimals
        if scaled.sum() < 2**53 and np.allclose(scaled, np.round(scaled), rtol=1e-13, atol=0):
            whole = np.round(scaled).astype(np.int64)
            return whole[: len(network.demand)], whole[len(network.demand) :]
    raise Unsupported(
        f"cpsat cannot express a continuous variable, and native needs demands and capacities of at most "
        f"{_MOST_DECIMALS} decimals; use strong"
    )
