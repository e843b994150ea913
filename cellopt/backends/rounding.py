"""Constants moved into rows' limits, so that rounding never cuts off a point that the row as written admits."""

import numpy as np

from cellopt.backends.matrix import Vector

# What a double loses in holding a decimal number, with room for a few operations on it.
DECIMAL_NOISE = 2.0**-51
WIDE_NOISE = 4 * float(np.finfo(np.longdouble).eps)
# Every back end's tolerance covers an error of this much of a row's least coefficient.
_HARMLESS = 1e-13


def totals(owner: Vector, terms: Vector, count: int) -> tuple[Vector, Vector]:
    """Each owner's sum in extended precision, and a limit on its error. Whole numbers add up exactly."""
    sums, sizes = np.zeros(count, np.longdouble), np.abs(terms).astype(float)
    np.add.at(sums, owner, terms.astype(np.longdouble))
    fractional = np.bincount(owner, sizes * (terms != np.round(terms)), count)
    return sums, DECIMAL_NOISE * fractional + WIDE_NOISE * np.bincount(owner, sizes, count) * (fractional > 0)


def shifted(lower: Vector, upper: Vector, shift: Vector, error: Vector, least: Vector) -> tuple[Vector, Vector]:
    """The limits less `shift`, widened by its error. `least` is each row's least coefficient.

    They stay in extended precision if a double would lose digits that matter, as it does of 4.3 + 1e12.
    """
    limits = np.array([lower, upper], dtype=np.longdouble)
    finite = np.where(np.isfinite(limits), limits, 0)
    precision = DECIMAL_NOISE if lower.dtype == float else WIDE_NOISE
    error = error + precision * np.abs(finite) * (finite != np.round(finite)) * (shift != 0)
    limits -= shift
    limits[np.abs(limits) <= error] = 0
    limits += np.where(error > _HARMLESS * least, error, 0) * np.array([[-1], [1]])
    finite = np.where(np.isfinite(limits), limits, 0)
    if (np.abs(finite - finite.astype(float)) <= 1e-10 * least).all():
        limits = limits.astype(float)
    return limits[0], limits[1]


def as_doubles(lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    """Limits rounded outwards."""
    low, high = lower.astype(float), upper.astype(float)
    return np.where(low > lower, np.nextafter(low, -np.inf), low), np.where(
        high < upper, np.nextafter(high, np.inf), high
    )
