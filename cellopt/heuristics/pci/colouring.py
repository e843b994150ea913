"""The baseline of Gui et al.: colour the graph of collisions and confusions, with no regard for PCI mod q."""

import numpy as np

from cellopt.engine.run import Run
from cellopt.heuristics.pci.greedy import offer_mended
from cellopt.models.pci import SAME, UNASSIGNED, Network, Plan
from cellopt.models.pci.layers import layers


def colouring(run: Run[Network]) -> None:
    """Largest degree first, each cell on the lowest PCI that no neighbour has, or else on the cheapest."""
    network, same = run.instance, layers(run.instance)[-1]
    run.announce("colouring")
    graph = same.cost + (same.cost.sum() + 1) * same.hard
    pci = np.where(network.locked, network.old, UNASSIGNED)
    order = np.argsort(-np.diff(graph.indptr), kind="stable")
    for cell in order[~network.locked[order]]:
        pairs = slice(graph.indptr[cell], graph.indptr[cell + 1])
        # Counted one place up, which leaves the first place to neighbours that have no PCI yet.
        cost = np.bincount(pci[graph.indices[pairs]] + 1, graph.data[pairs], SAME + 1)
        pci[cell] = network.pcis[cost[network.pcis + 1].argmin()]
        run.count(1, len(network.pcis), 1)
    offer_mended(run, Plan(pci))
