"""What a call is asked about: an instance, or a model with whatever the user has added to it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from cellopt.engine.admission import model_violations
from cellopt.engine.exact import solve_built
from cellopt.engine.run import Method, Run
from cellopt.errors import InputError
from cellopt.formulations.base import Built, Value
from cellopt.models.base import Evaluation
from cellopt.runners.auto import run_heuristic, search_parts
from cellopt.runners.files import as_plan, read
from cellopt.runners.methods import bounding_method, solving_method
from cellopt.runners.registry import Problem, problem_of

AS_GIVEN = "status and bound hold for the model as given, with your rows and its own symmetry breaking"


@dataclass(frozen=True)
class Subject:
    """With a `built`, that is the only formulation of `problem`, and every method is held to its rows."""

    instance: Any
    problem: Problem
    built: Built | None = None

    def named(self, method: str) -> str:
        """`auto` of a model is the model itself."""
        if self.built is None:
            return method
        own = self.problem.formulations[0].name
        if method in [each.name for each in problem_of(self.instance).formulations if each.name != own]:
            raise InputError(f"this model is {own}; to run {method}, pass the instance instead")
        return {"auto": own, f"lns:{own}": "lns"}.get(method, method)

    def solving(self, method: str) -> Method:
        chosen = solving_method(self.problem, self.named(method))
        if self.built is None:
            return chosen
        is_model = chosen.name == self.problem.formulations[0].name
        return replace(
            chosen, run=partial(_as_given, partial(solve_built, built=self.built) if is_model else chosen.run)
        )

    def bounding(self, method: str) -> Method:
        return bounding_method(self.problem, self.named(method))


def subject_of(asked: Any) -> Subject:
    """A Pyomo model, or a `Built` of no registered formulation, is an instance of `mip`."""
    if hasattr(asked, "component_objects"):
        asked = read("mip", asked)
    if not isinstance(asked, Built):
        return Subject(asked, problem_of(asked))
    built = asked if asked.formulation else _as_mip(asked)
    assert built.formulation
    whole = problem_of(built.instance)
    searches = [
        replace(each, run=partial(_held_to, built, each, whole), knows_rules=True)
        for each in whole.heuristics
        if each.name != "auto"
    ]
    lns = Method("lns", "", partial(search_parts, problem=whole, formulation=built), uses_backend=True)
    model = replace(built.formulation, build=lambda _: built, size=None)
    problem = replace(
        whole, formulations=[model], heuristics=[*searches, lns], neighbourhoods=None, best_certified_bound=None
    )
    return Subject(built.instance, replace(problem, pin=lambda instance: instance), built)


def check(instance: Any, plan: Any, *, channels: Any = None) -> Evaluation:
    """Evaluate a plan, given as an object, a file or a DataFrame.

    With a model from `formulate` in place of the instance, the plan is also held to the rows that you have added.

    channels: for `app1` and `app2`, a frequency plan as in `cir_on_channels`. The indicators then give the CIR on it.
    """
    subject = subject_of(instance)
    plan = as_plan(subject.instance, plan)
    if channels is not None:
        from cellopt.runners.channels import on_channels

        plan = on_channels(subject.instance, plan, channels)
    verdict = subject.instance.evaluate(plan)
    if subject.built is None or not verdict.feasible:
        return verdict
    return replace(verdict, violations=model_violations(subject.built, plan))


def _as_given(method: Any, run: Run[Any]) -> None:
    run.note(AS_GIVEN)
    method(run)


def _held_to(built: Built, heuristic: Method, problem: Problem, run: Run[Any]) -> None:
    """A heuristic does not see the model, so it searches on a board of its own."""
    draft = run.share(0.9).on(run.instance, run.start)
    if ready := problem.prepare(draft, heuristic.name):
        run_heuristic(ready, heuristic, problem)
    if draft.plan is None:
        return
    if faults := model_violations(built, draft.plan):
        run.note(f"{heuristic.name} does not see the model's rows, and in its plan {faults[0].message}; try lns")
    else:
        run.offer(draft.plan)


def _as_mip(given: Built) -> Built:
    if given.refine or not hasattr(given.model, "component_objects"):
        raise InputError("register the formulation with cellopt.formulation, and build it with formulate")
    import pyomo.environ as pyo
    from pyomo.core.expr import replace_expressions

    instance = read("mip", given.model)
    built = problem_of(instance).formulations[0].formulate(instance, 2**62)
    twin = {id(each): built.model.x[each.name] for each in given.model.component_data_objects(pyo.Var, active=True)}

    def translated(row: Any) -> Any:
        return tuple(map(translated, row)) if isinstance(row, tuple) else replace_expressions(row, twin)

    def separate(value: Value) -> Iterator[Any]:
        assert given.separate
        return map(translated, given.separate(lambda variable: value(twin[id(variable)])) or ())

    whole = [
        twin[id(each)] for part in given.implied_integer for each in (part.values() if part.is_indexed() else [part])
    ]
    return replace(built, separate=given.separate and separate, options=given.options, implied_integer=whole)
