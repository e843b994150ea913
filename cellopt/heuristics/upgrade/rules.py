"""What annealing needs of a user's rules: how far a plan misses them, and moves that bring it nearer."""

import numpy as np

from cellopt.formulations.upgrade.decisions import rule_matrix
from cellopt.models.base import Floats, Ints
from cellopt.models.upgrade import Network

# However slightly a row is missed, it counts as this share of a decision.
_LEAST_MISS = 0.25
_DRAWS = 3


class RuleBook:
    """`option` is always a plan's array. With no rules, nothing is ever missed."""

    def __init__(self, network: Network) -> None:
        self._network, self._rules = network, network.added_rules
        if self._rules:
            self._matrix, self._unit = rule_matrix(network), self._rules.units()
            self._noise = 1e-12 * abs(self._matrix).sum(axis=1)

    def miss(self, option: Ints) -> float:
        """In decisions' worth."""
        if not self._rules:
            return 0.0
        missed = np.abs(self._excess(option)) / self._unit
        return float(np.maximum(missed[missed > 0], _LEAST_MISS).sum())

    def mended(self, option: Ints, rng: np.random.Generator) -> Ints:
        """A plan nearby that keeps the rules, as far as single changes lead there. Loads are not looked at."""
        option = option.copy()
        for _ in range(2 * len(option)):
            if not self.miss(option):
                break
            move = self.mending(option, rng)
            option[self._network.location_of[move]] = move
        return option

    def mending(self, option: Ints, rng: np.random.Generator) -> list[int]:
        """The cheapest of a few options that ease a broken row, if there are any."""
        network, excess = self._network, self._excess(option)
        row = rng.choice(np.flatnonzero(excess))
        weight = np.sign(excess[row]) * self._matrix[[row]].toarray()[0]
        helpful = np.flatnonzero(network.allowed & (weight < weight[option][network.location_of]))
        drawn = rng.choice(helpful, _DRAWS) if len(helpful) else helpful
        return sorted(
            drawn.tolist(), key=lambda new: network.cost[new] - network.cost[option[network.location_of[new]]]
        )[:1]

    def _excess(self, option: Ints) -> Floats:
        assert self._rules
        activity = self._matrix @ np.bincount(option, minlength=len(self._network.options))
        excess = activity - np.clip(activity, self._rules.lower, self._rules.upper)
        return np.where(np.abs(excess) > self._noise, excess, 0.0)
