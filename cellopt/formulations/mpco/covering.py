"""Coverage and overlap as one kind of row: "at least one of these cells runs at its given level or above"."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from cellopt.formulations.mpco.levels import Ladder, Shared, levels_of
from cellopt.kernels import kernel
from cellopt.models.base import Bools, Ints
from cellopt.models.mpco import Network

# Where every cell reaches every point, the search for a dominating row would be quadratic without this.
_MOST_COMPARISONS = 5_000


@dataclass(frozen=True, eq=False)
class Covering:
    """Row r has the levels `terms[starts[r]:starts[r + 1]]`, rising, and no two of one cell.

    A row keeps its `label` through every reduction.
    """

    ladder: Ladder
    starts: Ints
    terms: Ints
    label: Ints

    @property
    def row_count(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def row(self) -> Ints:
        """Each term's row."""
        return np.repeat(np.arange(self.row_count), np.diff(self.starts))

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """Rows by levels."""
        shape = (self.row_count, len(self.ladder.power))
        return sparse.csr_array((np.ones(len(self.terms)), self.terms, self.starts), shape)

    @cached_property
    def named(self) -> Bools:
        """Each cell's lowest level, those in some row, and all of a pinned cell."""
        ladder = self.ladder
        return (
            ladder.is_lowest | ladder.pinned[ladder.cell] | (np.bincount(self.terms, minlength=len(ladder.power)) > 0)
        )

    @property
    def has_long_rows(self) -> bool:
        """Coverage rows outweigh the staircases."""
        return len(self.terms) > 4 * self.row_count

    def rows(self, kept: Bools) -> "Covering":
        """The relaxation that has only these rows."""
        return Covering(self.ladder, _starts(np.diff(self.starts)[kept]), self.terms[kept[self.row]], self.label[kept])

    def merged(self) -> "Covering":
        """Without the levels that no row names: the level below does as much for less."""
        ladder, renumbered = self.ladder.only(self.named)
        return Covering(ladder, self.starts, renumbered[self.terms], self.label)

    def within(self, allowed: Bools) -> "Covering | None":
        """The reduced covering in which cells run at allowed levels only, or None if there is no such plan."""
        narrowed = self._narrowed(allowed)
        feasible = np.diff(narrowed.starts).all() and np.diff(narrowed.ladder.first).all()
        return narrowed.reduced() if feasible else None

    def reduced(self) -> "Covering":
        """The same optimum and LP bound, with rows of one term applied, dominated rows dropped and levels merged."""
        ladder = self.ladder
        forced = np.zeros(len(ladder.power), dtype=bool)
        forced[self.terms[self.starts[:-1][np.diff(self.starts) == 1]]] = True
        rest = self._narrowed(np.arange(len(forced)) >= ladder.highest_of(forced)[ladder.cell])
        return rest.rows(rest._undominated()).merged()

    def affordable(self) -> "Covering":
        """Without the levels that no optimal plan uses, since the cells around would do their work for less.

        The reference plan gives each row to its cheapest term. A cell above its reference level can always go back
        to it, if the cells that own the rows it gives up are raised to theirs.
        """
        ladder, cells = self.ladder, len(self.ladder.first) - 1
        extra = ladder.power - ladder.power[ladder.first[ladder.cell]]
        owning = np.zeros(len(extra), dtype=bool)
        cheapest = self.terms[np.lexsort((extra[self.terms], self.row))[self.starts[:-1]]]
        owning[cheapest] = True
        reference = ladder.highest_of(owning)
        above = np.flatnonzero(self.terms > reference[ladder.cell[self.terms]])
        above = above[np.argsort(self.terms[above], kind="stable")]
        level, owner = self.terms[above], ladder.cell[cheapest[self.row[above]]]
        first = np.unique(ladder.cell[level] * cells + owner, return_index=True)[1]
        raises = np.bincount(level[first], extra[reference[owner[first]]], len(extra))
        repair = ladder.running_sum(raises.astype(float))
        return self._narrowed(ladder.power <= (ladder.power[reference[ladder.cell]] + repair) * (1 + 1e-6))

    def _narrowed(self, allowed: Bools) -> "Covering":
        ladder, renumbered = self.ladder.only(allowed)
        terms = renumbered[self.terms]
        possible = terms >= 0
        row, terms = self.row[possible], terms[possible]
        needed = np.ones(self.row_count, dtype=bool)
        needed[row[ladder.is_lowest[terms]]] = False
        return Covering(ladder, _starts(np.bincount(row, minlength=self.row_count)), terms, self.label).rows(needed)

    def _undominated(self) -> Bools:
        cell, cells = self.ladder.cell, len(self.ladder.first) - 1
        # A row can only be dominated by a shorter one, or by one that names higher levels.
        order = np.lexsort((-np.bincount(self.row, self.terms, self.row_count), np.diff(self.starts)))
        heads = self.starts[:-1]
        keys, bucket = np.unique(cell[self.terms[heads]] * cells + cell[self.terms[heads + 1]], return_inverse=True)
        first_bucket = np.searchsorted(keys // cells, np.arange(cells + 1))
        return _sift(self.starts, self.terms, cell, order, bucket, first_bucket, keys % cells)


def covering_of(network: Network) -> Covering:
    """Every row, and every level."""
    levels = levels_of(network)
    blocks = [levels.by_point(network.required), *map(_staircase, levels.shared)]
    lengths, terms = map(np.concatenate, zip(*blocks))
    return Covering(levels.ladder, _starts(lengths), terms, np.arange(len(lengths)))


def _staircase(pair: Shared) -> tuple[Ints, Ints]:
    """An overlap's rows. Its least pairs of levels form a staircase, and a row cuts off each step's notch."""
    needed = pair.needed_of_h()
    whole_level = np.append(np.diff(pair.of_i) > 0, True) & (needed >= 0)
    of_i, of_h = pair.of_i[whole_level], needed[whole_level]
    corner = np.append(True, np.diff(of_h) < 0)
    of_i, of_h = of_i[corner], of_h[corner]
    notches = np.sort(np.column_stack([of_i[1:], of_h[:-1]]), axis=1)
    return np.append([1, 1], np.full(len(notches), 2)), np.append([of_i[0], of_h[-1]], notches)


def _starts(lengths: Ints) -> Ints:
    return np.append(0, np.cumsum(lengths))


@kernel
def _sift(starts: Ints, terms: Ints, cell: Ints, order: Ints, bucket: Ints, first_bucket: Ints, second: Ints) -> Bools:
    """Keep each row that no row kept before implies. Kept rows are chained in buckets, by their first two cells."""
    kept = np.zeros(len(order), dtype=np.bool_)
    latest, earlier = np.full(len(second), -1), np.full(len(order), -1)
    absent = len(cell)
    asked = np.full(len(first_bucket) - 1, absent)
    for row in order:
        for n in range(starts[row], starts[row + 1]):
            asked[cell[terms[n]]] = terms[n]
        implied, budget = False, _MOST_COMPARISONS
        for n in range(starts[row], starts[row + 1]):
            for b in range(first_bucket[cell[terms[n]]], first_bucket[cell[terms[n]] + 1]):
                other = latest[b] if asked[second[b]] != absent else -1
                while other >= 0 and budget and not implied:
                    m = starts[other]
                    while m < starts[other + 1] and terms[m] >= asked[cell[terms[m]]]:
                        m += 1
                    implied, other, budget = m == starts[other + 1], earlier[other], budget - 1
        for n in range(starts[row], starts[row + 1]):
            asked[cell[terms[n]]] = absent
        if not implied:
            kept[row], earlier[row], latest[bucket[row]] = True, latest[bucket[row]], row
    return kept
