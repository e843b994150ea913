"""From a method's name to the function that runs it."""

from dataclasses import replace
from functools import partial
from typing import Any

from cellopt.engine.exact import bound_by_lp, solve_exactly
from cellopt.engine.lns import lns
from cellopt.engine.run import Method, Run
from cellopt.errors import InputError, unknown
from cellopt.formulations.base import Formulation
from cellopt.runners.registry import Problem


def solving_methods(problem: Problem) -> dict[str, Method]:
    exact = [
        Method(each.name, each.summary, partial(solve_exactly, formulation=each), uses_backend=True)
        for each in problem.formulations
    ]
    exact = [_breaking_ties(problem, method) for method in exact]
    methods = (*exact, *problem.bounds, _lns(problem, "lns", None), *problem.heuristics)
    return {method.name: method for method in methods}


def solving_method(problem: Problem, name: str) -> Method:
    if name.startswith("lns:"):
        formulation = problem.formulation(name.removeprefix("lns:"))
        if formulation.role == "relaxation":
            raise InputError(f"{formulation.name} is a relaxation, which gives lns no plans")
        return _lns(problem, name, formulation)
    return _pick(solving_methods(problem), f"{problem.name} method", name)


def bounding_method(problem: Problem, name: str) -> Method:
    """An exact linear formulation gives its LP bound. Relaxations and CP-SAT models are solved as they are."""
    methods = {"auto": Method("auto", "", problem.best_bound)} | {each.name: each for each in problem.bounds}
    for each in problem.formulations:
        if each.role != "approximation":
            prove = bound_by_lp if has_lp_bound(each) else solve_exactly
            methods[each.name] = Method(each.name, each.summary, partial(prove, formulation=each), True)
    if name not in methods and name in solving_methods(problem):
        raise InputError(f"{name} proves no bound; these do: {', '.join(methods)}")
    return _pick(methods, f"{problem.name} bounding method", name)


def has_lp_bound(formulation: Formulation) -> bool:
    return formulation.role == "exact" and not formulation.native


def only_bounds(problem: Problem, name: str) -> bool:
    relaxations = [each.name for each in problem.formulations if each.role == "relaxation"]
    return name in relaxations or name in [each.name for each in problem.bounds]


def _lns(problem: Problem, name: str, formulation: Formulation | None) -> Method:
    default = problem.neighbourhoods.formulation.name
    summary = f"large-neighbourhood search on {default}; lns:NAME uses another formulation"
    search = Method(name, summary, lambda run: lns(run, problem.neighbourhoods, formulation), uses_backend=True)
    return _breaking_ties(problem, search)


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
