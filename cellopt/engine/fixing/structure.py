"""What the rows say about a model: which variables are its decisions, and which lie near each other."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cellopt.backends.matrix import Matrix, Vector

# A row this short ties its variables together whatever their kinds.
_SHORT_ROW = 4


@dataclass(frozen=True)
class Structure:
    """The constraint graph, and each column's part in it.

    graph: rows by columns, with 1 where a row, or a product in the objective, holds a column.
    decision: the integer columns that a neighbourhood fixes or frees. All others follow from them, and stay free.
    binary: columns of two values, 0 and 1.
    regret: a column's cost above that of the cheapest alternative to it.
    """

    graph: sparse.csr_array
    decision: Vector
    binary: Vector
    regret: Vector

    def in_use(self, x: Vector) -> Vector:
        """The decisions that a point has taken: binaries at 1, and general integers other than 0."""
        return self.decision & (np.abs(x) > 0.5)


def analyse(matrix: Matrix, derived: Vector | None = None) -> Structure:
    """`derived` marks columns that are known to follow from others."""
    a, count = matrix.a, len(matrix.cost)
    graph = sparse.csr_array(a != 0, dtype=np.float32)
    integer = matrix.integer & (matrix.lower < matrix.upper)
    binary = matrix.integer & (matrix.lower >= 0) & (matrix.upper <= 1)
    choices = graph[np.flatnonzero(_choice_rows(matrix, graph, binary))]
    in_choice = choices.sum(axis=0) > 0

    # Beside "choose one of these", a variable such as "this site is open" or "these two clash" is a consequence.
    loose = integer & ~in_choice
    follows = loose & _tied(graph, loose, in_choice)
    # So is one that only its cost holds down, unless all are like that, as in set covering.
    one_way = loose & _held_by_cost_alone(matrix)
    follows |= one_way & _tied(graph, one_way, integer & ~one_way)
    if derived is not None:
        follows |= loose & derived
    if np.count_nonzero(matrix.cost) == 1:
        follows |= loose & ~binary & (matrix.cost != 0)
    decision = integer & ~follows if (integer & ~follows).any() else integer

    regret = matrix.cost.astype(float)
    if choices.nnz:
        cheapest = np.minimum.reduceat(matrix.cost[choices.indices], choices.indptr[:-1])
        regret[choices.indices] = matrix.cost[choices.indices] - np.repeat(cheapest, np.diff(choices.indptr))
    if matrix.quadratic is not None:
        factors = np.column_stack([matrix.quadratic.row, matrix.quadratic.col]).ravel()
        products = np.ones(len(factors), np.float32), factors, np.arange(0, len(factors) + 1, 2)
        graph = sparse.vstack([graph, sparse.csr_array(products, (len(factors) // 2, count))], format="csr")
    return Structure(graph, decision, binary, regret)


def _choice_rows(matrix: Matrix, graph: sparse.csr_array, binary: Vector) -> Vector:
    """The rows that say: exactly one of these binaries is 1."""
    a = matrix.a
    unfit = sparse.csr_array(((a.data != 1) | ~binary[a.indices], a.indices, a.indptr), a.shape).sum(axis=1)
    return (matrix.row_lower == 1) & (matrix.row_upper == 1) & (unfit == 0) & (np.diff(graph.indptr) > 1)


def _tied(graph: sparse.csr_array, these: Vector, others: Vector) -> Vector:
    """The columns that are in a row where `others` lead, and `these` are few."""
    own, leading = graph @ these.astype(np.float32), graph @ others.astype(np.float32)
    return ((leading > 0) & ((own <= leading) | (own + leading <= _SHORT_ROW))).astype(np.float32) @ graph > 0


def _held_by_cost_alone(matrix: Matrix) -> Vector:
    rising, falling = (matrix.a > 0).astype(np.float32), (matrix.a < 0).astype(np.float32)
    capped, floored = (np.isfinite(side).astype(np.float32) for side in (matrix.row_upper, matrix.row_lower))
    may_rise, may_fall = capped @ rising + floored @ falling == 0, floored @ rising + capped @ falling == 0
    return (may_rise & (matrix.cost > 0)) | (may_fall & (matrix.cost < 0))
