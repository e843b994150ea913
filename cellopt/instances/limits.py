"""Limits on size, so that a small file cannot ask for all the memory. docs/reference/files.md lists them."""

import numpy as np

from cellopt.errors import InputError
from cellopt.models.base import Ints

MOST_PAIRS = MOST_GAINS = 200_000_000


def check_size(origin: object, count: float, most: int, what: str, advice: str = "") -> None:
    """Call this before anything of that size is made."""
    if count > most:
        raise InputError(f"{origin}: {count:,.0f} {what} is past the limit of {most:,}" + (advice and f"; {advice}"))


def check_gains(origin: object, cells: int, pixels: int) -> None:
    """Refuse a dense matrix of gains that is too large."""
    if cells * pixels > MOST_GAINS:
        extent = f"{cells:,} cells x {pixels:,} pixels"
        raise InputError(f"{origin}: {extent} is past the limit of {MOST_GAINS:,}; use larger pixels")


def check_pairs(origin: object, group_sizes: Ints, cells: int, what: str, advice: str) -> None:
    """Refuse groups of cells whose members, paired within each group, could make too many distinct pairs."""
    check_size(origin, min(np.square(group_sizes, dtype=float).sum(), cells**2), MOST_PAIRS, what, advice)
