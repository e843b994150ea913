"""A network's terms merged by modulus, as models and searches want them. The evaluator does not use this."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from cellopt.models.base import Floats, Ints
from cellopt.models.memo import per_instance
from cellopt.models.pci.network import NEIGHBOURLY, SAME, UNASSIGNED, Network, Term


@dataclass(frozen=True, eq=False)
class Layer:
    """Symmetric matrices of what two cells pay when equal mod `modulus`, and of those that must not be.

    A hard pair has no cost. Pairs of two locked cells are left out: `Network.floor` is what they pay.
    """

    modulus: int
    cost: sparse.csr_array
    hard: sparse.csr_array

    @cached_property
    def unit(self) -> int:
        """The greatest common divisor of the costs, or 0 unless they are all whole."""
        costs = self.cost.data
        whole = np.array_equal(costs, costs.round()) and costs.max(initial=0) < 2**53
        return int(np.gcd.reduce(costs.astype(np.int64))) if whole else 0


@per_instance
def layers(network: Network) -> tuple[Layer, ...]:
    """By rising modulus. The last is always that of the same PCI, and has the pairs of a site among its hard ones."""
    first, second, _, _ = network.site_pairs
    sites = Term("site_rule", SAME, first, second, np.ones(len(first)), hard=True)
    terms = [term for term in network.terms if (term.hard or term.factor) and len(term.cell)] + [sites]
    moduli = sorted({term.modulus for term in terms})
    return tuple(_merge(network, [term for term in terms if term.modulus == q]) for q in moduli)


def period(network: Network) -> int:
    """PCIs that are equal mod this are equal in every modulus. They form a class."""
    return min(math.lcm(*(layer.modulus for layer in layers(network)[:-1])), SAME)


def weight_unit(network: Network) -> int:
    """The greatest whole number of which every cost is a multiple, or 0."""
    units = [layer.unit for layer in layers(network) if layer.cost.nnz]
    return math.gcd(*units) if all(units) else 0


def shuffle_pcis(network: Network) -> sparse.csr_array:
    """[cell, pci]: whether taking the PCI would be a shuffle. Empty unless the instance counts shuffles."""
    marks = sparse.csr_array((len(network.cells), SAME), dtype=bool)
    for term in network.terms:
        if network.shuffles and term.name in NEIGHBOURLY:
            own, pci = np.r_[term.cell, term.neighbour], network.old[np.r_[term.neighbour, term.cell]]
            kept = (pci != UNASSIGNED) & (pci != network.old[own])
            marks += sparse.csr_array((kept[kept], (own[kept], pci[kept])), marks.shape)
    return marks


def ruled_pcis(network: Network) -> Ints:
    """The PCIs that the user's rules single out for some free cell. No other PCI can stand in for one of these."""
    free = set(network.names(np.flatnonzero(~network.locked)))
    named = {pci for _, (cell, pci) in network.added_rules.keys if cell in free} if network.added_rules else set()
    if network.barred is not None:
        named.update(np.flatnonzero(network.barred[~network.locked].any(axis=0)).tolist())
    return np.array(sorted(named), dtype=np.int64)


def entries(matrix: sparse.csr_array) -> tuple[Ints, Ints, Floats]:
    """Each pair of a symmetric matrix once, with its value."""
    upper = sparse.triu(matrix, format="coo")
    return upper.row, upper.col, upper.data


def _merge(network: Network, terms: list[Term]) -> Layer:
    shape = (len(network.cells),) * 2
    cost, hard = sparse.csr_array(shape), sparse.csr_array(shape, dtype=bool)
    for term in terms:
        term = term.only(~(network.locked[term.cell] & network.locked[term.neighbour]))
        pairs = (term.cell.astype(np.int32), term.neighbour.astype(np.int32))
        if term.hard:
            hard += sparse.csr_array((np.ones(len(term.cell), dtype=bool), pairs), shape)
        else:
            cost += sparse.csr_array((term.factor * term.weight, pairs), shape)
    cost, hard = cost + cost.T, hard + hard.T
    return Layer(terms[0].modulus, cost - cost.multiply(hard) if hard.nnz else cost, hard)
