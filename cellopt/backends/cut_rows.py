"""The inequalities that a model's `separate` yields, as rows over the columns of the compiled model."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.core.base.constraint import ConstraintData
from scipy import sparse

from cellopt.backends.compiled import CompiledPyomo
from cellopt.backends.components import Columns, domains_of
from cellopt.backends.job import Rows
from cellopt.backends.rows import folded, read_rows
from cellopt.errors import InputError


def read_cuts(given: Any, compiled: CompiledPyomo) -> Rows:
    """`given` is None, one inequality, or any number of them. The model itself is left as it is."""
    lone = not isinstance(given, Iterable) or _is_range(given)
    inequalities = [] if given is None else [given] if lone else list(given)
    count = len(compiled.variables)
    if not inequalities:
        return Rows(sparse.csr_array((0, count)), np.zeros(0), np.zeros(0))
    sheet = pyo.ConcreteModel()
    sheet.separate = pyo.ConstraintList()
    for inequality in inequalities:
        _write(sheet.separate, inequality)
    columns = _OnlyThese()
    written = read_rows(sheet, columns)
    a, lower, upper, _ = folded(written, domains_of(columns.variables))
    place = np.array([compiled.column.get(id(variable), -1) for variable in columns.variables], dtype=np.int32)
    if (strange := a.indices[place[a.indices] < 0]).size:
        name = columns.variables[strange[0]].name
        raise InputError(f"separate gave a row with {name}, which was not a variable of the model when the solve began")
    a = sparse.csr_array((a.data, place[a.indices], a.indptr), (a.shape[0], count))
    a.sort_indices()
    return Rows(a, lower, upper)


def _is_range(given: Any) -> bool:
    """Pyomo's (lower, body, upper), and not three inequalities."""
    return isinstance(given, tuple) and any(each is None or type(each) in (int, float) for each in given)


def _write(rows: Any, inequality: Any) -> None:
    if isinstance(inequality, bool | np.bool_):
        # An empty sum compares as a plain number.
        inequality = pyo.Constraint.Skip if inequality else pyo.Constraint.Infeasible
    try:
        rows.add(inequality.expr if isinstance(inequality, ConstraintData) else inequality)
    except (AttributeError, PyomoException, TypeError, ValueError):
        raise InputError(f"separate must yield inequalities with <=, >= or ==, not {str(inequality)[:80]}") from None


class _OnlyThese(Columns):
    """Numbers the variables that are met, and not all their siblings too."""

    def of(self, variables: Any) -> Any:
        self.add(variables)
        return super().of(variables)
