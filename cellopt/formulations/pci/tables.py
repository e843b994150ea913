"""PCIs as cost tables: a variable for each free cell, and a table for each pair and modulus.

Where a class has more PCIs for a cell than its neighbours could use up, they are one value of the model, and the PCI
itself is picked afterwards. So on a roomy network the tables are as small as those of the residues.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cellopt.backends.cost_tables import CostTables
from cellopt.formulations.base import Built, Size, Value, formulation
from cellopt.formulations.pci.structure import block_pairs, free_cells, free_pairs, from_locked
from cellopt.models.base import Floats, Ints
from cellopt.models.pci import SAME, UNASSIGNED, Network, Plan
from cellopt.models.pci.layers import layers, period

# With more free cells than this, toulbar2's tree search proves little, and its neighbourhood search does better.
_MOST_FOR_TREE_SEARCH = 100
# A table is stored in full, and so many of its zeros take the memory of a linear model's non-zero.
_ZEROS_A_NONZERO = 20


def size(network: Network) -> Size:
    classes, same = len(np.unique(network.pcis % period(network))), layers(network)[-1]
    roomy = np.diff((same.cost + same.hard).indptr) < len(network.pcis) // classes
    for site in network.blocks:
        roomy[site] = False
    values = np.where(roomy, classes + (network.max_changes is not None), len(network.pcis)) * ~network.locked
    pairs = entries = 0
    for layer in layers(network):
        related = (layer.cost + layer.hard).astype(bool)
        pairs += int((values > 0) @ (related @ np.sign(values))) // 2
        entries += int(values @ (related @ values)) // (2 * min(layer.modulus, _ZEROS_A_NONZERO))
    return Size(int(values.sum()), pairs, entries)


@formulation("tables", "a cost table for each pair of cells, for toulbar2", size=size, backend="toulbar2")
def tables(network: Network) -> Built:
    m, Q, choices = CostTables(), period(network), _Choices(network)
    K = choices.values
    pci = {i: m.variable(f"pci[{i}]", K[i]) for i in K}
    m.cost(network.floor)
    for i in K:
        m.cost(pci[i], choices.cost[i])
    for layer in layers(network):
        q, pairs = layer.modulus, free_pairs(network, layer)
        for (i, j), cost in (pairs.cost | dict.fromkeys(pairs.hard, np.inf)).items():
            equal = (K[i][:, None] == K[j]) & (K[j] >= 0) if q == SAME else K[i][:, None] % q == K[j] % q
            m.cost(pci[i], pci[j], np.where(equal, cost, 0))
    for i, j, least, most in block_pairs(network):
        step = K.get(j, network.old[[j]]) - K.get(i, network.old[[i]])[:, None]
        apart = np.where((least <= step) & (step <= most), 0, np.inf)
        m.cost(*(pci[cell] for cell in (i, j) if cell in K), apart if i in K and j in K else apart.ravel())
    if network.max_changes is not None:
        live = [i for i in K if network.old[i] != UNASSIGNED]
        m.add(sum(1 - pci[i][network.old[i]] for i in live) <= network.max_changes, "budget")

    def decode(value: Value) -> Plan:
        return choices.plan({i: value(variable) for i, variable in pci.items()})

    def encode(plan: Plan) -> Iterator[tuple[Any, int]]:
        for i, variable in pci.items():
            yield variable, plan.pci[i] if plan.pci[i] in variable.values else plan.pci[i] % Q - Q

    def has(cell: str, k: int) -> Any:
        return pci[place[cell]][k] if place[cell] in pci else int(network.old[place[cell]] == k)

    place, options = {cell: i for i, cell in enumerate(network.cells)}, {"vns": len(K) > _MOST_FOR_TREE_SEARCH}
    return Built(m, decode, encode, options={"toulbar2": options}, decisions={"has": has})


class _Choices:
    """Each free cell's values, and what they pay to locked cells. The value c - Q is any PCI of class c's pool."""

    def __init__(self, network: Network) -> None:
        self._network, pcis, Q, same = network, network.pcis, period(network), layers(network)[-1]
        self._rivals = same.cost + same.hard
        self.values: dict[int, Ints] = {}
        self.cost: dict[int, Floats] = {}
        self._pools: dict[tuple[int, int], list[int]] = {}
        cells, named = free_cells(network), _named_pcis(network)
        free_rivals = self._rivals.astype(bool) @ (~network.locked).astype(int)
        in_a_run = {cell for site in network.blocks for cell in site.tolist()}
        classes = {c: pcis % Q == c for c in np.unique(pcis % Q).tolist()}
        for i, cost, allowed in zip(cells, *from_locked(network, cells)):
            unnamed, pooled = allowed & ~np.isin(pcis, named.get(i, [])), {}
            for c, in_class in {} if i in in_a_run else classes.items():
                least = cost[unnamed & in_class].min(initial=np.inf)
                pool = pcis[unnamed & in_class & (cost == least)]
                if len(pool) > free_rivals[i]:
                    self._pools[i, c - Q], pooled[c - Q] = pool.tolist(), least
                    allowed &= ~(unnamed & in_class)
            self.values[i] = np.array([*pooled, *pcis[allowed]], dtype=np.int64)
            self.cost[i] = np.array([*pooled.values(), *cost[allowed]])

    def plan(self, chosen: dict[int, int]) -> Plan:
        """A cell takes from its pool a PCI that no rival has, and its live one if it can."""
        old, rivals, pci = self._network.old, self._rivals, self._network.old.copy()
        pci[list(chosen)] = list(chosen.values())
        pools = {i: self._pools[i, value] for i, value in chosen.items() if value < 0}
        for i in sorted(pools, key=lambda i: old[i] not in pools[i]):
            others = rivals.indices[rivals.indptr[i] : rivals.indptr[i + 1]]
            taken = set(pci[others[~self._network.locked[others]]].tolist())
            untaken = [k for k in pools[i] if k not in taken]
            pci[i] = old[i] if old[i] in untaken else untaken[0]
        return Plan(pci)


def _named_pcis(network: Network) -> dict[int, list[int]]:
    """The PCIs for which a row needs to know whether the cell has them."""
    named = {i: [] if network.max_changes is None else [k] for i, k in enumerate(network.old.tolist())}
    place = {cell: i for i, cell in enumerate(network.cells)}
    for _, (cell, k) in network.added_rules.keys if network.added_rules else ():
        named[place[cell]].append(k)
    return named
