"""The problem as cost tables: one for each unit, and one for each pair of units that interfere."""

from typing import NamedTuple

import numpy as np

from cellopt import TooBig, kernel
from cellopt.rlfap.units import Units
from cellopt.toolkit import Bools, Floats, Ints

MOST_ENTRIES = 40_000_000


class Costs(NamedTuple):
    """Values cost `own[u, a]` for each unit, and `table[e, a, b]` for each pair e of the units `ends[e]`.

    What is forbidden is infinite. `sides[start[u] : start[u + 1]]` has 2e + s for each pair e whose end s is u.
    """

    count: Ints  # type: ignore[assignment]
    own: Floats
    ends: Ints
    table: Floats
    start: Ints
    sides: Ints


def pairs_of(units: Units) -> tuple[Ints, Ints]:
    """The pairs of units that share a constraint, the lower one first, and each constraint's pair."""
    u, v = units.unit_of[units.between.first], units.unit_of[units.between.second]
    keys, pair = np.unique(np.minimum(u, v) * len(units) + np.maximum(u, v), return_inverse=True)
    return np.column_stack(np.divmod(keys, len(units))), pair


def incidence(ends: Ints, units: int) -> tuple[Ints, Ints]:
    """`start` and `sides`, as in `Costs`."""
    sides = np.argsort(ends.ravel(), kind="stable")
    return np.searchsorted(ends.ravel()[sides], np.arange(units + 1)), sides


def entries(units: Units) -> int:
    """How many numbers `costs_of` would hold."""
    return len(pairs_of(units)[0]) * units.own.shape[1] ** 2


def costs_of(units: Units) -> Costs:
    """A pair's table is folded into its units' own costs where that loses nothing, as when one has a single value."""
    if (size := entries(units)) > MOST_ENTRIES:
        cause = f"the cost tables would hold {size:,} numbers, past the limit of {MOST_ENTRIES:,}"
        raise TooBig(f"{cause}. The methods auto, anneal and lns fit")
    (ends, pair), rules, own = pairs_of(units), units.between, units.own.copy()
    swapped = units.unit_of[rules.first] > units.unit_of[rules.second]
    links = np.column_stack(
        [np.where(swapped, rules.second, rules.first), np.where(swapped, rules.first, rules.second)]
    )
    table = np.zeros((len(ends), own.shape[1], own.shape[1]))
    _fill(table, pair, links, units.frequency, rules.distance, rules.exact, rules.cost)
    needed = _fold(table, ends, units.count, own)
    ends = ends[needed]
    return Costs(units.count, own, ends, table if needed.all() else table[needed], *incidence(ends, len(units)))


@kernel
def _fill(table: Floats, pair: Ints, links: Ints, frequency: Ints, distance: Ints, exact: Bools, cost: Floats) -> None:
    for k in range(len(pair)):
        for a in range(table.shape[1]):
            for b in range(table.shape[2]):
                apart = abs(frequency[links[k, 0], a] - frequency[links[k, 1], b])
                if (apart != distance[k]) if exact[k] else (apart <= distance[k]):
                    table[pair[k], a, b] += cost[k]


@kernel
def _fold(table: Floats, ends: Ints, count: Ints, own: Floats) -> Bools:
    """Fold each table whose rows, or whose columns, are all alike. Returns which tables are still needed."""
    needed = np.zeros(len(ends), dtype=np.bool_)
    for e in range(len(ends)):
        u, v = ends[e, 0], ends[e, 1]
        only_u = only_v = True
        for a in range(count[u]):
            for b in range(count[v]):
                only_u &= table[e, a, b] == table[e, a, 0]
                only_v &= table[e, a, b] == table[e, 0, b]
        needed[e] = not (only_u or only_v)
        for a in range(count[u] if only_u else 0):
            own[u, a] += table[e, a, 0]
        for b in range(count[v] if only_v and not only_u else 0):
            own[v, b] += table[e, 0, b]
    return needed
