"""What the problems share in cutting a piece out of a network."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from cellopt.models.base import Bools, Floats, Ints

# A place ties only its best few servers, which keeps a piece compact and the ties sparse.
_RIVALS = 4
_ROUNDING = 1e-9


def among(every: Sequence[Any], ids: Sequence[Any]) -> Bools:
    return pd.Index(every, dtype=object).isin(ids)


def only(names: Sequence[str], kept: Bools) -> tuple[str, ...]:
    return tuple(np.array(names, dtype=object)[kept])


def renumbered(kept: Bools) -> Ints:
    """Each kept item's position among the kept."""
    return np.cumsum(kept) - 1


def tied(count: int, first: Ints, second: Ints, weight: Floats | float = 1.0) -> sparse.csr_array:
    return sparse.csr_array((np.broadcast_to(np.asarray(weight, float), len(first)), (first, second)), (count, count))


def rivalry(count: int, place: Ints, server: Ints) -> sparse.csr_array:
    """Ties between each place's best server and its next ones. The links are sorted by place, the best first."""
    first = np.searchsorted(place, place)
    rank = np.arange(len(place)) - first
    near = (rank > 0) & (rank < _RIVALS)
    return tied(count, server[first[near]], server[near], 1 / rank[near] ** 2)


def together(ties: sparse.csr_array, group: Ints) -> sparse.csr_array:
    """With each group's members, such as a site's, tied so closely that a piece takes them one after another."""
    order = np.argsort(group, kind="stable")
    same = group[order[1:]] == group[order[:-1]]
    return ties + tied(len(group), order[:-1][same], order[1:][same], 2 * ties.sum() + 1)


def at_home(places: int, place: Ints, server: Ints, kept: Bools) -> Bools:
    """The places whose best server is kept. The links are sorted by place, the best first."""
    best, home = np.flatnonzero(np.diff(place, prepend=-1)), np.full(places, kept.all())
    home[place[best]] = kept[server[best]]
    return home


def eased(share: float, ease: float) -> float:
    """A share of the whole's resources, moved this far back towards all of them."""
    return min(share, 1.0) * (1 - ease) + ease


def rounded_up(amount: float) -> int:
    return math.ceil(amount - _ROUNDING)


def lowest_of(count: int, needed: Bools) -> Bools:
    """The needed ones, and then the first others, up to `count` in all."""
    return needed | (np.cumsum(~needed) <= count - needed.sum())
