"""The decision stands[location, option] of a user's rules, by the numbers of the options."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from cellopt.formulations.upgrade.cuts import UNIT, Cut
from cellopt.models.upgrade import Network


def decisions(network: Network, y: Callable[[int], Any]) -> dict[str, Any]:
    """`y(option)` is the model's 0 or 1 for it."""
    numbers = _numbers(network)
    return {"stands": lambda location, option: y(numbers[location, option])}


def rule_matrix(network: Network) -> sparse.csr_array:
    """The rules' rows x all options."""
    rules, numbers = network.added_rules, _numbers(network)
    assert rules
    option = np.array([numbers[ids] for _, ids in rules.keys], dtype=np.int64)
    # SciPy sorts a row's entries in place, so they must not be shared with the rules.
    entries = rules.a.data, option[rules.a.indices], rules.a.indptr
    return sparse.csr_array(entries, (len(rules), len(numbers)), copy=True)


def rules_as_cuts(network: Network) -> list[Cut]:
    """The rows, rounded to weaker ones. One option stands at each location, so its least weight can be taken off."""
    if not (rules := network.added_rules):
        return []
    matrix, cuts = rule_matrix(network), []
    for sign, limits in ((1, rules.lower), (-1, -rules.upper)):
        for row in np.flatnonzero(np.isfinite(limits)).tolist():
            weight = sign * matrix[[row]].toarray()[0]
            least = np.minimum.reduceat(weight, network.first_option[:-1])
            need = limits[row] - least.sum() - 1e-9 * np.abs(weight).sum()
            if need > 0:
                share = np.minimum((weight - least[network.location_of]) / need, 1)
                cuts.append(Cut(np.ceil(share * UNIT**2).astype(np.int64), UNIT**2))
    return cuts


def _numbers(network: Network) -> dict[tuple[Any, ...], int]:
    places = zip(network.location_of.tolist(), network.options)
    return {(network.locations[at], name): option for option, (at, name) in enumerate(places)}
