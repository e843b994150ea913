"""A plain model as Pyomo, so that it goes wherever a formulation does and takes further rows."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from cellopt.backends.blocks import RowBlock
from cellopt.formulations.base import Built, Size, Value, formulation
from cellopt.models.base import Floats
from cellopt.models.mip import Model, Plan


def size(model: Model) -> Size:
    return Size(len(model.variables), len(model.rows), model.a.nnz + model.products.nnz)


@formulation("model", "the model as it is written, on one solver", size=size)
def as_written(model: Model) -> Built:
    """`x[name]` is the variable of that name, and `row[name]` the row. An objective that is maximised is negated."""
    m = pyo.ConcreteModel(model.name)
    m.x = pyo.Var(model.variables.tolist())
    x = list(m.x.values())
    for variable, whole, lower, upper in zip(x, model.integer.tolist(), _limits(model.lower), _limits(model.upper)):
        variable.domain = pyo.Integers if whole else pyo.Reals
        variable.setlb(lower)
        variable.setub(upper)

    def terms(values: Floats, columns: Any) -> list[Any]:
        return [
            x[j] if a == 1 else MonomialTermExpression((a, x[j])) for a, j in zip(values.tolist(), columns.tolist())
        ]

    sign, priced, pairs = -1 if model.maximises else 1, np.flatnonzero(model.cost), model.products
    linear = LinearExpression([sign * model.settings.constant, *terms(sign * model.cost[priced], priced)])
    factors = zip(pairs.data.tolist(), pairs.row.tolist(), pairs.col.tolist())
    m.objective = pyo.Objective(expr=linear + pyo.quicksum(sign * weight * x[i] * x[j] for weight, i, j in factors))

    limited = np.flatnonzero(np.isfinite(model.row_lower) | np.isfinite(model.row_upper))
    a, least, most = model.a[limited], model.row_lower[limited], model.row_upper[limited]
    m.row = RowBlock(np.asarray(model.rows)[limited], rule=lambda m, name: (least, a @ m.x, most))
    m.x.indexed_by_name = m.row.indexed_by_name = True

    def decode(value: Value) -> Plan:
        return Plan(model.variables, np.fromiter(map(value, x), float, len(x)))

    def encode(plan: Mapping[str, float]) -> Iterator[tuple[Any, float]]:
        return zip(x, model.values(plan).tolist())

    return Built(m, decode, encode, decisions={"value": m.x})


def _limits(values: Floats) -> list[float | None]:
    return np.where(np.isfinite(values), values, None).tolist()  # type: ignore[call-overload]
