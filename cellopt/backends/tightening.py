"""Big-M coefficients cut down to what the bounds need. The whole-number solutions stay exactly the same.

A solver takes 1 - 1e-7 for 1, so a coefficient of 1e7 moves its row by a whole unit. Its presolve fares no better.
Rows and columns keep their places.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cellopt.backends.matrix import Matrix, Vector, by_row, least_coefficients
from cellopt.backends.rounding import DECIMAL_NOISE, WIDE_NOISE, shifted, totals

# A row is wide if an integer variable's coefficient is this many times its least.
_WIDE = 1e4
# From here on, solvers have been seen to give false bounds.
_TREACHEROUS = 1e7
_PROPAGATION_ROUNDS = 4


def wide_rows(matrix: Matrix, ratio: float = _WIDE) -> Vector:
    a = matrix.a
    if not a.nnz or max(a.data.max(), -a.data.min()) < ratio * np.abs(a.data).min():
        return np.zeros(0, dtype=int)
    movable = matrix.integer & (matrix.lower < matrix.upper)
    return np.flatnonzero(
        by_row(np.maximum, a, np.abs(a.data) * movable[a.indices], 0) >= ratio * least_coefficients(a)
    )


def treacherous_rows(matrix: Matrix) -> list[int]:
    rows = wide_rows(matrix, _TREACHEROUS)
    a = matrix.a[rows]
    return rows[by_row(np.maximum, a, np.abs(a.data), 0) >= _TREACHEROUS].tolist()


def tightened(matrix: Matrix) -> Matrix:
    if not len(wide_rows(matrix)):
        return matrix
    matrix = without_fixed(matrix)
    rows = wide_rows(matrix)
    rows = rows[np.isfinite(matrix.row_lower[rows]) != np.isfinite(matrix.row_upper[rows])]
    if not len(rows):
        return matrix
    given, matrix = matrix, _with_implied_bounds(matrix, np.unique(matrix.a[rows].indices))

    # Each row is read as a x <= limit.
    a, sign = matrix.a, np.where(np.isfinite(matrix.row_upper[rows]), 1.0, -1.0)
    limit = np.where(sign > 0, matrix.row_upper[rows], -matrix.row_lower[rows])
    lengths = np.diff(a.indptr)[rows]
    owner = np.repeat(np.arange(len(rows)), lengths)
    entries = np.arange(len(owner)) + np.repeat(a.indptr[rows] - np.cumsum(lengths) + lengths, lengths)
    values, columns = a.data[entries] * sign[owner], a.indices[entries]
    worst = np.where(values > 0, matrix.upper[columns], matrix.lower[columns])
    bounded = np.bincount(owner, ~np.isfinite(worst), len(rows)) == 0
    worst = np.where(bounded[owner], worst, 0.0)
    most, error = totals(owner, values * worst, len(rows))
    excess = (most - limit).astype(float) + error

    # One step of a variable whose coefficient passes the excess is enough for the row to hold, whatever the rest do.
    # A power of two keeps a row of decimals exact for CP-SAT.
    enough = 2.0 ** np.ceil(np.log2(np.maximum(excess * (1 + 1e-9), least_coefficients(a)[rows])))
    enough = np.where(excess > 1, np.ceil(excess * (1 + 1e-9)), enough)
    cut = bounded[owner] & matrix.integer[columns] & (np.abs(values) > 2 * enough[owner])
    if not cut.any():
        return given
    needed = np.isin(np.arange(len(matrix.cost)), columns[np.isin(owner, owner[cut])])
    lower, upper = np.where(needed, matrix.lower, given.lower), np.where(needed, matrix.upper, given.upper)
    matrix = replace(matrix, lower=lower, upper=upper)
    data, smaller = a.data.copy(), np.sign(values[cut]) * enough[owner[cut]] * sign[owner[cut]]
    data[entries[cut]] = smaller
    terms = np.concatenate([a.data[entries[cut]] * worst[cut], -smaller * worst[cut]])
    return _moved(matrix, sparse.csr_array((data, a.indices, a.indptr), a.shape), np.tile(rows[owner[cut]], 2), terms)


def without_fixed(matrix: Matrix) -> Matrix:
    """Move the terms of variables that their bounds fix to the limits, where they cannot stretch a tolerance."""
    a = matrix.a
    fixed = (matrix.lower == matrix.upper)[a.indices]
    if not fixed.any():
        return matrix
    rest = sparse.csr_array((a.data * ~fixed, a.indices.copy(), a.indptr.copy()), a.shape)
    rest.eliminate_zeros()
    owner = np.repeat(np.arange(a.shape[0]), np.diff(a.indptr))[fixed]
    moved = _moved(matrix, rest, owner, a.data[fixed] * matrix.lower[a.indices[fixed]])
    # A row that is left with no entry is judged here, as it was written.
    settled = np.diff(rest.indptr) == 0
    broken = np.zeros(len(settled))
    broken[matrix.broken_rows(np.where(matrix.lower == matrix.upper, matrix.lower, 0.0))[0]] = 1
    lower, upper = (np.where(settled, broken, limits) for limits in (moved.row_lower, moved.row_upper))
    return replace(moved, row_lower=lower, row_upper=upper)


def _moved(matrix: Matrix, a: sparse.csr_array, owner: Vector, terms: Vector) -> Matrix:
    lower, upper = shifted(matrix.row_lower, matrix.row_upper, *totals(owner, terms, a.shape[0]), least_coefficients(a))
    return replace(matrix, a=a, row_lower=lower, row_upper=upper)


def _with_implied_bounds(matrix: Matrix, columns: Vector) -> Matrix:
    """Give these columns the bounds that the rows imply, where theirs are missing or far wider."""
    lower, upper = matrix.lower.astype(float), matrix.upper.astype(float)
    if (upper - lower)[columns].max() <= 1:
        return matrix
    entries, count = matrix.a.tocoo(), matrix.a.shape[0]
    sides = [(entries.data, matrix.row_upper.astype(float)), (-entries.data, -matrix.row_lower.astype(float))]
    for _ in range(_PROPAGATION_ROUNDS):
        before = np.array([lower, upper])
        for values, limit in sides:
            least = values * np.where(values > 0, lower[entries.col], upper[entries.col])
            endless = ~np.isfinite(least)
            least[endless] = 0
            noise = (
                1e3 * (DECIMAL_NOISE + WIDE_NOISE) * (np.bincount(entries.row, np.abs(least), count) + np.abs(limit))
            )
            room = (limit + noise - np.bincount(entries.row, least, count))[entries.row] + least
            known = (np.bincount(entries.row, endless, count)[entries.row] == endless) & np.isfinite(room)
            rising, falling = known & (values > 0), known & (values < 0)
            np.minimum.at(upper, entries.col[rising], room[rising] / values[rising])
            np.maximum.at(lower, entries.col[falling], room[falling] / values[falling])
        if (lower > upper).any():
            # The solver will find that there is no solution, by its own tolerance.
            return matrix
        if np.array_equal(before, [lower, upper]):
            break
    # Whole bounds with room to spare never bind where a row does.
    lower = np.where(matrix.integer, np.ceil(lower - 1e-6), np.floor(lower - 1e-6))
    upper = np.where(matrix.integer, np.floor(upper + 1e-6), np.ceil(upper + 1e-6))
    wanted = np.zeros(len(lower), dtype=bool)
    wanted[columns] = True
    wanted &= (upper - lower < (matrix.upper - matrix.lower) / 2) & (lower <= upper)
    lower = np.where(wanted, np.maximum(lower, matrix.lower), matrix.lower)
    return replace(matrix, lower=lower, upper=np.where(wanted, np.minimum(upper, matrix.upper), matrix.upper))
