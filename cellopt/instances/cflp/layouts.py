"""The layouts of published files. All begin with two counts and hold equally many numbers, in different orders."""

from dataclasses import dataclass

import numpy as np

from cellopt.models.base import Ints

COUNTS = 2


@dataclass(frozen=True, eq=False)
class Layout:
    """Where each number stands among a file's words. `cost` is by customer, then facility.

    records: for each way in which such files are written, the words that start a line however long lines may be.
    """

    name: str
    owner: str
    capacity: Ints
    opening: Ints
    demand: Ints
    cost: Ints
    records: tuple[Ints, ...]
    single_source: bool = False
    unit_costs: bool = False

    def fits(self, lines: Ints) -> bool:
        """Whether the words' lines are this layout's: each record starts one, and all wrap at the same width."""
        starts, end = COUNTS + np.flatnonzero(np.diff(lines[COUNTS:], prepend=0)), len(lines)
        if len(starts) == end - COUNTS:
            return False
        if any(_wrap(records, starts, end) for records in self.records):
            return True
        if self.name == "orlib":
            # However its costs wrap, no other layout has a lone number at each of these places.
            return len(self.demand) > 1 and bool(np.isin([self.demand, self.demand + 1], starts).all())
        if self.name == "avella":
            # The published files wrap their costs out of step with the rows. The other layouts open with pairs.
            first = self.cost[0, 0]
            by_customer = np.array_equal(starts[starts >= first], np.arange(first, end, len(self.capacity)))
            return first in starts and _wrap(self.records[0], starts, first) > 2 and not by_customer
        return False


def _wrap(records: Ints, starts: Ints, end: int) -> int:
    """The width at which the records before `end` wrap into lines that begin at `starts`, or else 0."""
    starts, words = starts[starts < end], np.arange(COUNTS, end)
    width = int(np.diff(starts, append=end).max())
    place = words - records[np.searchsorted(records, words, side="right") - 1]
    return width if np.array_equal(words[place % width == 0], starts) else 0


def word_count(facilities: int, customers: int) -> int:
    return COUNTS + 2 * facilities + customers * (facilities + 1)


def layouts(first: int, second: int, words: int) -> list[Layout]:
    """Those in which a file with these two counts has this many words."""
    if words == word_count(first, second):
        return [_orlib(first, second), _holmberg(first, second), _avella(first, second)]
    # A square file does not show which count comes first, so for this layout either may.
    return [_avella(second, first)] if words == word_count(second, first) else []


def _orlib(m: int, n: int) -> Layout:
    """Each facility's capacity and cost; then each customer's demand and its costs."""
    pairs = COUNTS + 2 * np.arange(m)
    demand = COUNTS + 2 * m + (m + 1) * np.arange(n)
    together = np.append(pairs, demand)
    records = (np.union1d(together, demand + 1), together)
    return Layout("orlib", "OR-Library's", pairs, pairs + 1, demand, demand[:, None] + 1 + np.arange(m), records)


def _holmberg(m: int, n: int) -> Layout:
    """Each facility's capacity and cost; all demands; then the costs, facility by facility."""
    pairs = COUNTS + 2 * np.arange(m)
    rows = COUNTS + 2 * m + n * np.arange(m + 1)
    demand, cost, records = rows[0] + np.arange(n), rows[1:] + np.arange(n)[:, None], (np.append(pairs, rows),)
    return Layout("holmberg", "Holmberg's", pairs, pairs + 1, demand, cost, records, single_source=True)


def _avella(m: int, n: int) -> Layout:
    """All demands, all capacities, all opening costs; then the costs of a unit of demand, facility by facility."""
    demand, capacity = COUNTS + np.arange(n), COUNTS + n + np.arange(m)
    rows = COUNTS + n + 2 * m + n * np.arange(m)
    cost, records = rows + np.arange(n)[:, None], (np.append([demand[0], capacity[0], capacity[0] + m], rows),)
    return Layout("avella", "Avella and Boccia's", capacity, capacity + m, demand, cost, records, unit_costs=True)
