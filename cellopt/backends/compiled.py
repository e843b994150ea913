"""A compiled Pyomo model, with the way between its components and the rows and columns of its matrix."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from cellopt.backends.matrix import Matrix, Vector

if TYPE_CHECKING:
    from cellopt.backends.sources import Sources


@dataclass(frozen=True)
class CompiledPyomo:
    """The columns are the `variables` that are in use and not fixed, and `column` finds one by its `id`.

    Row i comes from `constraints[origin[i]]`. After those comes a row that cannot hold for each `impossible` variable.
    The model's objective is `sign` times the matrix's.
    """

    model: Matrix
    variables: Sequence[Any]
    column: dict[int, int]
    implied_integer: Vector
    constraints: "Sources"
    origin: Vector
    impossible: Sequence[Any]
    sign: int

    def row_name(self, row: int) -> str:
        if row < len(self.origin):
            return self.constraints.name(self.origin[row])
        return f"that keeps {self.impossible[row - len(self.origin)].name} within its bounds and domain"

    def column_name(self, column: int) -> str:
        return self.variables[column].name

    @property
    def size(self) -> tuple[int, int, int]:
        products = 0 if self.model.quadratic is None else self.model.quadratic.nnz
        return len(self.variables), self.model.a.shape[0], self.model.a.nnz + products

    def unrounded(self) -> "CompiledPyomo":
        """With a `reader` for the points of the relaxation."""
        return replace(self, model=replace(self.model, integer=np.zeros_like(self.model.integer)))

    def by_constraint(self, values: Vector) -> Vector:
        """A value for each row, added up for each of the `constraints`."""
        return np.bincount(self.origin, values[: len(self.origin)], len(self.constraints)) + 0.0

    def vector(self, assignment: Iterable[tuple[Any, float]]) -> Vector:
        x = np.clip(0.0, self.model.lower, self.model.upper)
        for variable, value in assignment:
            if id(variable) in self.column:
                x[self.column[id(variable)]] = value
        return x

    def reader(self, x: Vector) -> Callable[[Any], float]:
        values = np.where(self.model.integer, np.round(x), x).tolist()

        def value(variable: Any) -> float:
            if id(variable) in self.column:
                return values[self.column[id(variable)]]
            if variable.fixed:
                return variable.value
            # The variable is in no row and has no cost, so any value within its bounds will do.
            lower, upper = variable.bounds
            nearest = min(max(0, lower or 0), np.inf if upper is None else upper)
            return math.copysign(math.ceil(abs(nearest) - 1e-9), nearest) if variable.is_integer() else nearest

        return value
