"""The decision hsn[cell, hsn] of a user's rules, in the variables of either model.

Without full synchronisation the models have one HSN that stands for all the random ones. A rule can tell them
apart, so a cell that is in a rule also chooses which of them it has.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from cellopt.formulations.base import Built, Value
from cellopt.formulations.hopping.terms import Choices
from cellopt.models.hopping import Hopping, Plan


def with_hsns(built: Built, instance: Hopping, choices: Choices, on: Callable[[int, int], Any]) -> Built:
    """`on(group, h)` is the 0-1 variable for a place in the joint table."""
    if not instance.added_rules:
        return built
    model, decode, encode = built.model, built.decode, built.encode
    named = {cell for _, (cell, _) in instance.added_rules.keys}
    cells, rates = instance.network.cells, choices.rates
    has: dict[int, dict[int, Any]] = {}
    for group, places in choices.hsns.items():
        cell, offered = int(rates.groups.cell[group]), choices.offered[group]
        for h in places if cells[cell] in named else ():
            alike = offered[rates.joint.stand_in[offered] == h].tolist()
            has.setdefault(cell, {}).update(zip(alike, _one_of(model, on(group, h), len(alike))))

    def decode_hsns(value: Value) -> Plan:
        assert decode
        plan = decode(value)
        hsn = plan.hsn.copy()
        for cell, own in has.items():
            hsn[cell] = max(own, key=lambda each: value(own[each]))
        return replace(plan, hsn=hsn)

    def encode_hsns(plan: Plan) -> Iterator[tuple[Any, float]]:
        assert encode
        yield from encode(plan)
        yield from ((own[plan.hsn[cell]], 1) for cell, own in has.items())

    by_id = {cells[cell]: own for cell, own in has.items()}
    decisions = {"hsn": lambda cell, hsn: by_id.get(cell, {}).get(hsn, 0)}
    return replace(built, decode=decode_hsns, encode=encode_hsns, decisions=decisions)


def _one_of(model: Any, total: Any, count: int) -> list[Any]:
    """So many 0-1 variables, which add up to `total`."""
    if count == 1:
        return [total]
    if hasattr(model, "proto"):
        flags, add = [model.new_bool_var("") for _ in range(count)], model.add
    else:
        import pyomo.environ as pyo

        if not hasattr(model, "random_hsn"):
            model.random_hsn, model.one_random_hsn = pyo.VarList(domain=pyo.Binary), pyo.ConstraintList()
        flags, add = [model.random_hsn.add() for _ in range(count)], model.one_random_hsn.add
    add(sum(flags) == total)
    return flags
