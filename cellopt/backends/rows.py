"""A Pyomo model's rows as a sparse matrix, each traced to the constraint that it comes from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from cellopt.backends.blocks import Packed
from cellopt.backends.components import Columns, Domains
from cellopt.backends.matrix import TOLERANCE, Vector, least_coefficients
from cellopt.backends.rounding import shifted, totals
from cellopt.backends.sources import BlockRows, Sources
from cellopt.backends.terms import Terms
from cellopt.errors import Unsupported


@dataclass(frozen=True)
class Written:
    """The active constraints, one row each, with fixed variables as columns and constants still apart."""

    constraints: Sources
    a: sparse.csr_array
    lower: Vector
    upper: Vector
    constants: Vector
    constant_rows: Vector
    coefficient_errors: sparse.coo_array


class _Group(NamedTuple):
    """Rows that follow each other in the model."""

    coefficients: Vector
    columns: Vector
    lengths: Vector
    lower: Vector
    upper: Vector
    constants: Vector
    constant_rows: Vector


def read_rows(model: Any, columns: Columns) -> Written:
    constraints = Sources(model)
    groups = [
        _of_block(group.packed, start, columns) if isinstance(group, BlockRows) else _of_rows(group, start, columns)
        for start, group in zip(constraints.starts, constraints.groups)
    ]
    coefficients, indices, lengths, lower, upper, constants, constant_rows = map(np.concatenate, zip(*groups))
    del groups
    ends = np.append(0, np.cumsum(lengths)).astype(sparse.get_index_dtype(maxval=len(indices)))
    a = sparse.csr_array((coefficients, indices, ends), (len(constraints), len(columns.variables)))
    if not np.isfinite(a.data).all():
        name = columns.variables[a.indices[np.isfinite(a.data).argmin()]].name
        raise Unsupported(f"a coefficient of {name} is infinite or not a number")
    faulty = [*np.flatnonzero(~((lower < np.inf) & (upper > -np.inf))), *constant_rows[~np.isfinite(constants)]]
    if faulty:
        raise Unsupported(f"a constant in the row {constraints.name(faulty[0])} is infinite or not a number")
    a, errors = _merged(a)
    return Written(constraints, a, lower, upper, constants, constant_rows, errors)


def _of_rows(constraints: Sequence[Any], start: int, columns: Columns) -> _Group:
    terms = Terms()
    for constraint in constraints:
        terms.add_row(constraint)
    coefficients, lower, upper, constants = (
        np.array(each, dtype=float) for each in (terms.coefficients, terms.lower, terms.upper, terms.constants)
    )
    owners = start + np.array(terms.constant_rows, dtype=int)
    return _Group(coefficients, columns.of(terms.variables), np.diff(terms.ends), lower, upper, constants, owners)


def _of_block(block: Packed, start: int, columns: Columns) -> _Group:
    a, constants = block.a, np.array(block.constants).reshape(len(block.constants), len(block.keys)).T
    indices, owners = columns.of(block.variables)[a.indices], start + np.nonzero(constants)[0]
    return _Group(a.data, indices, np.diff(a.indptr), block.lower, block.upper, constants[constants != 0], owners)


def _merged(a: sparse.csr_array) -> tuple[sparse.csr_array, sparse.coo_array]:
    """Add up a variable's terms in a row, and give the errors. What is left of 0.1 x + 0.2 x - 0.3 x is none."""
    a.sort_indices()
    errors = sparse.coo_array(a.shape)
    if not a.has_canonical_format:
        rows = np.repeat(np.arange(a.shape[0]), np.diff(a.indptr))
        first = np.append(True, (np.diff(rows) != 0) | (np.diff(a.indices) != 0))
        entry = np.cumsum(first) - 1
        sums, error = totals(entry, a.data, int(first.sum()))
        sums[np.abs(sums) <= error] = 0
        rows, columns, doubtful = rows[first], a.indices[first], (np.bincount(entry) > 1) & (sums != 0)
        error += np.abs(sums - sums.astype(float)).astype(float)
        errors = sparse.coo_array((error[doubtful], (rows[doubtful], columns[doubtful])), a.shape)
        a = sparse.csr_array((sums.astype(float), (rows, columns)), a.shape)
    a.eliminate_zeros()
    return a, errors


def folded(written: Written, domains: Domains) -> tuple[sparse.csr_array, Vector, Vector, Vector]:
    """The matrix and limits with fixed variables and constants moved over, and the constraint of each row.

    A range becomes two rows, the upper first. A constant row goes if it holds, and otherwise stays with no entry.
    Certificates hold a multiplier for each row, so this order is part of their format.
    """
    a, count = written.a, written.a.shape[0]
    owner, terms = written.constant_rows, written.constants
    least = least_coefficients(a)
    if domains.fixed.any():
        known = a[:, np.flatnonzero(domains.fixed)].tocoo()
        owner = np.concatenate([owner, known.row])
        terms = np.concatenate([terms, known.data * domains.value[domains.fixed][known.col]])
        a = sparse.csr_array((a.data * ~domains.fixed[a.indices], a.indices.copy(), a.indptr.copy()), a.shape)
        a.eliminate_zeros()
    shift, error = totals(owner, terms, count)
    reach = np.nan_to_num(np.abs([domains.lower, domains.upper, domains.value]), posinf=0).max(axis=0)
    errors = written.coefficient_errors
    error += np.bincount(errors.row, errors.data * reach[errors.col], count)
    lower, upper = written.lower, written.upper
    if len(owner) or errors.nnz:
        lower, upper = shifted(lower, upper, shift, error, least_coefficients(a))

    constant = np.diff(a.indptr) == 0
    kept = ~constant
    if constant.any():
        # A fixed value may be a solver's, with its noise. With no variable at all, the constants give the scale.
        scale = np.where(np.diff(written.a.indptr) > 0, least, np.bincount(owner, np.abs(terms), count))
        sides = np.nan_to_num(np.abs([written.lower, written.upper]), posinf=0).max(axis=0)
        slack = TOLERANCE * np.minimum(1, np.where(scale > 0, scale, 1)) + 1e-15 * sides
        kept |= (lower > slack) | (upper < -slack)
    ranged = np.isfinite(lower) & np.isfinite(upper) & (written.lower != written.upper)
    copies = kept * ((np.isfinite(lower) | np.isfinite(upper)).astype(int) + ranged)
    origin = np.repeat(np.arange(count), copies)
    if (copies == 1).all():
        return a, lower, upper, origin
    second = np.append(False, np.diff(origin) == 0)[: len(origin)]
    lower, upper = np.where(ranged[origin] & ~second, -np.inf, lower[origin]), np.where(second, np.inf, upper[origin])
    return a[origin], lower, upper, origin
