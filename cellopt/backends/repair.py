"""What can be done about a solver's point that fails the check."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cellopt.backends.checking import cleaned
from cellopt.backends.job import Job, Report, Update
from cellopt.backends.matrix import Matrix, Vector
from cellopt.backends.table import described
from cellopt.backends.tightening import without_fixed
from cellopt.errors import SolverCrash

Ask = Callable[[str, Job, Report], Update]

# The last point comes at the deadline, and is worth this much more.
_REPAIR_SECONDS = 1.0


def repaired_point(ask: Ask, job: Job, x: Vector) -> Vector | None:
    """The best point with the same integers, if there is one."""
    matrix = job.matrix
    if matrix.integer.all():
        return None
    lower, upper = (np.where(matrix.integer, x, bounds) for bounds in (matrix.lower, matrix.upper))
    cost = matrix.cost if matrix.quadratic is None else matrix.cost + (matrix.quadratic + matrix.quadratic.T) @ x
    rest = replace(matrix, lower=lower, upper=upper, cost=cost, quadratic=None, integer=np.zeros(len(x), bool))
    deadline = max(job.deadline, min(time.time(), job.deadline + _REPAIR_SECONDS) + _REPAIR_SECONDS)
    program = Job(without_fixed(rest), deadline=deadline, options=described("highs").tight)
    try:
        found = ask("highs", program, lambda update: None).x
    except SolverCrash:
        return None
    if found is None:
        return None
    found = cleaned(matrix, found)
    return found if matrix.admits(found) and (job.separate is None or not len(job.separate(found, True))) else None


def column_to_blame(matrix: Matrix, part: Matrix, raw: Vector) -> int | None:
    """Of the integers that are free in the part, the one whose rounding moves a broken row most, or else the cost."""
    if not np.isfinite(raw).all():
        return None
    x = np.clip(cleaned(matrix, raw), part.lower, part.upper)
    rows = matrix.broken_rows(x)[0]
    weight = abs(matrix.a[rows]).max(axis=0).toarray().ravel() if len(rows) else np.abs(matrix.cost)
    weight = weight * (part.integer & (part.lower < part.upper))
    return int(np.argmax(weight * (np.abs(raw - x) + 1e-15))) if weight.any() else None
