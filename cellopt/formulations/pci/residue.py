"""The relaxation that keeps only each cell's class: its PCI mod the least common multiple of the moduli."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import numpy as np
import pyomo.environ as pyo

from cellopt.formulations.base import Built, Size, formulation
from cellopt.formulations.pci.assignment import row
from cellopt.formulations.pci.clashes import add_clashes, clash_values
from cellopt.formulations.pci.structure import (
    block_pairs,
    cheapest_by_residue,
    crowds,
    first_use_limits,
    free_cells,
    free_pairs,
    in_order_of_use,
    pair_counts,
)
from cellopt.models.pci import UNASSIGNED, Network, Plan
from cellopt.models.pci.layers import layers, period, ruled_pcis


def size(network: Network) -> Size:
    free, classes = int((~network.locked).sum()), len(np.unique(network.pcis % period(network)))
    *counts, (_, _, hard) = pair_counts(network)
    rows = sum((priced + differing) * (residues + 1) for residues, priced, differing in counts)
    terms = sum((priced + differing) * (2 * classes + residues + 8) for residues, priced, differing in counts)
    columns = free * classes + sum(priced for _, priced, _ in counts)
    return Size(columns, free + rows, free * classes + terms + hard // 4)


@formulation("residue", "a relaxation that keeps only PCI mod q", size=size, role="relaxation", backend="cpsat")
def residue(network: Network) -> Built:
    """Of the rules on whole PCIs it keeps what they imply: a class has only so many PCIs for cells that must differ."""
    cells, Q = free_cells(network), period(network)
    classes, capacity = (values.tolist() for values in np.unique(network.pcis % Q, return_counts=True))
    cheapest = cheapest_by_residue(network, cells, Q)
    cliques = crowds(network, min(capacity))
    alike = _alike_classes(network, classes, capacity if cliques else [0] * len(classes))
    is_open = np.isfinite(cheapest) & (first_use_limits(alike)[classes] <= np.arange(len(cells))[:, None])

    m = pyo.ConcreteModel("residue")
    m.I = pyo.Set(initialize=cells)
    m.IC = pyo.Set(dimen=2, initialize=[(cells[place], classes[c]) for place, c in zip(*is_open.nonzero())])
    m.z = pyo.Var(m.IC, domain=pyo.Binary)
    z = {i: {c: m.z[i, c] for c in classes if (i, c) in m.IC} for i in cells}
    m.one_class = pyo.Constraint(m.I, rule=lambda m, i: row(sum(z[i].values()) == 1))
    m.capacity = pyo.ConstraintList()
    for crowd, (c, most) in product(cliques, zip(classes, capacity)):
        if len(crowd) > most:
            m.capacity.add(row(sum(z[i].get(c, 0) for i in crowd) <= most))
    if network.max_changes is not None:
        moved = sum(1 - z[i].get(network.old[i] % Q, 0) for i in cells if network.old[i] != UNASSIGNED)
        m.budget = pyo.Constraint(expr=row(moved <= network.max_changes))
    _add_sites(m, network, z, Q)
    has = _add_named_pcis(m, network, z, Q)

    m.mod = pyo.Block([layer.modulus for layer in layers(network)[:-1]])
    paid = [cost * variable for cost, variable in zip(cheapest[is_open].tolist(), m.z.values()) if cost]
    for layer in layers(network)[:-1]:
        q = layer.modulus
        y = {i: {h: sum(v for c, v in z[i].items() if c % q == h) for h in sorted({c % q for c in z[i]})} for i in z}
        paid.append(add_clashes(m.mod[q], free_pairs(network, layer), y))
    m.interference = pyo.Objective(expr=network.floor + sum(paid))

    def encode(plan: Plan) -> Iterator[tuple[Any, float]]:
        own = in_order_of_use(plan.pci % Q, cells, alike)
        yield from ((z[i][own[i]], 1) for i in cells)
        yield from ((x, 1) for (i, k), x in m.x.items() if plan.pci[i] == k)
        for q, block in m.mod.items():
            yield from clash_values(block, q, own)

    options = {"cpsat": {"optimize_with_core": True, "linearization_level": 0}}
    return Built(m, encode=encode, options=options, decisions={"has": has})


def _add_named_pcis(m: Any, network: Network, z: dict[int, dict[int, Any]], Q: int) -> Callable[[str, int], Any]:
    """x[i, k] for each PCI that a rule names. A cell in its class has one of those, or one that no rule names."""
    place, pcis = {cell: i for i, cell in enumerate(network.cells)}, set(network.pcis.tolist())
    named: dict[tuple[int, int], list[int]] = {}
    for _, (cell, k) in network.added_rules.keys if network.added_rules else ():
        if k in pcis and k % Q in z.get(place[cell], ()):
            named.setdefault((place[cell], k % Q), []).append(k)
    m.x = pyo.Var([(i, k) for (i, _), own in named.items() for k in own], domain=pyo.Binary)
    m.in_class, size = pyo.ConstraintList(), np.bincount(network.pcis % Q)
    for (i, c), own in named.items():
        taken = sum(m.x[i, k] for k in own)
        m.in_class.add(taken == z[i][c] if len(own) == size[c] else taken <= z[i][c])

    def has(cell: str, k: int) -> Any:
        i = place[cell]
        return m.x[i, k] if (i, k) in m.x else int(network.locked[i] and network.old[i] == k)

    return has


def _alike_classes(network: Network, classes: list[int], capacity: list[int]) -> list[list[int]]:
    """With one modulus and nothing that names a PCI, classes of equal capacity can be renamed freely."""
    if len(layers(network)) > 2 or network.blocks or network.locked.any() or network.max_changes is not None:
        return []
    ruled = set((ruled_pcis(network) % period(network)).tolist())
    unruled = [(c, own) for c, own in zip(classes, capacity) if c not in ruled]
    return [[c for c, own in unruled if own == most] for most in sorted(set(capacity))]


def _add_sites(m: Any, network: Network, z: dict[int, dict[int, Any]], Q: int) -> None:
    """A site's rule on PCIs holds mod Q too."""
    m.site = pyo.ConstraintList()
    for i, j, least, most in block_pairs(network):
        for own, other, sign in ((i, j, 1), (j, i, -1)):
            theirs = z[other] if other in z else {network.old[other] % Q: 1}
            for c, variable in z.get(own, {}).items():
                fitting = sorted({(c + sign * step) % Q for step in range(least, most + 1) if step})
                m.site.add(variable <= sum(theirs.get(d, 0) for d in fitting))
