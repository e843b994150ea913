"""The rows that `separate` has given. A row counts as a cut, and joins the model, once some point has broken it."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cellopt.backends.job import Rows
from cellopt.backends.matrix import Matrix, Vector, by_row, least_coefficients

# A solver must see that its point breaks a row, or it would propose the point again, or drop the node for no reason.
_VISIBLE_VIOLATION = 1e-5
# Solvers read a coefficient as 0 beside one that is so much larger.
_WIDEST_ROW = 1e9


class CutPool:
    def __init__(self, matrix: Matrix) -> None:
        self._rows = replace(matrix, a=matrix.a[:0], row_lower=np.zeros(0), row_upper=np.zeros(0))
        self._keys: set[tuple[bytes, bytes, float, float]] = set()
        self._is_cut = np.zeros(0, dtype=bool)
        # In the order in which they came to be cuts, so that a basis of the earlier ones stays in place.
        self._cuts = np.zeros(0, dtype=int)

    def __len__(self) -> int:
        return len(self._cuts)

    @property
    def cuts(self) -> Rows:
        return self._chosen(self._cuts)

    def add(self, rows: Rows) -> None:
        a, new = rows.a, []
        for row, (start, end) in enumerate(zip(a.indptr, a.indptr[1:])):
            key = (a.indices[start:end].tobytes(), a.data[start:end].tobytes(), rows.lower[row], rows.upper[row])
            if key not in self._keys:
                self._keys.add(key)
                new.append(row)
        if new:
            self._rows = extended(self._rows, Rows(a[new], rows.lower[new], rows.upper[new]))
            self._is_cut = np.append(self._is_cut, np.zeros(len(new), dtype=bool))

    def broken_by(self, x: Vector, *, whole: bool) -> Rows:
        """With `whole`, the point is rounded first, and held to the rows as a solver's solution is to the model's."""
        rows = self._rows if whole else replace(self._rows, integer=np.zeros(len(x), dtype=bool))
        broken = rows.broken_rows(x)[0]
        self._cuts = np.append(self._cuts, broken[~self._is_cut[broken]])
        self._is_cut[broken] = True
        return self._chosen(broken)

    def _chosen(self, rows: Vector) -> Rows:
        return Rows(self._rows.a[rows], self._rows.row_lower[rows], self._rows.row_upper[rows])


def extended(matrix: Matrix, rows: Rows) -> Matrix:
    """The model with further rows. It may have columns beyond theirs."""
    if not len(rows):
        return matrix
    a = sparse.csr_array((rows.a.data, rows.a.indices, rows.a.indptr), (len(rows), matrix.a.shape[1]))
    return replace(
        matrix,
        a=sparse.vstack([matrix.a, a], format="csr"),
        row_lower=np.concatenate([matrix.row_lower, rows.lower]),
        row_upper=np.concatenate([matrix.row_upper, rows.upper]),
    )


def restricted(rows: Rows, columns: Vector, point: Vector) -> Rows:
    """The rows over `columns`, with all other columns at their values in `point`."""
    fixed = point.astype(float)
    fixed[columns] = 0
    a, shift = rows.a[:, columns], rows.a @ fixed
    noise = 1e-12 * (abs(rows.a) @ np.abs(fixed))
    lower, upper = rows.lower - shift - noise, rows.upper - shift + noise
    kept = np.flatnonzero((np.diff(a.indptr) > 0) | (lower > 0) | (upper < 0))
    return Rows(a[kept], lower[kept], upper[kept])


def fit_for_a_callback(rows: Rows, x: Vector) -> Rows:
    """Those that a solver can take in its search as a cut of `x`, each scaled by a power of two to ordinary size."""
    if not len(rows):
        return rows
    a, lower, upper = rows.a, rows.lower.astype(float), rows.upper.astype(float)
    largest, activity = by_row(np.maximum, a, np.abs(a.data), 0), a @ x
    visible = np.maximum(lower - activity, activity - upper) > _VISIBLE_VIOLATION * np.maximum(largest, abs(activity))
    kept = np.flatnonzero(visible & (largest > 0) & (largest < _WIDEST_ROW * least_coefficients(a)))
    exponent = np.frexp(largest[kept])[1]
    factors = 2.0 ** (np.clip(exponent, 1, 20) - exponent)
    return Rows(sparse.csr_array(a[kept] * factors[:, None]), lower[kept] * factors, upper[kept] * factors)
