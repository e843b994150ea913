"""Sub-problems of cost tables: the values that stay, with the costs of the fixed variables folded in."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cellopt.backends.matrix import Vector
from cellopt.backends.network import Network
from cellopt.engine.fixing.linear import SubProblem
from cellopt.engine.fixing.structure import analyse


class TablesModel:
    def __init__(self, network: Network) -> None:
        self.whole = network
        structure, count = analyse(network.choices), len(network.sizes)
        # A table ties all the values of its two variables, as a row would.
        values = structure.graph[:count]
        ties = values[network.pairs[:, 0]] + values[network.pairs[:, 1]]
        self.structure = replace(structure, graph=sparse.vstack([structure.graph, ties], format="csr"))

    def movable(self, x: Vector, free: Vector) -> Vector:
        kept = self._kept(x, free)
        return kept & (self._counts(kept) > 1)[self.whole.owner]

    def fix(self, x: Vector, free: Vector) -> SubProblem | None:
        """None if the fixed values plainly leave no solution."""
        whole, kept = self.whole, self._kept(x, free)
        counts = self._counts(kept)
        if not counts.all():
            return None
        is_open, open_values = counts > 1, (counts > 1)[whole.owner]
        columns, point = np.flatnonzero(kept & open_values), (kept & ~open_values).astype(float)
        places, number = whole.places(point), np.cumsum(is_open) - 1
        domains = [np.flatnonzero(each) for each in np.split(kept, whole.starts[1:-1])]
        unary, tables, ends = whole.unary.copy(), [], is_open[whole.pairs]
        touched = ends.any(axis=1)
        for (i, j), k in zip(whole.pairs[touched].tolist(), whole.table_of[touched].tolist()):
            if is_open[i] and is_open[j]:
                tables.append(whole.tables[k][np.ix_(domains[i], domains[j])])
            elif is_open[i]:
                unary[whole.starts[i] : whole.starts[i + 1]] += whole.tables[k][:, places[j]]
            else:
                unary[whole.starts[j] : whole.starts[j + 1]] += whole.tables[k][places[i]]
        among_fixed = replace(
            whole, unary=np.where(point, whole.unary, 0), pairs=whole.pairs[~touched], table_of=whole.table_of[~touched]
        )
        constant, used = among_fixed.cost(np.maximum(places, 0)), whole.a @ point
        if constant == np.inf:
            return None
        part = Network(
            counts[is_open],
            unary[columns],
            tuple(tables),
            number[whole.pairs[ends.all(axis=1)]],
            np.arange(len(tables)),
            sparse.csr_array(whole.a[:, columns]),
            whole.row_lower - used,
            whole.row_upper - used,
            constant,
        )
        return SubProblem(part, columns, point, x[columns])

    def _kept(self, x: Vector, free: Vector) -> Vector:
        """A variable keeps the value that is fixed at 1, or else those that are free."""
        taken = ~free & (x > 0.5)
        return np.where(self._counts(taken)[self.whole.owner] > 0, taken, free) & np.isfinite(self.whole.unary)

    def _counts(self, values: Vector) -> Vector:
        return np.bincount(self.whole.owner[values], minlength=len(self.whole.sizes))
