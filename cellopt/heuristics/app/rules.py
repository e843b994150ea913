"""A user's rules as further limits, which the kernels measure beside the network's own."""

from typing import NamedTuple

import numpy as np

from cellopt.heuristics.app.kernels import Books, State, measure
from cellopt.kernels import kernel
from cellopt.models.app import Network
from cellopt.models.base import Floats, Ints
from cellopt.models.rules import SUM_NOISE


class RuleRows(NamedTuple):
    """Row r has the terms from `first[r]` up to the next. A term counts while its antenna is at its level.

    Level 0 stands for any power. `scale` is the miss that counts as the whole network's.
    """

    first: Ints
    antenna: Ints
    level: Ints
    weight: Floats
    lower: Floats
    upper: Floats
    scale: Floats


def rule_rows(network: Network) -> RuleRows:
    if not (rules := network.added_rules):
        return RuleRows(np.zeros(1, np.int64), *np.zeros((2, 0), np.int64), *np.zeros((4, 0)))
    place = {name: antenna for antenna, name in enumerate(network.antennas)}
    antenna = np.array([place[ids[0]] for _, ids in rules.keys], dtype=np.int64)
    power = np.array([ids[1] if name == "at" else np.nan for name, ids in rules.keys])
    level = (network.powers[antenna] == power[:, None]).argmax(axis=1)
    terms = rules.a.indptr.astype(np.int64), antenna[rules.a.indices], level[rules.a.indices], rules.a.data.copy()
    return RuleRows(*terms, rules.lower.copy(), rules.upper.copy(), rules.units() * len(network.antennas))


@kernel
def measure_with_rules(books: Books, rows: RuleRows, state: State, miss: Floats) -> float:
    """As `measure`, with a place at the end of `miss` for each row."""
    own = len(books.limits)
    for row in range(len(rows.lower)):
        total = size = 0.0
        for term in range(rows.first[row], rows.first[row + 1]):
            level = state.level[rows.antenna[term]]
            if level and (rows.level[term] == 0 or rows.level[term] == level):
                total, size = total + rows.weight[term], size + abs(rows.weight[term])
        beyond = max(total - rows.upper[row], rows.lower[row] - total)
        miss[own + row] = beyond / rows.scale[row] if beyond > SUM_NOISE * size else 0.0
    return measure(books, state, miss[:own])
