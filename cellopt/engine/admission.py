"""Holding a plan to a model that has rows, bounds or fixed variables of the user's, which no evaluator knows."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from cellopt.backends.checking import violations
from cellopt.backends.compile import CompiledPyomo, CompiledTables, compile_model
from cellopt.backends.cut_pool import CutPool
from cellopt.backends.job import Job
from cellopt.backends.matrix import Vector
from cellopt.backends.solver import run_solver
from cellopt.errors import Unsupported
from cellopt.formulations.base import Built, modelling
from cellopt.models.base import Violation

_COMPLETING_SECONDS = 30.0
_MOST_NAMED = 1000


def model_violations(built: Built, plan: Any) -> tuple[Violation, ...]:
    """What a plan that passes the evaluator breaks in the model. A solver sets the variables that the user added."""
    assert built.formulation
    if built.encode is None:
        raise Unsupported(f"{built.formulation.name} has no encode, so a plan cannot be held to its rows")
    with modelling():
        compiled, assignment = compile_model(built.model, tables=True), list(built.encode(plan))
    x = compiled.vector(assignment)
    if isinstance(compiled, CompiledPyomo):
        faults = _unfixed(built, assignment) or _broken_rows(built, compiled, x)
    elif isinstance(compiled, CompiledTables):
        faults = _broken_tables(built, compiled, x)
    else:
        faults = _broken_constraints(built, x)
    return tuple(Violation("model", (), fault) for fault in faults)


def _unfixed(built: Built, assignment: list[tuple[Any, float]]) -> list[str]:
    given = {id(variable): value for variable, value in assignment}
    fixed = ((each, given.get(id(each), 0)) for family in built.encoded for each in family.values() if each.fixed)
    return [
        f"{each.name} is {value:.10g}, and is fixed to {each.value:.10g}"
        for each, value in fixed
        if not np.isclose(value, each.value, rtol=1e-9, atol=1e-9)
    ]


def _broken_rows(built: Built, compiled: CompiledPyomo, x: Vector) -> list[str]:
    matrix, own = compiled.model, {id(family) for family in built.encoded}
    added = np.array([id(each.parent_component()) not in own for each in compiled.variables], dtype=bool)
    if added.any():
        lower, upper = np.where(added, matrix.lower, x), np.where(added, matrix.upper, x)
        rest = replace(matrix, lower=lower, upper=upper, cost=0 * matrix.cost, quadratic=None)
        answer = run_solver("highs", Job(rest, deadline=time.time() + _COMPLETING_SECONDS))
        x = x if answer.x is None else answer.x
    faults = violations(matrix, x, compiled, most=_MOST_NAMED)
    if built.separate and not faults:
        from cellopt.backends.cut_rows import read_cuts

        pool = CutPool(matrix)
        with modelling():
            pool.add(read_cuts(built.separate(compiled.reader(x)), compiled))
        if pool.broken_by(x, whole=True).a.shape[0]:
            return ["a row from separate is broken"]
    return faults


def _broken_tables(built: Built, compiled: CompiledTables, x: Vector) -> list[str]:
    added = compiled.model.owner >= len(built.encoded)
    if added.any():
        linear = compiled.linear().model
        upper = linear.upper.copy()
        upper[np.flatnonzero(~added & (x == 0))] = 0
        rest = replace(linear, upper=upper, cost=0 * linear.cost)
        answer = run_solver("highs", Job(rest, deadline=time.time() + _COMPLETING_SECONDS))
        x = x if answer.x is None else answer.x[: len(x)]
    return compiled.faults(x)[:_MOST_NAMED]


def _broken_constraints(built: Built, x: Vector) -> list[str]:
    with modelling():
        model = built.model.clone()
        for index in built.encoded:
            model.add(model.get_int_var_from_proto_index(index) == int(x[index]))
        model.clear_objective()
        job = Job(compile_model(model).model, deadline=time.time() + _COMPLETING_SECONDS)
    return [] if run_solver("cpsat", job).x is not None else ["CP-SAT finds no solution of the model with this plan"]
