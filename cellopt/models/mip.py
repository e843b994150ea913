"""A plain mixed-integer program, as a file or a Pyomo model states it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from cellopt.errors import InputError, unknown
from cellopt.models.base import Bools, Evaluation, Floats, Instance, Violation
from cellopt.models.rules import Decision
from cellopt.models.settings import setting

# How far a value may be from a whole number, or outside a bound or a row's limit.
TOLERANCE = 1e-6
# The share of its size by which a term can be off: where a solver computed it, and where it is only rounded.
_SOLVER_NOISE = 1e-9
_FLOAT_NOISE = 1e-15
_NAMED_VIOLATIONS = 1000


@dataclass(frozen=True)
class Settings:
    maximise: bool = setting(False, "maximise the objective; by default, as the file says")
    constant: float = setting(0.0, "the objective's constant term; by default, as the file says")


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Mapping[str, float]):
    """Each variable's value, by its name or by the Pyomo variable itself.

    array[column]: the values in the model's order.
    """

    variables: pd.Index
    array: Floats

    def __getitem__(self, variable: Any) -> float:
        return float(self.array[self.variables.get_loc(str(variable))])

    def __iter__(self) -> Iterator[str]:
        return iter(self.variables)

    def __len__(self) -> int:
        return len(self.array)

    def __repr__(self) -> str:
        return f"<plan of {len(self):,} variables, {np.count_nonzero(self.array):,} of them not 0>"


@dataclass(frozen=True, eq=False, repr=False)
class Model(Instance[Mapping[str, float]]):
    """Optimise constant + cost x + x' products x, with row_lower <= a x <= row_upper and lower <= x <= upper.

    variables[column], rows[row]: the names.
    a[row, column]: the coefficients, as a sparse matrix.
    row_lower[row], row_upper[row]: the rows' limits, which may be infinite.
    cost[column], products[column, column]: the objective's linear and quadratic coefficients.
    lower[column], upper[column]: the bounds.
    integer[column]: whether it must be whole.
    """

    problem = "mip"
    name: str
    settings: Settings
    variables: pd.Index
    rows: pd.Index
    a: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    cost: Floats
    products: sparse.coo_array
    lower: Floats
    upper: Floats
    integer: Bools
    notes: tuple[str, ...] = ()

    @property
    def maximises(self) -> bool:
        return self.settings.maximise

    @cached_property
    def floor(self) -> float:  # type: ignore[override]
        sign, priced = -1 if self.maximises else 1, self.cost != 0
        cheapest = np.where(sign * self.cost > 0, self.lower, self.upper)[priced]
        return -np.inf if self.products.nnz else float(sign * (self.settings.constant + self.cost[priced] @ cheapest))

    def describe(self) -> str:
        counts = f"{len(self.variables):,} variables ({self.integer.sum():,} integer), {len(self.rows):,} rows"
        return f"{counts}, {self.a.nnz:,} non-zeros, {'maximised' if self.maximises else 'minimised'}"

    def caveats(self) -> tuple[str, ...]:
        return self.notes

    def decisions(self) -> Mapping[str, Decision]:
        return {"value": Decision({"variable": self.variables.tolist()}, self.values, -np.inf, np.inf, whole=False)}

    def values(self, plan: Mapping[str, float]) -> Floats:
        """A plan's values in the order of `variables`. One that it leaves out is 0."""
        if isinstance(plan, Plan) and plan.variables is self.variables:
            return plan.array
        if not isinstance(plan, Mapping):
            raise InputError(f"a plan maps variables' names to values; this is a {type(plan).__name__}")
        names = [str(variable) for variable in plan]
        values, columns = np.zeros(len(self.variables)), self.variables.get_indexer(names)
        if (columns < 0).any():
            raise InputError(unknown("variable", names[columns.argmin()], self.variables[:2000]))
        values[columns] = list(plan.values())
        return values

    def evaluate(self, plan: Mapping[str, float]) -> Evaluation:
        """Rows see each value rounded and within its bounds, so a big-M cannot multiply what those forgive."""
        given = self.values(plan)
        if not np.isfinite(given).all():
            name = self.variables[np.isfinite(given).argmin()]
            return Evaluation(np.nan, (Violation("bounds", (name,), f"{name} is not a finite number"),))
        slack = TOLERANCE + 1e-12 * np.abs(given)
        outside = (given < self.lower - slack) | (given > self.upper + slack)
        fractional = self.integer & (np.abs(given - np.round(given)) > TOLERANCE)
        x = np.clip(np.where(self.integer & ~fractional, np.round(given), given), self.lower, self.upper)
        x = np.where(outside, given, x)
        activity, broken = self.a @ x, self._broken_rows(x)
        violations = [
            *_named("bounds", self.variables, outside, given, self.lower, self.upper),
            *_named("integrality", self.variables, fractional, given),
            *_named("row", self.rows, broken, activity, self.row_lower, self.row_upper),
        ]
        objective = (
            self.settings.constant + self.cost @ x + self.products.data @ (x[self.products.row] * x[self.products.col])
        )
        return Evaluation(float(objective), tuple(violations), {"variables_not_zero": int(np.count_nonzero(x))})

    def evident_conflict(self) -> tuple[Violation, ...]:
        lower = np.where(self.integer, np.ceil(self.lower - 1e-9), self.lower)
        for j in np.flatnonzero(lower > self.upper + 1e-9)[:1]:
            kind = "whole number" if self.integer[j] else "value"
            text = f"{self.variables[j]} has no {kind} from {self.lower[j]:.10g} to {self.upper[j]:.10g}"
            return (Violation("bounds", (self.variables[j],), text),)
        empty = (np.diff(self.a.indptr) == 0) & self._broken_rows(np.zeros(len(lower)))
        for i in np.flatnonzero(empty | (self.row_lower > self.row_upper))[:1]:
            return (Violation("row", (self.rows[i],), f"{self.rows[i]} cannot hold, whatever the values are"),)
        return ()

    def _broken_rows(self, x: Floats) -> Bools:
        activity = self.a @ x
        doubtful = np.flatnonzero((activity < self.row_lower) | (activity > self.row_upper))
        a = self.a[doubtful]
        exact = a.astype(np.longdouble) @ x.astype(np.longdouble)
        excess = np.maximum(self.row_lower[doubtful] - exact, exact - self.row_upper[doubtful])
        row, size = np.repeat(np.arange(len(doubtful)), np.diff(a.indptr)), np.abs(a.data)
        # A row in small units, such as milliwatts, has a tolerance in those units.
        least, continuous = np.ones(len(doubtful)), np.zeros(len(doubtful))
        np.minimum.at(least, row, size)
        np.maximum.at(continuous, row, size * ~self.integer[a.indices])
        term, computed = size * np.abs(x[a.indices]), (x != np.round(x)) & (x != self.lower) & (x != self.upper)
        noise = term * np.where(computed[a.indices], _SOLVER_NOISE, _FLOAT_NOISE * (term != np.round(term)))
        broken = np.zeros(len(activity), dtype=bool)
        broken[doubtful] = excess > TOLERANCE * np.clip(continuous, least, 1) + np.bincount(row, noise, len(doubtful))
        return broken


def _named(rule: str, names: pd.Index, wrong: Bools, values: Floats, *limits: Floats) -> Iterator[Violation]:
    places = np.flatnonzero(wrong)
    for k in places[:_NAMED_VIOLATIONS].tolist():
        wanted = "a whole number"
        if limits:
            lower, upper = limits[0][k], limits[1][k]
            side = "" if lower == upper else "at least " if values[k] < lower else "at most "
            wanted = f"{side}{lower if values[k] < lower else upper:.12g}"
        yield Violation(rule, (names[k],), f"{names[k]} is {values[k]:.12g}, and must be {wanted}")
    if len(places) > _NAMED_VIOLATIONS:
        yield Violation(rule, (), f"and {len(places) - _NAMED_VIOLATIONS:,} more")
