"""A bound for networks whose LP is weak: crowded clusters that share no cost are solved apart, and their optima add up.

A proof takes time that is exponential in a cluster's size, while a search finds its optimum at once. So each cluster is
first trimmed of all that a search shows to add little, and only the rest goes to a solver.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from cellopt import Run
from cellopt.rlfap.evolve import evolve
from cellopt.rlfap.network import Network, Plan
from cellopt.rlfap.pieces import among
from cellopt.rlfap.units import Units, units_of
from cellopt.toolkit import Bools, Floats, Ints

_FIRST_SIZE = 8
_GROWTH = 1.2
# A step of trimming may lose this share of the gap, times the cluster's share of the plan's cost.
_TOLERANCE = 0.04
# Trimming ends when so many of the loosest units in a row have proved to be needed.
_PATIENCE = 4
_CHILDREN_A_UNIT = 25


@dataclass(frozen=True, eq=False)
class _Cluster:
    """`spent` marks the costs that it counts: those of the soft constraints, and then each link's own."""

    units: Ints
    spent: Bools
    network: Network
    plan: Plan
    estimate: float


def has_clusters(units: Units) -> bool:
    """A network that is hardly larger than the first cluster is better solved whole."""
    return len(units) > _GROWTH * _FIRST_SIZE


def clusters(run: Run[Network], solve: Callable[[Run[Network]], object]) -> None:
    """Rounds of ever larger clusters, around what the run's plan pays for. `solve` proves what it can of each."""
    finder, size = _Finder(run), float(_FIRST_SIZE)
    proved: dict[bytes, tuple[Bools, float]] = {}
    while not run.stopped and size < _GROWTH * len(finder.units):
        run.announce(f"clusters of {round(size)}")
        found = sorted(finder.partition(round(size)), key=lambda each: len(each.units))
        for cluster in found if sum(each.estimate for each in found) > run.bound else ():
            key = cluster.spent.tobytes() + cluster.units.tobytes()
            stage = run.share(1.0 if cluster is found[-1] else 0.5, gap=0.0).on(cluster.network, cluster.plan)
            if key not in proved and not stage.stopped:
                solve(stage)
            proved[key] = proved.pop(key, (cluster.spent, stage.bound))
            newest_first = list(proved.values())[::-1]
            run.prove(max(_packed(newest_first), _packed(sorted(newest_first, key=lambda each: -each[1]))))
        size *= _GROWTH


def _packed(proved: list[tuple[Bools, float]]) -> float:
    """The sum of the bounds of those clusters that share no cost with one that was counted before them."""
    spent, bound = np.zeros_like(proved[0][0]), 0.0
    for own, value in proved:
        if value > 0 and not (own & spent).any():
            spent, bound = spent | own, bound + value
    return bound


class _Finder:
    def __init__(self, run: Run[Network]) -> None:
        self.run, self.network, self.units = run, run.instance, units_of(run.instance)
        rules, alone = self.network.constraints, self.network.choice_costs()
        self.ends = self.units.unit_of[np.stack([rules.first, rules.second])]
        self.has_cost = np.append(np.isfinite(rules.cost), (np.isfinite(alone) & (alone > 0)).any(axis=1))

    def partition(self, size: int) -> Iterator[_Cluster]:
        """Each cluster grows around the unit that pays most for what is not yet spent."""
        network, plan, left = self.network, self.run.plan, self.has_cost.copy()
        own = network.choice_costs()[np.arange(len(network.links)), network.place_of(plan.frequency)]
        paid = np.append(np.where(network.broken(plan), network.constraints.cost, 0.0), own)
        payer, tried = np.append(self.ends[0], self.units.unit_of), np.zeros(len(self.units), dtype=bool)
        gap = self.run.objective - self.run.bound
        while not self.run.stopped:
            owing = np.bincount(payer, paid * left, len(tried)) * ~tried
            if owing.max() <= _TOLERANCE**2 * gap:
                return
            ties = self._ties(left, dearest=paid[left].max())
            members = _grown(ties, int(owing.argmax()), size)
            tried[members[: size // 2]] = True
            cluster = self._cluster(members, left)
            cluster = self._trimmed(cluster, ties, _TOLERANCE * gap * cluster.estimate / self.run.objective)
            if cluster.estimate > 0:
                left &= ~cluster.spent
                yield cluster

    def _ties(self, left: Bools, dearest: float) -> sparse.csr_array:
        """About what two units would pay on average. Costs count only up to the dearest that the plan pays."""
        rules, span = self.network.constraints, np.ptp(self.network.frequencies) + 1
        counts = (left[: len(rules)] | np.isinf(rules.cost)) & (self.ends[0] != self.ends[1])
        odds = np.where(rules.exact, 1.0, np.minimum((2 * rules.distance + 1) / span, 1.0))
        weight: Floats = np.sqrt(np.minimum(rules.cost, dearest)) * odds * counts
        ties = sparse.csr_array((weight, tuple(self.ends)), (len(self.units),) * 2)
        return sparse.csr_array(ties + ties.T)

    def _trimmed(self, cluster: _Cluster, ties: sparse.csr_array, tolerance: float) -> _Cluster:
        """Without its cheap constraints and its loosest units, if each step lowers the estimate within `tolerance`."""
        if not cluster.estimate:
            return cluster
        cheap = np.append(self.network.constraints.cost <= tolerance / 2, np.zeros(len(self.network.links), dtype=bool))
        if (cheap & cluster.spent).any():
            lighter = self._cluster(cluster.units, cluster.spent & ~cheap)
            cluster = lighter if lighter.estimate >= cluster.estimate - 2 * tolerance else cluster
        needed, step, refusals = np.zeros(len(self.units), dtype=bool), len(cluster.units) // 4, 0
        while refusals < _PATIENCE and not needed[cluster.units].all() and not self.run.stopped:
            members = cluster.units
            order = members[np.lexsort((ties[members][:, members].sum(axis=1), needed[members]))]
            step = max(min(step, len(members) // 3), 1)
            smaller = self._cluster(order[step:], cluster.spent)
            if smaller.estimate >= max(cluster.estimate - tolerance, cluster.estimate / 2):
                cluster, refusals = smaller, 0
            elif step == 1:
                needed[order[0]], refusals = True, refusals + 1
            else:
                step //= 2
        return cluster

    def _cluster(self, members: Ints, left: Bools) -> _Cluster:
        """These units, with the costs that are left among them, and the best plan that a short search finds."""
        whole, rules = self.network, self.network.constraints
        links = np.isin(self.units.unit_of, members)
        spent = left & np.append(links[rules.first] & links[rules.second], links)
        soft, own = np.split(spent, [len(rules)])
        rest = replace(
            whole,
            constraints=rules.take(soft | np.isinf(rules.cost)),
            move_cost=np.where(own | np.isinf(whole.move_cost), whole.move_cost, 0.0),
            use_cost=whole.use_cost * own[:, None],
        )
        start = Plan(self.run.plan.frequency[links])
        stage = replace(self.run, iterations=_CHILDREN_A_UNIT * len(members), threads=1).on(among(rest, links), start)
        if not stage.stopped:
            evolve(stage)
        return _Cluster(np.sort(members), spent, stage.instance, stage.plan, stage.objective)


def _grown(ties: sparse.csr_array, first: int, size: int) -> Ints:
    """Each next unit is the one that is tied most to those before it."""
    members, pull = [first], np.zeros(ties.shape[0])
    while len(members) < size:
        row = slice(ties.indptr[members[-1]], ties.indptr[members[-1] + 1])
        pull[ties.indices[row]] += ties.data[row]
        pull[members[-1]] = -math.inf
        if pull.max() <= 0:
            break
        members.append(int(pull.argmax()))
    return np.array(members)
