"""What LNS frees: groups of related cells, as a small network with the rest folded in."""

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from scipy import sparse

from cellopt.engine.parts import Neighbourhoods, Part, grow
from cellopt.engine.run import Run
from cellopt.formulations.fap.clique import clique
from cellopt.formulations.fap.native import native
from cellopt.formulations.fap.tables import tables
from cellopt.heuristics.fap import narrow
from cellopt.heuristics.fap.anneal import anneal
from cellopt.models.base import Floats, Ints
from cellopt.models.fap import Interference, Network, Plan, Separations

_FIRST_SWEEPS = 100


def subnetwork(network: Network, cells: Ints) -> Network:
    """These cells alone, in ascending order, as if the others did not exist. It is a relaxation."""
    place = np.full(len(network.cells), -1)
    place[cells] = np.arange(len(cells))
    costs, rules = network.interference, network.separations
    c = (place[costs.cell] >= 0) & (place[costs.neighbour] >= 0)
    r = (place[rules.cell] >= 0) & (place[rules.neighbour] >= 0)
    return replace(
        network,
        cells=tuple(network.cells[cell] for cell in cells),
        demand=network.demand[cells],
        xy=network.xy[cells],
        added_rules=None,
        blocked=network.blocked[cells],
        fixed=network.fixed[place[network.cell_of] >= 0],
        background=network.background[cells],
        interference=Interference(place[costs.cell[c]], place[costs.neighbour[c]], costs.co[c], costs.adjacent[c]),
        separations=Separations(place[rules.cell[r]], place[rules.neighbour[r]], rules.gap[r], rules.rule[r]),
    )


def restrict(network: Network, plan: Plan, cells: Ints) -> Part:
    """The fixed cells become background interference and blocked channels."""
    cells = np.unique(cells)
    freed = np.isin(network.cell_of, cells)
    use = np.zeros((len(network.cells), 2, len(network.channels)))
    column = np.searchsorted(network.channels, plan.channel)
    np.add.at(use, (network.cell_of[~freed], network.role_of[~freed], column[~freed]), 1)
    distance = np.abs(network.channels[:, None] - network.channels)

    costs, rules = network.interference, network.separations
    co, adjacent = (_both_ways(network, costs.cell, costs.neighbour, v)[cells] for v in (costs.co, costs.adjacent))
    outside = co @ use.sum(axis=1) + (adjacent @ use.sum(axis=1)) @ (distance == 1)
    blocked = network.blocked.copy()
    for own, other, gaps in (
        (rules.cell, rules.neighbour, rules.gap),
        (rules.neighbour, rules.cell, rules.gap.mT),
    ):
        touching = np.isin(own, cells)
        rule, role, taken = np.nonzero(use[other[touching]])
        too_close = distance[taken][:, None, :] < gaps[touching][rule, :, role][:, :, None]
        np.logical_or.at(blocked, own[touching][rule], too_close)

    def merge(whole: Plan, share: Plan) -> Plan:
        channel = whole.channel.copy()
        channel[freed] = share.channel
        return Plan(channel)

    part = replace(subnetwork(network, cells), blocked=blocked[cells], background=network.background[cells] + outside)
    return Part(part, Plan(plan.channel[freed]), merge)


@lru_cache(maxsize=1)
def affinity(network: Network) -> sparse.csr_array:
    """How closely cells are tied. A separation counts as the heaviest interference."""
    costs, rules = network.interference, network.separations
    values = costs.co + costs.adjacent
    hard = np.full(len(rules.cell), values.max(initial=0) or 1.0)
    return _both_ways(network, costs.cell, costs.neighbour, values) + _both_ways(
        network, rules.cell, rules.neighbour, hard
    )


def _both_ways(network: Network, first: Ints, second: Ints, values: Floats) -> sparse.csr_array:
    one_way = sparse.csr_array((values, (first, second)), (len(network.cells),) * 2)
    return one_way + one_way.T


def _suffering_cell(network: Network, plan: Plan, rng: np.random.Generator) -> int:
    weight = np.sum(network.suffered(plan), axis=0) + 1e-12 * network.demand
    return int(rng.choice(len(weight), p=weight / weight.sum()))


def _cluster(network: Network, plan: Plan, size: int, rng: np.random.Generator) -> Ints:
    return grow(affinity(network), int(rng.choice(network.cell_of)), size, rng)


def _hot_spot(network: Network, plan: Plan, size: int, rng: np.random.Generator) -> Ints:
    return grow(affinity(network), _suffering_cell(network, plan, rng), size, rng)


def _co_channel(network: Network, plan: Plan, size: int, rng: np.random.Generator) -> Ints:
    """Cells that interfere with each other in this very plan."""
    use = np.zeros((len(network.cells), len(network.channels)), dtype=bool)
    use[network.cell_of, np.searchsorted(network.channels, plan.channel)] = True
    costs = network.interference
    paid = costs.co * (0.02 + (use[costs.cell] & use[costs.neighbour]).any(axis=1))
    return grow(_both_ways(network, costs.cell, costs.neighbour, paid), _suffering_cell(network, plan, rng), size, rng)


def _construct(run: Run[Network]) -> None:
    anneal(replace(run.share(0.05), iterations=_FIRST_SWEEPS, threads=1))
    if run.plan is None:
        anneal(run.share(0.05))


NEIGHBOURHOODS = Neighbourhoods(
    count=lambda network: len(network.cells),
    choices={"cluster": _cluster, "hot spot": _hot_spot, "co-channel": _co_channel},
    restrict=restrict,
    construct=_construct,
    formulation=clique,
    narrow={
        "cluster": partial(narrow.narrow_part, narrow.cluster),
        "hot spot": partial(narrow.narrow_part, narrow.hot_spot),
        "co-channel": partial(narrow.narrow_part, narrow.co_channel),
    },
    quick=(tables, native),
)
