"""The checks. Each raises AssertionError with what went wrong, or `unittest.SkipTest` where it does not apply."""

import math
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any
from unittest import SkipTest

import numpy as np

from cellopt.backends.compile import CompiledPyomo, compile_model
from cellopt.backends.table import BUILT_IN, described
from cellopt.errors import Unsupported
from cellopt.runners.formulate import formulate
from cellopt.runners.given import check
from cellopt.runners.registry import Problem, get_problem
from cellopt.runners.result import Result
from cellopt.runners.solve import bound, solve
from cellopt.testing.cases import Case, Cases

_CLOSED = 1e-7


@dataclass(frozen=True)
class Check:
    """One test of the suite. Call it with the `Cases`."""

    name: str
    run: Callable[[Cases], None]

    def __call__(self, cases: Cases) -> None:
        self.run(cases)

    def __str__(self) -> str:
        return self.name


def checks(problem: str, backends: Sequence[str] = BUILT_IN) -> list[Check]:
    """A check for each method that is registered for the problem, and for each formulation on each back end."""
    return [Check(name, run) for name, run in _checks(get_problem(problem), backends)]


def conform(problem: str, cases: Cases, backends: Sequence[str] = BUILT_IN) -> list[str]:
    """Run every check, and return the names of those that passed. The first to fail raises AssertionError."""
    passed = []
    for each in checks(problem, backends):
        try:
            each(cases)
        except SkipTest:
            continue
        except AssertionError as failure:
            raise AssertionError(f"{each}: {failure}") from failure
        passed.append(each.name)
    return passed


def _checks(problem: Problem, backends: Sequence[str]) -> Iterator[tuple[str, Callable[[Cases], None]]]:
    yield "the cases are not trivial", _not_trivial
    for model in problem.formulations:
        able = [each for each in backends if not model.native or each == model.backend]
        if model.tables and model.backend not in able:
            able.insert(0, model.backend)
        exact = model.role == "exact"
        for backend in able:
            yield f"{model.name} on {backend}", partial(_solves, model.name, [backend], exact, False)
        if able:
            yield f"{model.name} under rules", partial(_solves, model.name, able, exact, True)
        if exact:
            yield f"{model.name} encodes plans", partial(_encodes, model.name)
    exact_names = [each.name for each in problem.formulations if each.role == "exact"]
    for name in (*exact_names, "auto", *(each.name for each in problem.bounds)):
        yield f"the bound of {name}", partial(_bounds, name)
    searches = [*(["lns"] if problem.default_formulation() else []), *(each.name for each in problem.heuristics)]
    for name in searches:
        yield f"{name} is sound and repeats", partial(_searches, name)
    if exact_names:
        yield "auto closes", partial(_solves, "auto", [None], True, False)
        yield "auto closes under rules", partial(_solves, "auto", [None], True, True)
        yield "lns keeps rules", _lns_keeps_rules
        yield "plans and reports are written", _written
    if problem.neighbourhoods:
        yield "a freed part admits the plan", partial(_parts, problem)


def _require(holds: object, case: Case, text: str) -> None:
    if not holds:
        rules = case.instance.added_rules
        under = f" under {'; '.join(map(rules.text, range(len(rules))))}" if rules else ""
        raise AssertionError(f"{text}; the optimum of {case.instance.name}{under} is {case.optimum}")


def _no_worse(case: Case, value: float | None, other: float | None) -> bool:
    return value is None or other is None or case.cost(value) <= case.cost(other) + 1e-6 * max(1, abs(other))


def _sound(case: Case, result: Result) -> None:
    _require(_no_worse(case, result.bound, case.optimum), case, f"the bound is {result.bound}")
    _require(result.status != "infeasible" or case.optimum is None, case, "the status is infeasible")


def _ruled(cases: Cases) -> list[Case]:
    if not cases.ruled:
        raise SkipTest("the problem has no decisions for rules")
    return cases.ruled


def _not_trivial(cases: Cases) -> None:
    if len({case.optimum for case in cases.plain} - {None, 0}) < 2:
        raise AssertionError("the instances need at least two different optima that are not 0")


def _solves(method: str, backends: Sequence[str | None], exact: bool, ruled: bool, cases: Cases) -> None:
    """Several back ends take turns."""
    refusals, chosen = [], _ruled(cases) if ruled else cases.plain
    for turn, case in enumerate(chosen):
        backend = backends[turn % len(backends)]
        try:
            result = solve(case.instance, method, backend=backend, gap=_CLOSED, threads=1 if backend else 2)
        except Unsupported as refusal:
            whole_only = backend and not described(backend).continuous and "continuous variable" in str(refusal)
            if not (whole_only or (backend and described(backend).optional)):
                raise
            refusals.append(refusal)
            continue
        _sound(case, result)
        if exact:
            wanted = "infeasible" if case.optimum is None else "optimal"
            _require(result.status == wanted, case, f"the status on {backend} is {result.status} {result.notes}")
        for value in (result.objective, result.bound) if exact and case.optimum is not None else ():
            close = math.isclose(value, case.optimum, rel_tol=1e-6, abs_tol=1e-9)  # type: ignore[arg-type]
            _require(close, case, f"{backend} gives {result.objective}, with the bound {result.bound}")
    if len(refusals) == len(chosen):
        raise SkipTest(str(refusals[0]))


def _bounds(method: str, cases: Cases) -> None:
    for case in (*cases.plain, *cases.ruled[:2]):
        result = bound(case.instance, method, threads=1, time_limit=5)
        _require(case.optimum is None or result.bound is not None, case, "there is no bound")
        _sound(case, result)


def _encodes(method: str, cases: Cases) -> None:
    for case in (*cases.plain, *cases.ruled[:2]):
        for plan in case.plans[:: len(case.plans) // 3 + 1]:
            try:
                built = formulate(case.instance, method)
            except Unsupported as refusal:
                raise SkipTest(str(refusal)) from None
            if built.encode is None or built.decode is None:
                raise SkipTest(f"{method} has no encode")
            compiled = compile_model(built.model)
            x, objective = compiled.vector(built.encode(plan)), case.instance.evaluate(plan).objective
            # A model may drop plans that are dominated, and encode one as the plan that dominates it.
            decoded = case.instance.evaluate(built.decode(compiled.reader(x)))
            kept = decoded.feasible and _no_worse(case, decoded.objective, objective)
            _require(kept, case, f"a plan of {objective} is decoded again as {decoded}")
            value = _value_of(built.model, compiled, x)
            _require(value is not None, case, "an encoded plan breaks a row of the model")
            _require(_no_worse(case, case.cost(value or 0), objective), case, f"{objective} costs {value} in the model")


def _value_of(model: Any, compiled: Any, x: Any) -> float | None:
    if isinstance(compiled, CompiledPyomo):
        return compiled.model.objective(x) if compiled.model.admits(x) else None
    from ortools.sat.python import cp_model

    for index, value in enumerate(x.tolist()):
        model.add(model.get_int_var_from_proto_index(index) == value)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    return solver.objective_value if solver.solve(model) == cp_model.OPTIMAL else None


def _searches(method: str, cases: Cases) -> None:
    found = False
    for case in cases.plain[:4]:
        first, second = (solve(case.instance, method, iterations=20, threads=1, seed=3) for _ in range(2))
        _sound(case, first)
        if first.plan is not None:
            found = True
            if method in cases.other_kinds:
                _require(first.bound in (None, case.instance.floor), case, f"the bound is {first.bound}")
            else:
                _require(_no_worse(case, case.optimum, first.objective), case, f"a plan has {first.objective}")
            _require(first.plan_table().equals(second.plan_table()), case, "two runs with one seed differ")
    if not found:
        raise AssertionError("it finds no plan for any of the first four instances")
    for case in cases.ruled[:1]:
        _sound(case, solve(case.instance, method, iterations=10, threads=1))


def _lns_keeps_rules(cases: Cases) -> None:
    for case in _ruled(cases)[:4]:
        result = solve(case.instance, "lns", iterations=20, threads=1)
        _sound(case, result)
        _require(result.plan is not None, case, "lns finds no plan")
        _require(_no_worse(case, case.optimum, result.objective), case, f"a plan has {result.objective}")


def _parts(problem: Problem, cases: Cases) -> None:
    own, rng = problem.neighbourhoods, np.random.default_rng(0)
    assert own
    for case in cases.plain:
        instance = case.instance
        for plan in case.plans[-1:]:
            for name, choose in own.choices.items():
                part = own.restrict(instance, plan, choose(instance, plan, min(2, own.count(instance)), rng))
                _require(part.instance.evaluate(part.start).feasible, case, f"the part of {name} refuses its start")
                merged = instance.evaluate(part.merge(plan, part.start))
                kept = merged.feasible and _no_worse(case, merged.objective, instance.evaluate(plan).objective)
                _require(kept, case, f"merging the part of {name} back spoils the plan")


def _written(cases: Cases) -> None:
    case = next(case for case in cases.plain if case.optimum)
    result = solve(case.instance, gap=_CLOSED, threads=1)
    with tempfile.TemporaryDirectory() as folder:
        result.write_plan(plan := Path(folder, "plan.csv"))
        verdict = check(case.instance, plan)
        same = verdict.feasible and math.isclose(verdict.objective, case.optimum or 0, rel_tol=1e-6)
        _require(same, case, f"the plan is read back as {verdict}")
        result.write_report(report := Path(folder, "report.html"))
        _require(report.read_text().count("data:image/") >= len(result.figures()) > 0, case, "a picture is missing")
