"""From a method's name to the function that runs it."""

from dataclasses import replace
from functools import partial
from typing import Any

from cellopt.engine.exact import bound_by_lp, solve_exactly
from cellopt.engine.run import Method, Run
from cellopt.errors import InputError, unknown
from cellopt.formulations.base import Formulation
from cellopt.runners.auto import auto, best_bound, prove_by, run_heuristic, search_parts
from cellopt.runners.registry import Problem, problem_of


def solving_methods(problem: Problem) -> dict[str, Method]:
    exact = [
        Method(each.name, each.summary, problem.repaired.get(each.name, partial(solve_exactly, formulation=each)), True)
        for each in problem.formulations
    ]
    exact = [_breaking_ties(problem, method) for method in exact]
    heuristics = [
        replace(each, run=partial(run_heuristic, method=each, problem=problem)) for each in problem.heuristics
    ]
    lns = [_lns(problem, "lns", None)] if problem.default_formulation() else []
    return {method.name: method for method in (*exact, *_bounds(problem), *lns, *heuristics, _auto(problem))}


def solving_method(problem: Problem, name: str) -> Method:
    if name.startswith("lns:"):
        formulation = problem.formulation(name.removeprefix("lns:"))
        if formulation.role == "relaxation":
            raise InputError(f"{formulation.name} is a relaxation, which gives lns no plans")
        return _lns(problem, name, formulation)
    return _pick(solving_methods(problem), f"{problem.name} method", name)


def run_method(run: Run[Any], name: str) -> None:
    """Run a method of the instance's problem within this run, by the name that `solve` takes.

    It is how one method calls another, such as `run_method(run.share(0.5, backend="scip"), "assignment")`.
    """
    solving_method(problem_of(run.instance), name).run(run)


def bounding_method(problem: Problem, name: str) -> Method:
    """An exact linear formulation gives its LP bound. Relaxations and other models are solved as they are."""
    methods = {
        each.name: each for each in (Method("auto", "", partial(best_bound, problem=problem)), *_bounds(problem))
    }
    for each in problem.formulations:
        if each.role != "approximation":
            prove = bound_by_lp if has_lp_bound(each) else solve_exactly
            methods[each.name] = Method(each.name, each.summary, partial(prove, formulation=each), True)
    if name not in methods and name in solving_methods(problem):
        raise InputError(f"{name} proves no bound; these do: {', '.join(methods)}")
    return _pick(methods, f"{problem.name} bounding method", name)


def has_lp_bound(formulation: Formulation) -> bool:
    return formulation.role == "exact" and not formulation.native and not formulation.tables


def only_bounds(problem: Problem, name: str) -> bool:
    relaxations = [each.name for each in problem.formulations if each.role == "relaxation"]
    return name in relaxations or name in [each.name for each in problem.bounds]


def _bounds(problem: Problem) -> list[Method]:
    return [replace(each, run=partial(prove_by, method=each)) for each in problem.bounds]


def _auto(problem: Problem) -> Method:
    own = next((each for each in problem.heuristics if each.name == "auto"), None)
    general = Method(
        "auto", "the heuristics, then the solver with lns beside it", partial(auto, problem=problem, own=own)
    )
    if own is None:
        return general
    ruled = _breaking_ties(problem, general).run
    return replace(own, run=lambda run: (ruled if run.instance.added_rules and not own.knows_rules else own.run)(run))


def _lns(problem: Problem, name: str, formulation: Formulation | None) -> Method:
    default = formulation or problem.default_formulation()
    assert default
    summary = f"large-neighbourhood search on {default.name}; lns:NAME uses another formulation"
    search = partial(search_parts, problem=problem, formulation=formulation)
    return _breaking_ties(problem, Method(name, summary, search, uses_backend=True))


def _breaking_ties(problem: Problem, method: Method) -> Method:
    def solve(run: Run[Any]) -> None:
        method.run(run)
        if problem.break_ties and run.plan is not None and run.closed:
            problem.break_ties(run)

    return replace(method, run=solve)


def _pick(methods: dict[str, Method], kind: str, name: str) -> Method:
    if name not in methods:
        raise InputError(unknown(kind, name, methods))
    return methods[name]
