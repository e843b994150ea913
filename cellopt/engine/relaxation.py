"""A Pyomo model's LP relaxation solved once, with its `separate`, and from the basis of the model's last solve."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import repeat
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from cellopt.backends.basis import Basis
from cellopt.backends.compile import CompiledPyomo, compile_pyomo
from cellopt.backends.cut_pool import CutPool, extended
from cellopt.backends.job import Job, Update
from cellopt.backends.matrix import Matrix, Vector
from cellopt.backends.solver import run_solver
from cellopt.engine.cuts import NamesWithCuts
from cellopt.errors import Unbounded, Unsupported
from cellopt.formulations.base import Built, modelling


@dataclass(frozen=True)
class SolvedLp:
    """Figures are those of `matrix`, which minimises. Its first rows and columns are those of `compiled`.

    `answer` has no status if the LP is unbounded. `fixed_slopes` has the fixed variables' reduced costs, by `id`,
    unless they cannot be told.
    """

    compiled: CompiledPyomo
    matrix: Matrix
    answer: Update
    iterations: int
    cuts: int
    fixed_values: dict[int, float]
    fixed_slopes: dict[int, float]


@dataclass(frozen=True)
class _Remembered:
    """Keys stand for the components, which would keep their model alive."""

    basis: Basis
    column_keys: Vector
    row_keys: Vector


_last_basis: WeakKeyDictionary[Any, _Remembered] = WeakKeyDictionary()


def solve_relaxation(built: Built, backend: str, job: Job) -> SolvedLp:
    """`job` brings the limits and options."""
    import pyomo.environ as pyo

    with modelling():
        compiled = compile_pyomo(built.model, any_sense=True, every_variable=True)
        fixed = [each for each in built.model.component_data_objects(pyo.Var, active=True) if each.fixed]
        matrix = compiled.model.relaxed()
        column_keys = _padded(_keys(compiled.variables), len(matrix.cost))
        # The two rows of a range differ in the limit that they have.
        row_keys = _padded(_row_keys(compiled)[compiled.origin], len(matrix.row_lower))
        row_keys ^= np.isfinite(matrix.row_lower)
    job = replace(job, model=matrix, negated=job.negated or compiled.sign < 0)
    if last := _last_basis.get(built.model):
        places = _places(column_keys, last.column_keys), _places(row_keys, last.row_keys)
        job = replace(job, basis=last.basis.fitted(matrix, *places))
    answer = _answer(backend, job, compiled)
    if answer.basis:
        # Cuts start afresh each time, since they may not hold for the model once it has changed.
        _last_basis[built.model] = _Remembered(answer.basis, column_keys, row_keys)
    iterations, pool = answer.iterations or 0, CutPool(compiled.model)
    while answer.status == "optimal" and answer.x is not None and _finds_cuts(built, compiled, answer.x, pool):
        if time.time() >= job.deadline:
            answer = replace(answer, status="stopped")
            break
        model = extended(matrix, pool.cuts)
        job = replace(job, model=model, basis=answer.basis and answer.basis.with_rows(len(model.row_lower)))
        before, answer = answer, _answer(backend, job, compiled)
        iterations += answer.iterations or 0
        if answer.status == "stopped":
            answer = answer.after(Update(bound=before.bound))
    if built.separate and answer.status is None:
        raise Unsupported("the LP is unbounded before any cut, so separate has no point to cut; bound the variables")
    # A cut holds a fixed variable as a constant, and so does a product.
    has_slopes = answer.duals is not None and not len(pool) and compiled.model.quadratic is None
    slopes = _fixed_slopes(built.model, fixed, compiled, answer.duals) if fixed and has_slopes else {}
    return SolvedLp(
        compiled, job.matrix, answer, iterations, len(pool), {id(each): each.value for each in fixed}, slopes
    )


def _answer(backend: str, job: Job, compiled: CompiledPyomo) -> Update:
    try:
        return run_solver(backend, job, names=NamesWithCuts(compiled))
    except Unbounded:
        # A solver may say so of an LP that has no point at all.
        free = run_solver(backend, replace(job, model=job.matrix.scaled(0.0), basis=None))
        return Update() if free.x is not None else Update(status=free.status, notes=free.notes)


def _finds_cuts(built: Built, compiled: CompiledPyomo, x: Vector, pool: CutPool) -> bool:
    from cellopt.backends.cut_rows import read_cuts

    if built.separate is None:
        return False
    before, x = len(pool), x[: len(compiled.variables)]
    with modelling():
        pool.add(read_cuts(built.separate(compiled.unrounded().reader(x)), compiled))
    pool.broken_by(x, whole=False)
    return len(pool) > before


def _fixed_slopes(model: Any, fixed: Sequence[Any], compiled: CompiledPyomo, duals: Any) -> dict[int, float]:
    """Compiling folds fixed variables away, so their columns are read from the model with them set free."""
    with modelling():
        try:
            for variable in fixed:
                variable.fixed = False
            freed = compile_pyomo(model, any_sense=True, every_variable=True)
        except Unsupported:
            return {}
        finally:
            for variable in fixed:
                variable.fixed = True
    if freed.model.quadratic is not None:
        return {}
    origins, first_rows = np.unique(freed.origin, return_index=True)
    prices = np.zeros(len(freed.model.row_lower))
    prices[first_rows] = np.bincount(compiled.origin, duals[: len(compiled.origin)], origins.max(initial=0) + 1)[
        origins
    ]
    slopes = freed.model.cost - freed.model.a.T @ prices
    return {id(variable): float(slopes[freed.column[id(variable)]]) for variable in fixed}


def _keys(members: Sequence[Any]) -> Vector:
    """By name and index, so that a row that is deleted and written again is still the same row."""
    names: dict[int, str] = {}

    def key(member: Any) -> int:
        if (component := member.parent_component()) is None:
            return id(member)
        if id(component) not in names:
            names[id(component)] = component.name
        return hash((names[id(component)], member.index()))

    return np.fromiter(map(key, members), np.int64, len(members))


def _row_keys(compiled: CompiledPyomo) -> Vector:
    """A block's rows have the keys that they will have as ordinary rows."""

    def of_block(block: Any) -> Vector:
        return np.fromiter(map(hash, zip(repeat(block.component.name), block.packed.keys.tolist())), np.int64)

    groups = compiled.constraints.groups
    return np.concatenate([_keys(group) if isinstance(group, list) else of_block(group) for group in groups])


def _padded(keys: Vector, count: int) -> Vector:
    """The columns and rows of products have only their places."""
    return np.append(keys, 2 * np.arange(count - len(keys)))


def _places(keys: Vector, among: Vector) -> Vector:
    """-1 for a key that is not there."""
    distinct, first = np.unique(among, return_index=True)
    return np.append(first, -1)[pd.Index(distinct).get_indexer(keys)]
