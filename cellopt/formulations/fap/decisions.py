"""The decision uses[cell, channel] of a user's rules, in the variables of any of the models."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from cellopt.backends.cost_tables import CostTables
from cellopt.formulations.base import Built
from cellopt.models.fap import Network, Plan


def with_uses(built: Built, network: Network, on: Callable[[int, int], Any]) -> Built:
    """`on(trx, channel)` is the model's 0 or 1 for that choice, or None where the TRX has no such choice."""
    if not network.added_rules:
        return built
    model, encode, place = built.model, built.encode, {cell: c for c, cell in enumerate(network.cells)}
    rules = network.separations
    distinct = set(rules.cell[(rules.cell == rules.neighbour) & (rules.gap > 0).all(axis=(1, 2))].tolist())
    shared: list[tuple[Any, range, int]] = []

    def uses(cell: str, channel: int) -> Any:
        trxs = range(network.first_trx[place[cell]], network.first_trx[place[cell] + 1])
        choices = [choice for trx in trxs if (choice := on(trx, channel)) is not None]
        if len(choices) < 2 or place[cell] in distinct:
            return sum(choices)
        flag, expression = _any_of(model, choices)
        shared.append((flag, trxs, channel))
        return expression

    def with_shared(plan: Plan) -> Iterator[tuple[Any, float]]:
        assert encode
        yield from encode(plan)
        yield from ((flag, channel in plan.channel[trxs]) for flag, trxs, channel in shared)

    return replace(built, encode=with_shared, decisions={"uses": uses})


def _any_of(model: Any, choices: list[Any]) -> tuple[Any, Any]:
    """A variable that says whether any choice is taken, and its expression as 0 or 1.

    With no separation within a cell, its TRXs may share a channel, and their sum would count it twice.
    """
    if isinstance(model, CostTables):
        variable = model.variable(f"used[{len(model.variables)}]", (False, True))
        for choice in choices:
            model.add(choice <= variable[True])
        model.add(variable[True] <= sum(choices))
        return variable, variable[True]
    if hasattr(model, "proto"):
        flag, add = model.new_bool_var(""), model.add
    else:
        import pyomo.environ as pyo

        if not hasattr(model, "used"):
            model.used, model.using = pyo.VarList(domain=pyo.Binary), pyo.ConstraintList()
        flag, add = model.used.add(), model.using.add
    add(flag <= sum(choices))
    for choice in choices:
        add(choice <= flag)
    return flag, flag
