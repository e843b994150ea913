"""The default method and bound of any problem that has none of its own, and of every problem under a user's rules."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cellopt.backends.table import described
from cellopt.engine.exact import bound_by_lp, solve_exactly
from cellopt.engine.lns import lns
from cellopt.engine.ruled import keeping_rules, relaxed, repair
from cellopt.engine.run import Method, Run, unasked_nonzeros
from cellopt.errors import InputError, unknown
from cellopt.formulations.base import Built, Formulation
from cellopt.models.base import Ints, without_rules
from cellopt.runners.registry import Problem

# About how many non-zeros a solver can take through the root node for each second that it has.
_NONZEROS_A_SECOND = 4_000
# The share of its time that a method which knows no rules leaves for the repair of its plan.
_REPAIR_SHARE = 0.3


def auto(run: Run[Any], problem: Problem, own: Method | None) -> None:
    """The heuristics, then the solver, with more of the heuristics and LNS beside it.

    `own` is the problem's own default. Without the user's rules it gives a plan to repair, and a valid bound.
    """
    model, plain = problem.default_formulation(run.backend), relaxed(run)
    searches = [each for each in problem.heuristics if each.knows_rules and each.name != "auto"]
    if own:
        searches = [each for each in searches if each.name not in problem.users_own][-1:]
        own.run(plain.share(0.05 if searches else 0.3))
    else:
        searches = list(problem.heuristics)
        if not searches and model is None:
            raise InputError(f"{problem.name} has no formulation and no heuristic; register one")
    _each(run.share(0.05, seconds=1), searches, problem)
    affordable = max(min(run.remaining, 600) * _NONZEROS_A_SECOND, 30_000) if own else unasked_nonzeros(run)
    whole = model is not None and model.fits(run.instance, int(min(affordable, unasked_nonzeros(run))))

    def improve(stage: Run[Any]) -> None:
        _each(stage.share(1.0 if model is None else 0.85 if own else 0.3), searches, problem)
        if model is not None and not stage.stopped:
            search_parts(stage.share(), problem, None)

    def prove(stage: Run[Any]) -> None:
        if not own:
            _bounds(stage.share(0.2 if whole else 0.5), problem)
        elif problem.best_bound and not whole and not plain.closed:
            problem.best_bound(relaxed(stage.share(0.5)))
        if model is not None and whole:
            solve_exactly(stage, model)

    if own and whole and not run.stopped:
        repair(run.share(0.2), partial(search_parts, problem=problem, formulation=None))
    if not run.stopped:
        run.alongside(improve, prove, fraction=0.5 if whole else 0.3)


def best_bound(run: Run[Any], problem: Problem) -> None:
    """The problem's own best bound holds under any rules. A model that fits then adds what the rules cost."""
    heeding = [each.run for each in problem.heuristics if each.knows_rules]
    if problem.best_bound and problem.best_bound in heeding:
        problem.best_bound(run)
        return
    model = problem.default_formulation(run.backend)
    usable = model is not None and model.role == "exact" and model.fits(run.instance, unasked_nonzeros(run))
    if problem.best_bound:
        affordable = int(max(min(run.remaining, 600) * _NONZEROS_A_SECOND, 30_000))
        usable = bool(usable and model and run.instance.added_rules and model.fits(run.instance, affordable))
        problem.best_bound(relaxed(run.share(0.5) if usable else run))
    else:
        _bounds(run.share(0.3 if usable else 1.0), problem)
    if model is not None and usable and not run.stopped:
        if not (model.native or model.tables) and described(run.backend or "highs").continuous:
            bound_by_lp(run.share(0.3), model)
        solve_exactly(run.share(), model)


def run_heuristic(run: Run[Any], method: Method, problem: Problem) -> None:
    """A heuristic that knows no rules searches without them, and its plan is repaired if it breaks one."""
    if method.knows_rules or not run.instance.added_rules:
        method.run(run)
        return
    plain = relaxed(run.share(1 - _REPAIR_SHARE))
    method.run(plain)
    if plain.plan is not None and run.plan is None:
        broken = run.board.instance.evaluate(plain.plan).violations[0].rule
        run.note(f"{method.name} does not heed rules, and its plan broke {broken}, so lns was run to repair it")
        repair(run.share(), partial(search_parts, problem=problem, formulation=None))


def search_parts(run: Run[Any], problem: Problem, formulation: Formulation | Built | None) -> None:
    """LNS with the problem's neighbourhoods and the user's."""
    own, rules = problem.neighbourhoods, run.instance.added_rules
    default = problem.default_formulation(run.backend)
    if default is None:
        raise InputError(f"lns needs a formulation that gives plans, and {problem.name} has none")
    choices = {name: partial(_chosen_ids, choose) for name, choose in problem.choices.items()}
    if own is None:
        if run.plan is None and not isinstance(formulation, Built):
            _each(run.share(0.05), [each for each in problem.heuristics if each.knows_rules], problem)
        run = run if run.board.near_miss is None else replace(run, start=run.board.near_miss)
        lns(run, None, formulation or default, by_ids=choices)
        return
    places = {name: partial(_chosen_items, problem, name, choose) for name, choose in choices.items()}
    own = replace(own, choices={**own.choices, **places})
    if rules:
        if run.plan is None and rules.penalty is None and not isinstance(formulation, Built):
            if run.board.near_miss is None:
                own.construct(relaxed(run))
            repair(run.share(0.8), partial(search_parts, problem=problem, formulation=formulation))
        own = replace(keeping_rules(own, problem.items), construct=lambda run: None)
    lns(run, own, formulation or (None if default is own.formulation else default))


def _each(run: Run[Any], searches: Sequence[Method], problem: Problem) -> None:
    for done, search in enumerate(searches):
        if not run.stopped and search.name != "auto":
            run.announce(search.name)
            run_heuristic(run.share(1 / (len(searches) - done)), search, problem)


def _bounds(run: Run[Any], problem: Problem) -> None:
    proofs: list[Callable[[Run[Any]], object]] = [partial(prove_by, method=each) for each in problem.bounds]
    for each in problem.formulations:
        if each.role == "relaxation" and each.fits(run.instance, unasked_nonzeros(run)):
            proofs.append(partial(solve_exactly, formulation=each))
    for done, prove in enumerate(proofs):
        if not run.stopped:
            prove(run.share(1 / (len(proofs) - done)))


def prove_by(run: Run[Any], method: Method) -> None:
    method.run(run if method.knows_rules else relaxed(run))


def _chosen_ids(choose: Callable[..., Any], instance: Any, plan: Any, size: int, rng: np.random.Generator) -> list[Any]:
    ids = choose(instance, copy.deepcopy(plan), size, rng)
    if ids is None or isinstance(ids, str):
        raise InputError(f"a neighbourhood returns a list of ids, not {ids!r}")
    return ids.tolist() if isinstance(ids, np.ndarray) else list(ids)


def _chosen_items(problem: Problem, name: str, choose: Callable[..., Any], instance: Any, *arguments: Any) -> Ints:
    """An id that is known but cannot change, such as a locked cell, has the position -1."""
    if problem.items is None:
        raise InputError(f"{problem.name} needs the hook items, to know the ids that the neighbourhood {name} returns")
    places = {str(each): place for each, place in problem.items(without_rules(instance)).items()}
    ids = [str(each) for each in choose(instance, *arguments)]
    for each in [each for each in ids if each not in places][:1]:
        raise InputError(f"the neighbourhood {name} returns an {unknown('id', each, places)}")
    return np.array(sorted({places[each] for each in ids} - {-1}), dtype=np.int64)
