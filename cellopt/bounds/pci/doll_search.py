"""Russian doll search on residues: cells are added one at a time, and each optimum prunes the searches after it."""

from typing import NamedTuple

import numpy as np

from cellopt.kernels import lean_kernel
from cellopt.models.base import Ints

MOST_CELLS = 128
BARRED = 2**48
TOP, DEPTH, BEST = range(3)


class Dolls(NamedTuple):
    """Cells are numbered as they were added, and a search runs from the newest down to the first."""

    optimum: Ints  # k -> of the first k cells
    own: Ints  # [cell, residue] -> its cost apart from the other cells
    degree: Ints  # cell -> how many earlier cells it is paired with
    earlier: Ints  # [cell, pair]
    weight: Ints  # [cell, pair]
    crowd_count: Ints
    crowds: Ints  # [cell, k] -> a clique of cells that need different PCIs
    room: Ints  # [crowd, residue] -> PCIs still unused
    twin: Ints  # residue -> an interchangeable one that must be used first, or -1
    used: Ints  # residue -> cells on it
    value: Ints  # cell -> its residue in the search, or -1
    best: Ints  # cell -> its residue in the best solution
    pull: Ints  # [cell, residue] -> its cost to the cells that have values
    least: Ints  # cell -> the least of its pulls
    paid: Ints  # cell -> the cost of the cells above it
    ahead: Ints  # cell -> the sum of `least` up to it
    status: Ints  # indexed by TOP, DEPTH and BEST


def new_dolls(room: Ints, twin: Ints, most_crowds: int) -> Dolls:
    def zeros(*columns: int) -> Ints:
        return np.zeros((MOST_CELLS + 1, *columns), dtype=np.int64)

    q = len(twin)
    data = zeros(), zeros(q), zeros(), zeros(MOST_CELLS), zeros(MOST_CELLS), zeros(), zeros(most_crowds), room, twin
    return Dolls(*data, 0 * twin, zeros() - 1, zeros(), zeros(q), zeros(), zeros(), zeros(), np.array([-1, 0, 0]))


@lean_kernel
def _extend(dolls: Dolls, top: int) -> int:
    """A first solution for the cells up to `top`: the last optimum, with the new cell on its cheapest residue."""
    cheapest = BARRED
    for residue in range(len(dolls.twin)):
        cost = dolls.optimum[top] + dolls.own[top, residue]
        for pair in range(dolls.degree[top]):
            cost += dolls.weight[top, pair] * (dolls.best[dolls.earlier[top, pair]] == residue)
        for crowd in dolls.crowds[top, : dolls.crowd_count[top]]:
            room = dolls.room[crowd, residue]
            for cell in range(top):
                for other in dolls.crowds[cell, : dolls.crowd_count[cell] * (dolls.best[cell] == residue)]:
                    room -= other == crowd
            cost = cost if room > 0 else BARRED
        if cost < cheapest:
            cheapest, dolls.best[top] = cost, residue
    return cheapest


@lean_kernel
def advance(dolls: Dolls, count: int, nodes: int) -> bool:
    """Search for at most so many nodes. Returns whether `optimum[count]` is proved; BARRED if there is no solution."""
    top, cell, best, value = dolls.status[TOP], dolls.status[DEPTH], dolls.status[BEST], dolls.value
    for _ in range(nodes):
        if cell > top:
            top += 1
            dolls.optimum[count if best >= BARRED else top] = best
            if top == count or best >= BARRED:
                return True
            cell, best, dolls.paid[top], dolls.ahead[top] = top, _extend(dolls, top), 0, 0
        if value[cell] >= 0:
            _assign(dolls, cell, -1)
        ahead = dolls.ahead[cell] - dolls.least[cell]
        slack = best - dolls.paid[cell] - ahead - dolls.optimum[cell]
        residue = value[cell] + 1
        while residue < len(dolls.twin) and not _is_open(dolls, cell, residue, slack):
            residue += 1
        if residue == len(dolls.twin):
            value[cell] = -1
            cell += 1
            continue
        value[cell] = residue
        paid = dolls.paid[cell] + dolls.pull[cell, residue] + dolls.own[cell, residue]
        ahead += _assign(dolls, cell, 1)
        if cell == 0:
            best = paid
            for each in range(top + 1):
                dolls.best[each] = value[each]
        elif paid + ahead + dolls.optimum[cell] < best:
            cell -= 1
            dolls.paid[cell], dolls.ahead[cell] = paid, ahead
    dolls.status[TOP], dolls.status[DEPTH], dolls.status[BEST] = top, cell, best
    return False


@lean_kernel(forceinline=True)
def _is_open(dolls: Dolls, cell: int, residue: int, slack: int) -> bool:
    if dolls.pull[cell, residue] + dolls.own[cell, residue] >= slack:
        return False
    if dolls.twin[residue] >= 0 and dolls.used[dolls.twin[residue]] == 0:
        return False
    full = False
    for k in range(dolls.crowd_count[cell]):
        full |= dolls.room[dolls.crowds[cell, k], residue] <= 0
    return not full


@lean_kernel(forceinline=True)
def _assign(dolls: Dolls, cell: int, sign: int) -> int:
    """Put the cell on its value, or with a sign of -1 take it off. Returns the change in the sum of `least`."""
    residue, rise = np.uint64(dolls.value[cell]), 0
    dolls.used[residue] += sign
    for k in range(dolls.crowd_count[cell]):
        dolls.room[np.uint64(dolls.crowds[cell, k]), residue] -= sign
    for pair in range(dolls.degree[cell]):
        other = np.uint64(dolls.earlier[cell, pair])
        before = dolls.pull[other, residue]
        after = dolls.pull[other, residue] = before + sign * dolls.weight[cell, pair]
        least = min(after, dolls.least[other])
        if sign > 0 and before == dolls.least[other]:
            least = after
            for each in range(len(dolls.twin)):
                least = min(least, dolls.pull[other, each])
        rise += least - dolls.least[other]
        dolls.least[other] = least
    return rise
