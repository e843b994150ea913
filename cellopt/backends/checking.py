"""A point held against a model: cleaned of a solver's noise, and what it breaks said by name."""

from typing import Protocol

import numpy as np

from cellopt.backends.matrix import Matrix, Vector

# A value this near to a bound, or to 0, is taken to be there.
_NOISE = 1e-9


class Names(Protocol):
    def row_name(self, row: int) -> str: ...

    def column_name(self, column: int) -> str: ...


class Numbers:
    """The names in a model that is a bare matrix."""

    def row_name(self, row: int) -> str:
        return f"number {row}"

    def column_name(self, column: int) -> str:
        return f"variable {column}"


def cleaned(matrix: Matrix, x: Vector) -> Vector:
    """The point with whole integers and within its bounds, and without noise unless a row needs it."""
    x = np.clip(np.where(matrix.integer, np.round(x), x), matrix.lower, matrix.upper) + 0.0
    snapped = np.where(np.abs(x) <= _NOISE, 0.0, x)
    for bound in (matrix.lower, matrix.upper):
        snapped = np.where(np.abs(x - bound) <= _NOISE, bound, snapped)
    if np.array_equal(snapped, x):
        return x
    # In small units, 1e-9 is a value like any other.
    value, before = matrix.objective(snapped), matrix.objective(x)
    harmless = abs(value - before) <= 1e-7 * abs(before) or np.abs(snapped - x).max() <= 1e-12 * np.abs(x).max()
    return snapped if harmless and not len(matrix.broken_rows(snapped)[0]) else x


def violations(matrix: Matrix, x: Vector, names: Names, most: int | None = None) -> list[str]:
    """A phrase for each bound, domain and row that the point breaks, or for the first `most`."""
    found = [
        f"{names.column_name(j)} is {x[j]:.10g}, and must be {'a whole number ' * bool(matrix.integer[j])}"
        f"from {matrix.lower[j]:.10g} to {matrix.upper[j]:.10g}"
        for j in matrix.broken_columns(x)[:most].tolist()
    ]
    rows, amounts = matrix.broken_rows(x)
    broken = zip(rows[:most].tolist(), amounts.tolist())
    return [*found, *(f"the row {names.row_name(row)} is broken by {amount:.3g}" for row, amount in broken)][:most]


def contradictions(matrix: Matrix, names: Names) -> tuple[str, ...]:
    """A note on the first row that has no free variable and does not hold, if there is one."""
    rows = np.flatnonzero((np.diff(matrix.a.indptr) == 0) & ((matrix.row_lower > 0) | (matrix.row_upper < 0)))
    return tuple(f"the row {names.row_name(row)} cannot hold, whatever the solver does" for row in rows[:1].tolist())
