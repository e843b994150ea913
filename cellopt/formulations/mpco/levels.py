"""The powers that are worth running at, and what each pair of cells needs of them."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cellopt.errors import InputError
from cellopt.formulations.mpco.rule_rows import rule_rows
from cellopt.kernels import kernel
from cellopt.models.base import Bools, Floats, Ints
from cellopt.models.mpco import READ_ERROR, Network, Plan


@dataclass(frozen=True, eq=False)
class Ladder:
    """All cells' levels, numbered in one sequence: cell i has `first[i]` to `first[i + 1] - 1`, rising in `power`.

    pinned: the cells whose levels are never merged, since a user's rule may want any of them.
    """

    first: Ints
    power: Floats
    pinned: Bools

    @cached_property
    def cell(self) -> Ints:
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    @cached_property
    def is_lowest(self) -> Bools:
        return np.arange(len(self.power)) == self.first[self.cell]

    @cached_property
    def rise(self) -> Floats:
        """What each level adds to the one below it in its cell."""
        return np.where(self.is_lowest, self.power, np.diff(self.power, prepend=0))

    @property
    def names(self) -> list[tuple[int, int]]:
        """Each level as (i, k), both counted from 0."""
        return list(zip(self.cell.tolist(), (np.arange(len(self.power)) - self.first[self.cell]).tolist()))

    def running_sum(self, values: Floats) -> Floats:
        """For each level, the sum over it and those below it in its cell, the lowest left out."""
        sums = np.cumsum(values)
        return sums - sums[self.first[self.cell]]

    def only(self, kept: Bools) -> tuple["Ladder", Ints]:
        """The kept levels, and for each old level the next of its cell that is kept, or -1."""
        before = np.append(0, np.cumsum(kept))
        first = before[self.first]
        return Ladder(first, self.power[kept], self.pinned), np.where(
            before[:-1] < first[self.cell + 1], before[:-1], -1
        )

    def plan(self, chosen: Ints) -> Plan:
        return Plan(self.power[chosen])

    def chosen(self, plan: Plan) -> Ints:
        """Each cell's highest level that the plan's power reaches, or else its lowest."""
        return self.highest_of(self.power <= plan.power[self.cell] * (1 + READ_ERROR))

    def reached(self, chosen: Ints) -> Bools:
        """The chosen levels and all below them."""
        return np.arange(len(self.power)) <= chosen[self.cell]

    def highest_of(self, marked: Bools) -> Ints:
        """Each cell's highest marked level, or else its lowest."""
        return np.maximum.reduceat(np.where(marked, np.arange(len(marked)), self.first[self.cell]), self.first[:-1])


@dataclass(frozen=True, eq=False)
class Shared:
    """J_ih for one pair of D: its points, and the level that each needs of i (rising) and of h.

    theirs_alone: the points that need a cover, and that no third cell reaches.
    """

    i: int
    h: int
    overlap: int
    point: Ints
    of_i: Ints
    of_h: Ints
    theirs_alone: Bools

    def needed_of_h(self) -> Ints:
        """L^o: the level of h that gives the overlap once i covers the first 1, 2, ... points; -1 if none does."""
        return _running_rank(self.of_h, self.overlap)


@dataclass(frozen=True, eq=False)
class Levels:
    """A network in terms of levels. Link n says that `level[n]` and all above it in its cell cover `point[n]`.

    Equal powers are one level. Limits and the grid are applied here, so that no formulation sees them.
    """

    network: Network
    ladder: Ladder
    level: Ints
    point: Ints

    @cached_property
    def reached_by(self) -> Ints:
        """C_j for each point."""
        return np.bincount(self.point, minlength=len(self.network.points))

    @cached_property
    def shared(self) -> list[Shared]:
        return list(self._shared())

    def by_point(self, points: Bools) -> tuple[Ints, Ints]:
        """The links of these points, a point after another: how many each has, and their levels."""
        wanted = points[self.point]
        return self.reached_by[points], self.level[wanted][np.argsort(self.point[wanted], kind="stable")]

    def raised(self) -> "Levels":
        """Section 5's lower bounds: without the levels too low for a cell's own points, or for an overlap."""
        floor = self.ladder.first[:-1].copy()
        own = self.level[(self.network.required & (self.reached_by == 1))[self.point]]
        np.maximum.at(floor, self.ladder.cell[own], own)
        for pair in self.shared:
            floor[pair.i] = max(floor[pair.i], pair.of_i[pair.overlap - 1])
            floor[pair.h] = max(floor[pair.h], np.sort(pair.of_h)[pair.overlap - 1])
        ladder, renumbered = self.ladder.only(np.arange(len(self.ladder.power)) >= floor[self.ladder.cell])
        return replace(self, ladder=ladder, level=renumbered[self.level])

    def _shared(self) -> Iterator[Shared]:
        starts = np.searchsorted(self.level, self.ladder.first)
        of_h, of_two = np.full(len(self.network.points), -1), self.network.required & (self.reached_by == 2)
        for (i, h), overlap in zip(self.network.pairs.tolist(), self.network.overlap.tolist()):
            mine, theirs = slice(starts[i], starts[i + 1]), slice(starts[h], starts[h + 1])
            of_h[self.point[theirs]] = self.level[theirs]
            both = of_h[self.point[mine]] >= 0
            point = self.point[mine][both]
            yield Shared(i, h, overlap, point, self.level[mine][both], of_h[point], of_two[point])
            of_h[self.point[theirs]] = -1


def levels_of(network: Network) -> Levels:
    """Raises InputError for a network that has no plan, since its models would have empty rows."""
    if conflict := network.evident_conflict():
        raise InputError(f"{network.name} has no plan, so no model is built: {conflict[0]}")
    count = len(network.cells)
    # Each cell gets a link to no point at its lowest power, so that it has that level whatever it reaches.
    cell = np.insert(network.cell, network.first_link[:-1], np.arange(count))
    point = np.insert(network.point, network.first_link[:-1], -1)
    power = np.insert(network.power, network.first_link[:-1], 0.0)
    if (pinned := rule_rows(network).pinned).any():
        more_cells, grid = np.meshgrid(np.flatnonzero(pinned), np.array(network.settings.levels))
        cell, point, power = (
            np.append(cell, more_cells),
            np.append(point, np.full(grid.size, -1)),
            np.append(power, grid),
        )
        order = np.lexsort((power, cell))
        cell, point, power = cell[order], point[order], power[order]
    power = np.maximum(power, network.lowest[cell])
    allowed = power <= network.highest[cell] * (1 + READ_ERROR)
    cell, point, power = cell[allowed], point[allowed], power[allowed]
    power = network.on_grid(np.minimum(power, network.highest[cell]))
    new = np.append(True, (np.diff(cell) != 0) | (np.diff(power) != 0))
    ladder = Ladder(np.searchsorted(cell[new], np.arange(count + 1)), power[new], pinned)
    return Levels(network, ladder, (np.cumsum(new) - 1)[point >= 0], point[point >= 0])


@kernel
def _running_rank(values: Ints, rank: int) -> Ints:
    """The rank-th smallest of each prefix, or -1 while the prefix is shorter."""
    found = np.full(len(values), -1)
    smallest = [-value for value in values[:rank]]
    heapq.heapify(smallest)
    found[rank - 1] = -smallest[0]
    for n in range(rank, len(values)):
        heapq.heappushpop(smallest, -values[n])
        found[n] = -smallest[0]
    return found
