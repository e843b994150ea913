"""Prices on a user's rules, for a search that can add a cost to each decision."""

from typing import Any

import numpy as np

from cellopt.models.base import Floats, Ints, ruling_of

# A row that is missed by more decisions than this raises its price no faster.
_LARGEST_MISS = 3.0


class Prices:
    """A Lagrange multiplier for each row, learned while the search runs.

    A row's price rises while the search's plan breaks it, and falls while the plan leaves room in it.
    """

    def __init__(self, instance: Any) -> None:
        self._ruling = ruling_of(instance)
        self._rules, self._across = self._ruling.rules, self._ruling.rules.a.T.tocsr()
        self._unit = self._rules.units()
        self._multipliers = np.zeros((2, len(self._rules)))

    def learn(self, plan: Any, rise: float, fall: float) -> bool:
        """Move the prices by these steps for each decision's worth of miss or room. Says if the plan keeps all rows."""
        rules, values = self._rules, self._ruling.values(plan)
        activity = rules.a @ values
        miss = np.array([activity - rules.upper, rules.lower - activity]) / self._unit
        step = np.where(miss > 1e-9, rise * np.clip(miss, 1, _LARGEST_MISS), fall * np.maximum(miss, -1))
        self._multipliers = np.maximum(self._multipliers + step, 0)
        return not (miss > 0).any() or not rules.excess(values, self._ruling.whole).any()

    def of(self, name: str) -> tuple[tuple[Ints, ...], Floats]:
        """The positions of the decisions of this name that are in some rule, and what a unit of each now costs."""
        if name not in self._ruling.families:
            return tuple(np.zeros(0, dtype=int) for _ in self._ruling.decisions[name].axes), np.zeros(0)
        columns, places = self._ruling.families[name]
        above, below = self._multipliers
        return places, (self._across @ ((above - below) / self._unit))[columns]
