"""A linear model with one variable for each pair and modulus, where the quadratic one has a product for each PCI."""

from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo

from cellopt.formulations.base import Built, Size, formulation
from cellopt.formulations.pci.assignment import Assigning
from cellopt.formulations.pci.clashes import add_clashes, clash_values
from cellopt.formulations.pci.structure import alike_pcis, free_pairs, pair_counts
from cellopt.models.base import Ints
from cellopt.models.pci import SAME, Network
from cellopt.models.pci.layers import layers, period


def size(network: Network) -> Size:
    free, counts = int((~network.locked).sum()), pair_counts(network)
    m = len(network.pcis)
    if not network.blocks:
        alike = alike_pcis(network, keep_live=False)
        m -= sum(max(len(group) - (free + 1) // 2, 0) for group in alike)
    rows = sum(min(residues, m) * (priced + hard // 4) for residues, priced, hard in counts)
    site_terms = 2 * m * sum(len(site) ** 3 for site in network.blocks)
    columns = free * (m + min(period(network), m)) + sum(priced for _, priced, _ in counts)
    return Size(columns, free + rows, free * m * len(counts) + 3 * rows + site_terms)


@formulation("linear", "a stronger linear model, with clique rows and symmetry breaking", size=size)
def linear(network: Network) -> Built:
    """In a clique with more cells than residues some pairs must pay, which lifts the LP bound above 0. Where PCIs are
    interchangeable, the k-th cell may use only the first k of them. `native` and `residue` do the same.
    """
    return linear_model(Assigning(network, "linear", alike_pcis(network, keep_live=False)))


def linear_model(assigning: Assigning) -> Built:
    """Gui's model (II), with y for each modulus, and its products (3) and (4) as linear rows."""
    network, m = assigning.network, assigning.model
    m.MODULI = pyo.Set(initialize=[layer.modulus for layer in layers(network)])
    m.mod = pyo.Block(m.MODULI)
    paid = []
    for layer in layers(network):
        block = m.mod[layer.modulus]
        y = assigning.x if layer.modulus == SAME else _add_residues(block, assigning.by_residue(layer.modulus))
        paid.append(add_clashes(block, free_pairs(network, layer), y))
    assigning.add_site_supports()
    m.interference = pyo.Objective(expr=assigning.fixed_cost + sum(paid))

    def others(pci: Ints) -> Iterator[tuple[Any, float]]:
        for q, block in m.mod.items():
            yield from clash_values(block, q, pci)
            if q != SAME:
                yield from ((block.y[i, pci[i] % q], 1) for i in m.I)

    return assigning.built(others)


def _add_residues(block: Any, x: dict[int, dict[int, list[Any]]]) -> dict[int, dict[int, Any]]:
    """Gui's Theorem 2."""
    block.IH = pyo.Set(dimen=2, initialize=[(i, h) for i in x for h in x[i]])
    block.y = pyo.Var(block.IH, domain=pyo.Binary)
    block.residue = pyo.Constraint(block.IH, rule=lambda block, i, h: block.y[i, h] == sum(x[i][h]))
    return {i: {h: block.y[i, h] for h in x[i]} for i in x}
