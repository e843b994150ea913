"""What linear rows still ask of some of their columns, when the others are cut away."""

import numpy as np
from scipy import sparse

from cellopt.models.base import Bools, Floats

Limits = tuple[Floats, Floats]
_ROUNDING = 1e-9


def cut_limits(
    a: sparse.csr_array, limits: Limits, inside: Bools, bounds: Limits, whole: Bools, ease: float | None
) -> Limits:
    """The rows' limits once each column outside has the value that suits the row best, within its `bounds`.

    With an `ease`, budgets are scaled to the inside columns too. `whole` marks the columns of whole numbers.
    """
    least, most = extremes(a, ~inside, bounds)
    with np.errstate(invalid="ignore"):
        lower, upper = np.fmax(limits[0] - most, -np.inf), np.fmin(limits[1] - least, np.inf)
    if ease is None:
        return lower, upper
    scaled = _in_proportion(a, inside, whole, limits, ease)
    lower, upper, loose = np.maximum(lower, scaled[0]), np.minimum(upper, scaled[1]), (lower, upper)
    return np.where(lower > upper, loose[0], lower), np.where(lower > upper, loose[1], upper)


def extremes(a: sparse.csr_array, among: Bools, bounds: Limits) -> Limits:
    """The least and the most that these columns can add to each row, within their bounds."""
    entries = a.tocoo()
    counted = among[entries.col] & (entries.data != 0)
    row, column, weight = entries.row[counted], entries.col[counted], entries.data[counted]
    ends = np.sort([weight * side[column] for side in bounds], axis=0)
    return np.bincount(row, ends[0], a.shape[0]).astype(float), np.bincount(row, ends[1], a.shape[0]).astype(float)


def _in_proportion(a: sparse.csr_array, inside: Bools, whole: Bools, limits: Limits, ease: float) -> Limits:
    """The limits of budgets, cut down to the inside columns' share of their weights. Other rows get none.

    A budget is a row whose weights have one sign. `ease` moves its limits back to asking nothing new.
    """
    total, own = abs(a) @ np.ones(len(inside)), abs(a) @ inside.astype(float)
    net = a @ np.ones(len(inside))
    budget = np.isclose(np.abs(net), total, rtol=_ROUNDING, atol=0) & (own > 0) & (own < total)
    share = np.divide(own, total, out=np.ones(len(own)), where=budget)
    fractional = sparse.csr_array(((a.data % 1 != 0) | ~whole[a.indices], a.indices, a.indptr), a.shape)
    counts = fractional @ np.ones(len(inside)) == 0
    found = []
    for side, limit in zip((-1, 1), limits):
        # A limit on spending eases towards all of it, and a demand towards none.
        factor = share * (1 - ease) + ease * (side * net > 0)
        outward = side * np.where(np.isfinite(limit), limit, 0.0) * factor
        outward = np.where(counts, np.ceil(outward - _ROUNDING), outward)
        found.append(side * np.where(budget & np.isfinite(limit), outward, np.inf))
    return found[0], found[1]
