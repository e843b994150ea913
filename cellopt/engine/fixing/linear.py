"""Sub-problems of a matrix: what follows from fixing variables, and the smaller matrix that is left."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cellopt.backends.matrix import Matrix, Vector
from cellopt.backends.network import Network
from cellopt.engine.fixing.structure import Structure, analyse
from cellopt.kernels import kernel

_MOST_PASSES = 12
_FEASIBILITY = 1e-6
_ROUNDING = 1e-9


@dataclass(frozen=True)
class SubProblem:
    """`model` has the columns `columns` of the whole model. The others have the values in `point`."""

    model: Matrix | Network | str
    columns: Vector
    point: Vector
    start: Vector | None

    def whole_point(self, x: Vector) -> Vector:
        point = self.point.copy()
        point[self.columns] = x
        return point


class LinearModel:
    def __init__(self, matrix: Matrix, *, complete: bool = True) -> None:
        """Unless the rows are `complete`, one that is yet to come may forbid a variable's cheapest value."""
        self.matrix = self.whole = matrix
        self.structure: Structure = analyse(matrix)
        self._linear = np.full(len(matrix.cost), complete)
        if matrix.quadratic is not None:
            self._linear[matrix.quadratic.row] = self._linear[matrix.quadratic.col] = False

    def movable(self, x: Vector, free: Vector) -> Vector:
        """The columns of `free` that still have a choice once the others are fixed at `x`."""
        lower, upper, _, feasible = self._propagate(x, free)
        return lower < upper if feasible else free

    def fix(self, x: Vector, free: Vector) -> SubProblem | None:
        """None if the fixed values plainly leave no solution."""
        lower, upper, live, feasible = self._propagate(x, free)
        if not feasible:
            return None
        whole, columns, rows = self.matrix, np.flatnonzero(lower < upper), np.flatnonzero(live)
        point = np.where(lower < upper, 0.0, lower)
        a, cost, products = whole.a[rows], whole.cost, None
        used = a @ point
        if whole.quadratic is not None:
            quadratic = whole.quadratic.tocsr()
            cost = cost + quadratic @ point + point @ quadratic
            products = sparse.coo_array(quadratic[columns][:, columns])
        part = Matrix(
            sparse.csr_array(a[:, columns]),
            whole.row_lower[rows] - used,
            whole.row_upper[rows] - used,
            cost[columns],
            lower[columns],
            upper[columns],
            whole.integer[columns],
            whole.objective(point),
            products if products is not None and products.nnz else None,
        )
        start = np.clip(x[columns], part.lower, part.upper)
        return SubProblem(part, columns, point, start if part.admits(start) else None)

    def _propagate(self, x: Vector, free: Vector) -> tuple[Vector, Vector, Vector, bool]:
        whole, a = self.matrix, self.matrix.a
        at = np.clip(x, whole.lower, whole.upper)
        lower, upper = (np.where(free, bound, at).astype(float) for bound in (whole.lower, whole.upper))
        live = np.ones(a.shape[0], dtype=bool)
        rows = a.indptr.astype(np.int64, copy=False), a.indices.astype(np.int32, copy=False), a.data
        limits = whole.row_lower.astype(float), whole.row_upper.astype(float)
        feasible = _presolve(*rows, *limits, whole.cost, whole.integer, self._linear, lower, upper, live)
        return lower, upper, live, feasible


@kernel
def _presolve(
    starts: Vector,
    columns: Vector,
    values: Vector,
    row_lower: Vector,
    row_upper: Vector,
    cost: Vector,
    integer: Vector,
    linear: Vector,
    lower: Vector,
    upper: Vector,
    live: Vector,
) -> bool:
    """Bound propagation, redundant rows and dual fixing, in place. False if a row cannot be met."""
    for _ in range(_MOST_PASSES):
        changed = False
        may_fall, may_rise = linear.copy(), linear.copy()
        for row in np.flatnonzero(live):
            least = most = 0.0
            unfixed = 0
            for k in range(starts[row], starts[row + 1]):
                j, a = columns[k], values[k]
                if a != 0:
                    least += a * (lower[j] if a > 0 else upper[j])
                    most += a * (upper[j] if a > 0 else lower[j])
                    unfixed += lower[j] < upper[j]
            room_above, room_below = row_upper[row] - least, most - row_lower[row]
            if room_above < -_FEASIBILITY * max(1, abs(least)) or room_below < -_FEASIBILITY * max(1, abs(most)):
                return False
            capped, floored = most > row_upper[row], least < row_lower[row]
            live[row] = unfixed > 0 and (capped or floored)
            if not live[row]:
                continue
            for k in range(starts[row], starts[row + 1]):
                j, a = columns[k], values[k]
                if a == 0 or lower[j] == upper[j]:
                    continue
                if capped if a > 0 else floored:
                    may_rise[j] = False
                if floored if a > 0 else capped:
                    may_fall[j] = False
                rise = max(room_above if a > 0 else room_below, 0.0) / abs(a)
                fall = max(room_below if a > 0 else room_above, 0.0) / abs(a)
                high, low = lower[j] + rise, upper[j] - fall
                if integer[j]:
                    high, low = np.floor(high + _FEASIBILITY), np.ceil(low - _FEASIBILITY)
                # Continuous bounds could creep for ever, so they move only where that settles something.
                if high < upper[j] and (integer[j] or unfixed == 1 or rise == 0):
                    upper[j], changed = high, True
                if low > lower[j] and (integer[j] or unfixed == 1 or fall == 0):
                    lower[j], changed = low, True
                if lower[j] > upper[j] - _ROUNDING and not integer[j]:
                    lower[j] = upper[j]
                if lower[j] > upper[j]:
                    return False
        for j in np.flatnonzero(lower < upper):
            if may_fall[j] and cost[j] >= 0 and np.isfinite(lower[j]):
                upper[j], changed = lower[j], True
            elif may_rise[j] and cost[j] <= 0 and np.isfinite(upper[j]):
                lower[j], changed = upper[j], True
        if not changed:
            break
    return True
