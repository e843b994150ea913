"""Compiled cost tables, as they are for toulbar2 and as a linear model for the other back ends."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cellopt.backends.compiled import CompiledPyomo
from cellopt.backends.cost_tables import CostTables, network_of
from cellopt.backends.indicators import Variable
from cellopt.backends.matrix import Vector
from cellopt.backends.network import Encoding, Network


@dataclass(frozen=True)
class CompiledTables:
    model: Network
    row_names: Sequence[str]
    variables: Sequence[Variable]

    @classmethod
    def of(cls, tables: CostTables) -> "CompiledTables":
        return cls(*network_of(tables), tables.variables)

    @property
    def size(self) -> tuple[int, int, int]:
        return self.model.size

    def vector(self, assignment: Iterable[tuple[Any, Any]]) -> Vector:
        places = np.minimum(self.model.sizes - 1, 0)
        for variable, value in assignment:
            places[variable.index] = variable.place.get(value, -1)
        return self.model.point(places)

    def reader(self, x: Vector) -> Callable[[Any], Any]:
        places = self.model.places(x).tolist()

        def value(asked: Any) -> Any:
            if isinstance(asked, Variable):
                return asked.values[places[asked.index]]
            terms = asked.terms.items()
            return asked.constant + sum(weight for (each, place), weight in terms if places[each.index] == place)

        return value

    def column_name(self, column: int) -> str:
        variable = self.variables[self.model.owner[column]]
        return f"{variable.name}[{variable.values[column - self.model.starts[variable.index]]}]"

    def faults(self, x: Vector) -> list[str]:
        """A phrase for each thing that the point breaks."""
        network, places = self.model, self.model.places(x)
        if (places < 0).any():
            lacking = np.flatnonzero(places < 0).tolist()
            return [f"{self.variables[i].name} lacks the value that it needs" for i in lacking]
        columns = network.starts[:-1] + places
        barred = [[column] for column in columns[np.isinf(network.unary[columns])]]
        tables = zip(network.pairs, network.table_of)
        barred += [columns[pair] for pair, k in tables if network.tables[k][tuple(places[pair])] == np.inf]
        rows = [(row - len(places), amount) for row, amount in zip(*network.choices.broken_rows(x))]
        return [
            *(f"{' with '.join(map(self.column_name, each))} is forbidden" for each in barred),
            *(f"the row {self.row_names[row]} is broken by {amount:.3g}" for row, amount in rows if row >= 0),
        ]

    def linear(self) -> "EncodedTables":
        encoding, nothing = Encoding.of(self.model), np.zeros(0, dtype=int)
        no_rows: Any = ()
        return EncodedTables(encoding.matrix, (), {}, encoding.matrix.integer, no_rows, nothing, (), 1, self, encoding)


@dataclass(frozen=True)
class EncodedTables(CompiledPyomo):
    """It goes wherever a compiled Pyomo model does."""

    tables: CompiledTables
    encoding: Encoding

    @property
    def size(self) -> tuple[int, int, int]:
        return len(self.model.cost), self.model.a.shape[0], self.model.a.nnz

    def vector(self, assignment: Iterable[tuple[Any, Any]]) -> Vector:
        return self.encoding.completed(self.tables.vector(assignment))

    def reader(self, x: Vector) -> Callable[[Any], Any]:
        return self.tables.reader(x)

    def row_name(self, row: int) -> str:
        variables, names = self.tables.variables, self.tables.row_names
        if row < len(variables):
            return f"that gives {variables[row].name} one of its values"
        if row < len(variables) + len(names):
            return names[row - len(variables)]
        first, second = self.encoding.pair_of_row[row - len(variables) - len(names)]
        return f"from the table of {variables[first].name} and {variables[second].name}"

    def column_name(self, column: int) -> str:
        return self.tables.column_name(column) if column < len(self.tables.model.unary) else f"paid[{column}]"
