"""Small instances with all their plans, and the same instances under random rules."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from cellopt.runners.rules import constrain

_TERMS = 5
_TRIES = 30


@dataclass(frozen=True)
class Case:
    """`plans` are the feasible ones, with the best first. `optimum` is None if there are none."""

    instance: Any
    plans: list[Any]
    optimum: float | None

    def cost(self, value: float) -> float:
        """An objective or a bound, turned so that less is better."""
        return -value if self.instance.maximises else value


@dataclass(frozen=True)
class Cases:
    """What the conformance suite runs on. Plans are enumerated once, when they are first needed.

    instances: a few instances that are small enough to enumerate, or a function that makes them.
    all_plans: from an instance, every plan. It may yield infeasible ones.
    other_kinds: heuristics whose plans are of a kind that `all_plans` and the bounds do not cover.
    decisions: from an instance, the names of the decisions to try rules on. By default all; leave out any that
        are continuous, since no enumeration holds the optimum under every rule on them.
    """

    instances: Sequence[Any] | Callable[[], Iterable[Any]]
    all_plans: Callable[[Any], Iterable[Any]]
    other_kinds: Collection[str] = ()
    decisions: Callable[[Any], Iterable[str]] = lambda instance: instance.decisions()

    @cached_property
    def plain(self) -> list[Case]:
        instances = self.instances() if callable(self.instances) else self.instances
        return [_ranked(instance, self.all_plans(instance)) for instance in instances]

    @cached_property
    def ruled(self) -> list[Case]:
        """Each feasible instance under a random rule that cuts off its best plan."""
        found = (self._under_a_rule(case, seed) for seed, case in enumerate(self.plain) if len(case.plans) > 1)
        return [case for case in found if case]

    def _under_a_rule(self, case: Case, seed: int) -> Case | None:
        rng, names = np.random.default_rng(seed), list(self.decisions(case.instance))
        for _ in range(_TRIES if names else 0):
            name = names[rng.integers(len(names))]
            rule = _separating(case, name, seed % 4, rng)
            if rule is None:
                continue
            instance = constrain(case.instance, rule)
            kept = _ranked(instance, case.plans)
            if kept.plans:
                return kept
        return None


def _ranked(instance: Any, plans: Iterable[Any]) -> Case:
    verdicts = ((instance.evaluate(plan), plan) for plan in plans)
    feasible = [(verdict.objective, plan) for verdict, plan in verdicts if verdict.feasible]
    feasible.sort(key=lambda pair: pair[0], reverse=bool(instance.maximises))
    return Case(instance, [plan for _, plan in feasible], feasible[0][0] if feasible else None)


def _separating(case: Case, name: str, kind: int, rng: np.random.Generator) -> Callable[[Any, Any], Any] | None:
    """A row that some worse plan keeps and the best one breaks: on one decision, or an inequality, or an equation."""
    decision = case.instance.decisions()[name]
    other = case.plans[rng.integers(len(case.plans) // 2, len(case.plans))]
    best, kept = (_dense(decision.values(plan)) for plan in (case.plans[0], other))
    differing = np.argwhere(best != kept)
    if not len(differing):
        return None
    places = [tuple(place) for place in rng.permutation(differing)[: 1 if kind == 0 else _TERMS].tolist()]
    axes = [list(ids) for ids in decision.places]
    weights = [np.sign(best[place] - kept[place]) * rng.choice([1.0, 2.0, 0.3]) for place in places]
    # The last term may lean either way, so that some rows leave the best plan a way round.
    weights[-1] *= -0.5 if len(places) > 2 else 1
    limit, at_best = (sum(w * values[place] for w, place in zip(weights, places)) for values in (kept, best))

    def random_rule(instance: Any, d: Any) -> Iterator[Any]:
        ids = [tuple(axis[position] for axis, position in zip(axes, place)) for place in places]
        total = sum(w * getattr(d, name)[each if len(each) > 1 else each[0]] for w, each in zip(weights, ids))
        yield total == limit if kind == 3 else -total >= -limit if kind == 2 else total <= limit

    return random_rule if at_best > limit + 1e-3 * abs(at_best) + 1e-9 else None


def _dense(values: Any) -> Any:
    return np.asarray(values.toarray() if sparse.issparse(values) else values, dtype=float)
