"""HSNs and MAIOs in CP-SAT's own constraints: an integer for each, and tables that look up the costs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from cellopt.formulations.base import Built, Size, Value, formulation
from cellopt.formulations.hopping.decisions import with_hsns
from cellopt.formulations.hopping.terms import Choices, terms_of
from cellopt.models.base import Bools, Floats
from cellopt.models.hopping import Hopping, Plan

_LARGEST_SUM_BITS = 38


def size(instance: Hopping) -> Size:
    sequences, pairs, meetings = Choices(instance).counts()
    entries = 2 * pairs + meetings if instance.settings.objective == "worst" else pairs + sequences
    # CP-SAT expands each entry of a table into a literal and some clauses.
    return Size(sequences + pairs, sequences + entries, 3 * sequences + 3 * entries)


@formulation("native", "an integer for each HSN and MAIO, in CP-SAT's own constraints", size=size, native=True)
def native(instance: Hopping) -> Built:
    """Costs are scaled to integers and rounded down, so that the bound stays valid."""
    choices = Choices(instance)
    terms, S, group_of = terms_of(choices), choices.sequences, choices.rates.groups.of_trx
    largest = max([terms.floor, *(total.highest() for total in terms.sums)]) or 1.0
    scale = 2.0 ** (_LARGEST_SUM_BITS - np.ceil(np.log2(largest)))
    model = cp_model.CpModel()
    if terms.hopeless:
        model.add_bool_or([])

    def place(barred: Bools, name: str) -> Any:  # (4.5)
        if barred.all():
            model.add_bool_or([])
        return model.new_int_var_from_domain(cp_model.Domain.from_values(np.flatnonzero(~barred).tolist() or [0]), name)

    hsn = {group: model.new_int_var(0, len(hsns) - 1, f"hsn[{group}]") for group, hsns in choices.hsns.items()}
    maio = {i: model.new_int_var(int(S[i][0, 1]), int(S[i][-1, 1]), f"maio[{i}]") for i in S}
    sequence = {i: place(terms.barred[i], f"sequence[{i}]") for i in S}
    both = {(i, j): place(barred, f"both[{i},{j}]") for (i, j), barred in terms.barred_pairs.items()}
    maios = {i: len(S[i]) // len(choices.hsns[group_of[i]]) for i in S}
    for i in S:
        model.add(sequence[i] == maios[i] * hsn[group_of[i]] + maio[i] - int(S[i][0, 1]))
    for i, j in choices.successive():
        model.add(maio[i] < maio[j])
    for i, j in both:
        model.add(both[i, j] == len(S[j]) * sequence[i] + sequence[j])

    lookups: list[tuple[Any, Any, list[int]]] = []

    def look_up(index: Any, costs: Floats) -> Any:
        table = np.floor(costs.ravel() * scale).astype(np.int64).tolist()
        cost = model.new_int_var_from_domain(cp_model.Domain.from_values(table), "")
        model.add_element(index, table, cost)
        lookups.append((cost, index, table))
        return cost

    sums = [
        int(total.constant * scale)
        + sum(look_up(sequence[i], T) for i, T in total.single.items())
        + sum(look_up(both[pair], T) for pair, T in total.pair.items())
        for total in terms.sums
    ]
    objective = model.new_int_var(int(terms.floor * scale), 2**_LARGEST_SUM_BITS, "objective")
    for each in sums:
        model.add(objective == each if len(sums) == 1 and not terms.floor else objective >= each)
    model.minimize(objective * float(1 / scale))

    flags: dict[tuple[int, int], Any] = {}

    def on(group: int, h: int) -> Any:
        rank = choices.hsns[group].index(h)
        flag = flags[group, rank] = model.new_bool_var(f"on[{group},{h}]")
        model.add(hsn[group] == rank).only_enforce_if(flag)
        model.add(hsn[group] != rank).only_enforce_if(~flag)
        return flag

    def decode(value: Value) -> Plan:
        return choices.plan({i: int(value(sequence[i])) for i in S})

    def encode(plan: Plan) -> Iterator[tuple[Any, float]]:
        row = choices.rows(plan)
        at = {sequence[i].index: row[i] for i in S} | {both[i, j].index: len(S[j]) * row[i] + row[j] for i, j in both}
        for i in S:
            yield from ((sequence[i], row[i]), (hsn[group_of[i]], row[i] // maios[i]), (maio[i], S[i][row[i], 1]))
        ranks = {(group_of[i], row[i] // maios[i]) for i in S}
        yield from ((flag, 1) for rank, flag in flags.items() if rank in ranks)
        yield from ((variable, at[variable.index]) for variable in both.values())
        costs = [table[at[index.index]] for _, index, table in lookups]
        yield from zip((cost for cost, _, _ in lookups), costs)
        paid = iter(costs)
        values = [
            int(total.constant * scale) + sum(next(paid) for _ in (*total.single, *total.pair)) for total in terms.sums
        ]
        yield objective, max([int(terms.floor * scale), *values])

    return with_hsns(Built(model, decode, encode), instance, choices, on)
