"""A simplex basis, in one code for all solvers, and carried over to a model that has changed."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from cellopt.backends.matrix import Matrix, Vector


class At(IntEnum):
    """Where a column's value, or a row's activity, stands. HiGHS, CPLEX and Xpress number columns so too."""

    LOWER = 0
    BASIC = 1
    UPPER = 2
    ZERO = 3


@dataclass(frozen=True, eq=False)
class Basis:
    columns: Vector
    rows: Vector

    def fitted(self, matrix: Matrix, old_column: Vector, old_row: Vector) -> "Basis":
        """A basis of `matrix`, whose columns and rows had the given places here, or -1 if they are new.

        A new row is basic and a new column is not, so new rows leave it dual feasible and new columns primal feasible.
        """
        columns, rows = np.append(self.columns, At.LOWER)[old_column], np.append(self.rows, At.BASIC)[old_row]
        # Dropping a tight row leaves too many basic, and dropping a basic column too few.
        excess = int((columns == At.BASIC).sum() - (rows != At.BASIC).sum())
        columns[np.flatnonzero(columns == At.BASIC)[::-1][: max(excess, 0)]] = At.LOWER
        rows[np.flatnonzero(rows != At.BASIC)[::-1][: max(-excess, 0)]] = At.BASIC
        return Basis(
            _at_a_limit(columns, matrix.lower, matrix.upper), _at_a_limit(rows, matrix.row_lower, matrix.row_upper)
        )

    def with_rows(self, count: int) -> "Basis":
        """For the same model with further rows at its end, `count` in all."""
        return Basis(self.columns, np.append(self.rows, np.full(count - len(self.rows), At.BASIC)))

    def basic_sides(self, senses: Vector, origin: Vector) -> Vector:
        """Which of the rows of `Rows.one_sided` are basic."""
        at = self.rows[origin]
        return (at == At.BASIC) | (at == np.select([senses == "G", senses == "L"], [At.UPPER, At.LOWER], At.BASIC))

    @classmethod
    def of_sides(cls, columns: Vector, basic: Vector, senses: Vector, origin: Vector, count: int) -> "Basis":
        """The way back from `basic_sides`, to a model of `count` rows."""
        rows = np.full(count, At.BASIC)
        rows[origin[~basic]] = np.where(senses[~basic] == "L", At.UPPER, At.LOWER)
        return cls(columns, rows)


def _at_a_limit(at: Vector, lower: Vector, upper: Vector) -> Vector:
    """What is not basic stands at a limit that it has."""
    has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
    cases = [at == At.BASIC, has_upper & ((at == At.UPPER) | ~has_lower), has_lower]
    return np.select(cases, [At.BASIC, At.UPPER, At.LOWER], At.ZERO)
