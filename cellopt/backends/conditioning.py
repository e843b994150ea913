"""A job's numbers brought into the range where floating-point solvers are right, and the way back for answers.

Their tolerances are absolute, and they read 1e-9 as 0 and 1e20 as infinity. All factors are powers of two, so no digit
is lost, and whatever is changed beyond that can only lower the bound.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from cellopt.backends.job import Job, Update
from cellopt.backends.matrix import Matrix, Vector

Restore = Callable[[Update], Update]


def conditioned(job: Job) -> tuple[Job, Restore]:
    factor, row_factors = _cost_factor(job.matrix), _row_factors(job.matrix)
    matrix = _without_faint_entries(_scale_rows(_without_faint_costs(job.matrix.scaled(factor)), row_factors))

    def restore(update: Update) -> Update:
        bound, root_bound = (None if each is None else each / factor for each in (update.bound, update.root_bound))
        duals = None if update.duals is None else update.duals * row_factors / factor
        return replace(update, bound=bound, root_bound=root_bound, duals=duals)

    return replace(job, model=matrix, cost_factor=factor), restore


def _cost_factor(matrix: Matrix) -> float:
    """Lift small costs clear of the tolerances, and lower huge ones."""
    costs = matrix.cost if matrix.quadratic is None else np.concatenate([matrix.cost, matrix.quadratic.data])
    sizes = np.abs(costs[costs != 0])
    if not len(sizes):
        return 1.0
    least, most = float(sizes.min()), float(sizes.max())
    if most > 1e12:
        wanted = min(max(0.1 / least, 1e6 / most), 1e12 / most)
    else:
        wanted = max(1, min(0.1 / least, 1e6 / most, 1e300))
    return 2.0 ** math.floor(math.log2(wanted))


def _without_faint_costs(matrix: Matrix) -> Matrix:
    """A cost within the solver's tolerance would make its bound false, so it counts at its least instead."""
    cheapest = np.where(matrix.cost > 0, matrix.lower, matrix.upper)
    faint = (np.abs(matrix.cost) < 1e-5) & np.isfinite(cheapest)
    offset = matrix.offset + float(matrix.cost[faint] @ cheapest[faint])
    return replace(matrix, cost=np.where(faint, 0.0, matrix.cost), offset=offset)


def _row_factors(matrix: Matrix) -> Vector:
    """1 for a row of ordinary size. One in small units, such as milliwatts, would lie within the tolerance."""
    a = matrix.a
    largest = np.nan_to_num(np.abs([matrix.row_lower, matrix.row_upper]), posinf=0).max(axis=0) / 2**20
    least, filled = np.ones(a.shape[0]), np.flatnonzero(np.diff(a.indptr))
    largest[filled] = np.maximum(largest[filled], np.maximum.reduceat(np.abs(a.data), a.indptr[filled]))
    least[filled] = np.minimum.reduceat(np.abs(a.data), a.indptr[filled])
    top, bottom = np.frexp(largest)[1], np.frexp(least)[1]
    # A huge row comes down until its least entry is near 1, and in any case until its largest is below 2^30.
    return 2.0 ** -np.select([top < -10, top > 30], [np.maximum(top, -1000), np.maximum(top - 30, bottom)], 0)


def _scale_rows(matrix: Matrix, factors: Vector) -> Matrix:
    if (factors == 1).all():
        return matrix
    a = _with_values(matrix.a, matrix.a.data * np.repeat(factors, np.diff(matrix.a.indptr)))
    return replace(matrix, a=a, row_lower=matrix.row_lower * factors, row_upper=matrix.row_upper * factors)


def _without_faint_entries(matrix: Matrix) -> Matrix:
    """Solvers drop these, which may cut off a solution. Here their rows widen by all that they could add."""
    a = matrix.a
    faint = np.flatnonzero((np.abs(a.data) <= 1e-9) & (a.data != 0))
    ends = a.data[faint] * np.array([matrix.lower[a.indices[faint]], matrix.upper[a.indices[faint]]])
    bounded = np.isfinite(ends).all(axis=0)
    if not bounded.any():
        return matrix
    faint, ends = faint[bounded], ends[:, bounded]
    rows = np.searchsorted(a.indptr, faint, side="right") - 1
    sums = np.array([np.bincount(rows, end, a.shape[0]) for end in np.sort(ends, axis=0)])
    # The feasibility tolerance covers so little, and an equation stays one.
    least, most = np.where(np.abs(sums) < 1e-9, 0.0, sums)
    values = a.data.copy()
    values[faint] = 0
    lower, upper = matrix.row_lower - most, matrix.row_upper - least
    return replace(matrix, a=_with_values(a, values), row_lower=lower, row_upper=upper)


def _with_values(a: sparse.csr_array, values: Vector) -> sparse.csr_array:
    return sparse.csr_array((values, a.indices, a.indptr), a.shape)
