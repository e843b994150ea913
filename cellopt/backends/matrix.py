"""A model as arrays: the form in which it reaches every solver."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from cellopt.errors import Unsupported

Vector = NDArray[Any]
# What solvers allow a point, as a distance from a bound, a whole number or a row's limit.
TOLERANCE = 1e-6


def by_row(operation: np.ufunc, a: sparse.csr_array, values: Vector, empty: float) -> Vector:
    """Reduce a value for each entry to one for each row."""
    result, filled = np.full(a.shape[0], empty, dtype=float), np.flatnonzero(np.diff(a.indptr))
    result[filled] = operation.reduceat(values, a.indptr[filled])
    return result


def least_coefficients(a: sparse.csr_array) -> Vector:
    least = by_row(np.minimum, a, np.where(a.data == 0, np.inf, np.abs(a.data)), 1)
    return np.where(least < np.inf, least, 1)


@dataclass(frozen=True, eq=False)
class Matrix:
    """Minimise offset + cost x + x' quadratic x, with row_lower <= a x <= row_upper and lower <= x <= upper.

    The rows' limits are in extended precision where a big-M would swallow the digits of a double.
    """

    a: sparse.csr_array
    row_lower: Vector
    row_upper: Vector
    cost: Vector
    lower: Vector
    upper: Vector
    integer: Vector
    offset: float = 0.0
    quadratic: sparse.coo_array | None = None

    def objective(self, x: Vector) -> float:
        products = 0.0 if self.quadratic is None else x @ (self.quadratic.tocsr() @ x)
        return float(self.offset + self.cost @ x + products)

    def admits(self, x: Vector, tolerance: float = TOLERANCE) -> bool:
        return not (len(self.broken_columns(x, tolerance)) or len(self.broken_rows(x, tolerance)[0]))

    def broken_columns(self, x: Vector, tolerance: float = TOLERANCE) -> Vector:
        """The variables that are outside their bounds, or should be whole and are not."""
        slack = tolerance + 1e-12 * np.abs(x)
        within = (x >= self.lower - slack) & (x <= self.upper + slack) & np.isfinite(x)
        return np.flatnonzero(~within | (self.integer & (np.abs(x - np.round(x)) > tolerance)))

    def broken_rows(self, x: Vector, tolerance: float = TOLERANCE) -> tuple[Vector, Vector]:
        """The rows that the point breaks once it is rounded and put within its bounds, and by how much.

        The tolerance is absolute, and less for a row in small units. No coefficient widens it, so no big-M can. Only
        large values of continuous variables do, by a billionth of their terms, since no solver can do better.
        """
        x = np.clip(np.where(self.integer, np.round(x), x), self.lower, self.upper)
        activity = self.a @ x
        near = np.flatnonzero((activity < self.row_lower) | (activity > self.row_upper))
        a = self.a[near]
        activity = a.astype(np.longdouble) @ x.astype(np.longdouble)
        amount = np.maximum(self.row_lower[near] - activity, activity - self.row_upper[near]).astype(float)
        sizes, continuous = np.abs(a.data), ~self.integer[a.indices]
        unit = np.minimum(1, np.maximum(by_row(np.maximum, a, sizes * continuous, 0), least_coefficients(a)))
        terms, loose = sizes * np.abs(x[a.indices]), (x != np.round(x)) & (x != self.lower) & (x != self.upper)
        noise = np.where(loose[a.indices], 1e-9, 1e-15 * (terms != np.round(terms)))
        broken = amount > tolerance * unit + by_row(np.add, a, noise * terms, 0)
        return near[broken], amount[broken]

    def relaxed(self) -> "Matrix":
        """The linear programming relaxation."""
        linear = self.linearised()
        return replace(linear, integer=np.zeros_like(linear.integer))

    def reduced_costs(self, duals: Vector) -> tuple[float, Vector]:
        """The Lagrangian bound of any row multipliers, optimal or not, and their reduced costs."""
        side = np.where(duals > 0, self.row_lower, self.row_upper)
        duals = np.where(np.isfinite(side), duals, 0.0)
        reduced = self.cost - self.a.T @ duals
        cheapest = np.where(reduced > 0, self.lower, np.where(reduced < 0, self.upper, 0.0))
        terms = np.concatenate([duals[duals != 0] * side[duals != 0], reduced * cheapest])
        # Large multipliers that cancel leave an error in a reduced cost, whatever its own size.
        reach = np.nan_to_num(np.abs([self.lower, self.upper]), posinf=0).max(axis=0)
        rounding = 1e-12 * np.abs(terms).sum() + 1e-14 * (abs(self.a).T @ np.abs(duals)) @ reach
        return float(self.offset + terms.sum() - rounding), reduced

    def certain_bound(self, duals: Vector, claim: float) -> float:
        """The Lagrangian bound, safe from rounding whatever the multipliers are, even where columns are unbounded."""
        if np.isfinite([self.lower, self.upper]).all():
            return self.reduced_costs(duals)[0]
        # A point that costs no more than the claim has only so much of a column that has a cost.
        slack = max(claim - self.reduced_costs(0 * duals)[0], 0.0) * (1 + 1e-9)
        upper, rising = self.upper.astype(float), (self.cost > 0) & np.isfinite(self.lower)
        upper[rising] = np.minimum(upper[rising], self.lower[rising] + slack / self.cost[rising])
        bound, reduced = replace(self, upper=upper).reduced_costs(duals)
        error = 1e-14 * (abs(self.a).T @ np.abs(duals))
        doubtful = (np.isinf(upper) & (reduced < error)) | (np.isinf(self.lower) & (reduced > -error))
        return -np.inf if doubtful.any() else min(bound, claim)

    def scaled(self, factor: float) -> "Matrix":
        quadratic = None if self.quadratic is None else self.quadratic * factor
        return replace(self, cost=self.cost * factor, offset=self.offset * factor, quadratic=quadratic)

    def linearised(self) -> "Matrix":
        """An exact linear model, with a further binary column for each product of two binaries."""
        if self.quadratic is None:
            return self
        first, second, weight = self.quadratic.row, self.quadratic.col, self.quadratic.data
        binary = self.integer & (self.lower >= 0) & (self.upper <= 1)
        if not (binary[first].all() and binary[second].all()):
            raise Unsupported("only scip takes products of variables that are not binary")
        count = len(weight)

        def pick(columns: Vector) -> sparse.csr_array:
            return sparse.csr_array((np.ones(count), (np.arange(count), columns)), (count, len(self.cost)))

        # The objective pushes each product one way, so only the rows on that side are needed.
        x, y, product = pick(first), pick(second), sparse.eye_array(count, format="csr")
        up, down = np.flatnonzero(weight > 0), np.flatnonzero(weight <= 0)
        blocks = [[self.a, None], [(x + y)[up], -product[up]]]
        blocks += [[-x[down], product[down]], [-y[down], product[down]]]
        limits = np.concatenate([np.ones(len(up)), np.zeros(2 * len(down))])
        return Matrix(
            sparse.block_array(blocks, format="csr"),
            np.concatenate([self.row_lower, np.full(len(limits), -np.inf)]),
            np.concatenate([self.row_upper, limits]),
            np.concatenate([self.cost, weight]),
            np.concatenate([self.lower, np.zeros(count)]),
            np.concatenate([self.upper, np.ones(count)]),
            np.concatenate([self.integer, np.ones(count, dtype=bool)]),
            self.offset,
        )

    def with_products(self, x: Vector) -> Vector:
        """A point of this model as a point of `linearised()`."""
        if self.quadratic is None:
            return x
        return np.concatenate([x, x[self.quadratic.row] * x[self.quadratic.col]])
