"""Good plans that differ from each other, shared by the threads of a search."""

import math
import threading
from typing import Any, NamedTuple

import numpy as np

from cellopt.models.base import Floats

_SIZE = 10
# At first, plans keep this share of the usual distance between two unrelated ones.
_FIRST_DISTANCE = 0.4


class _Member(NamedTuple):
    cost: float
    plan: Any
    traits: Floats | None


class Pool:
    """Of two plans that are too alike, the worse one goes, as in Segura et al. (2017).

    `spread` scales the distance that they must keep. The search lowers it from 1 to 0 as its time runs out.
    """

    def __init__(self) -> None:
        self.spread = 1.0
        self._members: list[_Member] = []
        self._usual_distance = 0.0
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._members)

    @property
    def best(self) -> float:
        return min((member.cost for member in self._members), default=math.inf)

    def add(self, plan: Any, cost: float, traits: Floats | None) -> None:
        with self._lock:
            members = self._members
            alike = np.array([math.isclose(member.cost, cost, rel_tol=1e-12) for member in members], dtype=bool)
            if traits is not None and members:
                distances = np.array([np.abs(traits - member.traits).sum() for member in members])  # type: ignore[operator]
                self._usual_distance += 0.1 * (distances.max() - self._usual_distance)
                alike |= distances <= _FIRST_DISTANCE * self.spread * self._usual_distance
            if not any(same and member.cost < cost for member, same in zip(members, alike)):
                others = [member for member, same in zip(members, alike) if not same]
                self._members = sorted([_Member(cost, plan, traits), *others], key=lambda member: member.cost)[:_SIZE]

    def parents(self, rng: np.random.Generator) -> tuple[Any, Any]:
        """A plan, drawn with a growing bias to the best, and another one or None."""
        members = self._members
        first = int(len(members) * rng.random() ** (3 - 1.5 * self.spread))
        others = members[:first] + members[first + 1 :]
        return members[first].plan, others[rng.integers(len(others))].plan if others else None
