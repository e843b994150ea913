"""Cost tables as arrays: the form in which they reach toulbar2."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from cellopt.backends.matrix import Matrix, Vector


@dataclass(frozen=True, eq=False)
class Network:
    """A cost function network. A point has an indicator for each value of each variable, in that order.

    Variable i has `sizes[i]` values. The variables `pairs[k]` pay by `tables[table_of[k]]`, and `unary` is the cost of
    each indicator. An infinite cost forbids. The rows are row_lower <= a x <= row_upper.
    """

    sizes: Vector
    unary: Vector
    tables: tuple[Vector, ...]
    pairs: Vector
    table_of: Vector
    a: sparse.csr_array
    row_lower: Vector
    row_upper: Vector
    constant: float = 0.0

    @cached_property
    def starts(self) -> Vector:
        """Each variable's first indicator, and then their number."""
        return np.concatenate([[0], np.cumsum(self.sizes)]).astype(np.int64)

    @cached_property
    def owner(self) -> Vector:
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @property
    def size(self) -> tuple[int, int, int]:
        """The values, the tables and rows, and the entries of both that are not 0."""
        entries = sum(np.count_nonzero(table) * len(pairs) for table, pairs in self.shared())
        return len(self.unary), len(self.pairs) + self.a.shape[0], int(entries + self.a.nnz)

    def shared(self) -> Iterator[tuple[Vector, Vector]]:
        """Each table, with the pairs that use it."""
        order = np.argsort(self.table_of, kind="stable")
        ends = np.cumsum(np.bincount(self.table_of, minlength=len(self.tables)))
        return zip(self.tables, np.split(self.pairs[order], ends[:-1]))

    def point(self, places: Vector) -> Vector:
        """From the place of each variable's value in its domain. With a place of -1, no indicator is set."""
        x = np.zeros(len(self.unary))
        x[(self.starts[:-1] + places)[places >= 0]] = 1
        return x

    def places(self, x: Vector) -> Vector:
        chosen, places = np.flatnonzero(x[: len(self.unary)] > 0.5), np.full(len(self.sizes), -1)
        places[self.owner[chosen]] = chosen - self.starts[self.owner[chosen]]
        return places

    def objective(self, x: Vector) -> float:
        """Infinite at a point that is forbidden or breaks a row."""
        places = self.places(x)
        if (places < 0).any() or not self.choices.admits(x):
            return np.inf
        return self.cost(places)

    def cost(self, places: Vector) -> float:
        """What the tables charge, whatever the rows say."""
        first, second = places[self.pairs].T.tolist()
        paid = sum(self.tables[k][a, b] for k, a, b in zip(self.table_of.tolist(), first, second))
        return float(self.constant + self.unary[self.starts[:-1] + places].sum() + paid)

    @cached_property
    def choices(self) -> Matrix:
        """The model without its binary tables. The first rows give each variable one value."""
        count, allowed, ones = len(self.unary), np.isfinite(self.unary), np.ones(len(self.sizes))
        one_each = sparse.csr_array((np.ones(count), np.arange(count), self.starts), (len(ones), count))
        return Matrix(
            sparse.vstack([one_each, self.a], format="csr"),
            np.concatenate([ones, self.row_lower]),
            np.concatenate([ones, self.row_upper]),
            np.where(allowed, self.unary, 0.0),
            np.zeros(count),
            allowed.astype(float),
            np.ones(count, dtype=bool),
            self.constant,
        )


@dataclass(frozen=True, eq=False)
class Encoding:
    """A network as a linear model, whose first columns are the indicators and whose first rows are `choices`.

    A pair has a further binary z for each cost above the least in its table. For each value a of its first variable,
    x[a] + (the sum of x[b] over the values b that cost so much beside a) <= 1 + z. A forbidden entry's row has no z.
    """

    matrix: Matrix
    pair_of_row: Vector

    @classmethod
    def of(cls, network: Network) -> "Encoding":
        base, starts = network.choices, network.starts
        height, width, offset = 0, len(base.cost), base.offset
        entries, costs, pair_of_row = [np.zeros((3, 0), dtype=np.int64)], [base.cost], [np.zeros((0, 2), dtype=int)]
        for table, pairs in network.shared():
            least = table.min() if np.isfinite(table).any() else 0.0
            first, second = np.nonzero(table > least)
            levels, level = np.unique(table[first, second], return_inverse=True)
            keys, row = np.unique(level * len(table) + first, return_inverse=True)
            row_level, row_value = np.divmod(keys, len(table))
            paid, soft = levels[np.isfinite(levels)] - least, np.flatnonzero(np.isfinite(levels[row_level]))
            turn = np.arange(len(pairs))[:, None]
            top = height + len(keys) * turn
            for rows, columns, sign in (
                (top + np.arange(len(keys)), starts[pairs[:, :1]] + row_value, 1),
                (top + row, starts[pairs[:, 1:]] + second, 1),
                (top + soft, width + len(paid) * turn + row_level[soft], -1),
            ):
                entries.append(np.stack([rows.ravel(), columns.ravel(), np.full(rows.size, sign)]))
            costs.append(np.tile(paid, len(pairs)))
            pair_of_row.append(np.repeat(pairs, len(keys), axis=0))
            height, width = height + len(keys) * len(pairs), width + len(paid) * len(pairs)
            offset += least * len(pairs)
        rows, columns, signs = np.concatenate(entries, axis=1)
        above = sparse.csr_array((base.a.data, base.a.indices, base.a.indptr), (base.a.shape[0], width))
        below = sparse.csr_array((signs.astype(float), (rows, columns)), (height, width))
        matrix = Matrix(
            sparse.vstack([above, below], format="csr"),
            np.concatenate([base.row_lower, np.full(height, -np.inf)]),
            np.concatenate([base.row_upper, np.ones(height)]),
            np.concatenate(costs),
            np.zeros(width),
            np.concatenate([base.upper, np.ones(width - len(base.upper))]),
            np.ones(width, dtype=bool),
            float(offset),
        )
        return cls(matrix, np.concatenate(pair_of_row))

    def completed(self, indicators: Vector) -> Vector:
        """The point with each z that its rows ask for."""
        a, x = self.matrix.a, np.pad(indicators, (0, len(self.matrix.cost) - len(indicators)))
        asked = a[np.flatnonzero(a @ x > self.matrix.row_upper)].indices
        x[asked[asked >= len(indicators)]] = 1
        return x
