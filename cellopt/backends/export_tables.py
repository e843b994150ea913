"""Cost tables as files: toulbar2's own `.cfn` and `.wcsp`, and their linear encoding for Pyomo to write."""

import math
import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from cellopt.backends.compiled_tables import CompiledTables
from cellopt.backends.matrix import Vector
from cellopt.backends.whole_costs import Knapsack, WholeCosts, whole_costs
from cellopt.errors import Unsupported

OWN_FORMATS = (".cfn", ".wcsp")


def write_tables(compiled: CompiledTables, name: str, path: Path, *, maximise: bool = False) -> list[str]:
    """The suffix chooses the format. Returns what must be known to read the file's optimum as the model's."""
    costs = whole_costs(compiled.model)
    if costs is None:
        raise Unsupported("the model has a variable, table or row that allows nothing, so there is nothing to export")
    in_own_units = path.suffix.lower() == ".cfn" and costs.scale >= 1
    offset, sign = round(costs.true(0) * costs.scale), -1 if maximise else 1
    constant, decimals = (offset, round(math.log10(costs.scale))) if in_own_units else (0, 0)
    lines = _cfn(compiled, costs, name, constant, decimals) if path.suffix.lower() == ".cfn" else _wcsp(costs, name)
    with path.open("w", encoding="ascii") as file:
        file.writelines(f"{line}\n" for line in lines)
    factor, added = (sign, 0.0) if in_own_units else (sign / costs.scale, sign * costs.true(0))
    if (factor, added) == (1, 0):
        return []
    return [f"the model's objective is {factor:.17g} times a cost in this file, plus {added:.17g}"]


def as_pyomo(compiled: CompiledTables, name: str) -> Any:
    import pyomo.environ as pyo

    linear, model = compiled.linear(), pyo.ConcreteModel(name)
    matrix, columns = linear.model, range(len(linear.model.cost))
    model.x = pyo.Var(_distinct(map(linear.column_name, columns)), domain=pyo.Binary)
    model.x.indexed_by_name = True
    x, a = list(model.x.values()), matrix.a
    for column in np.flatnonzero(matrix.upper == 0).tolist():
        x[column].setub(0)
    model.zero, model.row = pyo.Var(bounds=(0, 0)), pyo.ConstraintList()
    for row, (lower, upper) in enumerate(zip(matrix.row_lower.tolist(), matrix.row_upper.tolist())):
        span = slice(a.indptr[row], a.indptr[row + 1])
        terms = [weight * x[j] for j, weight in zip(a.indices[span].tolist(), a.data[span].tolist())]
        limits = [limit if math.isfinite(limit) else None for limit in (lower, upper)]
        total = sum(terms) if terms else model.zero
        model.row.add(total == upper if lower == upper else (limits[0], total, limits[1]))
    model.cost = pyo.Objective(expr=matrix.offset + sum(cost * each for cost, each in zip(matrix.cost.tolist(), x)))
    return model


def _cfn(compiled: CompiledTables, costs: WholeCosts, name: str, constant: int, decimals: int) -> Iterator[str]:
    def amount(cost: float) -> str:
        return f"{Decimal(int(cost)).scaleb(-decimals):.{decimals}f}"

    def entry(cost: float) -> str:
        return '"inf"' if cost >= costs.top else amount(cost)

    def body(table: Vector) -> str:
        listed = (f"{', '.join(map(str, places))}, {entry(cost)}" for places, cost in _entries(table))
        return f'"defaultcost": 0, "costs": [{", ".join(listed)}]'

    network, names = costs.network, _distinct(_plain(each.name) for each in compiled.variables)
    yield f'{{"problem": {{"name": "{_plain(name)}", "mustbe": "<{amount(costs.top + constant)}"}},'
    domains = (
        f'"{label}": [' + ", ".join(f'"{each}"' for each in _distinct(map(_plain, variable.values))) + "]"
        for label, variable in zip(names, compiled.variables)
    )
    yield '"variables": {\n' + ",\n".join(domains) + '},\n"functions": {'
    for variable, table in _unary(costs):
        yield f'"u{variable}": {{"scope": [{variable}], {body(table)}}},'
    for number, (table, pairs) in enumerate(network.shared()):
        # A shared table stands with the last of its users.
        for turn, pair in enumerate(pairs[1:].tolist()):
            yield f'"t{number}_{turn}": {{"scope": {pair}, "costs": "t{number}"}},'
        yield f'"t{number}": {{"scope": {pairs[0].tolist()}, {body(table)}}},'
    for number, row in enumerate(costs.knapsacks):
        triples = [[i, a, weight] for i, own in zip(row.variables, row.weights) for (a,), weight in _entries(own)]
        params = f'{{"capacity": {row.least}, "weightedvalues": {triples}}}'
        yield f'"r{number}": {{"scope": {row.variables}, "type": "knapsackv", "params": {params}}},'
    yield f'"constant": {{"scope": [], "costs": [{amount(constant)}]}}}}}}'


def _wcsp(costs: WholeCosts, name: str) -> Iterator[str]:
    def body(table: Vector) -> str:
        listed = [f"{' '.join(map(str, places))} {cost}" for places, cost in _entries(table)]
        return "\n".join([f"0 {len(listed)}", *listed])

    network, unary = costs.network, list(_unary(costs))
    count = len(unary) + len(network.pairs) + len(costs.knapsacks)
    yield f"{_plain(name)} {len(network.sizes)} {network.sizes.max(initial=0)} {count} {costs.top}"
    yield " ".join(map(str, network.sizes.tolist()))
    for variable, table in unary:
        yield f"1 {variable} {body(table)}"
    # A negative arity gives a table the next number, and a negative count of entries refers to one.
    for number, (table, pairs) in enumerate(network.shared(), 1):
        for turn, (first, second) in enumerate(pairs.tolist()):
            yield f"2 {first} {second} 0 -{number}" if turn else f"-2 {first} {second} {body(table)}"
    yield from map(_wcsp_row, costs.knapsacks)


def _wcsp_row(row: Knapsack) -> str:
    return f"{len(row.variables)} {' '.join(map(str, row.variables))} -1 knapsackp {row.text}"


def _unary(costs: WholeCosts) -> Iterator[tuple[int, Vector]]:
    tables = np.split(costs.network.unary, costs.network.starts[1:-1])
    return ((variable, table) for variable, table in enumerate(tables) if table.any())


def _entries(table: Vector) -> Iterator[tuple[list[int], int]]:
    return zip(np.argwhere(table).tolist(), table[table != 0].astype(np.int64).tolist())


def _plain(name: object) -> str:
    """toulbar2 reads a name that starts like a number as a position, and splits at brackets and commas."""
    text = re.sub(r"[^A-Za-z0-9]", "_", str(name).removesuffix("]"))
    return text if text[:1].isalpha() else f"v{text}"


def _distinct(names: Iterable[str]) -> list[str]:
    taken: dict[str, None] = {}
    for name in names:
        while name in taken:
            name += f"_{len(taken)}"
        taken[name] = None
    return list(taken)
