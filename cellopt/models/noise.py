"""Solvers give values only up to their tolerances. Plans take such values for what they stand for."""

from typing import Any

import numpy as np

from cellopt.errors import InputError
from cellopt.models.base import Ints

# The widest default tolerance of a solver, as a share of the value.
SOLVER_NOISE = 1e-5
# However large a whole number is, what lies this far from it is another number.
_FARTHEST = 0.05


def whole(values: Any, what: str) -> Ints:
    """These values as integers. Cutting off the decimals would turn a solver's 2.9999999 into 2."""
    array = np.asarray(values)
    if array.dtype.kind in "iu":
        return array.astype(np.int64, copy=False)
    array = array.astype(float)
    rounded = np.rint(array)
    with np.errstate(invalid="ignore"):
        near = np.abs(array - rounded) <= np.clip(SOLVER_NOISE * np.abs(rounded), SOLVER_NOISE, _FARTHEST)
    if not near.all():
        raise InputError(f"a plan's {what} must be a whole number, not {array[~near][0]:.10g}")
    return rounded.astype(np.int64)
