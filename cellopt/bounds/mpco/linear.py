"""A covering as the matrix of `cumulative`, for methods that solve many and cannot wait for Pyomo."""

import numpy as np
from scipy import sparse

from cellopt.backends.matrix import Matrix, Vector
from cellopt.formulations.mpco.covering import Covering
from cellopt.formulations.mpco.levels import Ladder
from cellopt.models.base import Ints


def matrix_of(covering: Covering) -> Matrix:
    """A column for each level but the lowest. The covering's rows come first, and it must be reduced."""
    ladder = covering.ladder
    raised = np.flatnonzero(~ladder.is_lowest)
    count, upper = len(raised), np.flatnonzero(~ladder.is_lowest[raised - 1])
    identity = sparse.eye_array(count, format="csr")
    a = sparse.vstack([covering.incidence[:, raised], identity[upper - 1] - identity[upper]], format="csr")
    return Matrix(
        a,
        row_lower=np.append(np.ones(covering.row_count), np.zeros(len(upper))),
        row_upper=np.full(a.shape[0], np.inf),
        cost=ladder.rise[raised],
        lower=np.zeros(count),
        upper=np.ones(count),
        integer=np.ones(count, dtype=bool),
        offset=float(ladder.power[ladder.is_lowest].sum()),
    )


def vector_of(ladder: Ladder, chosen: Ints) -> Vector:
    return ladder.reached(chosen)[~ladder.is_lowest].astype(float)
