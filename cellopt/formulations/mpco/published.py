"""What F1 and F2 share: a variable for each cell's exact level, the objective, and the coverage rows (1)."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from cellopt.backends.blocks import RowBlock
from cellopt.formulations.base import Assignment, Built
from cellopt.formulations.mpco.cumulative import FULL_LP
from cellopt.formulations.mpco.decisions import with_power
from cellopt.formulations.mpco.levels import Ladder, Levels, levels_of
from cellopt.models.base import Bools, Ints
from cellopt.models.mpco import Network, Plan


def levels_to_model(network: Network) -> Levels:
    levels = levels_of(network)
    return levels.raised() if network.settings.preprocess else levels


def points_to_cover(levels: Levels) -> Bools:
    """The points that have a row (1). Section 5 drops those covered for certain, and those that a pair's rows cover."""
    wanted = levels.network.required.copy()
    if levels.network.settings.preprocess:
        wanted[levels.point[levels.ladder.is_lowest[levels.level]]] = False
        for pair in levels.shared:
            wanted[pair.point[pair.theirs_alone]] = False
    return wanted


def terms_from(ladder: Ladder, levels: Ints) -> int:
    """The number of terms in the sums that run from each of these levels to its cell's top."""
    return int((ladder.first[ladder.cell[levels] + 1] - levels).sum())


class LevelModel:
    """`m` holds x, the objective and (1). Each formulation adds its own rows."""

    def __init__(self, name: str, levels: Levels) -> None:
        self.ladder = ladder = levels.ladder
        self._network = levels.network
        self.m = m = pyo.ConcreteModel(name)
        m.CELLS = pyo.RangeSet(0, len(ladder.first) - 2)
        m.LEVELS = pyo.Set(initialize=ladder.names, dimen=2)
        m.x = pyo.Var(m.LEVELS, domain=pyo.Binary)
        self._x = x = list(m.x.values())
        m.total_power = pyo.Objective(expr=pyo.quicksum(watts * each for watts, each in zip(ladder.power.tolist(), x)))

        wanted = points_to_cover(levels)
        counts, links = levels.by_point(wanted)
        covering = _runs(ladder, links, ladder.first[ladder.cell[links] + 1], counts)
        m.coverage = RowBlock(np.flatnonzero(wanted), rule=lambda m, j: covering @ m.x >= 1)  # (1)

    def any_level(self, i: int) -> Any:
        """The sum of x over the levels of cell i."""
        return pyo.quicksum(self._x[self.ladder.first[i] : self.ladder.first[i + 1]])

    def at_least(self, levels: Ints) -> sparse.csr_array:
        """A row for each level, which sums x from there to the top of its cell. That of -1 is empty."""
        return _runs(self.ladder, levels, np.where(levels < 0, -1, self.ladder.first[self.ladder.cell[levels] + 1]))

    def below(self, levels: Ints) -> sparse.csr_array:
        """A row for each level, which sums x over the lower levels of its cell."""
        return _runs(self.ladder, self.ladder.first[self.ladder.cell[levels]], levels)

    def built(self, others: Callable[[Ints], Assignment] = lambda chosen: ()) -> Built:
        """`others` gives the formulation's further variables, from each cell's level."""
        ladder, x = self.ladder, self._x

        def encode(plan: Plan) -> Assignment:
            chosen = ladder.chosen(plan)
            return [*((x[level], 1) for level in chosen), *others(chosen)]

        built = Built(
            self.m,
            decode=lambda value: ladder.plan(ladder.highest_of(np.array([value(each) > 0.5 for each in x]))),
            encode=encode,
            options=FULL_LP,
        )
        return with_power(built, self._network, ladder, ladder.power, x)


def joined(rows: Iterable[Sequence[Any]], width: int) -> Ints:
    """The columns of a table that comes in parts. In a part, a single number stands for a whole column."""
    return np.hstack([np.zeros((width, 0), int), *(np.array(np.broadcast_arrays(*part)) for part in rows)])


def _runs(ladder: Ladder, starts: Ints, ends: Ints, per_row: Ints | None = None) -> sparse.csr_array:
    """Ones from each start to just before its end. A row has one such run, or as many as `per_row` says."""
    before = np.append(0, np.cumsum(ends - starts))
    kind = sparse.get_index_dtype(maxval=max(before[-1], len(ladder.power)))
    columns = np.arange(before[-1], dtype=kind) + np.repeat((starts - before[:-1]).astype(kind), ends - starts)
    rows = before if per_row is None else before[np.append(0, np.cumsum(per_row))]
    return sparse.csr_array((np.ones(len(columns)), columns, rows.astype(kind)), (len(rows) - 1, len(ladder.power)))
