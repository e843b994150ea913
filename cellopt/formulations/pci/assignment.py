"""What the Pyomo models share: x, one PCI for each cell, the site rules and the budget."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from cellopt.formulations.base import Assignment, Built, Value
from cellopt.formulations.pci.structure import (
    block_pairs,
    first_use_limits,
    free_cells,
    from_locked,
    in_order_of_use,
)
from cellopt.models.base import Ints
from cellopt.models.pci import UNASSIGNED, Network, Plan


class Assigning:
    """A model with x[i, k] = 1 where free cell i has PCI k. Locked cells are constants, folded into `fixed_cost`.

    Each group in `alike` is used in its order, which rules out only renamings of other plans.
    """

    def __init__(self, network: Network, name: str, alike: list[list[int]]) -> None:
        self.network, self.alike, self.cells = network, alike, free_cells(network)
        cost, allowed = from_locked(network, self.cells)
        allowed &= first_use_limits(alike)[network.pcis] <= np.arange(len(self.cells))[:, None]
        K = {i: network.pcis[row].tolist() for i, row in zip(self.cells, allowed)}
        m = self.model = pyo.ConcreteModel(name)
        m.I = pyo.Set(initialize=self.cells)
        m.IK = pyo.Set(dimen=2, initialize=[(i, k) for i in m.I for k in K[i]])
        m.x = pyo.Var(m.IK, domain=pyo.Binary)
        # Plain dictionaries are several times quicker to look in than a Pyomo variable.
        x = self.x = {i: {k: m.x[i, k] for k in K[i]} for i in m.I}
        self.fixed_cost = network.floor + sum(c * v for c, v in zip(cost[allowed].tolist(), m.x.values()) if c)
        m.one_pci = pyo.Constraint(m.I, rule=lambda m, i: row(sum(x[i].values()) == 1))
        self.changes = sum(1 - x[i].get(network.old[i], 0) for i in m.I if network.old[i] != UNASSIGNED)
        if network.max_changes is not None:
            m.budget = pyo.Constraint(expr=row(self.changes <= network.max_changes))

    def by_residue(self, modulus: int) -> dict[int, dict[int, list[Any]]]:
        """Gui's XL, term by term: for each cell and residue, the variables of its PCIs."""
        grouped: dict[int, dict[int, list[Any]]] = {i: {} for i in self.cells}
        for i, own in self.x.items():
            for k, variable in own.items():
                grouped[i].setdefault(k % modulus, []).append(variable)
        return grouped

    def choices(self, i: int) -> dict[int, Any]:
        """A cell's x by PCI, which for a locked cell is the constant 1 on its own."""
        return self.x[i] if i in self.x else {int(self.network.old[i]): 1}

    def add_site_differences(self) -> None:
        """The note's (5) and its fixed order, as limits on the differences of XL."""
        self.model.site = pyo.ConstraintList()
        for i, j, least, most in block_pairs(self.network):
            first, second = (sum(k * x for k, x in self.choices(cell).items()) for cell in (i, j))
            self.model.site.add(row(second - first >= least))
            self.model.site.add(row(second - first <= most))

    def add_site_supports(self) -> None:
        """The same rules, stronger: a cell's PCI needs each other cell of the site on a PCI that goes with it."""
        self.model.site = pyo.ConstraintList()
        for i, j, least, most in block_pairs(self.network):
            for own, other, sign in ((i, j, 1), (j, i, -1)):
                theirs = self.choices(other)
                for k, x in self.x.get(own, {}).items():
                    support = sum(theirs.get(k + sign * step, 0) for step in range(least, most + 1) if step)
                    self.model.site.add(x <= support)

    def built(self, others: Callable[[Ints], Iterable[tuple[Any, float]]] = lambda pci: ()) -> Built:
        """`others` gives the values of the model's further variables for these PCIs."""

        def decode(value: Value) -> Plan:
            pci = self.network.old.copy()
            pci[self.cells] = [max(own, key=lambda k: value(own[k])) for own in self.x.values()]
            return Plan(pci)

        def values(pci: Ints) -> Iterator[tuple[Any, float]]:
            yield from ((own[pci[i]], 1) for i, own in self.x.items())
            yield from others(pci)

        def encode(plan: Plan) -> Assignment:
            return values(in_order_of_use(plan.pci, self.cells, self.alike))

        place = {cell: i for i, cell in enumerate(self.network.cells)}
        return Built(self.model, decode, encode, decisions={"has": lambda c, k: self.choices(place[c]).get(k, 0)})


def row(relation: Any) -> Any:
    """A row may lose all its variables to locks, and Pyomo takes no plain truth value."""
    if isinstance(relation, bool | np.bool_):
        return pyo.Constraint.Feasible if relation else pyo.Constraint.Infeasible
    return relation
