"""Kernels over a reduced covering: lowering cells, mending rows, and the tabu search of section 6.

A solution is `at`, each cell's level. Rows are short, so they are read afresh and nothing else is kept up to date.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from cellopt.engine.rng import uniform
from cellopt.formulations.mpco.covering import Covering
from cellopt.kernels import kernel
from cellopt.models.base import Floats, Ints


class Tables(NamedTuple):
    """The covering, with the rows that name each level, and the cells that share a row with each cell."""

    first: Ints
    cell: Ints
    power: Floats
    starts: Ints
    terms: Ints
    first_row: Ints
    rows: Ints
    first_neighbour: Ints
    neighbours: Ints


def tables_of(covering: Covering) -> Tables:
    ladder, by_level, ties = covering.ladder, covering.incidence.tocsc(), cell_ties(covering)
    indexes = (covering.starts, covering.terms, by_level.indptr, by_level.indices, ties.indptr, ties.indices)
    return Tables(ladder.first, ladder.cell, ladder.power, *(array.astype(np.int64) for array in indexes))


def cell_ties(covering: Covering) -> sparse.csr_array:
    """How many rows each two cells share."""
    ladder, shape = covering.ladder, (covering.row_count, len(covering.ladder.first) - 1)
    by_cell = sparse.csr_array((np.ones(len(covering.terms)), ladder.cell[covering.terms], covering.starts), shape)
    return (by_cell.T @ by_cell).tocsr()


@kernel
def settle(t: Tables, at: Ints, order: Ints) -> None:
    """Make `at` feasible, each broken row by its cheapest rise, and then non-lowerable, cells in this order."""
    for row in range(len(t.starts) - 1):
        if not _holds(t, at, row, -1):
            level = _cheapest(t, at, row, -1)
            at[t.cell[level]] = level
    for cell in order:
        _lower(t, at, cell)


@kernel
def tabu_steps(
    t: Tables, at: Ints, best: Ints, tabu_until: Ints, clock: Ints, steps: int, tenure: int, patience: int, state: Ints
) -> None:
    """Make up to `steps` moves. `clock` holds the steps so far, the step that last improved `best`, the moves priced
    and the moves made.
    """
    cells = len(at)
    trial, chosen = at.copy(), at.copy()
    touched, is_touched, rank = np.empty(cells, np.int64), np.zeros(cells, np.bool_), np.empty(cells)
    for _ in range(steps):
        if clock[0] - clock[1] >= patience:
            return
        clock[0] += 1
        for cell in range(cells):
            rank[cell] = uniform(state)
        record = t.power[best].sum() - t.power[at].sum() - 1e-12 * t.power[best].sum()
        least = np.inf
        for i in range(cells):
            if at[i] == t.first[i]:
                continue
            row = _widest_broken(t, at, i)
            for n in range(t.starts[row], t.starts[row + 1]):
                if t.cell[t.terms[n]] == i:
                    continue
                count = _move(t, trial, i, t.terms[n], rank, touched, is_touched)
                clock[2] += 1
                change, is_tabu = 0.0, False
                for cell in touched[:count]:
                    change += t.power[trial[cell]] - t.power[at[cell]]
                    is_tabu |= trial[cell] != at[cell] and tabu_until[trial[cell]] >= clock[0]
                if change < least and (change < record or not is_tabu):
                    least = change
                    _copy(trial, chosen)
                for cell in touched[:count]:
                    trial[cell], is_touched[cell] = at[cell], False
        clock[3] += least < np.inf
        for cell in range(cells):
            if chosen[cell] != at[cell]:
                tabu_until[at[cell]] = clock[0] + tenure
                at[cell] = trial[cell] = chosen[cell]
        if least < record:
            _copy(at, best)
            clock[1] = clock[0]


@kernel
def _move(t: Tables, at: Ints, i: int, helper: int, rank: Floats, touched: Ints, is_touched: Ints) -> int:
    """Figure 3: lower i a step, raise a cell to `helper` and others as needed, then lower all that can go lower.

    Returns how many cells it has listed in `touched`.
    """
    left = at[i]
    at[i], at[t.cell[helper]] = left - 1, helper
    count = _touch(t.cell[helper], touched, is_touched, 0)
    for row in t.rows[t.first_row[left] : t.first_row[left + 1]]:
        if not _holds(t, at, row, -1):
            level = _cheapest(t, at, row, i)
            at[t.cell[level]] = level
            count = _touch(t.cell[level], touched, is_touched, count)
    raised = count
    count = _touch(i, touched, is_touched, count)
    for h in touched[:raised]:
        for cell in t.neighbours[t.first_neighbour[h] : t.first_neighbour[h + 1]]:
            if not is_touched[cell] and at[cell] > t.first[cell] and not _is_needed(t, at, cell):
                count = _touch(cell, touched, is_touched, count)
    for n in range(count):
        for m in range(n + 1, count):
            if rank[touched[m]] < rank[touched[n]]:
                touched[n], touched[m] = touched[m], touched[n]
        _lower(t, at, touched[n])
    return count


@kernel(inline="always")
def _touch(cell: int, touched: Ints, is_touched: Ints, count: int) -> int:
    if is_touched[cell]:
        return count
    touched[count], is_touched[cell] = cell, True
    return count + 1


@kernel
def _copy(source: Ints, target: Ints) -> None:
    # A slice assignment takes Numba seconds to compile.
    for n in range(len(source)):
        target[n] = source[n]


@kernel(inline="always")
def _holds(t: Tables, at: Ints, row: int, without: int) -> bool:
    n, end = t.starts[row], t.starts[row + 1]
    while n < end and (at[t.cell[t.terms[n]]] < t.terms[n] or t.cell[t.terms[n]] == without):
        n += 1
    return n < end


@kernel(inline="always")
def _is_needed(t: Tables, at: Ints, cell: int) -> bool:
    """Whether a row would break if the cell went down a level."""
    n, end = t.first_row[at[cell]], t.first_row[at[cell] + 1]
    while n < end and _holds(t, at, t.rows[n], cell):
        n += 1
    return n < end


@kernel
def _lower(t: Tables, at: Ints, cell: int) -> None:
    while at[cell] > t.first[cell] and not _is_needed(t, at, cell):
        at[cell] -= 1


@kernel
def _cheapest(t: Tables, at: Ints, row: int, without: int) -> int:
    found, least = -1, np.inf
    for level in t.terms[t.starts[row] : t.starts[row + 1]]:
        rise = t.power[level] - t.power[at[t.cell[level]]]
        if rise < least and t.cell[level] != without:
            found, least = level, rise
    return found


@kernel
def _widest_broken(t: Tables, at: Ints, cell: int) -> int:
    """Of the rows that break if the cell goes down a level, the one that most cells could mend."""
    found, most = -1, 0
    for row in t.rows[t.first_row[at[cell]] : t.first_row[at[cell] + 1]]:
        if t.starts[row + 1] - t.starts[row] > most and not _holds(t, at, row, cell):
            found, most = row, t.starts[row + 1] - t.starts[row]
    return found
