"""Real coefficients as the integers that CP-SAT needs."""

import math
from dataclasses import dataclass

import numpy as np

from cellopt.backends.matrix import Vector

# Sums stay exact in a double, and far from CP-SAT's 64-bit overflow.
_LARGEST_SUM = 2.0**48
# What a double loses in holding a decimal number, with room for a few operations on it.
_NOISE = 2.0**-49


@dataclass(frozen=True)
class Scaled:
    """For every x within its bounds, low <= scale * (original . x) - coefficients . x <= high."""

    coefficients: Vector
    scale: float
    low: float = 0.0
    high: float = 0.0


def scale_terms(values: Vector, lower: Vector, upper: Vector) -> Scaled:
    """Scale by a power of ten where that is exact, and otherwise as finely as the integers allow."""
    reach = float(np.abs(values) @ np.maximum(1, np.maximum(np.abs(lower), np.abs(upper))))
    scale = 1.0
    while reach * scale <= _LARGEST_SUM:
        whole = np.round(values * scale)
        if np.all(np.abs(values * scale - whole) <= _NOISE * np.abs(whole)):
            return Scaled(whole.astype(np.int64), scale)
        scale *= 10
    scale = 2.0 ** math.floor(math.log2(_LARGEST_SUM / reach))
    whole = np.round(values * scale)
    errors = np.stack([(values * scale - whole) * lower, (values * scale - whole) * upper])
    return Scaled(whole.astype(np.int64), scale, errors.min(axis=0).sum(), errors.max(axis=0).sum())


def scale_limits(scaled: Scaled, lower: float, upper: float) -> tuple[float, float]:
    """A row's limits on the scaled sum. No feasible point is lost.

    With a power of ten the row is the same row. Otherwise a point that it lets in is out by at most 2^-48 of
    the row's range a term, which is the order of the error in adding the row up in floating point.
    """
    least, most = lower * scaled.scale, upper * scaled.scale
    # A limit such as 0.3 - 0.1 - 0.2 has the error of the numbers that it was computed from, not of its own size.
    slack = max(1e-6, 1e-12 * float(np.abs(scaled.coefficients).min(initial=2**62)))
    return (
        float(np.ceil(least - scaled.high - slack - _NOISE * abs(least))),
        float(np.floor(most - scaled.low + slack + _NOISE * abs(most))),
    )
