"""The units that models are built on: duplex pairs are merged and dominated values removed, as `reduce` says."""

from dataclasses import dataclass

import numpy as np

from cellopt import kernel
from cellopt.rlfap.costs import MOST_ENTRIES, Costs, costs_of, entries
from cellopt.rlfap.network import NONE, Network, Plan
from cellopt.rlfap.units import Units, units_of
from cellopt.toolkit import Bools, Ints, per_instance


@dataclass(frozen=True, eq=False)
class Reduction:
    """`units` has the values that are left of `whole`. `stand_in[u, a]` is the one that replaces value a of `whole`."""

    whole: Units
    units: Units
    stand_in: Ints

    def values(self, plan: Plan) -> Ints:
        """The values of a plan that is no worse than this feasible one."""
        return self.stand_in[np.arange(len(self.units)), self.whole.values(plan)]


@per_instance
def reduced(network: Network) -> Reduction:
    """Merging loses no plan. A user's rule may need a dominated value, so under rules none is removed."""
    whole = units_of(network, merge=bool(network.reduce))
    alive, better = whole.exists, np.tile(np.arange(whole.own.shape[1]), (len(whole), 1))
    if network.reduce is True and not network.added_rules and whole.count.all() and entries(whole) <= MOST_ENTRIES:
        _remove_dominated(costs_of(whole), alive, better)
    stand_in = np.take_along_axis(np.where(alive, alive.cumsum(axis=1) - 1, NONE), better, axis=1)
    return Reduction(whole, whole.keeping(alive), stand_in)


@kernel
def _remove_dominated(costs: Costs, alive: Bools, better: Ints) -> None:
    """Goldstein's test, until nothing more goes. `better` follows each value to the one that replaces it."""
    waiting, again = np.ones(len(alive), dtype=np.bool_), True
    while again:
        again = False
        for u in range(len(alive)):
            if not waiting[u]:
                continue
            waiting[u] = False
            for b in range(costs.count[u]):
                for a in range(costs.count[u]):
                    if a != b and alive[u, a] and alive[u, b] and _dominates(costs, alive, u, a, b):
                        alive[u, b], again = False, True
                        for c in range(costs.count[u]):
                            better[u, c] = a if better[u, c] == b else better[u, c]
                        for k in range(costs.start[u], costs.start[u + 1]):
                            waiting[costs.ends[costs.sides[k] // 2, 1 - costs.sides[k] % 2]] = True


@kernel
def _dominates(costs: Costs, alive: Bools, u: int, a: int, b: int) -> bool:
    """Whether a unit never loses by going from b to a, whatever values its neighbours have."""
    if costs.own[u, b] == np.inf:
        return True
    loss = costs.own[u, a] - costs.own[u, b]
    for k in range(costs.start[u], costs.start[u + 1]):
        e, side = costs.sides[k] // 2, costs.sides[k] % 2
        v, worst = costs.ends[e, 1 - side], -np.inf
        for c in range(costs.count[v]):
            with_b = costs.table[e, c, b] if side else costs.table[e, b, c]
            if alive[v, c] and with_b < np.inf:
                worst = max(worst, (costs.table[e, c, a] if side else costs.table[e, a, c]) - with_b)
        if worst == -np.inf:
            return True
        loss += worst
        # A later pair might still make up for it. Stopping here only keeps a value that could have gone.
        if loss > 0:
            return False
    return loss <= 0
