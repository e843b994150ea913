"""Fines for missing a user's rules, for a compiled search in which each item takes one label.

Where many labels cost the same, a price on a label would send every item there or away at once. A fine is paid only
for what a row misses, so the search sees exactly when the row is met.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from cellopt.kernels import lean_kernel
from cellopt.models.base import Floats, Ints

MISS, BROKEN, RATE = range(3)
_ACTIVITY, _LOWER, _UPPER = range(3)
_NOISE = 1e-9
# The rate rises faster than it falls, so most sweeps end on a plan that keeps the rules.
_RISE = 1.25
_FALL = 0.97


class Fines(NamedTuple):
    """Item i has the terms from start[i] up to start[i + 1]. On label[t], it adds weight[t] to row[t]."""

    start: Ints
    label: Ints
    row: Ints
    weight: Floats
    rows: Floats  # [row, _ACTIVITY or _LOWER or _UPPER]
    toll: Floats  # scratch by label
    tally: Floats  # the MISS of all rows, how many are BROKEN, and the RATE at which a miss is fined

    def owner(self) -> Ints:
        return np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))

    def at(self, labels: Ints, rate: float = 0.0) -> "Fines":
        """A copy for one search to change, with each item on its label."""
        rows = self.rows.copy()
        rows[:, _ACTIVITY] = np.bincount(self.row, self.weight * (labels[self.owner()] == self.label), len(rows))
        miss = np.abs(_excess(rows))
        tally = np.array([(miss[miss > 0] + 1).sum() / 2, np.count_nonzero(miss), rate], dtype=float)
        return self._replace(rows=rows, toll=np.zeros_like(self.toll), tally=tally)

    def in_the_way(self, labels: Ints, movable: Ints, rng: np.random.Generator) -> Ints:
        """For each broken row, about as many random items as must move for it to hold."""
        owner, excess = self.owner(), _excess(self.rows)
        push = excess[self.row] * self.weight
        terms = np.flatnonzero(np.where(labels[owner] == self.label, push > 0, push < 0) & np.isin(owner, movable))
        terms = terms[np.lexsort((rng.random(len(terms)), self.row[terms]))]
        row = self.row[terms]
        rank = np.arange(len(terms)) - np.searchsorted(row, row)
        return np.unique(owner[terms[rank < np.abs(excess[row] / self.weight[terms])]])


def fines_of(a: sparse.csr_array, limits: Floats, item: Ints, label: Ints, shape: tuple[int, int]) -> Fines:
    """For the rows limits[0] <= a d <= limits[1], where d[k] is 1 if item[k] has label[k].

    `shape` counts the items and the labels. A decision whose item is -1 is always 0.
    """
    terms = a.tocoo()
    kept = np.flatnonzero(item[terms.col] >= 0)
    kept = kept[np.argsort(item[terms.col[kept]], kind="stable")]
    column = terms.col[kept]
    return Fines(
        np.searchsorted(item[column], np.arange(shape[0] + 1)),
        label[column].astype(np.int64),
        terms.row[kept].astype(np.int64),
        terms.data[kept].astype(float),
        np.ascontiguousarray(np.column_stack([np.zeros(a.shape[0]), *limits])),
        np.zeros(shape[1]),
        np.zeros(3),
    )


def _excess(rows: Floats) -> Floats:
    excess = rows[:, _ACTIVITY] - np.clip(rows[:, _ACTIVITY], rows[:, _LOWER], rows[:, _UPPER])
    return np.where(np.abs(excess) > _NOISE, excess, 0.0)


@lean_kernel(forceinline=True)
def _miss(fines: Fines, row: int, more: float) -> float:
    """However slight a miss is, it counts for half a decision."""
    activity = fines.rows[row, _ACTIVITY] + more
    miss = max(activity - fines.rows[row, _UPPER], fines.rows[row, _LOWER] - activity)
    return (miss + 1) / 2 if miss > _NOISE else 0.0


@lean_kernel(forceinline=True)
def post(fines: Fines, item: int, label: int, sign: float) -> None:
    """Put the item on the label, or with a sign of -1 take it off."""
    for term in range(fines.start[item], fines.start[item + 1]):
        if fines.label[term] == label:
            row, more = fines.row[term], sign * fines.weight[term]
            before, after = _miss(fines, row, 0.0), _miss(fines, row, more)
            fines.rows[row, _ACTIVITY] += more
            fines.tally[MISS] += after - before
            fines.tally[BROKEN] += np.int64(after > 0) - np.int64(before > 0)


@lean_kernel(forceinline=True)
def assess(fines: Fines, item: int, offset: int) -> None:
    """Add to toll[label - offset] what the item, which is on no label, would add to the miss on each."""
    for term in range(fines.start[item], fines.start[item + 1]):
        row = fines.row[term]
        fines.toll[fines.label[term] - offset] += _miss(fines, row, fines.weight[term]) - _miss(fines, row, 0.0)


@lean_kernel(forceinline=True)
def adapt(fines: Fines, temperature: float, dearest: float) -> None:
    """After a sweep: keep the rate just high enough, so that items can trade places in a row that is full."""
    rate = fines.tally[RATE] * (_RISE if fines.tally[BROKEN] else _FALL)
    fines.tally[RATE] = min(max(rate, 4 * temperature), dearest)
