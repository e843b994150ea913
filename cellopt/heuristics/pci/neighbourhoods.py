"""What LNS frees: groups of related cells, as a small network in which their neighbours are locked."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cellopt.engine.parts import Neighbourhoods, Part, grow
from cellopt.engine.run import Run
from cellopt.formulations.pci.native import native
from cellopt.heuristics.pci.anneal import search
from cellopt.heuristics.pci.tables import Tables
from cellopt.models.base import Ints
from cellopt.models.pci import Network, Plan
from cellopt.models.pci.layers import layers


def restrict(network: Network, plan: Plan, items: Ints) -> Part:
    """`items` count among the free cells. A site that takes a run of PCIs is freed whole."""
    freed = np.zeros(len(network.cells), dtype=bool)
    freed[np.flatnonzero(~network.locked)[items]] = True
    for site in network.blocks:
        freed[site] = freed[site].any() & ~network.locked[site]
    terms = [term.only(freed[term.cell] | freed[term.neighbour]) for term in network.terms]
    sites = [site for site in network.sites if freed[site].any()]
    kept = np.unique(np.concatenate([np.flatnonzero(freed), *sites, *(np.r_[t.cell, t.neighbour] for t in terms)]))
    place = np.full(len(freed), -1)
    place[kept] = np.arange(len(kept))
    spent = int((network.changed(plan) & ~freed).sum())
    part = replace(
        network,
        cells=network.names(kept),
        old=np.where(freed, network.old, plan.pci)[kept],
        locked=~freed[kept],
        xy=network.xy[kept],
        terms=tuple(replace(term, cell=place[term.cell], neighbour=place[term.neighbour]) for term in terms),
        sites=tuple(place[site] for site in sites),
        max_changes=None if network.max_changes is None else network.max_changes - spent,
        shuffles=False,
        barred=None if network.barred is None else network.barred[kept],
        added_rules=None,
    )

    def merge(whole: Plan, share: Plan) -> Plan:
        pci = whole.pci.copy()
        pci[freed] = share.pci[place[freed]]
        return Plan(pci)

    return Part(part, Plan(plan.pci[kept]), merge)


def _affinity(network: Network, plan: Plan | None = None) -> sparse.csr_array:
    """How closely the free cells are tied. Given a plan, the pairs that pay in it count most."""
    free = np.flatnonzero(~network.locked)
    total = sparse.csr_array((len(free),) * 2)
    for layer in layers(network):
        pairs = (layer.cost + (layer.cost.max() or 1e-9) * layer.hard)[free][:, free].tocoo()
        if plan is not None:
            pci = plan.pci[free]
            pairs.data *= 0.2 + ((pci[pairs.row] - pci[pairs.col]) % layer.modulus == 0)
        total += pairs.tocsr() / min(layer.modulus, len(network.pcis))
    return total


def _cluster(network: Network, plan: Plan, size: int, rng: np.random.Generator) -> Ints:
    return grow(_affinity(network), int(rng.integers((~network.locked).sum())), size, rng)


def _hot_spot(network: Network, plan: Plan, size: int, rng: np.random.Generator) -> Ints:
    weight = network.suffered(plan)[~network.locked] + 1e-12
    return grow(_affinity(network, plan), int(rng.choice(len(weight), p=weight / weight.sum())), size, rng)


def _construct(run: Run[Network]) -> None:
    search(run.share(0.5), Tables(run.instance), sweeps=40)


NEIGHBOURHOODS = Neighbourhoods(
    count=lambda network: int((~network.locked).sum()),
    choices={"cluster": _cluster, "hot spot": _hot_spot},
    restrict=restrict,
    construct=_construct,
    formulation=native,
    first_size=10,
)
