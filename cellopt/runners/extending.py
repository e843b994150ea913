"""The decorators that register a problem, and methods for it. Our own problems use them too."""

import dataclasses
import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

from cellopt.engine.run import Method, Recompute
from cellopt.errors import InputError, unknown
from cellopt.formulations.base import Formulation, Role, Size
from cellopt.models.base import adopt
from cellopt.runners.registry import Problem, add_problem, find_problem, get_problem, shipped_problems
from cellopt.runners.users_code import guarded, is_ours, module_of, remember

KindT = TypeVar("KindT", bound=type)
FunctionT = TypeVar("FunctionT")
_REGISTERS = ("name", "summary", "formulations", "heuristics", "bounds", "choices", "users_own", "modules")
HOOKS = tuple(each.name for each in dataclasses.fields(Problem) if each.name not in _REGISTERS)


def problem(name: str, *, summary: str | None = None, **hooks: Any) -> Callable[[KindT], KindT]:
    """Register a class as a problem. Its objects are the instances.

    The class needs no base class, and only the first of these members. A plan may be any object. A dict is written
    and read as a table of two columns.

    evaluate(self, plan): returns an `Evaluation`. It is the problem's definition.
    read(cls, path): a class method, with which the command line and studies read files.
    name, describe(self): the instance's name, and its size in a line.
    maximises: True if a higher objective is better. Results then have an upper bound.
    floor: a value that no objective is below, where the problem minimises. A plan that reaches it is optimal.
    decisions(self): returns a `Decision` for each name that rules may speak of.
    evident_conflict(self): returns the `Violation`s that plainly no plan can avoid.
    cleaned(self, plan): returns a decoded plan without the solver's rounding noise.

    Keywords are further hooks.

    ::: cellopt.runners.registry.Problem.__doc__
    """
    _check_name(name)
    for hook in hooks.keys() - set(HOOKS):
        raise InputError(unknown("hook", hook, HOOKS))

    def register(kind: KindT) -> KindT:
        if name in shipped_problems() and not is_ours(kind):
            raise InputError(f"cellopt already has a problem {name!r}; choose another name")
        adopt(kind, name)
        given: dict[str, Any] = {"read": getattr(kind, "read", None), **hooks}
        made = Problem(name=name, summary=summary or _summary(kind, "your problem"), **given)
        if not is_ours(kind):
            remember(kind.evaluate)  # type: ignore[attr-defined]
            made.users_own.add(name)
            # Registering again keeps the methods, as when only the class's cell of a notebook is run again.
            if earlier := find_problem(name):
                made = dataclasses.replace(made, **{each: getattr(earlier, each) for each in _REGISTERS[2:]})
            made.modules[name] = module_of(kind)
        add_problem(made)
        return kind

    return register


def formulation(
    problem: str,
    name: str,
    *,
    size: Callable[[Any], Size] | None = None,
    role: Role = "exact",
    native: bool = False,
    backend: str | None = None,
    summary: str | None = None,
) -> Callable[[FunctionT], FunctionT]:
    """Register a function from an instance to a `Built` as a method of the problem.

    size: estimates the model, so that one too big is refused early.
    role: `exact`, `relaxation` (bounds only) or `approximation` (plans only).
    native: it is a CP-SAT model.
    backend: the one to use where the caller names none. For `CostTables`, give `toulbar2`.
    """
    wiring = _wiring(problem, name)
    if role not in ("exact", "relaxation", "approximation"):
        raise InputError(unknown("role", role, ("exact", "relaxation", "approximation")))

    def register(build: Any) -> Any:
        made = build
        if not isinstance(build, Formulation):
            about, solver = summary or _summary(build, "your formulation"), backend or ("cpsat" if native else "highs")
            made = Formulation(name, about, build, size, role, native, solver, users_own=not is_ours(build))
        _claim(wiring, name, made.build)
        wiring.formulations.append(made)
        return build

    return register


def heuristic(
    problem: str, name: str, *, summary: str | None = None, knows_rules: bool = True, uses_backend: bool = False
) -> Callable[[FunctionT], FunctionT]:
    """Register a function of a `Run` that offers plans. Under the name `auto`, it is the problem's default method.

    knows_rules: it heeds the verdicts of `run.offer`, which include the user's rules. Otherwise it is given the
        instance without them, and its plan is repaired if it breaks one.
    uses_backend: it calls a solver, so `compare` gives it a row for each back end.
    """
    wiring = _wiring(problem, name)

    def register(search: Any) -> Any:
        _claim(wiring, name, search)
        about = summary or _summary(search, "your heuristic")
        wiring.heuristics.append(Method(name, about, guarded(search), uses_backend, knows_rules=knows_rules))
        return search

    return register


def bounding(
    problem: str,
    name: str,
    *,
    summary: str | None = None,
    recompute: Recompute | None = None,
    knows_rules: bool = False,
) -> Callable[[FunctionT], FunctionT]:
    """Register a function of a `Run` that proves bounds, as a method of `bound` and `solve`.

    recompute: takes an instance and what `run.certify` was given, and returns a valid bound. `check` calls it.
    knows_rules: it is given the instance with the user's rules. A bound that ignores them is valid too.
    """
    wiring = _wiring(problem, name)

    def register(prove: Any) -> Any:
        _claim(wiring, name, prove)
        about = summary or _summary(prove, "your bound")
        wiring.bounds.append(Method(name, about, guarded(prove), recompute=recompute, knows_rules=knows_rules))
        return prove

    return register


def neighbourhood(problem: str, name: str) -> Callable[[FunctionT], FunctionT]:
    """Register `choose(instance, plan, size, rng)`, which returns about `size` ids for `lns` to free."""
    _check_name(name)
    wiring = _registered(problem)
    if wiring.neighbourhoods and name in wiring.neighbourhoods.choices:
        raise InputError(f"{problem} already has a neighbourhood {name!r}; choose another name")

    def register(choose: Any) -> Any:
        remember(choose)
        wiring.choices[name] = choose
        if not is_ours(choose):
            wiring.modules[name] = module_of(choose)
        return choose

    return register


def _registered(problem: str) -> Problem:
    return find_problem(problem) or get_problem(problem)


def _wiring(problem: str, name: str) -> Problem:
    _check_name(name)
    wiring = _registered(problem)
    taken = {each.name for each in (*wiring.formulations, *wiring.heuristics, *wiring.bounds)}  # type: ignore[attr-defined]
    if name == "lns" or name.startswith("lns:") or name in taken - wiring.users_own:
        raise InputError(f"{problem} already has a method {name!r}; choose another name")
    return wiring


def _claim(wiring: Problem, name: str, function: Any) -> None:
    """Registering again replaces, as when a notebook's cell is run twice."""
    for methods in (wiring.formulations, wiring.heuristics, wiring.bounds):
        methods[:] = [each for each in methods if each.name != name]  # type: ignore[misc, attr-defined]
    if not is_ours(function):
        remember(function)
        wiring.users_own.add(name)
        wiring.modules[name] = module_of(function)


def _check_name(name: object) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"[^,]+", name):
        raise InputError(f"a name is text with no comma in it, not {name!r}; write the decorator with its arguments")


def _summary(described: Any, otherwise: str) -> str:
    text = described.__doc__ if inspect.isroutine(described) or inspect.isclass(described) else None
    return text.strip().splitlines()[0] if text and text.strip() else otherwise
