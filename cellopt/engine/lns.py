"""Large-neighbourhood search for every problem: free a part, solve it exactly, and keep what improves."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from cellopt.backends.solver import check_backend
from cellopt.engine.exact import solve_exactly
from cellopt.engine.run import Run
from cellopt.errors import TooBig
from cellopt.formulations.base import Formulation
from cellopt.models.base import Instance, Ints

Choose = Callable[[Any, Any, int, np.random.Generator], Ints]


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
    """What a problem supplies.

    count: how many items (cells, antennas, sites) an instance has to free.
    choices: ways to pick `size` of them, as choose(instance, plan, size, rng).
    restrict: the part that frees these items, as restrict(instance, plan, items).
    construct: finds a first plan.
    formulation, backend: used where the user names none.
    """

    count: Callable[[Any], int]
    choices: Mapping[str, Choose]
    restrict: Callable[[Any, Any, Ints], Part]
    construct: Callable[[Run[Any]], object]
    formulation: Formulation
    backend: str | None = None
    first_size: int = 4


@dataclass
class _Operator:
    """A neighbourhood's record. Its size settles where most parts are solved in time."""

    name: str
    choose: Choose
    size: float
    gain: float = 0.0
    effort: float = 1e-9
    tries: int = 0

    def learn(self, gain: float, effort: float, solved: bool, count: int) -> None:
        self.tries += 1
        self.gain, self.effort = 0.9 * self.gain + gain, 0.9 * self.effort + effort
        # While small parts still pay, they are the cheapest way to improve.
        growth = (0.93 if gain else 1.07) if solved else 0.7
        self.size = min(max(self.size * growth, 1.0), count)


def lns(run: Run[Any], neighbourhoods: Neighbourhoods, formulation: Formulation | None = None) -> None:
    """Search on every thread. An iteration is one part. Only a part that is the whole proves a bound."""
    chosen = formulation or neighbourhoods.formulation
    backend = run.backend or (None if formulation else neighbourhoods.backend) or chosen.backend
    check_backend(backend, native=chosen.name if chosen.native else None)
    run = replace(run, backend=backend)
    run.board.backend = backend
    if run.plan is None:
        neighbourhoods.construct(run)
    if run.plan is None:
        # With nothing to improve, the whole model is the one way left to a plan or a proof.
        if chosen.fits(run.instance, run.max_nonzeros):
            solve_exactly(run, chosen)
        return
    run.on_each_thread(lambda thread: _search(thread, neighbourhoods, chosen))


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


def _search(run: Run[Any], neighbourhoods: Neighbourhoods, formulation: Formulation) -> None:
    rng, count = run.rng(), neighbourhoods.count(run.instance)
    first = min(neighbourhoods.first_size, count)
    operators = [_Operator(name, choose, first) for name, choose in neighbourhoods.choices.items()]
    seconds = 1.0 if run.iterations is not None else min(max(run.remaining / 60, 1.0), 10.0)
    done, whole_seconds = 0, seconds
    while run.progress(done) < 1:
        operator = _select(operators, rng)
        size = round(operator.size)
        before, began = run.objective, run.clock.now()
        stage = run.share(seconds=seconds, seed=int(rng.integers(2**30)))
        try:
            if size >= count:
                solve_exactly(run.share(seconds=whole_seconds, seed=stage.seed), formulation)
                solved, whole_seconds = run.closed, 2 * whole_seconds
            else:
                run.announce(f"lns: {operator.name}, {size} freed")
                plan = run.plan
                items = operator.choose(run.instance, plan, size, rng)
                solved = _improve(stage, neighbourhoods.restrict(run.instance, plan, items), formulation)
        except TooBig:
            if size == 1:
                raise
            solved = False
        effort = 1.0 if run.iterations is not None else run.clock.now() - began
        operator.learn(before - run.objective, effort, solved, count)
        done += 1


def _improve(stage: Run[Any], part: Part, formulation: Formulation) -> bool:
    # Building is not interruptible, so a part must be small enough to build in its time.
    buildable = min(stage.remaining, stage.effort or math.inf, 10.0) * 200_000
    limit = int(min(stage.max_nonzeros, max(buildable, 200_000)))
    inner = replace(stage, gap=0.0, max_nonzeros=limit).on(part.instance, part.start)
    solve_exactly(inner, formulation)
    if inner.board.crashed:
        stage.note(inner.board.notes[-1])
    if inner.plan is not None and inner.plan is not part.start:
        stage.offer(part.merge(stage.plan, inner.plan))
    return replace(inner, gap=1e-6).closed


def _select(operators: list[_Operator], rng: np.random.Generator) -> _Operator:
    """Each once, then by recent gain for the effort, with a share for all so that none starves."""
    for operator in operators:
        if not operator.tries:
            return operator
    rates = np.array([operator.gain / operator.effort for operator in operators])
    weights = rates + (0.25 * rates.mean() or 1.0)
    return operators[rng.choice(len(operators), p=weights / weights.sum())]
