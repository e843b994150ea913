"""What LNS frees: the HSNs and MAIOs of a few related cells."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cellopt.engine.parts import Neighbourhoods, Part, grow
from cellopt.engine.run import Run
from cellopt.formulations.hopping.linear import linear
from cellopt.formulations.hopping.rates import rates_of
from cellopt.heuristics.hopping.greedy import greedy
from cellopt.models.base import Ints
from cellopt.models.hopping import Plan
from cellopt.models.hopping.gsm import HSNS
from cellopt.models.hopping.instance import Freedom, Hopping

_BORROWED_HSNS = 2


def restrict(instance: Hopping, plan: Plan, items: Ints) -> Part:
    """A model grows with the square of the HSNs, so a cell keeps its own or takes one of its closest neighbours'."""
    hopping, ties = np.flatnonzero(plan.allocation.length), affinity(instance)[items].toarray()
    hsns = np.zeros((len(plan.hsn), HSNS), dtype=bool)
    for cell, tie in zip(hopping[items], ties):
        pull = np.bincount(plan.hsn[hopping], tie, HSNS)
        pull[plan.hsn[cell]] = np.inf
        strongest = np.argsort(-pull, kind="stable")[: 1 + _BORROWED_HSNS]
        hsns[cell, strongest] = pull[strongest] > 0
    freed = hsns.sum(axis=1) > 0

    def merge(whole: Plan, share: Plan) -> Plan:
        maio = np.where(freed[instance.network.cell_of], share.maio, whole.maio)
        return replace(whole, hsn=np.where(freed, share.hsn, whole.hsn), maio=maio)

    return Part(replace(instance, freedom=Freedom(plan, hsns)), plan, merge)


def affinity(instance: Hopping) -> sparse.csr_array:
    """Between the hopping cells: the interference that their lists put at stake."""
    rates = rates_of(instance)
    groups, links = rates.groups, rates.links
    own = np.repeat(np.arange(len(groups.cell)), np.diff(links.start))
    stake = links.weight.sum(axis=1) * np.diff(links.hit_start)
    ties = sparse.csr_array((stake, (own, groups.of_trx[links.other])), (len(groups.cell),) * 2)
    return ties[groups.hopping][:, groups.hopping]


def _count(instance: Hopping) -> int:
    return int(np.count_nonzero(instance.allocation.length))


def items(instance: Hopping) -> dict[str, int]:
    """Each cell's place among those that hop."""
    hops = instance.allocation.length > 0
    return dict(zip(instance.network.cells, np.where(hops, np.cumsum(hops) - 1, -1).tolist()))


def cluster(instance: Hopping, plan: Plan, size: int, rng: np.random.Generator) -> Ints:
    return grow(affinity(instance), int(rng.integers(_count(instance))), size, rng)


def hot_spot(instance: Hopping, plan: Plan, size: int, rng: np.random.Generator) -> Ints:
    worst = np.zeros(len(plan.hsn))
    np.maximum.at(worst, instance.network.cell_of, instance.suffered(plan))
    weight = (worst[plan.allocation.length > 0] / (worst.max() or 1.0)) ** 4 + 1e-12
    return grow(affinity(instance), int(rng.choice(len(weight), p=weight / weight.sum())), size, rng)


def construct(run: Run[Hopping]) -> None:
    greedy(run)
    run.prove(rates_of(run.instance).floor())


NEIGHBOURHOODS = Neighbourhoods(
    count=_count,
    choices={"cluster": cluster, "hot spot": hot_spot},
    restrict=restrict,
    construct=construct,
    formulation=linear,
)
