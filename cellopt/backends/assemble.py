"""A Pyomo model as a matrix. The model is left as it is, and what a matrix cannot say is refused by name."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from cellopt.backends.compiled import CompiledPyomo
from cellopt.backends.components import ORDER, Columns, check_components, domains_of
from cellopt.backends.matrix import Matrix
from cellopt.backends.rows import folded, read_rows
from cellopt.errors import Unsupported


def assemble(model: Any, implied_integer: Sequence[Any], any_sense: bool, every_variable: bool) -> CompiledPyomo:
    check_components(model)
    objective, columns = _objective(model, any_sense), Columns()
    sign = 1 if objective.sense == pyo.minimize else -1
    written = read_rows(model, columns)
    terms = _objective_terms(objective)
    linear = columns.of(terms.linear_vars)
    pairs = columns.of([factor for pair in terms.quadratic_vars for factor in pair]).reshape(-1, 2)
    # A variable that is in no row may still have no value to take.
    columns.add(model.component_data_objects(pyo.Var, active=True, sort=ORDER))
    everything = columns.variables
    written.a.resize((written.a.shape[0], len(everything)))
    domains = domains_of(everything)
    a, row_lower, row_upper, origin = folded(written, domains)

    used = ~domains.fixed & every_variable
    used[a.indices] = used[linear] = used[pairs] = True
    place, count = (np.cumsum(used) - 1).astype(a.indices.dtype), int(used.sum())
    variables = [everything[index] for index in np.flatnonzero(used).tolist()]
    a = sparse.csr_array((a.data, a.indices if used[:count].all() else place[a.indices], a.indptr), (a.shape[0], count))
    # Each such variable gets the row 0 = 1, under its own name.
    impossible = [everything[index] for index in np.flatnonzero(domains.empty).tolist()]
    a.resize((a.shape[0] + len(impossible), count))
    row_lower, row_upper = (np.append(limits, np.ones(len(impossible))) for limits in (row_lower, row_upper))

    cost, quadratic = np.zeros(count), None
    cost[place[linear]] = sign * np.array(terms.linear_coefs, dtype=float)
    if len(pairs):
        weights = sign * np.array(terms.quadratic_coefs, dtype=float)
        quadratic = sparse.coo_array((weights, tuple(place[pairs].T)), (count, count))
    lower, upper, integer = domains.lower[used], domains.upper[used], domains.integer[used]
    matrix = Matrix(a, row_lower, row_upper, cost, lower, upper, integer, sign * float(terms.constant), quadratic)
    _check_objective(matrix, variables)

    column, implied = {id(variable): index for index, variable in enumerate(variables)}, np.zeros(count, dtype=bool)
    for component in implied_integer:
        members = component.values() if component.is_indexed() else [component]
        implied[[column[id(member)] for member in members if id(member) in column]] = True
    return CompiledPyomo(matrix, variables, column, implied, written.constraints, origin, impossible, sign)


def _objective(model: Any, any_sense: bool) -> Any:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1 or not (any_sense or objectives[0].sense == pyo.minimize):
        raise Unsupported("a model needs exactly one active objective" + ", to be minimised" * (not any_sense))
    return objectives[0]


def _objective_terms(objective: Any) -> Any:
    try:
        terms = generate_standard_repn(objective.expr, quadratic=True)
    except (ArithmeticError, TypeError, ValueError) as error:
        raise Unsupported(f"the back ends cannot take the objective {objective.name}: {error}") from None
    if terms.nonlinear_expr is not None:
        raise Unsupported(f"objective {objective.name} is neither linear nor quadratic")
    return terms


def _check_objective(matrix: Matrix, variables: Sequence[Any]) -> None:
    """Some solvers take such a model, and answer it."""
    faulty = [*np.flatnonzero(~np.isfinite(matrix.cost))]
    if matrix.quadratic is not None:
        faulty += [*matrix.quadratic.row[~np.isfinite(matrix.quadratic.data)]]
    if faulty:
        raise Unsupported(f"a coefficient of {variables[faulty[0]].name} is infinite or not a number")
    if not np.isfinite(matrix.offset):
        raise Unsupported("a constant in the objective is infinite or not a number")
