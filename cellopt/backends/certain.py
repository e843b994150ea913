"""The bound that a linear program's multipliers prove, even where its columns have no bounds of their own."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cellopt.backends.matrix import Matrix, Vector
from cellopt.backends.tightening import _with_implied_bounds


def certain_bound(matrix: Matrix, duals: Vector, claim: float) -> float:
    """`Matrix.certain_bound`, with the help of implied bounds where a column's lack of one would leave nothing."""
    bound = matrix.certain_bound(duals, claim)
    if bound > -np.inf:
        return bound
    # Only the points that cost no more than the claim could refute it.
    cheap = replace(
        matrix,
        a=sparse.vstack([matrix.a, sparse.csr_array(matrix.cost[None, :])], format="csr"),
        row_lower=np.append(matrix.row_lower, -np.inf),
        row_upper=np.append(matrix.row_upper, claim - matrix.offset + 1e-6 * max(abs(claim), 1)),
    )
    cheap = _with_implied_bounds(cheap, np.arange(len(matrix.cost)))
    return min(replace(matrix, lower=cheap.lower, upper=cheap.upper).certain_bound(duals, claim), claim)
