"""A problem's own sub-problems for LNS. Each is a small instance, so the whole model is never built."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from cellopt.engine.exact import solve_exactly
from cellopt.engine.fixing.search import ModelSearch
from cellopt.engine.operators import Choose, Operator
from cellopt.engine.run import Run, unasked_nonzeros
from cellopt.errors import BoundError
from cellopt.formulations.base import Formulation
from cellopt.models.base import Instance, Ints

NONZEROS_BUILT_A_SECOND = 200_000
_FIRST_NARROW_SIZE = 50
_NARROW_SECONDS = 0.1
# A thread leaves its own plan for another's that is better by this share.
_LEAD = 0.02


@dataclass(frozen=True)
class Part:
    """The freed items as an instance of the same problem, with all that stays fixed folded in.

    `start` is the current plan's share. `merge(plan, share)` puts a share back into a whole plan.
    """

    instance: Instance[Any]
    start: Any
    merge: Callable[[Any, Any], Any]


@dataclass(frozen=True)
class Neighbourhoods:
    """How `lns` takes a problem's instances apart. Give it to `problem` as the hook `neighbourhoods`.

    count: how many items (cells, antennas, sites) an instance has to free.
    choices: ways to pick `size` of them, as choose(instance, plan, size, rng).
    restrict: the part that frees these items, as restrict(instance, plan, items).
    construct: finds a first plan.
    formulation, backend: used where the user names none.
    narrow: in place of a choice of the same name, a way to make a part whose items keep only their promising values,
        as narrow(instance, plan, size, rng, heat). It may add random costs, which fall with `heat` from 1 to 0,
        since its answer is followed even if it is worse. These are not used under a user's rules or rows.
    quick: formulations for those parts. The first whose solver is installed is used where the user names none.
    """

    count: Callable[[Any], int]
    choices: Mapping[str, Choose]
    restrict: Callable[[Any, Any, Ints], Part]
    construct: Callable[[Run[Any]], object]
    formulation: Formulation
    backend: str | None = None
    first_size: int = 4
    narrow: Mapping[str, Callable[..., Part]] = field(default_factory=dict)
    quick: Sequence[Formulation] = ()


def grow(affinity: sparse.csr_array, first: int, size: int, rng: np.random.Generator) -> Ints:
    """For neighbourhoods: `size` items around `first`, each drawn by its ties to those before it."""
    chosen, pull = [first], np.zeros(affinity.shape[0])
    while len(chosen) < min(size, len(pull)):
        ties = slice(affinity.indptr[chosen[-1]], affinity.indptr[chosen[-1] + 1])
        pull[affinity.indices[ties]] += affinity.data[ties]
        pull[chosen[-1]] = -np.inf
        weight = np.maximum(pull, 0) ** 2
        weight = weight if weight.any() else np.isfinite(pull).astype(float)
        chosen.append(int(rng.choice(len(pull), p=weight / weight.sum())))
    return np.array(chosen)


def part_seconds(run: Run[Any]) -> float:
    return 1.0 if run.iterations is not None else min(max(run.remaining / 60, 1.0), 10.0)


class Wander:
    """One thread's walk through narrow parts. Its plan may be worse than the best, so it can leave a local optimum."""

    def __init__(self, run: Run[Any], neighbourhoods: Neighbourhoods, formulation: Formulation) -> None:
        self.run, self.neighbourhoods, self.formulation = run.share(), neighbourhoods, formulation
        self.plan, self.record, self.done = run.plan, run.objective, 0

    def operator(self, name: str) -> Operator:
        count = self.neighbourhoods.count(self.run.instance)
        return Operator(
            name, partial(self._attempt, name), count, min(_FIRST_NARROW_SIZE, (count + 1) // 2), steady=True
        )

    def _attempt(self, name: str, stage: Run[Any], size: int, rng: np.random.Generator) -> bool:
        """Many quick parts gain more than a few hard ones, so one counts as solved only if that took little time."""
        run, began, heat = self.run, stage.clock.now(), 1 - self.run.progress(self.done)
        if run.objective < self.record - _LEAD * abs(self.record):
            self.plan, self.record = run.plan, run.objective
        part = self.neighbourhoods.narrow[name](run.instance, self.plan, size, rng, heat)
        solved = _improve(stage.share(seconds=5 * _NARROW_SECONDS), part, self.formulation, self._follow, self.plan)
        self.done += 1
        return solved and (run.iterations is not None or stage.clock.now() - began < _NARROW_SECONDS)

    def _follow(self, plan: Any) -> None:
        if (verdict := self.run.offer(plan)).feasible:
            self.plan, self.record = plan, min(self.record, self.run.board.sign * verdict.objective)


def own_operator(
    run: Run[Any], neighbourhoods: Neighbourhoods, name: str, formulation: Formulation, gate: ModelSearch | None
) -> Operator:
    def attempt(stage: Run[Any], size: int, rng: np.random.Generator) -> bool:
        plan = stage.plan
        part = neighbourhoods.restrict(run.instance, plan, neighbourhoods.choices[name](run.instance, plan, size, rng))
        if gate is None:
            return _improve(stage, part, formulation, stage.offer)
        try:
            return _improve(stage, part, formulation, partial(gate.adopt, run.share(seconds=part_seconds(run))))
        except (BoundError, LookupError):
            # A row about the whole network may make no sense on a part. The model's own operators do not mind.
            return False

    count = neighbourhoods.count(run.instance)
    return Operator(name, attempt, count, min(neighbourhoods.first_size, count))


def _improve(
    stage: Run[Any], part: Part, formulation: Formulation, offer: Callable[[Any], object], plan: Any = None
) -> bool:
    # Building is not interruptible, so a part must be small enough to build in its time.
    buildable = max(min(stage.remaining, stage.effort or math.inf, 10.0), 1.0) * NONZEROS_BUILT_A_SECOND
    most = int(min(unasked_nonzeros(stage), buildable))
    inner = replace(stage, gap=0.0, max_nonzeros=most).on(part.instance, part.start)
    solve_exactly(inner, formulation)
    if inner.board.crashed:
        stage.note(inner.board.notes[-1])
    if inner.plan is not None and inner.plan is not part.start:
        offer(part.merge(stage.plan if plan is None else plan, inner.plan))
    return replace(inner, gap=1e-6).closed
