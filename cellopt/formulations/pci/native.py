"""A CP-SAT model with one integer for each cell, so that its size does not grow with the number of PCIs."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np

from cellopt.formulations.base import Built, Size, Value, formulation
from cellopt.formulations.cliques import covering_cliques, fewest_equal_pairs
from cellopt.formulations.pci.structure import (
    alike_pcis,
    block_pairs,
    crowded_cliques,
    first_use_limits,
    free_cells,
    free_pairs,
    from_locked,
    in_order_of_use,
    pair_counts,
)
from cellopt.models.base import Ints
from cellopt.models.pci import SAME, UNASSIGNED, Network, Plan
from cellopt.models.pci.layers import Layer, layers


def size(network: Network) -> Size:
    free, (*counts, (_, priced, hard)) = int((~network.locked).sum()), pair_counts(network)
    to_locked = int(np.diff(layers(network)[-1].cost.indptr)[network.locked].sum())
    columns = free + priced + to_locked + sum(free * (residues + 1) + paying for residues, paying, _ in counts)
    rows = priced + hard // 4 + 2 * to_locked + sum(q * (free + paying + differing) for q, paying, differing in counts)
    return Size(columns, rows, 4 * rows + hard)


@formulation("native", "a CP-SAT model with an integer PCI for each cell", size=size, native=True)
def native(network: Network) -> Built:
    return NativeModel(network, keep_live=False).built()


class NativeModel:
    """`terms` holds the objective's weights and literals. With `keep_live`, symmetry never adds a change."""

    def __init__(self, network: Network, keep_live: bool) -> None:
        from ortools.sat.python import cp_model

        self.network, self.cells, self.alike = network, free_cells(network), alike_pcis(network, keep_live)
        self.model: Any = cp_model.CpModel()
        self._has: dict[tuple[int, int], Any] = {}
        self._residues: list[tuple[int, int, Any, dict[int, Any]]] = []
        self._clashes: list[tuple[int, int, int, Any]] = []
        self.terms: list[tuple[float, Any]] = []
        _, allowed = from_locked(network, self.cells)
        allowed &= first_use_limits(self.alike)[network.pcis] <= np.arange(len(self.cells))[:, None]
        if not allowed.any(axis=1).all():
            self.model.add_bool_or([])
            allowed[:] = True
        self.domain = {i: network.pcis[own] for i, own in zip(self.cells, allowed)}
        self.pci = {
            i: self.model.new_int_var_from_domain(cp_model.Domain.from_values(own.tolist()), f"pci[{i}]")
            for i, own in self.domain.items()
        }
        for i, j, least, most in block_pairs(network):
            first, second = (self.pci.get(cell, int(network.old[cell])) for cell in (i, j))
            self.model.add_linear_constraint(second - first, least, most)
        if network.max_changes is not None:
            self.model.add(self.changes() <= network.max_changes)
        for layer in layers(network):
            self._add_layer(layer)
        weights, flags = [weight for weight, _ in self.terms], [flag for _, flag in self.terms]
        self.model.minimize(cp_model.LinearExpr.weighted_sum(flags, weights) + network.floor)

    def has(self, i: int, pci: int) -> Any:
        """The literal of cell i being on this PCI."""
        if (i, pci) not in self._has:
            flag = self._has[i, pci] = self.model.new_bool_var(f"has[{i},{pci}]")
            self.model.add(self.pci[i] == pci).only_enforce_if(flag)
            self.model.add(self.pci[i] != pci).only_enforce_if(~flag)
        return self._has[i, pci]

    def changes(self) -> Any:
        old = self.network.old
        return sum(1 - self.has(i, int(old[i])) for i in self.cells if old[i] != UNASSIGNED)

    def built(self) -> Built:
        def decode(value: Value) -> Plan:
            pci = self.network.old.copy()
            pci[self.cells] = [value(variable) for variable in self.pci.values()]
            return Plan(pci)

        def encode(plan: Plan) -> Iterator[tuple[Any, float]]:
            return self._values(in_order_of_use(plan.pci, self.cells, self.alike))

        def has(cell: str, pci: int) -> Any:
            if (i := place[cell]) not in self.pci:
                return int(self.network.old[i] == pci)
            return self.has(i, pci) if pci in self.domain[i] else 0

        place = {cell: i for i, cell in enumerate(self.network.cells)}
        return Built(self.model, decode, encode, decisions={"has": has})

    def _add_layer(self, layer: Layer) -> None:
        model, q, pairs = self.model, layer.modulus, free_pairs(self.network, layer)
        y = {} if q == SAME else {i: self._add_residue(i, q) for i in self.cells}
        v = {pair: model.new_bool_var(f"equal[{q},{pair[0]},{pair[1]}]") for pair in pairs.cost}
        for (i, j), flag in v.items():
            self._clashes.append((q, i, j, flag))
            self.terms.append((pairs.cost[i, j], flag))
            if q == SAME:
                model.add(self.pci[i] != self.pci[j]).only_enforce_if(~flag)
            else:
                for h in sorted(y[i].keys() & y[j].keys()):
                    model.add_bool_or([~y[i][h], ~y[j][h], flag])
        for clique in covering_cliques(pairs.hard, pairs.hard):
            if q == SAME:
                model.add_all_different([self.pci[i] for i in clique])
            else:
                for h in range(q):
                    model.add_at_most_one([y[i][h] for i in clique if h in y[i]])
        residues = len(np.unique(self.network.pcis % q))
        for clique in crowded_cliques(pairs, residues):
            paying = sum(v[pair] for pair in combinations(clique, 2) if pair in v)
            model.add(paying >= fewest_equal_pairs(len(clique), residues))
        for i in self.cells:
            own = slice(layer.cost.indptr[i], layer.cost.indptr[i + 1])
            for j, cost in zip(layer.cost.indices[own].tolist(), layer.cost.data[own].tolist()):
                h = int(self.network.old[j]) % q
                if self.network.locked[j] and (h in self.domain[i] if q == SAME else h in y[i]):
                    self.terms.append((cost, self.has(i, h) if q == SAME else y[i][h]))

    def _add_residue(self, i: int, q: int) -> dict[int, Any]:
        y = {h: self.model.new_bool_var(f"residue[{q},{i},{h}]") for h in np.unique(self.domain[i] % q).tolist()}
        quotient = self.model.new_int_var(0, int(self.domain[i][-1]) // q, f"quotient[{q},{i}]")
        self.model.add_exactly_one(y.values())
        self.model.add(self.pci[i] == q * quotient + sum(h * flag for h, flag in y.items()))
        self._residues.append((q, i, quotient, y))
        return y

    def _values(self, pci: Ints) -> Iterator[tuple[Any, float]]:
        yield from ((variable, pci[i]) for i, variable in self.pci.items())
        yield from ((flag, 1) for (i, k), flag in self._has.items() if pci[i] == k)
        yield from ((flag, 1) for q, i, j, flag in self._clashes if (pci[i] - pci[j]) % q == 0)
        for q, i, quotient, y in self._residues:
            yield from ((quotient, pci[i] // q), (y[pci[i] % q], 1))
