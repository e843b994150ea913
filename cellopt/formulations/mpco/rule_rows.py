"""A user's rules as rows over the cells' powers, and the cells that they can push above a level.

Without rules, a cell runs at a level that some point needs. That stays so unless a rule gains by more power.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cellopt.models.base import Bools, Floats
from cellopt.models.memo import per_instance
from cellopt.models.mpco import Network
from cellopt.models.rules import SUM_NOISE


@dataclass(frozen=True, eq=False)
class RuleRows:
    """lower <= a power <= upper, without the sides that the cells' own limits already keep.

    A cell that a row can push up is `pinned` to every level of the grid, or with no grid `floats` above its level.
    """

    a: sparse.csr_array
    lower: Floats
    upper: Floats
    pinned: Bools
    floats: Bools

    def __len__(self) -> int:
        return len(self.lower)


@per_instance
def rule_rows(network: Network) -> RuleRows:
    count, rules = len(network.cells), network.added_rules
    nobody = np.zeros(count, dtype=bool)
    if not rules:
        return RuleRows(sparse.csr_array((0, count)), np.zeros(0), np.zeros(0), nobody, nobody)
    place = {name: i for i, name in enumerate(network.cells)}
    cell = np.array([place[name] for _, (name,) in rules.keys], dtype=np.int64)
    a = sparse.csr_array((rules.a.data, cell[rules.a.indices], rules.a.indptr), (len(rules), count), copy=True)
    gains, loses = a.maximum(0), (-a).maximum(0)
    lowest, highest = network.on_grid(network.lowest), network.highest
    noise = SUM_NOISE * (abs(a) @ lowest)
    lower = np.where(gains @ lowest - loses @ highest >= rules.lower - noise, -np.inf, rules.lower)
    upper = np.where(gains @ highest - loses @ lowest <= rules.upper + noise, np.inf, rules.upper)
    has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
    pushed, kept = gains.T @ has_lower + loses.T @ has_upper > 0, np.flatnonzero(has_lower | has_upper)
    pinned, floats = (nobody, pushed) if network.settings.levels is None else (pushed, nobody)
    return RuleRows(a[kept], lower[kept], upper[kept], pinned, floats)
