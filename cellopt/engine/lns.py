"""Large-neighbourhood search for every problem and model: free a part, solve it exactly, and keep what improves.

One loop runs two kinds of operator. A problem's own makes the part a small instance, so the whole model is never built.
A model's own fixes variables in the whole model, which is compiled once, and needs no help from its author.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from cellopt.backends.solver import check_backend
from cellopt.backends.table import described
from cellopt.engine.exact import solve_exactly
from cellopt.engine.fixing.first_point import find_first_point
from cellopt.engine.fixing.operators import MODEL_NEIGHBOURHOODS, model_operators
from cellopt.engine.fixing.search import ModelSearch
from cellopt.engine.operators import Choose, Operator, select
from cellopt.engine.run import Run, unasked_nonzeros
from cellopt.errors import BoundError, InputError, TooBig, Unsupported, unknown
from cellopt.formulations.base import Built, Formulation, backend_for
from cellopt.models.base import Instance, Ints

_NONZEROS_BUILT_A_SECOND = 200_000
# The share of a run that may go on building the whole model where parts could do without it.
_BUILDING_SHARE = 0.25
# A sub-problem that takes less than this share of its time is solved at once.
_AT_ONCE = 0.1
# After so many fruitless tries of each operator, a model's sub-problems get more time, and so grow.
_PATIENCE = 4
_MORE_TIME = 1.5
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
    """What a problem supplies.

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


def lns(
    run: Run[Any],
    neighbourhoods: Neighbourhoods | None,
    formulation: Formulation | Built | None = None,
    *,
    by_ids: Mapping[str, Choose] | None = None,
) -> None:
    """Search on every thread. An iteration is one sub-problem. Bounds come only from the whole model and its LP.

    neighbourhoods: the problem's own, or None to search the model alone.
    by_ids: further choices, which return ids. The model's variables with such an id in their index are freed.

    A `Built`, or a user's formulation of a problem with parts, may have rows that the evaluator does not know. They are
    binding: the whole model is used where it fits, and a plan that it forbids does not count.
    `run.neighbourhoods` picks among all of these and `MODEL_NEIGHBOURHOODS`.
    """
    built = formulation if isinstance(formulation, Built) else None
    chosen = formulation.formulation if isinstance(formulation, Built) else formulation
    narrow = neighbourhoods.narrow if neighbourhoods and not run.instance.added_rules else {}
    if neighbourhoods and narrow and not (chosen or run.backend):
        chosen = next((each for each in neighbourhoods.quick if described(each.backend).installed), None)
    own_backend = neighbourhoods.backend if neighbourhoods and not chosen else None
    chosen = chosen or (neighbourhoods.formulation if neighbourhoods else None)
    assert chosen
    backend = run.backend or own_backend or backend_for(chosen, run.instance)
    check_backend(backend, native=chosen.name if chosen.native else None)
    run = replace(run, backend=backend)
    run.board.backend = backend

    by_ids, binding = by_ids or {}, built is not None or (chosen.users_own and neighbourhoods is not None)
    own = neighbourhoods.choices if neighbourhoods else {}
    asked = _asked_for(run, [*own, *by_ids, *MODEL_NEIGHBOURHOODS])
    names = asked or (*own, *by_ids, *(MODEL_NEIGHBOURHOODS if binding or not own else ()))
    of_model = tuple(name for name in names if name not in own)
    needs_whole = built or not own or (asked and of_model)
    if neighbourhoods and not needs_whole and (binding or of_model) and not _affordable(run, neighbourhoods, chosen):
        run.note(
            f"the whole of {chosen.name} is too big for this run, so lns built it on parts of the instance. Each of "
            "its rows held for one part at a time: a row about the whole network may be broken, unless it is a rule"
        )
        binding, of_model = False, ()

    search = None
    if binding or of_model:
        search = ModelSearch(run, built or chosen, binding=binding)
        _start_model(run, search, neighbourhoods)
        if search.state.x is None:
            return
    elif neighbourhoods and not _start_parts(run, neighbourhoods, chosen):
        return

    def work(thread: Run[Any]) -> None:
        operators = model_operators(search, by_ids, of_model) if search else []
        # A part's plan can be held to the whole model only by encoding it.
        if neighbourhoods and (search is None or search.built.encode or not binding):
            gate = search if binding else None
            wander = _Wander(thread, neighbourhoods, chosen)
            operators += [
                wander.operator(name)
                if name in narrow and not (gate or chosen.users_own)
                else _own_operator(run, neighbourhoods, name, chosen, gate)
                for name in names
                if name in own
            ]
        if not operators:
            raise Unsupported(f"{chosen.name} gives lns nothing to free by {', '.join(names)}; name another")
        _search(thread, operators, chosen, search)

    if not run.stopped and not (search and search.exhausted):
        run.on_each_thread(work)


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


def _asked_for(run: Run[Any], valid: list[str]) -> tuple[str, ...]:
    asked = tuple(run.neighbourhoods or ())
    for name in asked:
        if name not in valid:
            raise InputError(unknown("neighbourhood", name, dict.fromkeys(valid)))
    return asked


def _affordable(run: Run[Any], neighbourhoods: Neighbourhoods, formulation: Formulation) -> bool:
    """Whether the whole model can be built. With no estimate of its size, that of the problem's own stands in."""
    limit = min(unasked_nonzeros(run), max(run.remaining * _BUILDING_SHARE, 1.0) * _NONZEROS_BUILT_A_SECOND)
    return (formulation if formulation.size else neighbourhoods.formulation).fits(run.instance, int(limit))


def _part_seconds(run: Run[Any]) -> float:
    return 1.0 if run.iterations is not None else min(max(run.remaining / 60, 1.0), 10.0)


def _start_parts(run: Run[Any], neighbourhoods: Neighbourhoods, formulation: Formulation) -> bool:
    if run.plan is None:
        neighbourhoods.construct(run)
    if run.plan is not None:
        return True
    # With nothing to improve, the whole model is the one way left to a plan or a proof.
    if formulation.fits(run.instance, unasked_nonzeros(run)):
        solve_exactly(run, formulation)
    return False


def _start_model(run: Run[Any], search: ModelSearch, neighbourhoods: Neighbourhoods | None) -> None:
    seconds, hint = _part_seconds(run), run.start if run.plan is None else run.plan
    if search.binding:
        run.board.withdraw()
    if hint is None and neighbourhoods and search.built.encode:
        # On a board of its own, the plan does not count until the model has admitted it.
        draft = run.on(run.instance)
        neighbourhoods.construct(draft)
        hint = draft.plan
    if hint is not None and search.binding and not search.built.encode:
        run.note(f"{search.name} has no encode, so lns could not start from the plan that it was given")
    elif hint is not None:
        search.adopt(run.share(0.2, seconds=5 * seconds), hint)
    find_first_point(run, search, seconds, hint)


def _search(run: Run[Any], operators: list[Operator], formulation: Formulation, search: ModelSearch | None) -> None:
    def objective() -> float:
        return search.state.objective if search else run.objective

    rng, seconds = run.rng(), _part_seconds(run)
    done, fruitless, whole_seconds = 0, 0, seconds
    while run.progress(done) < 1 and not (search and search.exhausted):
        operator = select(operators, rng)
        size = round(operator.size)
        before, began = objective(), run.clock.now()
        stage = run.share(seconds=seconds, seed=int(rng.integers(2**30)))
        try:
            if size >= operator.count:
                whole = run.share(seconds=whole_seconds, seed=stage.seed)
                search.solve_whole(whole) if search else solve_exactly(whole, formulation)
                solved, whole_seconds = run.closed, 2 * whole_seconds
            else:
                run.announce(f"lns: {operator.name}, {size} freed")
                solved = operator.attempt(stage, size, rng)
        except TooBig:
            if size == 1:
                raise
            solved = False
        gain, spent, timed = before - objective(), run.clock.now() - began, run.iterations is None
        operator.learn(gain, spent if timed else 1.0, solved, spent < _AT_ONCE * seconds or not timed)
        run.board.tried(operator.name, gain, spent)
        run.count(iterations=1, evaluations=1, accepted=gain > 0)
        done, fruitless = done + 1, 0 if gain else fruitless + 1
        if search and timed and not solved and fruitless >= _PATIENCE * len(operators):
            fruitless, seconds = 0, _MORE_TIME * seconds


class _Wander:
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


def _own_operator(
    run: Run[Any], neighbourhoods: Neighbourhoods, name: str, formulation: Formulation, gate: ModelSearch | None
) -> Operator:
    def attempt(stage: Run[Any], size: int, rng: np.random.Generator) -> bool:
        plan = stage.plan
        part = neighbourhoods.restrict(run.instance, plan, neighbourhoods.choices[name](run.instance, plan, size, rng))
        if gate is None:
            return _improve(stage, part, formulation, stage.offer)
        try:
            return _improve(stage, part, formulation, partial(gate.adopt, run.share(seconds=_part_seconds(run))))
        except (BoundError, LookupError):
            # A row about the whole network may make no sense on a part. The model's own operators do not mind.
            return False

    count = neighbourhoods.count(run.instance)
    return Operator(name, attempt, count, min(neighbourhoods.first_size, count))


def _improve(
    stage: Run[Any], part: Part, formulation: Formulation, offer: Callable[[Any], object], plan: Any = None
) -> bool:
    # Building is not interruptible, so a part must be small enough to build in its time.
    buildable = max(min(stage.remaining, stage.effort or math.inf, 10.0), 1.0) * _NONZEROS_BUILT_A_SECOND
    most = int(min(unasked_nonzeros(stage), buildable))
    inner = replace(stage, gap=0.0, max_nonzeros=most).on(part.instance, part.start)
    solve_exactly(inner, formulation)
    if inner.board.crashed:
        stage.note(inner.board.notes[-1])
    if inner.plan is not None and inner.plan is not part.start:
        offer(part.merge(stage.plan if plan is None else plan, inner.plan))
    return replace(inner, gap=1e-6).closed
