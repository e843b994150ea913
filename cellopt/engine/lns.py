"""Large-neighbourhood search for every problem and model: free a part, solve it exactly, and keep what improves.

One loop runs two kinds of operator. A problem's own makes the part a small instance, so the whole model is never built.
A model's own fixes variables in the whole model, which is compiled once, and needs no help from its author.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cellopt.backends.solver import check_backend
from cellopt.backends.table import described
from cellopt.engine.exact import solve_exactly
from cellopt.engine.fixing.first_point import find_first_point
from cellopt.engine.fixing.operators import MODEL_NEIGHBOURHOODS, model_operators
from cellopt.engine.fixing.search import ModelSearch
from cellopt.engine.operators import Choose, Operator, select
from cellopt.engine.parts import NONZEROS_BUILT_A_SECOND, Neighbourhoods, Wander, own_operator, part_seconds
from cellopt.engine.run import Run, unasked_nonzeros
from cellopt.errors import InputError, TooBig, Unsupported, unknown
from cellopt.formulations.base import Built, Formulation, backend_for

# The share of a run that may go on building the whole model where parts could do without it.
_BUILDING_SHARE = 0.25
# A sub-problem that takes less than this share of its time is solved at once.
_AT_ONCE = 0.1
# After so many fruitless tries of each operator, a model's sub-problems get more time, and so grow.
_PATIENCE = 4
_MORE_TIME = 1.5
_ROUNDING = 1e-12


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
            wander = Wander(thread, neighbourhoods, chosen)
            operators += [
                wander.operator(name)
                if name in narrow and not (gate or chosen.users_own)
                else own_operator(run, neighbourhoods, name, chosen, gate)
                for name in names
                if name in own
            ]
        if not operators:
            raise Unsupported(f"{chosen.name} gives lns nothing to free by {', '.join(names)}; name another")
        _search(thread, operators, chosen, search)

    if not run.stopped and not (search and search.exhausted):
        run.on_each_thread(work)


def _asked_for(run: Run[Any], valid: list[str]) -> tuple[str, ...]:
    asked = tuple(run.neighbourhoods or ())
    for name in asked:
        if name not in valid:
            raise InputError(unknown("neighbourhood", name, dict.fromkeys(valid)))
    return asked


def _affordable(run: Run[Any], neighbourhoods: Neighbourhoods, formulation: Formulation) -> bool:
    """Whether the whole model can be built. With no estimate of its size, that of the problem's own stands in."""
    limit = min(unasked_nonzeros(run), max(run.remaining * _BUILDING_SHARE, 1.0) * NONZEROS_BUILT_A_SECOND)
    return (formulation if formulation.size else neighbourhoods.formulation).fits(run.instance, int(limit))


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
    seconds, hint = part_seconds(run), run.start if run.plan is None else run.plan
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

    rng, seconds = run.rng(), part_seconds(run)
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
        gain = gain if gain > _ROUNDING * abs(objective()) else 0.0
        operator.learn(gain, spent if timed else 1.0, solved, spent < _AT_ONCE * seconds or not timed)
        run.board.tried(operator.name, gain, spent)
        run.count(iterations=1, evaluations=1, accepted=gain > 0)
        done, fruitless = done + 1, 0 if gain else fruitless + 1
        if search and timed and not solved and fruitless >= _PATIENCE * len(operators):
            fruitless, seconds = 0, _MORE_TIME * seconds
